import type { SyncStorage } from '../storages/storage';
import { fromStored, toStored } from '../stored-format';

interface Entry {
  readonly keys: readonly string[];
  /** When to compare the keys again. Unset until a later lease finds that the write was never confirmed. */
  readonly dueAt?: number;
}

const STATE = 'writes';

/**
 * The keys of inserts that were begun and never confirmed. ClickHouse cannot check a fencing token, so such an
 * insert may land after the next round has read the table. Its keys are therefore compared once more, later.
 */
export class WriteJournal {
  private constructor(private readonly entries: readonly Entry[]) {}

  static async load(storage: SyncStorage, queue: string): Promise<WriteJournal> {
    const text = await storage.getState(queue, STATE);
    return new WriteJournal(
      text === undefined ? [] : fromStored<{ entries: Entry[] }>(text, 'The write journal').entries,
    );
  }

  get size(): number {
    return this.entries.reduce((sum, { keys }) => sum + keys.length, 0);
  }

  /** Whether `advance` would change anything. */
  get needsAttention(): boolean {
    return this.entries.some(({ dueAt }) => dueAt === undefined || dueAt <= Date.now());
  }

  /** For a checkpoint. */
  get state(): Record<string, string | null> {
    return { [STATE]: this.entries.length === 0 ? null : toStored({ entries: this.entries }) };
  }

  /** Starts the wait of the writes that earlier leases left open, and takes out the keys whose wait is over. */
  advance(waitMs: number): { journal: WriteJournal; due: string[] } {
    const now = Date.now();
    const entries = this.entries.map(({ keys, dueAt = now + waitMs }) => ({ keys, dueAt }));
    return {
      journal: new WriteJournal(entries.filter(({ dueAt }) => dueAt > now)),
      due: entries.filter(({ dueAt }) => dueAt <= now).flatMap(({ keys }) => keys),
    };
  }

  /** The journal during a write. A key is listed once, so a round that fails again and again adds nothing. */
  with(keys: readonly string[]): WriteJournal {
    const open = new Set(this.entries.length === 0 ? [] : keys);
    const others = this.entries.map((entry) => ({ ...entry, keys: entry.keys.filter((key) => !open.has(key)) }));
    return new WriteJournal([...others.filter((entry) => entry.keys.length > 0), { keys }]);
  }
}
