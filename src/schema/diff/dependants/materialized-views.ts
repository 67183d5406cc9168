import { keyOf, labelOf, type Definition } from '../../definition/definition';
import { referencesIn } from '../../definition/references';
import { textOf } from '../../definition/tokens';
import { canonical } from '../compare/canonical';
import type { Graph } from './graph';
import { splitSelect } from './select-list';

/** Why a view's first refresh can lose data, if it can. `before` is the view that it takes the place of. */
export function overwrites({ view }: Definition, before?: Definition): string | undefined {
  const replaced = (definition: Definition['view']): string | undefined =>
    definition?.refresh && !definition.append && definition.to ? keyOf(definition.to) : undefined;
  if (replaced(view) === undefined || replaced(view) === replaced(before?.view)) return undefined;
  return `Each refresh replaces all the rows of ${labelOf(view!.to!)}, those that it has now included. Set append to keep them.`;
}

/** The other materialized views that fill a view's target from a table that it reads too. */
export function parallelViews(view: Definition, graph: Graph): Definition[] {
  const { to, query } = view.view ?? {};
  if (to === undefined) return [];
  const sourcesOf = (sql: string): string[] => graph.resolve({ ...referencesIn(sql), lookups: [] }).map(keyOf);
  const sources = sourcesOf(query!);
  return graph.all().filter((other) => {
    if (other.view?.to === undefined || keyOf(other) === keyOf(view) || keyOf(other.view.to) !== keyOf(to))
      return false;
    return sourcesOf(other.view.query).some((key) => sources.includes(key));
  });
}

/** Whether two views select the same rows, and one has all the columns of the other. */
export function writeSameRows(a: Definition, b: Definition): boolean {
  const [first, second] = [a, b].map(({ view }) => {
    const { items, rest } = splitSelect(view!.query);
    return { items: items.map((item) => canonical(textOf(item))), rest: canonical(textOf(rest)) };
  });
  const [fewer, more] = [first.items, second.items].sort((x, y) => x.length - y.length);
  return first.rest === second.rest && fewer.every((item) => more.includes(item));
}
