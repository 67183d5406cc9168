import { keyOf } from '../../definition/definition';
import { worksIn } from '../dependants/conflicts';
import { overwrites } from '../dependants/materialized-views';
import { objectChanges, safePart } from '../object-changes';
import { impactOf, type Impact, type Surroundings } from './impact';
import { isEdit, outcomeOf, subjectOf, type Move } from './moves';

/** The columns that are held back, by object. One that is held back whole has `true`. */
type Held = Map<string, Set<string> | true>;

function partOf(move: Move, held: Held): Move[] {
  const { live, wanted, comparison } = move;
  const columns = held.get(keyOf(subjectOf(move))) ?? new Set<string>();
  if (wanted === undefined) return [];
  if (comparison === undefined) return columns === true ? [] : [move];
  if (columns !== true) return [{ ...move, comparison: safePart(comparison, columns) }];
  return [{ ...move, wanted: live, comparison: { ...comparison, from: live!, to: live!, wanted: live! } }];
}

/**
 * As much of a plan as loses nothing and drops nothing. What is held back from one object holds back the changes of
 * others that count on it, in both directions, until all that is left works together.
 */
export async function safeImpact(declared: readonly Move[], whole: Impact, around: Surroundings): Promise<Impact> {
  const held: Held = new Map();
  const created = declared.flatMap(({ live, wanted }) => (live ? [] : [wanted!]));
  for (const view of created.filter((object) => overwrites(object))) {
    if (!created.some((object) => keyOf(object) === keyOf(view.view!.to!))) held.set(keyOf(view), true);
  }
  for (;;) {
    const own = declared.flatMap((move) => partOf(move, held));
    const mayChange: Surroundings['mayChange'] = (object) => !held.has(keyOf(object)) && around.mayChange(object);
    const impact = await impactOf(own, { ...around, mayChange });
    const holds: [key: string, column?: string][] = impact.conflicts.map(({ object, column }) => [
      keyOf(object),
      column,
    ]);
    // An object that keeps its name is in the way of another that would take it.
    const keeping = own.flatMap(({ live, wanted }) => (live && keyOf(live) === keyOf(wanted!) ? [keyOf(live)] : []));
    for (const move of impact.moves.filter((other) => other.live === undefined || isEdit(other))) {
      const object = outcomeOf(move)!;
      const isInTheWay = keeping.includes(keyOf(object)) && keyOf(move.live ?? { name: '' }) !== keyOf(object);
      const isHeld = own.includes(move)
        ? isInTheWay || !(await worksIn(object, move.live, impact.after, whole.after, around.describe))
        : objectChanges(move.comparison!).some(({ destructive }) => destructive);
      if (isHeld) holds.push([keyOf(object)]);
    }
    const before = new Map([...held].map(([key, columns]) => [key, columns === true || new Set(columns)]));
    const fresh = holds.filter(([key]) => before.get(key) !== true);
    if (fresh.length === 0) return impact;
    for (const [key, column] of fresh) {
      const [columns = new Set<string>(), earlier] = [held.get(key), before.get(key)];
      // Where holding a column back has not helped, the whole object waits.
      const isWhole = column === undefined || columns === true || (earlier instanceof Set && earlier.has(column));
      held.set(key, isWhole || columns.add(column));
    }
  }
}
