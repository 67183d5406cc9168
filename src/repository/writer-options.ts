import type { RoutingHints } from '../connection/router';
import type { Settings } from '../connection/settings';
import type { InsertError } from '../errors/errors';

/** Options of `createWriter`. */
export interface WriterOptions<Row = unknown> {
  /** A batch is sent when it has this many rows. Default: 100,000. */
  readonly maxRows?: number;
  /** A batch is sent when it has this many bytes. Default: 16 MiB. */
  readonly maxBytes?: number;
  /** A batch is sent this long after its first row, or as soon after as the last batch is stored. Default: 1000. */
  readonly flushIntervalMs?: number;
  /** `write` waits while this many batches are not yet stored, the one being sent included. Default: 4. */
  readonly maxQueuedBatches?: number;
  /**
   * Takes over the rows of a batch that failed for good. Without it, or when it throws, the next `write`, `flush` or
   * `close` rejects with the error.
   */
  readonly onError?: (error: InsertError<Row>) => unknown;
  /** ClickHouse settings for each insert. */
  readonly settings?: Settings;
  /** Replaces the connection's `asyncInsert`. */
  readonly asyncInsert?: boolean;
  /** The time that one batch may take, with its retries. */
  readonly timeoutMs?: number;
  /** Stops the writer. Rows that are not yet stored are reported as failed. */
  readonly signal?: AbortSignal;
  /** Passed to the router, which is asked for each batch. */
  readonly hints?: RoutingHints;
}

/** A writer's counts at one moment. */
export interface WriterStats {
  /** Rows that are stored. */
  readonly rowsWritten: number;
  /** Their size on the wire, before compression. */
  readonly bytesWritten: number;
  readonly batchesWritten: number;
  /** Rows that were taken, and have neither been stored nor failed. */
  readonly rowsPending: number;
  /** Their encoded size, which is the memory that the writer holds. */
  readonly bytesPending: number;
  /** Rows that went into an InsertError. */
  readonly rowsFailed: number;
  readonly batchesFailed: number;
}
