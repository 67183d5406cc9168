/** What happened to a source row. */
export type OperationKind = 'insert' | 'update' | 'delete';

/** One recorded change. It names the row and holds none of its values. */
export interface Operation {
  /** Unique within its queue, and never used again. */
  readonly id: string;
  readonly kind: OperationKind;
  /** The row's primary key: a JSON array with one string for each key column. */
  readonly key: string;
  readonly registeredAt: Date;
}

/** The right to work on one queue, for a limited time. */
export interface Lease {
  readonly queue: string;
  /** The fencing token: greater than that of every earlier lease on the queue. */
  readonly token: number;
  /** Tells two leases apart even after the storage has lost its counter. */
  readonly holder: string;
}

/** A source row that ClickHouse cannot take. */
export interface DeadLetter {
  /** The row's primary key, as in `Operation.key`. */
  readonly key: string;
  readonly reason: string;
  readonly failedAt: Date;
}

/** What a worker saves under its lease, all or nothing. */
export interface Checkpoint {
  /** Named notes for later workers. `null` removes one. */
  readonly state?: Readonly<Record<string, string | null>>;
  /** Keys to take off the dead-letter list. */
  readonly settledKeys?: readonly string[];
  /** Dead letters to put on it afterwards, each replacing an earlier one for its key. */
  readonly deadLetters?: readonly DeadLetter[];
}

/** A relational table whose changes go to a queue. */
export interface CapturedTable {
  readonly queue: string;
  readonly schema?: string;
  readonly table: string;
  /** The names of the primary key's columns, in order. */
  readonly keyColumns: readonly string[];
}

/** Options of `Sync.capture`. */
export interface CaptureOptions {
  /** `false` reports missing outbox tables and triggers instead of creating them. */
  readonly install?: boolean;
}

/** Whether a storage that records changes by itself does so for one table. */
export interface CaptureState {
  readonly isCaptured: boolean;
  /** Describes the capture as it is. The sync stores it, and gives it to the next inspection. */
  readonly mark: string;
  /** Why changes may have been missed since the mark that was given. */
  readonly gap?: string;
  /** Whether any worker has had the queue before. */
  readonly isUsed: boolean;
  /** Identifies the table and its running server, as `SourceTable.locate` does. */
  readonly location?: string;
}

/**
 * Keeps the queues of changes. Every method that takes a lease is fenced: once that lease has run out or ended,
 * the method changes nothing and, but for `failRound`, rejects with a `LeaseLostError`.
 */
export interface SyncStorage {
  /** Appends one operation for each key. */
  registerOperations(queue: string, kind: OperationKind, keys: readonly string[]): Promise<void>;
  /** The queue's length. A length beyond `exactUpTo` may be estimated, where counting would take long. */
  countOperations(queue: string, exactUpTo?: number): Promise<number>;
  /** The oldest operations. They stay in the queue until `finishRound` names them. */
  getOperations(queue: string, limit: number): Promise<Operation[]>;

  /** A new lease, or `undefined` while another is held. */
  acquireLease(queue: string, durationMs: number): Promise<Lease | undefined>;
  /** Makes the lease last `durationMs` from now. */
  renewLease(lease: Lease, durationMs: number): Promise<void>;
  /** Saves notes and dead letters, and keeps the lease. */
  checkpoint(lease: Lease, checkpoint: Checkpoint): Promise<void>;
  /** Removes exactly these operations, and ends the lease. */
  finishRound(lease: Lease, operationIds: readonly string[]): Promise<void>;
  /** Ends the lease, and keeps every operation. */
  failRound(lease: Lease): Promise<void>;

  /** A note that `checkpoint` saved. */
  getState(queue: string, name: string): Promise<string | undefined>;
  /** Up to `limit` dead letters, in no particular order. */
  getDeadLetters(queue: string, limit: number): Promise<DeadLetter[]>;
  countDeadLetters(queue: string): Promise<number>;
  getLastSyncTime(queue: string): Promise<Date | undefined>;
  setLastSyncTime(queue: string, time: Date): Promise<void>;
  /** Forgets one queue, or all: operations, notes, dead letters and last sync time. Tokens go on rising. */
  flush(queue?: string): Promise<void>;

  /** Only on a storage that records changes by itself, in place of the ORM: makes it record these tables. */
  captureTables?(tables: readonly CapturedTable[], options: CaptureOptions): Promise<void>;
  /** Goes with `captureTables`: tells whether a table's changes are recorded, and have been since `mark`. */
  inspectCapture?(table: CapturedTable, mark?: string): Promise<CaptureState>;
}
