import { refusal } from '../../errors/refusal';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { booleanForm, mayBeNull } from './forms';
import { flatten, literalNode, operatorNode, type Node } from './nodes';
import { termOf, type Term } from './term';

export const ALWAYS: Term = { node: literalNode('1'), type: booleanForm };
export const NEVER: Term = { node: literalNode('0'), type: booleanForm };

/** A comparison of tuples is NULL where it hangs on an element that is. */
function hasNullInside(type: DataType | undefined): boolean {
  const core = type?.core;
  return core instanceof TupleType && core.elements.some((element) => mayBeNull(element) || hasNullInside(element));
}

function isNullable({ type, hidesNull }: Term): boolean {
  return hidesNull === true || mayBeNull(type);
}

/** A condition that the server may make NULL if one of `operands` is. It is false there. */
export function test(node: Node, ...operands: Term[]): Term {
  const mayGiveNull = operands.some((operand) => isNullable(operand) || hasNullInside(operand.type));
  return { node: mayGiveNull ? { kind: 'nullableTest', test: node } : node, type: booleanForm };
}

/** Whether only its own NULL makes a test of it NULL. Not so for a tuple, a Dynamic, or what may be either. */
function isSimple({ type }: Term): boolean {
  return type !== undefined && !hasNullInside(type) && !(type.core.holdsNull && !type.core.canBeNullable);
}

/** A `test` that is never true where one of `operands` is NULL, and never NULL elsewhere. */
export function strictTest(node: Node, ...operands: Term[]): Term {
  const term = test(node, ...operands);
  if (term.node.kind !== 'nullableTest' || !operands.every(isSimple)) return term;
  return { ...term, node: { ...term.node, nullables: operands.filter(isNullable).map((operand) => operand.node) } };
}

/** A `strictTest` that `make` puts on a term. It is repeated on what an index is likely to be on. */
export function valueTest(term: Term, make: (node: Node) => Node, ...others: Term[]): Term {
  const { node, type } = strictTest(make(term.node), term, ...others);
  const { indexed } = term;
  if (indexed === undefined || term.node.kind === 'selected' || node.kind !== 'nullableTest' || others.some(isNullable))
    return { node, type };
  const ifTrue = make(indexed);
  const ifFalse = operatorNode('OR', operatorNode('NOT', ifTrue), operatorNode('=', indexed, literalNode("''")));
  return { node: { ...node, implied: { ifTrue, ifFalse } }, type };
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

/** The operands of ANDs and ORs as they were given, with others of their kind among them. */
const givenOperands = new WeakMap<Node, readonly Node[]>();

/** A chain of `or` calls would copy its operands at each step. They are made flat once, when they are first needed. */
function chain(operator: 'AND' | 'OR', given: readonly Node[]): Node {
  const inside = (node: Node): readonly Node[] | undefined =>
    node.kind === 'operator' && node.operator === operator ? (givenOperands.get(node) ?? node.operands) : undefined;
  let flat: Node[] | undefined;
  const node: Node = {
    kind: 'operator',
    operator,
    get operands() {
      return (flat ??= flatten(given, inside));
    },
  };
  givenOperands.set(node, given);
  return node;
}

function combine(operator: 'AND' | 'OR', terms: readonly Term[], neutral: Term): Term {
  const operands = terms.filter((term) => term !== neutral).map((term) => asCondition(term).node);
  if (operands.length === 0) return neutral;
  return { node: operands.length === 1 ? operands[0] : chain(operator, operands), type: booleanForm };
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
