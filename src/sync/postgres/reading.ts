import { reasonOf, SyncError } from '../errors';
import { sqlStateOf } from './pool';

/** Options of every source on PostgreSQL. */
export interface PostgresReadOptions {
  /**
   * Lets row-level security apply to the sync's reads, so that a row which a policy hides counts as deleted.
   * Default: `false`, with which a read fails if a policy applies to its role.
   */
  readonly rowSecurity?: boolean;
}

/**
 * The first statements of a read's transaction. A standby refuses to make one READ WRITE, whichever server a balancer
 * has picked for it. The server's timeout frees a connection that waits for a lock after the sync has given up.
 */
export function readSettings({ rowSecurity }: PostgresReadOptions, timeoutMs: number | undefined): string {
  return [
    'SET TRANSACTION READ WRITE',
    ...(rowSecurity ? [] : ['SET LOCAL row_security = off']),
    ...(timeoutMs === undefined ? [] : [`SET LOCAL statement_timeout = ${Math.ceil(timeoutMs)}`]),
  ].join('; ');
}

/** Adds the fix to the failures that `readSettings` provokes. */
export function explainRead(cause: unknown, table: string): unknown {
  const [state, reason] = [sqlStateOf(cause), reasonOf(cause)];
  if (state === '0A000' && /recovery/i.test(reason)) {
    const message = `The source of ${table} is a standby, which may not have a change yet. Connect it to the primary.`;
    return new SyncError(message, { cause });
  }
  if (state === '42501' && /row-level security/i.test(reason)) {
    return new SyncError(
      `Row-level security applies to the sync's reads of ${table}, so hidden rows would be taken for deleted. ` +
        'Connect the source as a role with BYPASSRLS. If the policies hide nothing from this role, pass rowSecurity: true.',
      { cause },
    );
  }
  return cause;
}
