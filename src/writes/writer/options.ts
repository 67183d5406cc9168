import { checkSignal } from '../../connection/calls/cancellation';
import { checkTimeout } from '../../connection/options/limits';
import type { RunOptions } from '../../connection/options/options';
import type { RoutingHints } from '../../connection/router';
import { checkSettings, type Settings } from '../../connection/options/settings';
import { ValidationError, type InsertError } from '../../errors/errors';
import type { EntityInput } from '../../metadata/entity-types';
import { checkOptions } from '../../sql/statements/ordering';
import { checkKind } from '../insert/options';

/** Options of `createWriter`. */
export interface WriterOptions<Entity = object> {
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
  readonly onError?: (error: InsertError<EntityInput<Entity>>) => unknown;
  /** ClickHouse settings for each insert. */
  readonly settings?: Settings;
  /** Replaces the connection's `asyncInsert`. */
  readonly asyncInsert?: boolean;
  /** The time that one batch may take, with its retries. */
  readonly timeoutMs?: number;
  /** Stops the writer. Rows that are not yet stored are reported as failed. */
  readonly signal?: AbortSignal;
  /** The role that each insert runs under. */
  readonly role?: RunOptions['role'];
  /** The key of the quota that each insert counts towards. */
  readonly quotaKey?: string;
  /** The alias to write to, whatever the routing says. */
  readonly using?: string;
  /** Passed to the router, which is asked for each batch. */
  readonly hints?: RoutingHints;
}

const NAMES = Object.keys({
  maxRows: 0,
  maxBytes: 0,
  flushIntervalMs: 0,
  maxQueuedBatches: 0,
  onError: 0,
  settings: 0,
  asyncInsert: 0,
  timeoutMs: 0,
  signal: 0,
  role: 0,
  quotaKey: 0,
  using: 0,
  hints: 0,
} satisfies Record<keyof WriterOptions, 0>);

/**
 * Refuses now what would otherwise fail every batch, long after its rows were taken.
 * @internal
 */
export function checkWriterOptions<Entity>(options: WriterOptions<Entity>): void {
  checkOptions('the writer options', options, NAMES);
  checkKind('onError', options.onError, 'function');
  checkKind('asyncInsert', options.asyncInsert, 'boolean');
  checkTimeout('timeoutMs', options.timeoutMs);
  checkSignal(options.signal);
  if ('insert_deduplication_token' in checkSettings(options.settings)) {
    throw new ValidationError('A writer makes a token for each batch. Leave insert_deduplication_token out.');
  }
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
