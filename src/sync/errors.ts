import { ColonnadeError } from '../index';

/** Changes could not be recorded, or a sync storage cannot be used. */
export class SyncError extends ColonnadeError {
  override readonly name: string = 'SyncError';
}

/** A worker's lease ran out before it finished. Its operations stay in the queue. */
export class LeaseLostError extends SyncError {
  override readonly name: string = 'LeaseLostError';

  constructor(
    /** The queue's key. */
    readonly queue: string,
  ) {
    super(`The lease on ${queue} ran out, so its round is left to the next worker. If this recurs, raise leaseMs.`);
  }
}

/** The message of anything that was thrown. */
export function reasonOf(error: unknown): string {
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  // A refused connection is an AggregateError that has only a code.
  return [message, code].find((text): text is string => typeof text === 'string' && text !== '') ?? String(error);
}
