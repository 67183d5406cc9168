import type { ConnectionSet } from '../../connection/connection-set';
import { DefinitionError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { Column } from '../../metadata/decorators/column';
import { Engine } from '../../metadata/decorators/engine';
import { checkName } from '../../metadata/naming';
import { Table } from '../../metadata/decorators/table';
import type { EntityClass } from '../../sql/expressions/nodes';
import { checkOptions } from '../../sql/statements/ordering';
import { sql } from '../../sql/statements/sql-tag';
import type { DataType } from '../../types/data-type';
import { NestedType } from '../../types/containers/nested';
import { parseType } from '../../types/names/parse-type';
import { quoteString } from '../../types/names/quoting';

/** Where `getRepositoryForTable` looks. */
export interface TableLookupOptions {
  /** The table's database. With it, a dot in the name is part of the name. */
  readonly database?: string;
  /** The alias that has the table. Default: `default`. */
  readonly using?: string;
}

type TableRow = Record<'database' | 'name' | 'engine', string>;
type ColumnRow = Record<'name' | 'type' | 'default_kind' | 'default_expression', string>;

/** A column's type as its table has it, unless Colonnade does not know that type. */
export function liveType(name: string): DataType | undefined {
  try {
    const type = parseType(name);
    // A flattened Nested shows as its arrays.
    return type instanceof NestedType ? new NestedType(type.tuple, false) : type;
  } catch (error) {
    if (error instanceof DefinitionError) return undefined;
    throw error;
  }
}

function declareColumn(target: EntityClass, column: ColumnRow): void {
  const { name, default_kind: kind, default_expression: expression } = column;
  const type = liveType(column.type);
  if (type === undefined) return;
  const computed = expression === '' ? undefined : sql.raw(expression);
  const options = {
    name,
    default: kind === 'DEFAULT' || kind === 'EPHEMERAL' ? computed : undefined,
    materialized: kind === 'MATERIALIZED' ? computed : undefined,
    alias: kind === 'ALIAS' ? computed : undefined,
    ephemeral: kind === 'EPHEMERAL',
  };
  Column(type, options)(target.prototype as object, name === '__proto__' ? '__proto___' : name);
}

/** A class for a table that has none, whose properties are called as the columns are. */
export async function entityForTable(
  connections: ConnectionSet,
  given: string,
  options: TableLookupOptions = {},
): Promise<EntityClass<Record<string, unknown>>> {
  checkOptions('the options of getRepositoryForTable', options, ['database', 'using']);
  checkName('The name of a table', given);
  const connection = connections.get(options.using ?? 'default');
  const dot = options.database === undefined ? given.indexOf('.') : -1;
  const candidates = [
    [options.database ?? connection.database, given],
    ...(dot > 0 ? [[given.slice(0, dot), given.slice(dot + 1)]] : []),
  ];
  for (const [database, name] of candidates) {
    const filter = (column: string): string =>
      `database = ${quoteString(database)} AND ${column} = ${quoteString(name)}`;
    const [table] = await connection.rows<TableRow>(
      `SELECT database, name, engine FROM system.tables WHERE ${filter('name')}`,
    );
    if (table === undefined) continue;
    const columns = await connection.rows<ColumnRow>(
      `SELECT name, type, default_kind, default_expression FROM system.columns WHERE ${filter('table')}`,
    );
    const target = class {
      [column: string]: unknown;
    };
    Object.defineProperty(target, 'name', { value: given });
    for (const column of columns) declareColumn(target, column);
    Engine(table.engine)(target);
    Table({
      name,
      database: database === connection.database ? undefined : database,
      readonly: /^(system|information_schema)$/i.test(database) || ['View', 'Dictionary'].includes(table.engine),
      routing: options.using === undefined ? undefined : { write: options.using },
    })(target);
    return target;
  }
  throw new DefinitionError(
    `There is no table ${show(given)} in the database ${candidates.at(-1)![0]}, or this user may not see it. ` +
      "Name one of another database as 'database.table'.",
  );
}
