import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { TypeChooser } from '../../native/block-reader';
import { checkQueryId } from './limits';
import type { RunOptions } from './options';

/** The options of a call, with those that only the layers above may give. */
export interface CallOptions extends RunOptions {
  /** The table's name, for logs and spans. */
  readonly table?: string;
  /** Marks a statement that serves another call. It needs neither the handshake nor the database. */
  readonly isNested?: boolean;
  /** Marks SQL that the application wrote, to which all of its settings apply. */
  readonly isRaw?: boolean;
  /** Marks a query of ours whose whole result is needed, whatever limits and caches the application's queries have. */
  readonly isLookup?: boolean;
  /** Skips the queue of requests, and any session. */
  readonly isUrgent?: boolean;
  /** Marks a statement that is sent exactly as it is given. */
  readonly isHandshake?: boolean;
  /** Replaces the connection's number of attempts. */
  readonly attempts?: number;
}

export interface ReadOptions extends CallOptions {
  readonly chooseType?: TypeChooser;
  /**
   * For a caller that gathers the whole result before it shows any. The read may then start over midway, and calls
   * this first: the caller must drop what it has gathered.
   */
  readonly onRestart?: () => void;
}

export const RUN_OPTION_NAMES = Object.keys({
  settings: 0,
  signal: 0,
  queryId: 0,
  timeoutMs: 0,
  onSummary: 0,
  role: 0,
  quotaKey: 0,
} satisfies Record<keyof RunOptions, 0>) as readonly (keyof RunOptions)[];

/** The options of any call, out of a larger set. */
export function runOptionsOf({
  settings,
  signal,
  queryId,
  timeoutMs,
  onSummary,
  role,
  quotaKey,
}: RunOptions): RunOptions {
  return { settings, signal, queryId, timeoutMs, onSummary, role, quotaKey };
}

const isLine = (value: unknown): boolean => typeof value === 'string' && /^[^\p{Cc}\p{Cs}]+$/u.test(value);

export function checkRunOptions({ queryId, onSummary, role, quotaKey }: RunOptions): void {
  checkQueryId(queryId);
  if (onSummary !== undefined && typeof onSummary !== 'function') {
    throw new ValidationError(`onSummary must be a function, not ${show(onSummary)}.`);
  }
  // Without a role the statement would run with all of the user's default ones.
  if (role !== undefined && !(Array.isArray(role) ? role.length > 0 && role.every(isLine) : isLine(role))) {
    throw new ValidationError(`role must be a name, or a list of at least one, not ${show(role)}.`);
  }
  if (quotaKey !== undefined && !isLine(quotaKey)) {
    throw new ValidationError(`quotaKey must be one line of text, not ${show(quotaKey)}.`);
  }
}
