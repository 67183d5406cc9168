import { refusal } from '../../errors/refusal';
import { booleanForm, mayBeNull } from './forms';
import { literalNode, operatorNode, type Node } from './nodes';
import { termOf, type Term } from './term';

export const ALWAYS: Term = { node: literalNode('1'), type: booleanForm };
export const NEVER: Term = { node: literalNode('0'), type: booleanForm };

/** A condition on `operands`. It is false, and never NULL, where one of them is NULL. */
export function test(node: Node, ...operands: Term[]): Term {
  const isNullable = operands.some(({ type }) => mayBeNull(type));
  return { node: isNullable ? { kind: 'nullableTest', test: node } : node, type: booleanForm };
}

/** Any expression as a condition that is true or false. */
export function toCondition(input: unknown): Term {
  const term = termOf(input);
  if (term) return asCondition(term);
  throw refusal(input ?? undefined, 'is not a condition. Write one such as p.id.eq(1), or a sql fragment.');
}

function asCondition(term: Term): Term {
  return term.type === booleanForm ? term : test(term.node, term);
}

function combine(operator: 'AND' | 'OR', terms: readonly Term[], neutral: Term): Term {
  const operands = terms.flatMap((term) => {
    const { node } = asCondition(term);
    if (term === neutral) return [];
    return node.kind === 'operator' && node.operator === operator ? node.operands : [node];
  });
  if (operands.length === 0) return neutral;
  return { node: operands.length === 1 ? operands[0] : { kind: 'operator', operator, operands }, type: booleanForm };
}

export function allOf(terms: readonly Term[]): Term {
  return combine('AND', terms, ALWAYS);
}

export function anyOf(terms: readonly Term[]): Term {
  return combine('OR', terms, NEVER);
}

/** Exactly the other rows, NULL rows included. */
export function negation(term: Term): Term {
  return { node: operatorNode('NOT', asCondition(term).node), type: booleanForm };
}
