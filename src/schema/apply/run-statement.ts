import { setTimeout as sleep } from 'node:timers/promises';
import type { CallOptions } from '../../connection/calls/call';
import type { Connection } from '../../connection/connection';
import { QueryError } from '../../errors/errors';
import { guardingAlter } from './alter-guard';
import { piecesOf } from '../definition/tokens';
import { settingsFor, statementFor, subjectFilter } from './statement';

const POLL_MS = 50;

async function pollMutations(sql: string, connection: Connection): Promise<void> {
  const filter = subjectFilter(sql, connection, 'table');
  while (filter !== undefined) {
    const pending = await connection.rows<{ latest_fail_reason?: string }>(
      `SELECT * FROM system.mutations WHERE ${filter} AND NOT is_done`,
    );
    const reason = pending.find((mutation) => mutation.latest_fail_reason)?.latest_fail_reason;
    if (reason) throw new QueryError(`A mutation is stuck. Fix its cause or kill it. ${reason}`);
    if (pending.length === 0) return;
    await sleep(POLL_MS);
  }
}

/** Runs a frozen statement, and waits until it has taken effect. */
export async function runStatement(sql: string, connection: Connection, options: CallOptions = {}): Promise<void> {
  const settings = { ...settingsFor(sql, connection), ...options.settings };
  await guardingAlter(sql, connection, () =>
    connection.command(statementFor(sql, connection), { ...options, settings }),
  );
  if (connection.features.hasSetting('mutations_sync')) return;
  const words = piecesOf(sql).map(({ text }) => text.toUpperCase());
  if (words[0] === 'ALTER' && (words.includes('UPDATE') || words.includes('DELETE')))
    await pollMutations(sql, connection);
}
