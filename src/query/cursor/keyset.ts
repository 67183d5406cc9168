import { plainColumn } from '../../sql/expressions/elements';
import { aggregates, usesWindow } from '../../sql/expressions/analysis';
import { NEVER } from '../../sql/expressions/logic';
import { callNode, literalNode, operatorNode, type Node } from '../../sql/expressions/nodes';
import { selectFrom, sourceOf, type Ordering, type QueryBinding, type Select } from '../../sql/statements/select-tree';
import { isGrouped, topPlan, type Plan } from '../run/plan';
import type { KeyValue } from './cursor-text';

function either(tests: readonly (Node | false)[]): Node {
  const operands = tests.filter((test) => test !== false && test !== NEVER.node) as Node[];
  return operands.length > 1 ? operatorNode('OR', ...operands) : (operands[0] ?? NEVER.node);
}

function sameAs({ node }: Ordering, { type, value }: KeyValue): Node {
  if (value === null) return callNode('isNull', node);
  return Number.isNaN(value) ? callNode('isNaN', node) : operatorNode('=', node, literalNode(type.literal(value)));
}

/** The server sorts values, then NaN, then NULL. NULLS FIRST turns that round, and the direction does not. */
function beyond({ node, isDescending, nullsFirst }: Ordering, { type, value }: KeyValue): Node {
  if (value === null) return nullsFirst ? callNode('isNotNull', node) : NEVER.node;
  const nulls = !nullsFirst && type.holdsNull && callNode('isNull', node);
  if (Number.isNaN(value)) return nullsFirst ? operatorNode('NOT', callNode('isNaN', node)) : either([nulls]);
  const nans = !nullsFirst && typeof value === 'number' && type.core.name.includes('Float') && callNode('isNaN', node);
  return either([operatorNode(isDescending ? '<' : '>', node, literalNode(type.literal(value))), nans, nulls]);
}

/** The rows that sort after the keys. The primary key can serve this form, and not a comparison of tuples. */
function afterKeys([ordering, ...orderings]: readonly Ordering[], [key, ...keys]: readonly KeyValue[]): Node {
  const later = keys.length > 0 && operatorNode('AND', sameAs(ordering, key), afterKeys(orderings, keys));
  return either([beyond(ordering, key), later]);
}

/** Whether a filter would change the rows that it keeps, as it does a row's rank or the first ten rows. */
function dependsOnOtherRows({ items, orderBy, qualify, limitBy, limit, offset }: Select): boolean {
  const isSliced = limitBy !== undefined || limit !== undefined || Boolean(offset);
  return isSliced || qualify.length > 0 || [...items, ...orderBy].some(({ node }) => usesWindow(node));
}

/** The same rows in the same order, from a subquery. */
function enclosed(given: Plan): Plan {
  const { tree, names, terms, entity } = topPlan(given);
  const items = tree.items.map(({ node }, index) => ({ name: `_item${index}`, node }));
  const keys = tree.orderBy.map(({ node }, index) => ({ name: `_key${index}`, node }));
  const outer = selectFrom(sourceOf({ ...tree, items: [...items, ...keys] }));
  const binding: QueryBinding = { origin: outer.origin, call: {} };
  const orderBy = tree.orderBy.map((ordering, index) => ({
    ...ordering,
    node: plainColumn(keys[index].name, undefined, binding).node,
  }));
  const columns = terms.map(({ type }, index) => plainColumn(items[index].name, type, binding));
  return { tree: { ...outer, bindings: [binding.call], orderBy }, names, terms: columns, entity };
}

/** The plan for the first `limit` rows after the keys, or from the start. */
export function keysetPlan(given: Plan, keys: readonly KeyValue[] | undefined, limit: number): Plan {
  const plan = dependsOnOtherRows(given.tree) ? enclosed(given) : given;
  const { tree } = plan;
  const isAggregated = isGrouped(tree) || [...tree.items, ...tree.orderBy].some(({ node }) => aggregates(node));
  const clause = isAggregated ? 'having' : 'where';
  const conditions = keys ? [...tree[clause], afterKeys(tree.orderBy, keys)] : tree[clause];
  return { ...plan, tree: { ...tree, [clause]: conditions, limit } };
}
