import { ValidationError } from '../../errors/errors';
import { initialState, type QueryState } from '../builder/query-state';
import { derivedRelation, type Selection } from '../builder/relation';
import { planOf } from '../run/plan';
import { isSameType } from './common-type';
import { combine } from './union';

/** A type can widen from an integer to a wider one, to a float and to Nullable. One that goes on never ends. */
const MAX_WIDENINGS = 6;

/** A query of the seed's rows and of all later rounds. `step` makes a round from a query of the round before. */
export function recursionOf(seed: QueryState, step: (lastRound: QueryState) => QueryState): QueryState {
  const recursion = {};
  let known: Selection = planOf(seed);
  // The step reads its own rows too, so it is built anew until its items fit the types that it was built for.
  for (let widenings = 0; ; widenings++) {
    const next = step(initialState(seed, derivedRelation(seed.label, { kind: 'lastRound', recursion }, known)));
    const union = combine('UNION ALL', [seed, next]);
    const { terms } = known;
    const widened = union.terms.findIndex(({ type }, index) => !isSameType(type, terms[index].type));
    if (widened < 0) {
      const relation = derivedRelation(seed.label, { kind: 'recursive', recursion, query: union.query }, union);
      return initialState({ ...seed, root: seed.root ?? next.root }, relation);
    }
    if (widenings === MAX_WIDENINGS) {
      throw new ValidationError('its type grows with every round. Give it one with cast().', {
        entity: seed.label,
        property: union.names[widened],
      });
    }
    known = union;
  }
}
