import { createRequire } from 'node:module';
import type * as OpenTelemetry from '@opentelemetry/api';

function loadOpenTelemetry(): typeof OpenTelemetry | undefined {
  try {
    return createRequire(__filename)('@opentelemetry/api') as typeof OpenTelemetry;
  } catch (error) {
    if ((error as { code?: string }).code === 'MODULE_NOT_FOUND') return undefined;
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
