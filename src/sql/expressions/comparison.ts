import { ValidationError } from '../../errors/errors';
import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { JsonPath } from './json-path';
import { booleanForm, Form, isLoose } from './forms';
import { plainLiteral } from './literal';
import { allOf, strictTest, test } from './logic';
import { callNode, literalNode, operatorNode, syntaxNode, type Node } from './nodes';
import { termOf, type Term } from './term';

export type Inequality = '<' | '<=' | '>' | '>=';

const PLACEHOLDER = '\0';

/** Converts a value that is compared with, or stored in, something of `type`. */
export function toOperand(type: DataType | undefined, input: unknown): unknown {
  if (input === undefined)
    throw new ValidationError('undefined is not a value. Leave the condition out, or pass null.');
  return type === undefined || input === null ? input : type.toValue(input);
}

/** SQL for a converted value. */
export function literalOf(type: DataType | undefined, value: unknown): Node {
  const hasLiteral = type !== undefined && (type.core instanceof Form || !isLoose(type));
  return literalNode(hasLiteral && value !== null ? type.literal(value) : plainLiteral(value));
}

/** Wraps a node so that `=` means equal values, whatever the order of a Map's keys. */
export function comparable(type: DataType | undefined, node: Node): Node {
  const pieces = type?.comparable(PLACEHOLDER).split(PLACEHOLDER) ?? [];
  if (pieces.join('') === '') return node;
  return syntaxNode(...pieces.flatMap((piece, index) => (index === 0 ? [piece] : [node, piece])));
}

/** A JSON path has no type of its own, so it takes that of the value which it meets. */
export function facing(term: Term, value: unknown): Term {
  return term.type instanceof JsonPath ? term.type.comparedWith(term.node, value) : term;
}

export function isNull({ node }: Term): Term {
  return { node: callNode('isNull', node), type: booleanForm };
}

export function isNotNull({ node }: Term): Term {
  return { node: callNode('isNotNull', node), type: booleanForm };
}

/** Equality with a value that has been through `toOperand`. */
export function equalsValue(left: Term, value: unknown): Term {
  if (value === null) return isNull(left);
  if (Number.isNaN(value)) return strictTest(callNode('isNaN', left.node), left);
  const { type } = left;
  return strictTest(operatorNode('=', comparable(type, left.node), comparable(type, literalOf(type, value))), left);
}

export function equals(term: Term, input: unknown): Term {
  const right = termOf(input);
  if (right)
    return strictTest(
      operatorNode('=', comparable(term.type, term.node), comparable(term.type, right.node)),
      term,
      right,
    );
  const left = facing(term, input);
  return equalsValue(left, toOperand(left.type, input));
}

/** A bound is not a stored value: it is moved to the nearest one, and the operator changed to keep its meaning. */
export function compare(term: Term, operator: Inequality, input: unknown): Term {
  const right = termOf(input);
  if (right) return strictTest(operatorNode(operator, term.node, right.node), term, right);
  if (toOperand(undefined, input) === null) throw new ValidationError('null is not a bound. Use isNull or isNotNull.');
  const left = facing(term, input);
  const { value, side } = left.type?.bound(input) ?? { value: input, side: 0 };
  const isLess = operator[0] === '<';
  const exact = side === 0 ? operator : side > 0 === isLess ? `${operator[0]}=` : operator[0];
  return strictTest(operatorNode(exact, left.node, literalOf(left.type, value)), left);
}

export function between(term: Term, low: unknown, high: unknown): Term {
  return allOf([compare(term, '>=', low), compare(term, '<=', high)]);
}

/** Tests an array with `has`, `hasAll` or `hasAny`. */
export function arrayTest(name: 'has' | 'hasAll' | 'hasAny', array: Term, input: unknown): Term {
  const core = array.type?.core;
  if (core !== undefined && !(core instanceof ArrayType))
    throw new ValidationError(`${name} needs an array, not ${core.name}.`);
  const type = name === 'has' ? (core?.item as DataType | undefined) : core;
  const isIterator = name !== 'has' && typeof input === 'object' && input !== null && Symbol.iterator in input;
  const given = isIterator && !termOf(input) ? [...(input as Iterable<unknown>)] : input;
  const right = termOf(given) ?? { node: literalOf(type, toOperand(type, given)), type: booleanForm };
  return test(callNode(name, array.node, right.node), array, right);
}
