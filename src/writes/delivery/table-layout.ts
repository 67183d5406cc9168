import type { Connection } from '../../connection/connection';
import type { CallOptions } from '../../connection/options/call-options';
import { QueryError } from '../../errors/errors';
import { warnOnce } from '../../connection/settings/statement-settings';
import { describeError } from '../../connection/calls/observation';
import { quoteString } from '../../types/names/quoting';
import type { ColumnTypes, TableBehind, TableLayout } from './column-check';
import { isTable, labelOf, noteRefusal } from './lookups';
import { bufferTarget, distributedArguments, type TableName } from './table-definition';
import { mentions } from './volatility';

const ACCESS_DENIED = 497;
const LONGEST_CHAIN = 8;
const REMOTE_TIMEOUT_MS = 5000;

interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly default_kind?: string;
  readonly definition?: string | null;
}

const typesOf = (rows: readonly ColumnRow[]): ColumnTypes => new Map(rows.map(({ name, type }) => [name, type]));

/** Reads a table's columns, and those of the tables to which it only passes its rows on. Undefined if there is none. */
export async function readLayout(
  connection: Connection,
  table: TableName,
  options: CallOptions,
): Promise<TableLayout | undefined> {
  const columnsOf = (of: TableName): Promise<ColumnRow[]> =>
    connection.rows<ColumnRow>(
      `SELECT name, type, default_kind, (SELECT any(engine_full) FROM system.tables WHERE ${isTable(of, 'name')} ` +
        `AND engine IN ('Distributed', 'Buffer')) AS definition FROM system.columns WHERE ${isTable(of, 'table')}`,
      options,
    );
  let rows: ColumnRow[];
  try {
    rows = await columnsOf(table);
  } catch (error) {
    if (!(error instanceof QueryError) || error.code !== ACCESS_DENIED) throw error;
    noteRefusal(
      connection,
      error,
      'system.columns, system.tables',
      "inserts are left to the server's own check of types",
    );
    return { columns: new Map(), behind: [], mayBeDistributed: true };
  }
  if (rows.length === 0) return undefined;

  const columns = typesOf(rows);
  const behind: TableBehind[] = [];
  const usedUp = new Set<string>();
  let mayBeDistributed = false;
  for (let front = table; rows[0]?.definition && behind.length < LONGEST_CHAIN;) {
    const { definition } = rows[0];
    const sharded = definition.startsWith('Distributed') ? distributedArguments(definition, front.database) : undefined;
    const target = sharded?.target ?? bufferTarget(definition, front.database);
    if (target === undefined) break;
    mayBeDistributed ||= sharded !== undefined;
    for (const { name, default_kind } of rows) {
      if (default_kind === 'EPHEMERAL' || mentions(sharded?.shardingKey ?? '', name)) usedUp.add(name);
    }
    rows = labelOf(target) === labelOf(front) ? [] : await columnsOf(target);
    if (rows.length === 0) rows = await remoteColumns(connection, sharded?.cluster, target, options);
    if (rows.length > 0) behind.push({ label: labelOf(target), columns: typesOf(rows), mayLack: new Set(usedUp) });
    front = target;
  }
  return { columns, behind, mayBeDistributed };
}

/** For a table that this server does not have, or does not show to this user. */
async function remoteColumns(
  connection: Connection,
  cluster: string | undefined,
  table: TableName,
  options: CallOptions,
): Promise<ColumnRow[]> {
  let failure: unknown;
  if (cluster !== undefined) {
    const source = [cluster, table.database, table.name].map(quoteString).join(', ');
    try {
      return await connection.rows<ColumnRow>(`DESCRIBE TABLE cluster(${source})`, {
        ...options,
        timeoutMs: REMOTE_TIMEOUT_MS,
      });
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      failure = describeError(error);
    }
  }
  const fields = { lookup: labelOf(table), consequence: 'inserts are not checked against that table', error: failure };
  warnOnce(connection, fields, 'look-up was refused');
  return [];
}
