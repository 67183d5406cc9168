import { isLosslessChange } from '../../../types/widening';
import { labelOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { alter, type Change, type Comparison } from '../change';
import type { ColumnMatch } from '../columns/match';
import { outputsOf, queryWithout, selectsAll } from './select-list';

const typeIn = (table: Definition | undefined, column: string): string | undefined =>
  table?.columns.find(({ name }) => name === column)?.type;

const isStarred = ({ defaultKind = 'DEFAULT' }: ColumnDefinition): boolean => defaultKind === 'DEFAULT';

/**
 * A materialized view with `to` keeps the types that its columns had when it was made, and is read through them. These
 * are the views of a table that need their own query again, as far as their text shows. That takes no query to the
 * server, and so also finds those whose tables were changed by hand.
 */
export function staleViews(comparison: Comparison, { kept, added }: ColumnMatch): Definition[] {
  return (comparison.views ?? []).flatMap(({ live, view, target }) => {
    const { to, query } = view.view!;
    if (query !== live.view!.query) return [];
    // With one table to read, a column's name tells its type.
    const isPlain = !/\bJOIN\b|\bWITH\b|\bSELECT\b[^]*\bSELECT\b/i.test(query);
    const isStale = kept.some((pair) =>
      outputsOf(query, pair.to.name).some(({ name, isBare }) => {
        const [own, stored] = [typeIn(live, name), typeIn(target, name)];
        if (own === undefined || stored === undefined) return false;
        if (pair.from.type !== pair.to.type) return true;
        return isPlain && isBare && !isLosslessChange(pair.to.type, own) && isLosslessChange(pair.to.type, stored);
      }),
    );
    const starred = selectsAll(query) ? comparison.to.columns.filter(isStarred) : [];
    // The server takes no query that selects a column which the target lacks.
    const isRefused = starred.some(({ name }) => typeIn(target, name) === undefined);
    const gains = starred.some((column) => added.includes(column));
    return to === undefined || isRefused || !(isStale || gains) ? [] : [view];
  });
}

/** The views that select with `*` a column that their source drops later, each with the query to have until then. */
export function interimQueries(comparison: Comparison, { dropped }: ColumnMatch): [view: Definition, query: string][] {
  const { views = [], destination } = comparison;
  const names = dropped.filter(isStarred).map(({ name }) => name);
  if (names.length === 0 || !destination.features.has('modernDdl')) return [];
  return views.flatMap(({ view }) => {
    const { query } = view.view!;
    return selectsAll(query) ? [[view, queryWithout(query, names)]] : [];
  });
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
