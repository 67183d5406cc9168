import { QueryError, ValidationError } from '../../errors/errors';

/** A call was stopped by its AbortSignal. The signal's reason is the `cause`. */
export class AbortError extends QueryError {
  override readonly name: string = 'AbortError';
}

/** A call took longer than its `timeoutMs`. */
export class TimeoutError extends QueryError {
  override readonly name: string = 'TimeoutError';
}

/** The error for a signal's reason. One that came down from an outer call stays as it is. */
export function abortError(cause: unknown, queryId?: string): Error {
  if (cause instanceof AbortError || cause instanceof TimeoutError) return cause;
  return new AbortError('The call was aborted.', { cause, queryId });
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal === undefined || typeof signal?.addEventListener === 'function') return;
  throw new ValidationError("signal must be an AbortSignal. Pass the controller's signal, not the controller.");
}

/** Joins a caller's signal and a time limit into one signal, whose reason is the error to throw. */
export class Cancellation {
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  /** The statement that is running, to be named in the error. */
  queryId?: string;
  readonly #timer?: NodeJS.Timeout;
  readonly #unfollow?: () => void;

  constructor(outer: AbortSignal | undefined, timeoutMs: number) {
    checkSignal(outer);
    this.#unfollow = outer && follow(outer, () => this.cancel(abortError(outer.reason, this.queryId)));
    if (timeoutMs < Infinity) {
      const message = `The call timed out after ${timeoutMs} ms. Raise timeoutMs if it needs longer.`;
      this.#timer = setTimeout(() => this.cancel(new TimeoutError(message, { queryId: this.queryId })), timeoutMs);
      this.#timer.unref();
    }
  }

  cancel(reason: Error): void {
    this.#controller.abort(reason);
  }

  /** Waits for work that knows nothing of the signal, unless the signal comes first. */
  async race<Result>(work: Promise<Result>): Promise<Result> {
    let unfollow: (() => void) | undefined;
    const aborted = new Promise<never>((_, reject) => {
      unfollow = follow(this.signal, () => reject(this.signal.reason as Error));
    });
    try {
      return await Promise.race([aborted, work]);
    } finally {
      unfollow?.();
    }
  }

  async sleep(milliseconds: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    try {
      await this.race(new Promise((resolve) => (timer = setTimeout(resolve, milliseconds))));
    } finally {
      clearTimeout(timer);
    }
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#unfollow?.();
  }
}

/** One listener per signal, because Node warns of a leak when more than ten calls share a signal. */
const followers = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const follower of followers.get(this) ?? []) follower();
}

function follow(signal: AbortSignal, onAbort: () => void): (() => void) | undefined {
  if (signal.aborted) {
    onAbort();
    return undefined;
  }
  const all = followers.get(signal) ?? new Set();
  followers.set(signal, all.add(onAbort));
  if (all.size === 1) signal.addEventListener('abort', notify);
  return () => {
    if (all.delete(onAbort) && all.size === 0) signal.removeEventListener('abort', notify);
  };
}
