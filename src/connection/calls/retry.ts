import { TransportError } from '../../drivers/transport-error';
import { QueryError, ValidationError } from '../../errors/errors';
import { checkCount, checkDuration } from '../options/limits';
import type { RetryOptions } from '../options/options';

export interface RetryPolicy extends Required<RetryOptions> {
  /** The attempts at a server that has never answered. Few by default, so that a wrong url fails quickly. */
  readonly firstContactAttempts: number;
}

export function resolveRetry(option: RetryOptions | boolean = true): RetryPolicy {
  const options = typeof option === 'boolean' ? { attempts: option ? undefined : 1 } : option;
  const known = ['attempts', 'minDelayMs', 'maxDelayMs'];
  if (typeof options !== 'object' || options === null || Object.keys(options).some((key) => !known.includes(key))) {
    throw new ValidationError(`retry takes false, or an object with ${known.join(', ')}.`);
  }
  const { attempts, minDelayMs, maxDelayMs }: RetryOptions = options;
  return {
    attempts: checkCount('retry.attempts', attempts, 8),
    firstContactAttempts: attempts ?? 3,
    minDelayMs: checkDuration('retry.minDelayMs', minDelayMs, 100),
    maxDelayMs: checkDuration('retry.maxDelayMs', maxDelayMs, 5000),
  };
}

/** The wait before retry number `retry`, from 1. The jitter keeps clients that failed together from returning together. */
export function backoff({ minDelayMs, maxDelayMs }: RetryPolicy, retry: number): number {
  const ceiling = Math.min(maxDelayMs, minDelayMs * 2 ** Math.min(retry - 1, 20), 2 ** 30);
  return Math.round(ceiling * (0.5 + Math.random() / 2));
}

/**
 * How far a statement got before a transient failure.
 * - `unstarted`: it did not run.
 * - `unstored`: it ran, but an insert of one batch has stored nothing.
 * - `unknown`: it may have taken effect.
 */
export type Progress = 'unstarted' | 'unstored' | 'unknown';

const SAME_ID_IS_RUNNING = 216;
const MEMORY_LIMIT_EXCEEDED = 241;
const TOO_MANY_PARTS = 252;

const TRANSIENT_CODES: Readonly<Record<number, Progress>> = {
  202: 'unstarted', // TOO_MANY_SIMULTANEOUS_QUERIES
  745: 'unstarted', // SERVER_OVERLOADED
  225: 'unstored', // NO_ZOOKEEPER
  242: 'unstored', // TABLE_IS_READ_ONLY
  [TOO_MANY_PARTS]: 'unstored',
  285: 'unstored', // TOO_FEW_LIVE_REPLICAS
  286: 'unstored', // UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE
  203: 'unknown', // NO_FREE_CONNECTION
  209: 'unknown', // SOCKET_TIMEOUT
  210: 'unknown', // NETWORK_ERROR
  236: 'unknown', // ABORTED
  [MEMORY_LIMIT_EXCEEDED]: 'unknown',
  244: 'unknown', // UNEXPECTED_ZOOKEEPER_ERROR
  279: 'unknown', // ALL_CONNECTION_TRIES_FAILED
  319: 'unknown', // UNKNOWN_STATUS_OF_INSERT
  369: 'unknown', // ALL_REPLICAS_ARE_STALE
  439: 'unknown', // CANNOT_SCHEDULE_TASK
  473: 'unknown', // DEADLOCK_AVOIDED
  999: 'unknown', // KEEPER_EXCEPTION
};

/** A view or another host failed, so the table itself or the other hosts may have gone ahead. */
export function failedDownstream({ message }: QueryError): boolean {
  return /while pushing to view|Received from|Insertion status|There was an error on/i.test(message);
}

/** How far the statement got, or undefined for a failure that a retry cannot fix. */
export function progressBefore(error: unknown, isRetry: boolean): Progress | undefined {
  if (error instanceof TransportError) {
    const { transient, mayHaveRun } = error.traits;
    if (!transient) return undefined;
    return mayHaveRun ? 'unknown' : 'unstarted';
  }
  if (!(error instanceof QueryError) || error.code === undefined) return undefined;
  const { code, message } = error;
  // On a retry, the statement with the same id is our own earlier attempt.
  if (code === SAME_ID_IS_RUNNING) return isRetry ? 'unstarted' : undefined;
  if (code === TOO_MANY_PARTS && /Too many partitions/i.test(message)) return undefined;
  // The server's memory frees up as other queries end. A query's own limit stays.
  if (code === MEMORY_LIMIT_EXCEEDED && !message.includes('(total)')) return undefined;
  const progress = TRANSIENT_CODES[code] as Progress | undefined;
  return progress !== undefined && failedDownstream(error) ? 'unknown' : progress;
}
