import type { Definition } from '../definition/definition';
import { renameColumns } from '../definition/localize';

/** The columns that `renamedFrom` still has to rename: the new name of each old one. */
export function renamesOf(wanted: Definition, live: Definition): Map<string, string> {
  const has = ({ columns }: Definition, name: string): boolean => columns.some((column) => column.name === name);
  return new Map(
    wanted.columns.flatMap(({ name, renamedFrom }): [string, string][] =>
      renamedFrom !== undefined && has(live, renamedFrom) && !has(live, name) ? [[renamedFrom, name]] : [],
    ),
  );
}

/** A table with the expressions that it has after the renames, which the server rewrites by itself. */
export function afterRenames(table: Definition, renames: ReadonlyMap<string, string>): Definition {
  if (renames.size === 0) return table;
  const rename = (sql: string | undefined): string | undefined => sql && renameColumns(sql, renames);
  const { columns, elements, storage } = table;
  return {
    ...table,
    columns: columns.map((column) => ({ ...column, expression: rename(column.expression), ttl: rename(column.ttl) })),
    elements: elements.map((element) => ({ ...element, body: rename(element.body)! })),
    storage: storage && { ...storage, ttl: rename(storage.ttl) },
  };
}

/** A former definition, marked so that going back to it undoes the renames. */
export function undoingRenames(former: Definition, renames: ReadonlyMap<string, string>): Definition {
  return { ...former, columns: former.columns.map((column) => ({ ...column, renamedFrom: renames.get(column.name) })) };
}
