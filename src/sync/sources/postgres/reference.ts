import { DefinitionError } from '../../../index';

/** A table of PostgreSQL, as `postgresTable` gives it. */
export interface PostgresTable<Row extends object = Record<string, unknown>> {
  readonly kind: 'postgresTable';
  readonly name: string;
  readonly schema?: string;
  /** Never set. It carries the type of the argument of `map`. */
  readonly row?: Row;
}

/** Options of `postgresTable`. */
export interface PostgresTableOptions {
  /** Default: the table is found through the connection's search path. */
  readonly schema?: string;
}

/** A source entity is known by its identity. */
const tables = new Map<string, PostgresTable<never>>();

/**
 * Names a table for `@SyncFrom`, to be read by a `PostgresSource`.
 * @param name As the catalogue has it: in its own case, and without quotes.
 * @typeParam Row - The type of the argument of `map`.
 */
export function postgresTable<Row extends object = Record<string, unknown>>(
  name: string,
  { schema }: PostgresTableOptions = {},
): PostgresTable<Row> {
  const isName = (value: unknown): boolean => typeof value === 'string' && value !== '' && !value.includes('\0');
  if (!isName(name) || (schema !== undefined && !isName(schema))) {
    throw new DefinitionError("postgresTable takes a table's name. Write postgresTable('orders', { schema: 'shop' }).");
  }
  const id = JSON.stringify([schema, name]);
  const table = tables.get(id) ?? Object.freeze({ kind: 'postgresTable', name, schema });
  tables.set(id, table);
  return table;
}

export function isPostgresTable(entity: unknown): entity is PostgresTable {
  return (Object(entity) as Partial<PostgresTable>).kind === 'postgresTable';
}
