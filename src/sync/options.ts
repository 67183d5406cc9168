import type { DataSource, Settings } from '../index';
import type { SyncSource } from './sources/source';
import type { SyncStorage } from './storages/storage';
import type { QueueSettings } from './sync-from';

/** What one round did. */
export interface RoundReport {
  /** The queue's key. */
  readonly queue: string;
  /** The operations that it took off the queue, without those whose rows became dead letters. */
  readonly synced: number;
  /** The rows that it inserted into ClickHouse, markers and cancel rows included. */
  readonly written: number;
  readonly deadLetters: number;
  /** The operations still waiting. Beyond 100,000 it may be an estimate. */
  readonly pending: number;
  /** How long its oldest operation had waited when the round ended. */
  readonly lagMs: number;
  readonly durationMs: number;
}

/** Options of `Sync`. Its `QueueSettings` are the defaults for every source entity. */
export interface SyncOptions extends QueueSettings {
  /** The ClickHouse DataSource. Its entities with `@SyncFrom` are the ones that are synced. */
  readonly target: DataSource;
  /** The relational database, or several by name. */
  readonly source: SyncSource | Readonly<Record<string, SyncSource>>;
  /** Where the queues are kept, or one storage for each named source. */
  readonly storage: SyncStorage | Readonly<Record<string, SyncStorage>>;
  /** Limits the sync to these ClickHouse entities. */
  readonly entities?: readonly (abstract new (...args: never[]) => object)[];
  /** How long a dead worker keeps others off its queue. A live one renews its lease. Default: 10,000. */
  readonly leaseMs?: number;
  /**
   * How long a read of the source may take before its round is given up, so that another worker gets the queue. It
   * doubles each time that it runs out, four times at most. Default: six times `leaseMs`.
   */
  readonly sourceTimeoutMs?: number;
  /** When the rows of an insert with an unknown outcome are compared once more, in case it lands late. Default: 60,000. */
  readonly recheckAfterMs?: number;
  /** The alias of the target to read and write. Default: the entity's first write alias. */
  readonly using?: string;
  /** ClickHouse settings for the sync's statements, such as `insert_quorum`. */
  readonly settings?: Settings;
  /** Runs the target's migrations after each run of the migrations of the only source, or the one named `default`. */
  readonly migrateWithSource?: boolean;
  /** Called after each round that had operations. */
  readonly onRound?: (report: RoundReport) => void;
  /** Called for failures that have no caller to reject, for dead letters and for gaps. Default: a process warning. */
  readonly onError?: (error: Error) => void;
}
