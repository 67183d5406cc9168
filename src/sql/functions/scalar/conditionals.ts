import { ValidationError } from '../../../errors/errors';
import { isNotNull, isNull } from '../../expressions/comparison';
import type { Condition, Expression, Untyped } from '../../expressions/expression';
import { booleanForm, decimalForm, mayBeNull, orNull } from '../../expressions/forms';
import { allOf, anyOf, negation, NEVER } from '../../expressions/logic';
import { callNode, type Node } from '../../expressions/nodes';
import type { Subquery } from '../../expressions/operands';
import { magnitudeOf } from '../../expressions/numbers/magnitude';
import { termOf, type Term } from '../../expressions/term';
import { toArgument, toArgumentBeside, toFilterArgument, toTest } from '../arguments';
import { toBranches } from '../common-type';
import { always, callOf, define, each, withoutNull, type Definition, type Definitions } from '../definition';
import type { ArgumentValue, CommonValue, SqlFunction } from '../signatures';

/** The results among the arguments of `multiIf`: every second one, and the last. */
export type Branches<Args, Found = never> = Args extends readonly [unknown, infer Result, ...infer Rest]
  ? Branches<Rest, Found | Result>
  : Args extends readonly [infer Otherwise]
    ? Found | Otherwise
    : Untyped;

/** Choices and logic. A condition is never NULL. A plain result takes the form of the expressions beside it. */
export interface ConditionalFunctions {
  /** `then` where the condition holds, and `otherwise` in all other rows. */
  if<const Then, const Otherwise>(
    condition: Untyped | boolean,
    then: Then,
    otherwise: Otherwise,
  ): Expression<CommonValue<Then | Otherwise>>;
  /** The result after the first condition that holds, or else the last argument. */
  multiIf<const Args extends readonly unknown[]>(...args: Args): Expression<CommonValue<Branches<Args>>>;
  /** The value, or `fallback` where it is NULL. */
  ifNull<const Given, const Fallback>(
    value: Given,
    fallback: Fallback,
  ): Expression<Exclude<CommonValue<Given | Fallback>, null extends ArgumentValue<Fallback> ? never : null>>;
  /** The first value that is not NULL. */
  coalesce<const Args extends readonly unknown[]>(
    ...values: Args
  ): Expression<
    Exclude<
      CommonValue<Args[number]>,
      { [Index in keyof Args]: null extends ArgumentValue<Args[Index]> ? never : null }[number]
    >
  >;
  /** The value, or NULL where it equals `other`. */
  nullIf<const Given>(value: Given, other: unknown): Expression<ArgumentValue<Given> | null>;
  /** The largest of the values. */
  greatest: SqlFunction<unknown[], never, 'common'>;
  /** The smallest of the values. */
  least: SqlFunction<unknown[], never, 'common'>;
  /** All of the conditions hold. True if there are none. */
  and(...conditions: (Untyped | boolean)[]): Condition;
  /** Any of the conditions holds. False if there are none. */
  or(...conditions: (Untyped | boolean)[]): Condition;
  /** Exactly the other rows, NULL rows included. */
  not(condition: Untyped | boolean): Condition;
  /** Whether the value is NULL. */
  isNull(value: unknown): Condition;
  /** Whether the value is not NULL. */
  isNotNull(value: unknown): Condition;
  /** Whether the query has any row. */
  exists(query: Subquery | Untyped): Condition;
}

function mayDifferInScale(branches: readonly Term[]): boolean {
  const isInteger = ({ node }: Term): boolean => node.kind === 'literal' && /^-?\d+$/.test(node.sql);
  const names = branches.map(({ type }) => type?.core.name ?? '');
  const [first, second] = branches.map(({ type }) => magnitudeOf(type));
  const haveScales =
    branches.length === 2 && first?.kind === 'decimal' && second?.kind === 'decimal' && !branches.some(isInteger);
  if (haveScales && first.scale !== second.scale) return true;
  const areDecimals = names.length === 2 && names.every((name) => /^decimal/i.test(name)) && !branches.some(isInteger);
  return areDecimals && (names[0] !== names[1] || names[0] === decimalForm.name);
}

/** The server's `if` refuses decimals of different scales. A multiIf that it cannot rewrite as one widens them. */
function wideningIf(condition: Node, then: Node, otherwise: Node): Node {
  return callNode('multiIf', condition, then, NEVER.node, otherwise, otherwise);
}

const choice: Definition = (name, inputs) => {
  if (inputs.length < 3 || inputs.length % 2 === 0) {
    throw new ValidationError('It takes a result after each condition, and a last one for all other rows.');
  }
  const isCondition = (index: number): boolean => index % 2 === 0 && index < inputs.length - 1;
  const { terms, type } = toBranches(inputs.filter((_, index) => !isCondition(index)));
  const args = inputs.map((input, index) =>
    isCondition(index) ? toFilterArgument(input) : terms[Math.floor(index / 2)],
  );
  const [condition, then, otherwise] = args.map(({ node }) => node);
  return { node: mayDifferInScale(terms) ? wideningIf(condition, then, otherwise) : callOf(name, args), type };
};

const firstPresent: Definition = (name, inputs) => {
  const { terms, type } = toBranches(inputs);
  const [value, fallback] = terms.map(({ node }) => node);
  const node = mayDifferInScale(terms)
    ? wideningIf(callNode('isNotNull', value), callNode('assumeNotNull', value), fallback)
    : callOf(name, terms);
  return { node, type: terms.every((term) => mayBeNull(term.type)) ? type : withoutNull(type) };
};

const extreme: Definition = (name, inputs) => {
  const { terms, type } = toBranches(inputs);
  return { node: callOf(name, terms), type };
};

export const conditionalDefinitions: Definitions<ConditionalFunctions> = {
  ...each(choice, 'if', 'multiIf'),
  ...each(firstPresent, 'ifNull', 'coalesce'),
  ...each(extreme, 'greatest', 'least'),
  nullIf: define(
    ([{ type }]) => type && orNull(type),
    (_, [value, other]) => [toArgument(value), toArgumentBeside(termOf(value)?.type, other)],
  ),
  and: (_, inputs) => allOf(inputs.map(toTest)),
  or: (_, inputs) => anyOf(inputs.map(toTest)),
  not: (_, [condition]) => negation(toTest(condition)),
  isNull: (_, [value]) => isNull(toArgument(value)),
  isNotNull: (_, [value]) => isNotNull(toArgument(value)),
  exists: always(booleanForm),
};
