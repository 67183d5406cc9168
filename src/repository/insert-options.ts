import type { ConnectionSet } from '../connection/connection-set';
import type { RunOptions } from '../connection/options';
import type { RoutingHints } from '../connection/router';
import type { EntityMetadata } from '../metadata/entity-metadata';

/** The table that rows go to, and the way there. */
export interface InsertContext {
  readonly metadata: EntityMetadata;
  readonly connections: ConnectionSet;
  readonly using?: string;
}

/** How far an insert has come. */
export interface InsertProgress {
  /** The rows stored so far. */
  readonly rows: number;
  /** Their size on the wire, before compression. */
  readonly bytes: number;
  readonly batches: number;
  readonly elapsedMs: number;
}

/** Options of `insert`. `timeoutMs` and `signal` cover the whole call. */
export interface InsertOptions extends RunOptions {
  /** The most rows in one request. Default: 1,000,000 of an array, and 100,000 of another iterable. */
  readonly batchSize?: number;
  /** The size at which a batch is sent, however few its rows. Default: 32 MiB. */
  readonly batchBytes?: number;
  /** Replaces the connection's `asyncInsert`. */
  readonly asyncInsert?: boolean;
  /**
   * Names this insert, so that a table that deduplicates drops it when it comes again, even from another process.
   * The rows and the batch limits must then be the same. Default: a fresh token.
   */
  readonly deduplicationToken?: string;
  /** Called after each batch is stored. */
  readonly onProgress?: (progress: InsertProgress) => void;
  /** Passed to the router. */
  readonly hints?: RoutingHints;
}

/** What an insert stored. */
export interface InsertResult {
  readonly rows: number;
}
