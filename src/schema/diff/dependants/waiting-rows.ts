import type { Destination } from '../../declare/declaration';
import { nameSql } from '../../definition/ddl';
import { keyOf, labelOf, type Definition } from '../../definition/definition';
import { referencesIn } from '../../definition/references';
import { statement, type Change } from '../change';
import type { Graph } from './graph';

/** The objects whose inserts go on into one. */
function writersOf(object: Definition, graph: Graph): Definition[] {
  const isView = object.kind === 'MATERIALIZED VIEW' && !object.view!.refresh;
  const sources = isView ? graph.resolve({ ...referencesIn(object.view!.query), lookups: [] }) : [];
  return [
    ...graph.all().filter((other) => {
      const target = graph.behind(other) ?? other.view?.to;
      return target !== undefined && keyOf(target) === keyOf(object);
    }),
    ...sources.flatMap((name) => graph.get(name) ?? []),
  ];
}

/**
 * The steps that send on the rows which wait on their way to an object, in Buffer and Distributed tables, the farthest
 * first. Later they would arrive under names that are gone, or in a table that has been copied.
 *
 * @param seen The objects that have been dealt with. It gains those that are.
 */
export function flushesFor(object: Definition, graph: Graph, destination: Destination, seen: Set<string>): Change[] {
  if (seen.has(keyOf(object))) return [];
  seen.add(keyOf(object));
  const earlier = writersOf(object, graph).flatMap((writer) => flushesFor(writer, graph, destination, seen));
  const engine = object.storage?.engine;
  const canFlush = engine === 'Buffer' || (engine === 'Distributed' && destination.features.has('modernDdl'));
  if (!canFlush) return earlier;
  const sql = `${engine === 'Buffer' ? 'OPTIMIZE TABLE' : 'SYSTEM FLUSH DISTRIBUTED'} ${nameSql(object)}`;
  return [...earlier, statement(sql, `Send on the rows that wait in ${labelOf(object)}`)];
}
