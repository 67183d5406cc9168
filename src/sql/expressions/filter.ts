import { callNode, operatorNode, type Node } from './nodes';

type Operator = Extract<Node, { kind: 'operator' }>;

function isLogical(node: Node): node is Operator {
  return node.kind === 'operator' && ['AND', 'OR', 'NOT'].includes(node.operator);
}

function hasNullableTest(node: Node): boolean {
  return node.kind === 'nullableTest' || (isLogical(node) && node.operands.some(hasNullableTest));
}

/** The filter for the other rows. The server sees no key through `NOT ifNull(x, 0)`, so NOT moves down to each test. */
function negated(node: Node): Node {
  if (node.kind === 'nullableTest') {
    const nulls = (node.nullables ?? [node.test]).map((operand) => callNode('isNull', operand));
    return operatorNode('OR', operatorNode('NOT', node.test), ...nulls);
  }
  if (!isLogical(node) || !hasNullableTest(node)) return operatorNode('NOT', node);
  if (node.operator === 'NOT') return asFilter(node.operands[0]);
  return { kind: 'operator', operator: node.operator === 'AND' ? 'OR' : 'AND', operands: node.operands.map(negated) };
}

/**
 * A condition for a place that takes NULL as false, such as WHERE or `countIf`.
 * It is spelled as it would be by hand, so that keys, indexes and projections match it.
 */
export function asFilter(node: Node): Node {
  if (node.kind === 'nullableTest') return node.test;
  if (!isLogical(node) || !hasNullableTest(node)) return node;
  if (node.operator === 'NOT') return negated(node.operands[0]);
  return { kind: 'operator', operator: node.operator, operands: node.operands.map(asFilter) };
}
