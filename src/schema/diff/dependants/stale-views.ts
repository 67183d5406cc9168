import { isLosslessChange } from '../../../types/widening';
import { labelOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { alter, type Change, type Comparison } from '../change';
import type { ColumnMatch } from '../columns/match';
import { outputsOf, queryWithout, selectsAll } from './materialized-views';

const typeIn = (table: Definition | undefined, column: string): string | undefined =>
  table?.columns.find(({ name }) => name === column)?.type;

const isStarred = ({ defaultKind = 'DEFAULT' }: ColumnDefinition): boolean => defaultKind === 'DEFAULT';

/**
 * A materialized view with `to` keeps the types that its columns had when it was made, and is read through them. These
 * steps give a table's views their own query again, which makes the server work the types out afresh.
 *
 * @param comparison Its feeds are those whose query stays as it is.
 */
export function viewRefreshes(
  comparison: Comparison,
  { kept, added }: ColumnMatch,
  liveOf: (view: Definition) => Definition,
): Change[] {
  const { feeds = [], destination } = comparison;
  if (feeds.length === 0 || !destination.features.has('modernDdl')) return [];
  return feeds.flatMap(({ view, target }) => {
    const { to, query } = view.view!;
    // With one table to read, a column's name tells its type.
    const isPlain = !/\bJOIN\b|\bWITH\b|\bSELECT\b[^]*\bSELECT\b/i.test(query);
    const isStale = kept.some((pair) =>
      outputsOf(view, pair.to.name).some(({ name, isBare }) => {
        const [own, stored] = [typeIn(liveOf(view), name), typeIn(target, name)];
        if (own === undefined || stored === undefined) return false;
        if (pair.from.type !== pair.to.type) return true;
        return isPlain && isBare && !isLosslessChange(pair.to.type, own) && isLosslessChange(pair.to.type, stored);
      }),
    );
    const starred = selectsAll(view) ? comparison.to.columns.filter(isStarred) : [];
    // The server takes no query that selects a column which the target lacks.
    const isRefused = starred.some(({ name }) => typeIn(target, name) === undefined);
    const gains = starred.some((column) => added.includes(column));
    if (to === undefined || isRefused || !(isStale || gains)) return [];
    return [alter(view, `MODIFY QUERY ${query}`, `Update the columns of ${labelOf(view)}`, { isLocal: true })];
  });
}

/** The views that select with `*` a column that their source drops later, each with the query to have until then. */
export function interimQueries(comparison: Comparison, { dropped }: ColumnMatch): [view: Definition, query: string][] {
  const { feeds = [], destination } = comparison;
  const names = dropped.filter(isStarred).map(({ name }) => name);
  if (names.length === 0 || !destination.features.has('modernDdl')) return [];
  return feeds.flatMap(({ view }) => (selectsAll(view) ? [[view, queryWithout(view, names)]] : []));
}

/** The server drops no column that a materialized view selects with `*`, so such views leave it out meanwhile. */
export function withoutStars(drops: readonly Change[], match: ColumnMatch, comparison: Comparison): Change[] {
  const views = interimQueries(comparison, match);
  const modify = (view: Definition, query: string, description: string): Change =>
    alter(view, `MODIFY QUERY ${query}`, description, { isLocal: true, isLate: true });
  return [
    ...views.map(([view, query]) => modify(view, query, `Leave the dropped columns out of ${labelOf(view)}`)),
    ...drops,
    ...views.map(([view]) => modify(view, view.view!.query, `Restore the query of ${labelOf(view)}`)),
  ];
}
