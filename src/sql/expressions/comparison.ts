import { ValidationError } from '../../errors/errors';
import { escapedLiteral } from '../../types/binary-literal';
import { ArrayType } from '../../types/containers/array';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { JsonPath } from './json-path';
import { booleanForm, Form, isDecimalText, isLoose } from './forms';
import { plainLiteral, refuseTypeOrmOperator } from './literal';
import { allOf, anyOf, negation, strictTest, test, valueTest } from './logic';
import { callNode, literalNode, operatorNode, rewrittenNode, syntaxNode, type Node } from './nodes';
import { comparableDecimal } from './numbers/decimals';
import { magnitudeOf } from './numbers/magnitude';
import { termOf, type Term } from './term';

export type Inequality = '<' | '<=' | '>' | '>=';

const PLACEHOLDER = '\0';

/** Converts a value that is compared with, or stored in, something of `type`. */
export function toOperand(type: DataType | undefined, input: unknown): unknown {
  refuseTypeOrmOperator(input);
  if (input === undefined)
    throw new ValidationError('undefined is not a value. Leave the condition out, or pass null.');
  return type === undefined || input === null ? input : type.toValue(input);
}

/** SQL for a converted value. */
export function literalOf(type: DataType | undefined, value: unknown): Node {
  const core = type?.core;
  if (core === undefined || value === null) return literalNode(plainLiteral(value));
  if (core instanceof Form || !isLoose(core)) {
    return { kind: 'literal', sql: type!.literal(value), escaped: escapedLiteral(type!, value) };
  }
  // A computed container has no name to cast to, so it is put together from its parts.
  if (core instanceof TupleType) {
    return callNode('tuple', ...core.split(value).map((part, index) => literalOf(core.elements[index], part)));
  }
  const item = core instanceof ArrayType ? (core.item as DataType) : undefined;
  if (item === undefined || !(item.core instanceof TupleType || isDecimalText(item)))
    return literalNode(plainLiteral(value));
  return { kind: 'call', name: 'array', args: (value as unknown[]).map((part) => literalOf(item, part)) };
}

/** Wraps a node so that `=` means equal values, whatever the order of a Map's keys. */
export function comparable(type: DataType | undefined, node: Node): Node {
  const pieces = type?.comparable(PLACEHOLDER).split(PLACEHOLDER) ?? [];
  if (pieces.join('') === '') return node;
  return syntaxNode(...pieces.flatMap((piece, index) => (index === 0 ? [piece] : [node, piece])));
}

/** A JSON path has no type of its own, so it takes that of the value which it meets. */
export function facing(term: Term, value: unknown): Term {
  return term.type instanceof JsonPath && value !== null ? term.type.comparedWith(term.node, value) : term;
}

export function isNull({ node, object }: Term): Term {
  const own = callNode('isNull', node);
  const hasNoObject = object && operatorNode('=', callNode('toString', object), literalNode("'{}'"));
  return { node: hasNoObject ? operatorNode('AND', own, hasNoObject) : own, type: booleanForm };
}

export function isNotNull(term: Term): Term {
  return term.object ? negation(isNull(term)) : { node: callNode('isNotNull', term.node), type: booleanForm };
}

function hasNullOrNaN(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value === null || Number.isNaN(value);
  return Object.values(value).some(hasNullOrNaN);
}

/** Equality with a value that has been through `toOperand`. */
export function equalsValue(left: Term, value: unknown): Term {
  if (value === null) return isNull(left);
  if (Number.isNaN(value)) return strictTest(callNode('isNaN', left.node), left);
  const { type } = left;
  const literal = literalOf(type, value);
  // A tuple is wrapped so that NULL and NaN equal themselves, but no key is on the wrapped tuple.
  const isPlainTuple =
    type?.core instanceof TupleType && !/\b(Map\(|JSON|Variant|Dynamic)/.test(type.name) && !hasNullOrNaN(value);
  return valueTest(left, (node) => {
    const wrapped = operatorNode('=', comparable(type, node), comparable(type, literal));
    return isPlainTuple && comparable(type, node) !== node
      ? rewrittenNode(operatorNode('=', node, literal), wrapped)
      : wrapped;
  });
}

function facingTerm(left: Term, right: Term): Node {
  return comparableDecimal(left.node, magnitudeOf(left.type), magnitudeOf(right.type));
}

export function equals(term: Term, input: unknown): Term {
  const right = termOf(input);
  if (right)
    return strictTest(
      operatorNode('=', comparable(term.type, facingTerm(term, right)), comparable(term.type, right.node)),
      term,
      right,
    );
  const left = facing(term, input);
  return equalsValue(left, toOperand(left.type, input));
}

/** Where a part of a tuple's bound lies between two values of its element, the later parts decide nothing. */
function decidingPart(tuple: Term, input: unknown): { left: Term; value: unknown; side: number } | undefined {
  const core = tuple.type?.core;
  if (!(core instanceof TupleType) || !Array.isArray(input) || input.length !== core.elements.length) return undefined;
  const bounds = core.elements.map((element, index) =>
    input[index] === null ? { value: null, side: 0 } : element.bound(input[index]),
  );
  const end = bounds.findIndex(({ side }) => side !== 0) + 1;
  if (end === 0) return undefined;
  const elements = core.elements.slice(0, end);
  const nodes = elements.map(
    (_, index) => tuple.elements?.[index].node ?? callNode('tupleElement', tuple.node, literalNode(String(index + 1))),
  );
  const left = { node: callNode('tuple', ...nodes), type: new TupleType(elements) };
  return { left, value: bounds.slice(0, end).map(({ value }) => value), side: bounds[end - 1].side };
}

/** A bound is not a stored value: it is moved to the nearest one, and the operator changed to keep its meaning. */
function compareWithValue(term: Term, operator: string, input: unknown): Term {
  const { left, value, side } = decidingPart(term, input) ?? {
    left: term,
    ...(term.type?.bound(input) ?? { value: input, side: 0 }),
  };
  const isLess = operator[0] === '<';
  const exact = side === 0 ? operator : side > 0 === isLess ? `${operator[0]}=` : operator[0];
  return valueTest(left, (node) => operatorNode(exact, node, literalOf(left.type, value)));
}

/** A path may hold a fraction in one row and, in the next, an integer that no float holds. */
function compareJsonNumber(path: Term, operator: Inequality, bound: number | bigint): Term {
  const isRounded = typeof bound === 'bigint' && BigInt(Number(bound)) !== bound;
  const asFloat = compareWithValue(facing(path, 0), isRounded ? operator[0] : operator, Number(bound));
  return Number.isNaN(bound) ? asFloat : anyOf([asFloat, compareWithValue(facing(path, 0n), operator, bound)]);
}

export function compare(term: Term, operator: Inequality, input: unknown): Term {
  const right = termOf(input);
  if (right) return strictTest(operatorNode(operator, facingTerm(term, right), right.node), term, right);
  if (toOperand(undefined, input) === null) throw new ValidationError('null is not a bound. Use isNull or isNotNull.');
  const isJsonNumber = term.type instanceof JsonPath && (typeof input === 'number' || typeof input === 'bigint');
  return isJsonNumber
    ? compareJsonNumber(term, operator, input)
    : compareWithValue(facing(term, input), operator, input);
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
