import { columnSql, elementSql } from '../definition/ddl';
import { holdsRows, type ColumnDefinition, type Definition } from '../definition/definition';
import type { Graph } from '../diff/dependants/graph';

/** The columns that an object gets by extending the class of a table. */
export function inheritedColumns(object: Definition, { columns }: Definition): ColumnDefinition[] {
  if (object.kind === 'TABLE')
    return columns.map((column) => ({ ...column, ttl: undefined, statistics: undefined, settings: undefined }));
  return columns.flatMap(({ name, type, comment, defaultKind }) =>
    defaultKind === 'EPHEMERAL' ? [] : [{ name, type, comment }],
  );
}

function canExtend(object: Definition, table: Definition): boolean {
  const constraints = (owner: Definition): string =>
    owner.elements.flatMap((element) => (element.kind === 'CONSTRAINT' ? elementSql(element) : [])).join();
  // A subclass cannot take a constraint away, and its own columns come after those that it inherits.
  if (object.kind === 'TABLE' && constraints(object) !== constraints(table)) return false;
  return inheritedColumns(object, table).every(
    (column, at) => at < object.columns.length && columnSql(column) === columnSql(object.columns[at]),
  );
}

/** The table whose class an object that stores nothing can extend, instead of repeating its columns. */
export function baseOf(object: Definition, graph: Graph): Definition | undefined {
  const isFront = /^(Distributed|Buffer|Merge)$/.test(object.storage?.engine ?? '');
  if (!isFront && (object.view === undefined || object.storage !== undefined)) return undefined;
  const names = object.view?.to ? [object.view.to] : graph.dependenciesOf(object);
  return names
    .flatMap((name) => graph.get(name) ?? [])
    .find((table) => table.kind === 'TABLE' && holdsRows(table) && canExtend(object, table));
}
