import { DefinitionError } from '../../../errors/errors';
import type { Definition } from '../../definition/definition';
import { renameColumns } from '../../definition/localize';

/** A column, or an object. */
interface Named {
  readonly name: string;
  readonly renamedFrom?: string;
}

/** What `renamedFrom` still has to rename: the new name of each old one, in an order that can run. */
export function renamesAmong(wanted: readonly Named[], exists: (name: string) => boolean): Map<string, string> {
  const renames = new Map<string, string>();
  const has = (name: string): boolean => !renames.has(name) && exists(name);
  // One rename may free the name that another takes.
  for (let count = -1; count < renames.size;) {
    count = renames.size;
    for (const { name, renamedFrom } of wanted) {
      if (renamedFrom !== undefined && has(renamedFrom) && !has(name)) renames.set(renamedFrom, name);
    }
  }
  return renames;
}

/** The columns that `renamedFrom` still has to rename. */
export function renamesOf(wanted: Definition, live: Definition): Map<string, string> {
  return renamesAmong(wanted.columns, (name) => live.columns.some((column) => column.name === name));
}

/** Refuses the renames of which the present names cannot tell whether, or how, they have been made. */
export function checkRenames(wanted: readonly Named[], owner: string): void {
  const newNames = new Map<string, string>();
  for (const { name, renamedFrom } of wanted) {
    if (renamedFrom === undefined || renamedFrom === name) continue;
    if (newNames.has(renamedFrom)) {
      throw new DefinitionError(
        `${newNames.get(renamedFrom)} and ${name} of ${owner} are both renamed from ${renamedFrom}. Keep one renamedFrom.`,
      );
    }
    newNames.set(renamedFrom, name);
  }
  for (const start of newNames.keys()) {
    const ring = [start];
    for (let next = newNames.get(start); next !== undefined; next = newNames.get(next)) {
      if (next === start) {
        throw new DefinitionError(
          `${ring.join(' and ')} of ${owner} swap their names, and the server cannot show whether that has been done. ` +
            'Rename one to a spare name in one migration, and to its final name in the next.',
        );
      }
      ring.push(next);
    }
  }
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
