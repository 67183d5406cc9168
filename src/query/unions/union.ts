import { ValidationError } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import type { SetOperator } from '../../sql/statements/query-shape';
import type { Query, Select } from '../../sql/statements/select-tree';
import { initialState, type QueryState } from '../builder/query-state';
import { derivedRelation, type Selection } from '../builder/relation';
import { hasFill, innerTree, planOf, type Plan } from '../run/plan';
import { unify } from './common-type';

/** A union's tree, and its items. */
export interface Union extends Selection {
  readonly query: Query;
}

/** Filled rows get only the very items that are sorted by, so a side that fills is converted from outside. */
function sideOf(state: QueryState): QueryState {
  if (!hasFill(state.tree)) return state;
  const plan = planOf(state);
  return initialState(state, derivedRelation(state.label, innerTree(plan, state), plan));
}

function assertSameNames(plans: readonly Plan[]): void {
  const [{ names }] = plans;
  const other = plans.find(
    (plan) => plan.names.length !== names.length || !names.every((name) => plan.names.includes(name)),
  );
  if (other === undefined) return;
  throw new ValidationError(
    `The sides of a union must select the same names, not ${names.join(', ')} and ${other.names.join(', ')}.`,
  );
}

/** The sides of a SELECT that only passes on a like union. In its place, they keep a long chain from nesting. */
function innerSides(operator: SetOperator, select: Select, state: QueryState, side: number): readonly Select[] {
  const { from, columns } = select.source;
  const isLike = 'kind' in from && from.kind === 'union' && from.operator === operator;
  // a EXCEPT (b EXCEPT c) is not a EXCEPT b EXCEPT c. The first side's settings are the whole query's.
  const canMove = side === 0 || (operator !== 'EXCEPT DISTINCT' && select.settings === undefined);
  const passesOn = select.items.every(({ node }, index) => node.kind === 'column' && node.name === columns[index]);
  return isLike && canMove && passesOn && state.tree === state.initialTree && !state.selection
    ? from.selects
    : [select];
}

/** Matches the items of all sides by name, and gives each a type that holds the values of all. */
export function combine(operator: SetOperator, given: readonly QueryState[]): Union {
  const states = given.map(sideOf);
  const plans = states.map(planOf);
  assertSameNames(plans);
  const [{ names, entity }] = plans;
  const columns = names.map((name) => {
    try {
      return unify(plans.map((plan) => plan.terms[plan.names.indexOf(name)]));
    } catch (error) {
      throw locate(error, { entity: states[0].label, property: name });
    }
  });
  const selects = ([] as Select[]).concat(
    ...plans.map((plan, side) => {
      const items = names.map((name, index) => ({ name, node: columns[index].nodes[side] }));
      return innerSides(operator, { ...innerTree(plan, states[side]), items }, states[side], side);
    }),
  );
  return {
    query: { kind: 'union', operator, selects },
    names,
    terms: columns.map(({ nodes, type }) => ({ node: nodes[0], type })),
    entity: plans.every((plan) => plan.entity === entity) ? entity : undefined,
  };
}

/** A query over the rows that the operator makes of all these. */
export function unionOf(operator: SetOperator, states: readonly QueryState[]): QueryState {
  const union = combine(operator, states);
  const root = states.find((state) => state.root)?.root;
  return initialState({ ...states[0], root }, derivedRelation(states[0].label, union.query, union));
}
