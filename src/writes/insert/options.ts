import type { ConnectionSet } from '../../connection/connection-set';
import { checkRunOptions } from '../../connection/options/call-options';
import type { RunOptions } from '../../connection/options/options';
import type { RoutingHints } from '../../connection/router';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { checkOptions } from '../../sql/statements/ordering';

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

/** Options of `insert`. `timeoutMs`, `signal` and `onSummary` cover the whole call. */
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
  /** The alias to write to, whatever the routing says. */
  readonly using?: string;
  /** Passed to the router. */
  readonly hints?: RoutingHints;
}

/** @internal */
export const INSERT_OPTIONS = Object.keys({
  batchSize: 0,
  batchBytes: 0,
  asyncInsert: 0,
  deduplicationToken: 0,
  onProgress: 0,
  using: 0,
  hints: 0,
  settings: 0,
  signal: 0,
  queryId: 0,
  timeoutMs: 0,
  onSummary: 0,
  role: 0,
  quotaKey: 0,
} satisfies Record<keyof InsertOptions, 0>);

/** @internal */
export function checkInsertOptions(options: InsertOptions): void {
  checkOptions('the insert options', options, INSERT_OPTIONS);
  checkRunOptions(options);
  checkKind('onProgress', options.onProgress, 'function');
  checkKind('asyncInsert', options.asyncInsert, 'boolean');
}

/** @internal */
export function checkKind(name: string, value: unknown, kind: 'function' | 'boolean'): void {
  if (value === undefined || typeof value === kind) return;
  throw new ValidationError(`${name} must be a ${kind}, not ${show(value)}.`);
}

/** What an insert stored. */
export interface InsertResult {
  readonly rows: number;
}
