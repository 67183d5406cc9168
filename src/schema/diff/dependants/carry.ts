import { keyOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { renameColumns } from '../../definition/localize';
import { namesInSql } from '../../definition/tokens';
import { afterRenames } from '../columns/renames';
import type { Edit, Transition } from './conflicts';
import { fits, flowsOf, resultOf, type Result } from './flows';
import { selectsAll } from './select-list';

const shapeOf = ({ columns }: Definition): string => columns.map(({ name, type }) => `${name} ${type}`).join();

/** A Buffer or a Distributed table with the changes of the columns that it shares with its table. */
function followingTable(front: Definition, { before, after, kept, dropped }: Edit): Definition {
  const shared = kept.filter(({ from }) => front.columns.some(({ name }) => name === from.name));
  const renames = new Map(shared.flatMap(({ from, to }) => (from.name === to.name ? [] : [[from.name, to.name]])));
  const renamedFrom = (name: string): string | undefined => [...renames].find(([, next]) => next === name)?.[0];
  const storage = front.storage!;
  if (storage.engine === 'Buffer' && shapeOf(front) === shapeOf(before)) {
    const columns = after!.columns.map((column) => ({
      ...column,
      ttl: undefined,
      renamedFrom: renamedFrom(column.name),
    }));
    return { ...front, columns };
  }
  const [cluster, database, table, key, ...rest] = storage.args;
  const sharding = storage.engine === 'Distributed' ? key : undefined;
  const columns = afterRenames(front, renames).columns.flatMap((own): ColumnDefinition[] => {
    if (dropped.some(({ name }) => name === own.name) && !namesInSql(sharding).includes(own.name)) return [];
    const { from, to } = shared.find((pair) => pair.from.name === own.name) ?? {};
    if (!from || !to) return [own];
    // It fills in its own default, before the table can.
    const { defaultKind, expression } =
      own.defaultKind === from.defaultKind && own.expression === from.expression ? to : own;
    const type = own.type === from.type ? to.type : own.type;
    return [{ ...own, name: to.name, renamedFrom: renamedFrom(to.name), type, defaultKind, expression }];
  });
  const args = sharding ? [cluster, database, table, renameColumns(sharding, renames), ...rest] : storage.args;
  return { ...front, columns, storage: { ...storage, args } };
}

/** The columns that took a result's values whole before, and have to change to go on doing so. */
function widened(columns: readonly ColumnDefinition[], then: Result, now: Result): ColumnDefinition[] {
  return columns.map((column) => {
    const [former, type] = [then.types.get(column.name), now.types.get(column.name)];
    const follows = former !== undefined && type !== undefined && fits(former, column.type) && !fits(type, column.type);
    return follows ? { ...column, type } : column;
  });
}

async function resultsOf(object: Definition, { before, after, describe }: Transition): Promise<[Result, Result][]> {
  const results: [Result, Result][] = [];
  for (const flow of flowsOf(object, after).filter(({ role }) => role !== 'compute')) {
    results.push([await resultOf(flow, before, describe), await resultOf(flow, after, describe)]);
  }
  return results;
}

/** A view with the columns that its query gives after a plan. */
async function followingQuery(view: Definition, transition: Transition): Promise<Definition> {
  const [[then, now]] = await resultsOf(view, transition);
  const columns = widened(view.columns, then, now);
  const isStarred = selectsAll(view.view!.query) && then.isExact && now.isExact;
  if (!isStarred || columns.every(({ name }) => now.types.has(name))) return { ...view, columns };
  const renamed = [...now.types].map(([name, type]) => columns.find((own) => own.name === name) ?? { name, type });
  return { ...view, columns: renamed };
}

/**
 * An object that stores nothing, changed so that it goes on passing on the values of the objects that a plan edits.
 * Its query and its engine stay as they are. What cannot be kept up in this way is a conflict.
 */
export async function carried(object: Definition, transition: Transition): Promise<Definition> {
  const { after, edits } = transition;
  const editOf = (key: string): Edit | undefined => edits.find((edit) => edit.after && keyOf(edit.after) === key);
  const behind = after.behind(object);
  if (behind) {
    const edit = editOf(keyOf(behind));
    return edit ? followingTable(object, edit) : object;
  }
  if (object.kind === 'VIEW') return followingQuery(object, transition);
  if (object.storage?.engine !== 'Merge') return object;
  let { columns } = object;
  for (const [then, now] of await resultsOf(object, transition)) {
    // The other tables are read through the new type too.
    const wider = widened(columns, then, now);
    columns = columns.map((column, at) => (fits(column.type, wider[at].type) ? wider[at] : column));
  }
  return { ...object, columns };
}

/** The new type of each column of a view's target that the view's own column held before a plan, and does not after it. */
export function outgrown({ view, columns }: Definition, { edits }: Transition): Map<string, string> {
  const { kept = [] } = edits.find(({ after }) => after && view?.to && keyOf(after) === keyOf(view.to)) ?? {};
  return new Map(
    kept.flatMap(({ from, to }) => {
      const own = columns.find(({ name }) => name === to.name);
      return own && fits(from.type, own.type) && !fits(to.type, own.type) ? [[to.name, to.type]] : [];
    }),
  );
}

/**
 * A materialized view with `to` is read through the types that its query gave when it was made. This is the view after
 * it has been given that query again, if it needs that and the server would take it.
 */
export async function withFreshColumns(view: Definition, transition: Transition): Promise<Definition | undefined> {
  const { before, after } = transition;
  const old = before.get(view);
  if (view.view?.to === undefined || old?.view?.query !== view.view.query) return undefined;
  const [[then, now]] = await resultsOf(view, transition);
  const isTaken = ({ types, isExact }: Result, target: Definition | undefined): boolean =>
    isExact && [...types.keys()].every((given) => target?.columns.some(({ name }) => name === given));
  if (!isTaken(then, before.get(view.view.to)) || !isTaken(now, after.get(view.view.to))) return undefined;
  const isStale = old.columns.some(({ name, type }) => {
    const next = now.types.get(name);
    if (next !== then.types.get(name)) return next === undefined || !fits(next, type);
    const stored = outgrown(old, transition).get(name);
    return stored !== undefined && next !== undefined && fits(stored, next);
  });
  return isStale ? { ...view, columns: [...now.types].map(([name, type]) => ({ name, type })) } : undefined;
}
