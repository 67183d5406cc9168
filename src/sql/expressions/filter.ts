import { ValidationError } from '../../errors/errors';
import { tokensOf } from './analysis';
import { callNode, nodesIn, operatorNode, type Node, type TemplateNode } from './nodes';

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
  if (node.operator === 'NOT') return affirmed(node.operands[0]);
  return { kind: 'operator', operator: node.operator === 'AND' ? 'OR' : 'AND', operands: node.operands.map(negated) };
}

function affirmed(node: Node): Node {
  if (node.kind === 'nullableTest') return node.test;
  if (!isLogical(node) || !hasNullableTest(node)) return node;
  if (node.operator === 'NOT') return negated(node.operands[0]);
  return { kind: 'operator', operator: node.operator, operands: node.operands.map(affirmed) };
}

/** `a != b` for `NOT (a = b)`. Keys and indexes take either, but a projection matches only its own spelling. */
export function withNotEqual(node: Node): Node {
  if (!isLogical(node)) return node;
  const [first] = node.operands;
  if (node.operator === 'NOT' && first.kind === 'operator' && first.operator === '=')
    return { ...first, operator: '!=' };
  const operands = node.operands.map(withNotEqual);
  const isSame = operands.every((operand, index) => operand === node.operands[index]);
  return isSame ? node : { kind: 'operator', operator: node.operator, operands };
}

function impliedBy(node: Node, holds: boolean): Node | undefined {
  if (node.kind === 'nullableTest') return holds ? node.implied?.ifTrue : node.implied?.ifFalse;
  if (!isLogical(node)) return undefined;
  if (node.operator === 'NOT') return impliedBy(node.operands[0], !holds);
  const operator = (node.operator === 'AND') === holds ? 'AND' : 'OR';
  const operands = node.operands.flatMap((operand) => impliedBy(operand, holds) ?? []);
  if (operands.length < (operator === 'OR' ? node.operands.length : 1)) return undefined;
  return operands.length === 1 ? operands[0] : { kind: 'operator', operator, operands };
}

/**
 * Conditions on a table's rows, with those that follow from them and that an index is likelier to answer.
 * Not for HAVING, where only the grouping keys are left.
 */
export function withImplied(conditions: readonly Node[]): Node[] {
  return conditions.flatMap((condition) => [impliedBy(condition, true) ?? [], condition].flat());
}

/** A fragment that closed the bracket around it would escape the conditions beside it, such as a scope's. */
function assertBalanced(fragment: TemplateNode): void {
  let depth = 0;
  for (const { text } of tokensOf(fragment)) if ((depth += text === '(' ? 1 : text === ')' ? -1 : 0) < 0) break;
  if (depth !== 0) throw new ValidationError('The brackets of a sql fragment in a condition do not match.');
}

/**
 * A condition for a place that takes NULL as false, such as WHERE or `countIf`.
 * It is spelled as it would be by hand, so that keys, indexes and projections match it.
 */
export function asFilter(condition: Node): Node {
  for (const node of nodesIn(condition)) if (node.kind === 'template' && node.isUsers) assertBalanced(node);
  return affirmed(condition);
}
