import type * as OpenTelemetry from '@opentelemetry/api';

function loadOpenTelemetry(): typeof OpenTelemetry | undefined {
  try {
    // A literal require inside try is what bundlers both follow and build without.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('@opentelemetry/api') as typeof OpenTelemetry;
  } catch (error) {
    // An ES module bundle that lacks the package has no require to look for it with.
    const { code, message } = error as { code?: string; message?: string };
    if (code === 'MODULE_NOT_FOUND' || /^Dynamic require of|^require is not defined/.test(message ?? ''))
      return undefined;
    throw error;
  }
}

export type Instruments = Record<'length' | 'lag', OpenTelemetry.Gauge> &
  Record<'duration', OpenTelemetry.Histogram> &
  Record<'operations' | 'deadLetters' | 'errors', OpenTelemetry.Counter>;

/** The sync's instruments, when OpenTelemetry is installed. */
export function createInstruments(): Instruments | undefined {
  const meter = loadOpenTelemetry()?.metrics.getMeter('colonnade-orm');
  return (
    meter && {
      length: meter.createGauge('colonnade.sync.queue.length', { unit: '{operation}' }),
      lag: meter.createGauge('colonnade.sync.lag', { unit: 's' }),
      duration: meter.createHistogram('colonnade.sync.round.duration', {
        unit: 's',
        advice: { explicitBucketBoundaries: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30] },
      }),
      operations: meter.createCounter('colonnade.sync.operations', { unit: '{operation}' }),
      deadLetters: meter.createCounter('colonnade.sync.dead_letters', { unit: '{row}' }),
      errors: meter.createCounter('colonnade.sync.errors', { unit: '{error}' }),
    }
  );
}
