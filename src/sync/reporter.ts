import { ColonnadeError } from '../index';
import { reasonOf, SyncError } from './errors';
import { createInstruments, type Instruments } from './metrics';
import type { RoundReport, SyncOptions } from './options';
import type { DeadLetter } from './storages/storage';

/** Tells the logger, the metrics and the application's callbacks what the sync does. Never throws. */
export class Reporter {
  private created: { instruments?: Instruments } | undefined;
  /** For each queue, the problems that have been reported and still last. */
  private readonly reported = new Map<string, Set<string>>();

  constructor(private readonly options: Pick<SyncOptions, 'target' | 'onRound' | 'onError'>) {}

  /** Made on first use, because instruments from before the application's SDK has started record nothing. */
  private get instruments(): Instruments | undefined {
    return (this.created ??= { instruments: createInstruments() }).instruments;
  }

  round(report: RoundReport): void {
    const { queue, synced, pending, lagMs, durationMs } = report;
    this.options.target.logger.debug(report, 'sync round');
    this.backlog(queue, pending, lagMs);
    this.instruments?.duration.record(durationMs / 1000, { queue });
    this.instruments?.operations.add(synced, { queue });
    guarded(() => this.options.onRound?.(report));
  }

  backlog(queue: string, length: number, lagMs: number): void {
    this.instruments?.length.record(length, { queue });
    this.instruments?.lag.record(lagMs / 1000, { queue });
  }

  deadLetters(queue: string, deadLetters: readonly DeadLetter[]): void {
    if (deadLetters.length === 0) return;
    this.instruments?.deadLetters.add(deadLetters.length, { queue });
    // Keys and reasons hold the application's values, which stay out of logs.
    const message = `${deadLetters.length} rows of ${queue} went to the dead-letter list. See sync.getDeadLetters().`;
    this.error(queue, 'dead_letter', new SyncError(message));
  }

  failedRound(queue: string, cause: unknown): void {
    const message = `A round of ${queue} failed, and will be repeated: ${reasonOf(cause)}`;
    this.error(queue, 'round', cause instanceof ColonnadeError ? cause : new SyncError(message, { cause }));
  }

  unregistered(queue: string | undefined, error: Error): void {
    this.error(queue, 'registration', error);
  }

  missed(queue: string, reason: string): void {
    const message = `A committed change to ${queue} was not recorded: ${reason}. Run sync:verify --repair.`;
    this.error(queue, 'registration', new SyncError(message));
  }

  /** Reports a lasting problem once. */
  problem(queue: string, message: string): void {
    const known = this.reported.get(queue) ?? new Set();
    if (known.has(message)) return;
    this.reported.set(queue, known.add(message));
    this.error(queue, 'gap', new SyncError(message));
  }

  /** Takes all that are left of a queue's problems. */
  problems(queue: string, messages: readonly string[]): void {
    for (const message of messages) this.problem(queue, message);
    this.reported.set(queue, new Set(messages));
  }

  warn(message: string): void {
    this.options.target.logger.warn({}, message);
    process.emitWarning(message, 'SyncWarning');
  }

  private error(queue: string | undefined, kind: string, error: Error): void {
    const { target, onError } = this.options;
    target.logger.error({ queue, kind, errorName: error.name }, error.message);
    this.instruments?.errors.add(1, { queue, kind });
    // The logger is silent by default, and these must not pass unseen.
    guarded(() => (onError ? onError(error) : process.emitWarning(error.message, error.name)));
  }
}

function guarded(callback: () => unknown): void {
  const warn = (error: unknown): void =>
    process.emitWarning(`A sync callback threw: ${reasonOf(error)}`, 'SyncWarning');
  try {
    Promise.resolve(callback()).catch(warn);
  } catch (error) {
    warn(error);
  }
}
