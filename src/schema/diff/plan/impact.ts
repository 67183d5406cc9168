import { keyOf, labelOf, type Definition, type ObjectName } from '../../definition/definition';
import type { Describe } from '../../live/describe';
import { carried, outgrown, withFreshColumns } from '../dependants/carry';
import { conflictsOf, type Conflict, type Transition } from '../dependants/conflicts';
import { explain, flowsOf, mismatchesOf, resultOf } from '../dependants/flows';
import type { Graph } from '../dependants/graph';
import { parallelViews, writeSameRows } from '../dependants/materialized-views';
import { editOf, graphAfter, isEdit, outcomeOf, subjectOf, type Compare, type Move } from './moves';

/** What a plan is judged against. */
export interface Surroundings {
  readonly before: Graph;
  readonly describe: Describe;
  readonly compare: Compare;
  /** Whether a change may be carried through to an object that no entity declares. */
  readonly mayChange: (object: Definition) => boolean;
}

/** What some moves do to the objects around them. */
export interface Impact {
  /** The moves, followed by those that carry them through to undeclared objects. */
  readonly moves: readonly Move[];
  readonly after: Graph;
  readonly stale: readonly ObjectName[];
  readonly conflicts: readonly Conflict[];
  /** What may well be a mistake, and may be meant. */
  readonly warnings: readonly string[];
}

/** The materialized views that start to fill a table beside an undeclared one: mostly their own former selves. */
function doubledRows(moves: readonly Move[], after: Graph): Pick<Impact, 'conflicts' | 'warnings'> {
  const declared = new Set(moves.map((move) => keyOf(subjectOf(move))));
  const pairs = moves.flatMap((move) => {
    const [view, old] = [outcomeOf(move), move.live?.view?.to];
    if (view?.view?.to === undefined || (old && keyOf(old) === keyOf(view.view.to))) return [];
    return parallelViews(view, after).flatMap((other) => (declared.has(keyOf(other)) ? [] : [{ view, other }]));
  });
  const reasonOf = ({ view, other }: (typeof pairs)[number], verb: string): string =>
    `The materialized view ${labelOf(other)}, which no entity declares, fills ${labelOf(view.view!.to!)} from the same ` +
    `table as ${labelOf(view)}, so rows ${verb} arrive twice. If it is the same view, declare renamedFrom: '${other.name}'. ` +
    'Otherwise declare it, or drop it with --drop.';
  const certain = pairs.filter(({ view, other }) => writeSameRows(view, other));
  return {
    conflicts: certain.map((pair) => ({ object: pair.view, reason: reasonOf(pair, 'would') })),
    warnings: pairs.filter((pair) => !certain.includes(pair)).map((pair) => reasonOf(pair, 'may')),
  };
}

/** How new Buffer and Distributed tables differ from the tables behind them. */
async function frontWarnings(moves: readonly Move[], after: Graph, describe: Describe): Promise<string[]> {
  const fronts = moves.flatMap(({ live, wanted }) => (!live && after.behind(wanted!) ? [wanted!] : []));
  const warnings: string[] = [];
  for (const flow of fronts.flatMap((front) => flowsOf(front, after)).filter(({ query }) => query === undefined)) {
    const mismatches = mismatchesOf(flow, await resultOf(flow, after, describe), after);
    warnings.push(...mismatches.flatMap((mismatch) => (mismatch.kind === 'noObject' ? [] : explain(mismatch, flow))));
  }
  return warnings;
}

/** The materialized views that stay narrower than their targets. Only dropping one, which misses rows, would widen it. */
function narrowViewWarnings(transition: Transition, stale: readonly ObjectName[]): string[] {
  return transition.after.all().flatMap((view) => {
    const live = transition.before.get(view);
    if (live?.view?.to === undefined || live.view.query !== view.view?.query) return [];
    const current = stale.some((name) => keyOf(name) === keyOf(view)) ? view : live;
    return [...outgrown(current, transition)].map(
      ([name, type]) =>
        `${labelOf(live.view!.to!)}.${name} becomes ${type}, and the materialized view ${labelOf(view)} is read through ` +
        `the narrower type of its query, which wraps. Read the table, or cast ${name} in the query.`,
    );
  });
}

export async function impactOf(declared: readonly Move[], surroundings: Surroundings): Promise<Impact> {
  const { before, describe, compare, mayChange } = surroundings;
  const moves = [...declared];
  const own = new Set(declared.map((move) => keyOf(subjectOf(move))));
  const edited = moves.filter(isEdit);
  let transition: Transition = { before, after: graphAfter(before, moves), edits: edited.map(editOf), describe };
  const stale: ObjectName[] = [];
  const { after } = transition;
  for (const object of edited.length > 0 ? after.inCreationOrder(after.all(), (item) => item) : []) {
    const keys = transition.after.dependenciesOf(object).map(keyOf);
    const cause = edited.find((move) => move.comparison && keys.includes(keyOf(subjectOf(move))));
    if (cause === undefined) continue;
    const fresh = await withFreshColumns(object, transition);
    const next = fresh ?? (!own.has(keyOf(object)) && mayChange(object) ? await carried(object, transition) : object);
    if (next === object) continue;
    const live = before.get(object)!;
    const move = { entity: cause.entity, live, wanted: next, comparison: compare(live, next) };
    if (fresh) stale.push(object);
    else if (isEdit(move)) moves.push(move);
    else continue;
    edited.push(move);
    transition = { ...transition, after: transition.after.with([subjectOf(move)]), edits: edited.map(editOf) };
  }
  const doubled = doubledRows(declared, transition.after);
  return {
    moves,
    after: transition.after,
    stale,
    conflicts: [...(await conflictsOf(transition)), ...doubled.conflicts],
    warnings: [
      ...doubled.warnings,
      ...narrowViewWarnings(transition, stale),
      ...(await frontWarnings(declared, transition.after, describe)),
    ],
  };
}
