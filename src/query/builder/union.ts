import { ValidationError } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import { isLoose, mayBeNull, numericForm, orNull } from '../../sql/expressions/forms';
import type { Term } from '../../sql/expressions/term';
import { CustomType } from '../../types/custom/custom';
import type { DataType } from '../../types/data-type';
import { innerTree, literalAs, planOf } from '../run/plan';
import { initialState, queryRelation, type QueryState } from './query-state';

/** The type that reads the values of two sides of a union. */
function commonType(left: DataType | undefined, right: DataType | undefined): DataType | undefined {
  if (left === undefined || right === undefined) return left;
  if (left.name === right.name) return right.core instanceof CustomType ? right : left;
  const custom = [left.core, right.core].find((core) => core instanceof CustomType);
  const type = custom ?? (left.core.name === right.core.name ? left.core : (numericForm(left) ?? left.core));
  return mayBeNull(left) || mayBeNull(right) ? orNull(type) : type;
}

/** One item of every side. A plain value takes the type of the column opposite it, unless both are just numbers. */
function aligned(terms: readonly Term[]): readonly Term[] {
  const type = terms.find((term) => !term.given && term.type && !isLoose(term.type))?.type;
  if (type === undefined) return terms;
  const takes = (value: unknown): boolean =>
    type.core instanceof CustomType || !numericForm(type) || typeof value === 'string';
  return terms.map((term) => {
    if (term.given?.value === null) return { ...term, type: orNull(type) };
    return term.given && takes(term.given.value) ? literalAs(term, type) : term;
  });
}

/** A query over the rows of all these, whose items are matched by name. */
export function unionOf(states: readonly QueryState[]): QueryState {
  const [{ environment, root, options }] = states;
  const plans = states.map(planOf);
  const [{ names, entity }] = plans;
  const other = plans.find(
    (plan) => plan.names.length !== names.length || !names.every((name) => plan.names.includes(name)),
  );
  if (other) {
    throw new ValidationError(
      `The sides of a union must select the same names, not ${names.join(', ')} and ${other.names.join(', ')}.`,
    );
  }
  const columns = names.map((name) => {
    try {
      return aligned(plans.map((plan) => plan.terms[plan.names.indexOf(name)]));
    } catch (error) {
      throw locate(error, { entity: root.name, property: name });
    }
  });
  const selects = plans.map((plan, side) => ({
    ...innerTree(plan, states[side]),
    items: names.map((name, index) => ({ name, node: columns[index][side].node })),
  }));
  const terms = columns.map((sides): Term => ({
    node: sides[0].node,
    type: sides.map(({ type }) => type).reduce(commonType),
  }));
  const selection = { names, terms, entity: plans.every((plan) => plan.entity === entity) ? entity : undefined };
  return initialState(environment, root, queryRelation(root.name, { kind: 'union', selects }, selection), options);
}
