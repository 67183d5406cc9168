import { reasonOf, SyncError } from './errors';
import { missedKey } from './health/missed-keys';
import type { Reporter } from './reporter';
import type { OperationKind, SyncStorage } from './storages/storage';

/** A client may hold commands for as long as its server is down, and the application's write is waiting. */
const TIMEOUT_MS = 2000;
const RETRY_MS = 1000;
const KEYS_PER_CALL = 5000;
const MOST_WAITING = 1_000_000;

export interface Destination {
  readonly key: string;
  readonly storage: SyncStorage;
  resolveKey(): Promise<void>;
}

function registerInTime(queue: Destination, kind: OperationKind, keys: string[]): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new SyncError(`The storage did not answer within ${TIMEOUT_MS} ms.`)), TIMEOUT_MS);
  });
  const registered = queue.resolveKey().then(() => queue.storage.registerOperations(queue.key, kind, keys));
  return Promise.race([registered, timeout]).finally(() => clearTimeout(timer));
}

/** Registers committed changes. While the storage is down it keeps them in memory, and says so. */
export class Registrar {
  /** For each key, a number that tells whether it changed again while it was being sent. */
  private readonly waiting = new Map<Destination, Map<string, number>>();
  private changes = 0;
  private retry: NodeJS.Timeout | undefined;
  private flushing: Promise<void> | undefined;

  constructor(private readonly reporter: Reporter) {}

  countWaiting(queue: Destination): number {
    return this.waiting.get(queue)?.size ?? 0;
  }

  /** Never rejects: the application's write has been committed, and must not appear to have failed. */
  async register(queue: Destination, kind: OperationKind, keys: readonly string[]): Promise<void> {
    // Once the storage is known to be down, later writes do not wait for it.
    if (this.waiting.has(queue)) return this.keep(queue, keys);
    for (let first = 0; first < keys.length; first += KEYS_PER_CALL) {
      try {
        await registerInTime(queue, kind, keys.slice(first, first + KEYS_PER_CALL));
      } catch (cause) {
        this.keep(queue, keys.slice(first));
        return this.reporter.unregistered(queue.key, this.failure(queue, cause));
      }
    }
  }

  /** Reports a change whose keys are not known, and has the queue's worker note the gap. */
  missed(queue: Destination, reason: string): Promise<void> {
    this.reporter.missed(queue.key, reason);
    return this.register(queue, 'update', [missedKey(`a change was not recorded, because ${reason}`)]);
  }

  /** Registers what is waiting, or rejects. */
  flush(): Promise<void> {
    return (this.flushing ??= this.sendWaiting().finally(() => (this.flushing = undefined)));
  }

  /** Stops the retries. */
  close(): void {
    clearTimeout(this.retry);
    this.retry = undefined;
  }

  private async sendWaiting(): Promise<void> {
    for (const [queue, waiting] of this.waiting) {
      while (waiting.size > 0) {
        const sent = new Map<string, number>();
        for (const [key, change] of waiting) if (sent.set(key, change).size === KEYS_PER_CALL) break;
        await registerInTime(queue, 'update', [...sent.keys()]).catch((cause) => {
          throw this.failure(queue, cause);
        });
        for (const [key, change] of sent) if (waiting.get(key) === change) waiting.delete(key);
      }
      this.waiting.delete(queue);
    }
  }

  private keep(queue: Destination, keys: readonly string[]): void {
    const waiting = this.waiting.get(queue) ?? new Map<string, number>();
    this.waiting.set(queue, waiting);
    let dropped = 0;
    for (const key of keys) {
      if (waiting.size < MOST_WAITING || waiting.has(key)) waiting.set(key, ++this.changes);
      else dropped++;
    }
    if (dropped > 0) {
      this.reporter.missed(queue.key, `${MOST_WAITING} changes are waiting already, so ${dropped} more were dropped`);
      waiting.set(missedKey('changes were dropped while the storage was down'), ++this.changes);
    }
    this.retryLater();
  }

  private retryLater(): void {
    this.retry ??= setTimeout(() => {
      this.flush().then(
        () => {
          this.retry = undefined;
          if (this.waiting.size > 0) this.retryLater();
        },
        (error: Error) => {
          this.reporter.unregistered([...this.waiting.keys()][0]?.key, error);
          if (this.retry) this.retry.refresh();
        },
      );
    }, RETRY_MS).unref();
  }

  private failure(queue: Destination, cause: unknown): SyncError {
    return new SyncError(
      `${this.countWaiting(queue)} committed changes to ${queue.key} could not be registered: ${reasonOf(cause)} ` +
        'They are kept in memory and tried again. If this process ends first, run sync:verify --repair.',
      { cause },
    );
  }
}
