import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { columnsObject } from '../../metadata/column-set';
import { resolveCallback } from '../../sql/callbacks/resolve';
import { callNode, operatorNode, type Node } from '../../sql/expressions/nodes';
import { magnitudeOf } from '../../sql/expressions/numbers/magnitude';
import { termOf, type Term } from '../../sql/expressions/term';
import { isPlainObject } from '../../types/plain-values';
import { hasFill, planOf } from '../run/plan';
import { refusing } from '../run/refusals';
import { checkAlias } from './clauses';
import { withTree, type QueryState } from './query-state';
import { namedTerms } from './relation';

const CUT = 'An interpolated value has more decimal places than its item. Round it.';

/** The server converts a computed value to the item's type, and would wrap or cut it without a word. */
function checked(value: Node, { node, type }: Term): Node {
  if (/^B?Float(16|32)$/.test(type?.core.name ?? '')) return value;
  const converted = callNode('accurateCast', value, callNode('toTypeName', node));
  if (magnitudeOf(type)?.kind !== 'decimal') return converted;
  // accurateCast takes no notice of the places that a decimal loses.
  return refusing(operatorNode('!=', converted, value), CUT, converted);
}

/** Takes items' names, and objects of callbacks that compute an item from the row before. */
export function addInterpolation(state: QueryState, given: readonly unknown[]): QueryState {
  if (!hasFill(state.tree))
    throw new ValidationError("interpolate follows a sort key that fills, such as orderBy('day', { fill: true }).");
  const { names, terms } = planOf(state);
  const row = namedTerms(state.label, names, (index) => ({
    type: terms[index].type,
    node: { kind: 'selected', node: terms[index].node },
  }));
  const pairs = given.flatMap((item): unknown[][] => (isPlainObject(item) ? Object.entries(item) : [[item]]));
  const items = pairs.map(([key, compute]) => {
    const name = checkAlias("An item's name", key);
    const item = row.term(name);
    if (item === undefined) throw row.unknown(name);
    const { node } = terms[names.indexOf(name)];
    if (compute === undefined) return { name, node };
    const value = typeof compute === 'function' && termOf(resolveCallback(compute, () => [columnsObject(row)]));
    if (value) return { name, node, value: checked(value.node, item) };
    throw new ValidationError(`${show(compute)} is not a callback such as (previous) => previous.${name}.plus(1).`, {
      entity: state.label,
      property: name,
    });
  });
  return withTree(state, { interpolate: [...(state.tree.interpolate ?? []), ...items] });
}
