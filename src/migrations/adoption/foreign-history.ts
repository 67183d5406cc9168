import type { Connection } from '../../connection/connection';
import { MigrationError, QueryError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import { TOOLS, type Tool, type ToolState } from './tools';

const ACCESS_DENIED = 497;
/** No history has more. A table of the application's that has the same columns by chance may have billions. */
const MOST_ROWS = 1_000_000;
/** Some of the tools let users add a column or two. */
const MOST_COLUMNS = 12;

/** Another tool's history table. */
export interface ForeignHistory extends ToolState {
  readonly tool: Tool;
  readonly table: string;
}

export interface ForeignHistories {
  readonly histories: readonly ForeignHistory[];
  /** The names of all the tables that were looked at. */
  readonly tables: readonly string[];
}

interface Table {
  readonly name: string;
  readonly engine: string;
}

async function read(connection: Connection, database: string, { name, engine }: Table, tool: Tool) {
  const columns = tool.columns.slice(0, tool.reads);
  const values = columns.map((column, index) => `ifNull(toString(${quoteName(column)}), '') AS value${index}`);
  // Of two rows of the same second, only FINAL knows the later.
  const source = `${quoteName(database)}.${quoteName(name)}${engine.includes('Replacing') ? ' FINAL' : ''}`;
  try {
    const rows = await connection.rows<Record<string, string>>(
      `SELECT ${values.join(', ')} FROM ${source} ORDER BY ${tool.orderBy} LIMIT ${MOST_ROWS}`,
      { isNested: true },
    );
    const named = rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[`value${index}`]])));
    return { ...tool.read(named), tool, table: name };
  } catch (cause) {
    if (!(cause instanceof QueryError)) throw cause;
    const fix = cause.code === ACCESS_DENIED ? 'Grant SELECT on it' : 'Repair it';
    throw new MigrationError(
      `${name} looks like the history of ${tool.name}, and cannot be read: ${cause.message}\n` +
        `${fix}, or pass --no-adopt (adopt: false) if it is not about these migrations.`,
      { cause },
    );
  }
}

/** @param named One table, as `name` or `database.name`. Otherwise, all those of the connection's database. */
export async function findForeignHistories(connection: Connection, named?: string): Promise<ForeignHistories> {
  const [, database = connection.database, only] = /^(?:([^.]+)\.)?(.*)$/s.exec(named ?? '')!;
  const list = <Row>(sql: string, more: string): Promise<Row[]> =>
    connection.rows<Row>(`${sql} WHERE database = ${quoteString(database)} ${more}`, { isNested: true });
  const tables = await list<Table>('SELECT name, engine FROM system.tables', 'ORDER BY name');
  const columns = await list<{ table: string; names: string[] }>(
    'SELECT table, groupArray(name) AS names FROM system.columns',
    `GROUP BY table HAVING count() <= ${MOST_COLUMNS}`,
  );
  const histories: ForeignHistory[] = [];
  for (const table of tables.filter(({ name, engine }) => (only ? name === only : !engine.endsWith('View')))) {
    const names = columns.find((row) => row.table === table.name)?.names ?? [];
    const tool = TOOLS.find((candidate) => candidate.columns.every((column) => names.includes(column)));
    if (tool) histories.push(await read(connection, database, table, tool));
  }
  return { histories, tables: tables.map(({ name }) => name) };
}
