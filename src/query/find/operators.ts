import { arrayTest, between, compare, equals, isNull, type Inequality } from '../../sql/expressions/comparison';
import { allOf, anyOf, negation } from '../../sql/expressions/logic';
import { isIn, readList } from '../../sql/expressions/membership';
import type { Untyped } from '../../sql/expressions/expression';
import type { Subquery } from '../../sql/expressions/operands';
import type { Term } from '../../sql/expressions/term';
import { matchText, type Placement } from '../../sql/expressions/text-match';

/**
 * A test of one property in a `where` object, such as `MoreThan(18)`.
 *
 * @typeParam Value - What it compares for equality.
 * @typeParam Bound - What it compares by size, or looks for in text.
 */
export class FindOperator<out Value = unknown, out Bound = unknown> {
  /** Carries the types. It has no value at run time. */
  declare protected readonly operands: [Value, Bound];
  readonly #test: (column: Term) => Term;

  /** @internal */
  constructor(test: (column: Term) => Term) {
    this.#test = test;
  }

  /** @internal The condition that an operator, a value or an expression puts on a column. */
  static test(column: Term, given: unknown): Term {
    const isOperator = typeof given === 'object' && given !== null && #test in given;
    return isOperator ? given.#test(column) : equals(column, given);
  }
}

/** The plain values among an operator's operands. Expressions and subqueries are for the server to check. */
export type PlainOperand<Given> = Exclude<Given, Untyped | Subquery>;

/** The operator that has the operands of all these operators and values. */
export type CombinedOperator<Given> = FindOperator<
  Given extends FindOperator<infer Value> ? Value : PlainOperand<Given>,
  Given extends FindOperator<unknown, infer Bound> ? Bound : never
>;

const bounded = (operator: Inequality, bound: unknown): FindOperator<never, never> =>
  new FindOperator((column) => compare(column, operator, bound));

const matching = (placement: Placement, ignoresCase: boolean, text: unknown): FindOperator<never, never> =>
  new FindOperator((column) => matchText(column, placement, ignoresCase, text));

/** Equal to. `null` means IS NULL. */
export function Equal<const Value>(value: Value): FindOperator<PlainOperand<Value>, never> {
  return new FindOperator((column) => equals(column, value));
}

/** Exactly the rows that a value or an operator leaves, NULL rows included. */
export function Not<const Given>(given: Given): CombinedOperator<Given> {
  return new FindOperator((column) => negation(FindOperator.test(column, given)));
}

/** Greater than. */
export function MoreThan<const Bound>(bound: Bound): FindOperator<never, PlainOperand<Bound>> {
  return bounded('>', bound);
}

/** Greater than or equal to. */
export function MoreThanOrEqual<const Bound>(bound: Bound): FindOperator<never, PlainOperand<Bound>> {
  return bounded('>=', bound);
}

/** Less than. */
export function LessThan<const Bound>(bound: Bound): FindOperator<never, PlainOperand<Bound>> {
  return bounded('<', bound);
}

/** Less than or equal to. */
export function LessThanOrEqual<const Bound>(bound: Bound): FindOperator<never, PlainOperand<Bound>> {
  return bounded('<=', bound);
}

/** From `low` to `high`, both included. */
export function Between<const Low, const High>(low: Low, high: High): FindOperator<never, PlainOperand<Low | High>> {
  return new FindOperator((column) => between(column, low, high));
}

/** Among the items of any iterable, which is read now, or the rows of a subquery. `null` matches NULL. */
export function In<const Item = never>(
  list: (Iterable<Item> & object) | Untyped | Subquery,
): FindOperator<PlainOperand<Item>, never> {
  const items = readList(list);
  return new FindOperator((column) => isIn(column, items));
}

/** Exactly the rows that `In` leaves, NULL rows included. */
export function NotIn<const Item = never>(
  list: (Iterable<Item> & object) | Untyped | Subquery,
): FindOperator<PlainOperand<Item>, never> {
  const items = readList(list);
  return new FindOperator((column) => negation(isIn(column, items)));
}

/** Is NULL. */
export function IsNull(): FindOperator<never, never> {
  return new FindOperator(isNull);
}

/** Matches a LIKE pattern, in which `%` and `_` are wildcards. */
export function Like(pattern: string | Untyped): FindOperator<never, string> {
  return matching('pattern', false, pattern);
}

/** Matches a LIKE pattern, in any case. */
export function ILike(pattern: string | Untyped): FindOperator<never, string> {
  return matching('pattern', true, pattern);
}

/** Has the text in it. No character is a wildcard. */
export function Contains(text: string | Untyped): FindOperator<never, string> {
  return matching('anywhere', false, text);
}

/** Starts with the text. */
export function StartsWith(text: string | Untyped): FindOperator<never, string> {
  return matching('start', false, text);
}

/** Ends with the text. */
export function EndsWith(text: string | Untyped): FindOperator<never, string> {
  return matching('end', false, text);
}

/** Has the text in it, in any case. */
export function IContains(text: string | Untyped): FindOperator<never, string> {
  return matching('anywhere', true, text);
}

/** Starts with the text, in any case. */
export function IStartsWith(text: string | Untyped): FindOperator<never, string> {
  return matching('start', true, text);
}

/** Ends with the text, in any case. */
export function IEndsWith(text: string | Untyped): FindOperator<never, string> {
  return matching('end', true, text);
}

/** Is the text, in any case. */
export function IExact(text: string | Untyped): FindOperator<never, string> {
  return matching('whole', true, text);
}

/** The array has every one of the items. */
export function ArrayContains<const Item = never>(
  items: (Iterable<Item> & object) | Untyped,
): FindOperator<readonly Item[], never> {
  const list = readList(items);
  return new FindOperator((column) => arrayTest('hasAll', column, list));
}

/** The array has at least one of the items. */
export function ArrayOverlap<const Item = never>(
  items: (Iterable<Item> & object) | Untyped,
): FindOperator<readonly Item[], never> {
  const list = readList(items);
  return new FindOperator((column) => arrayTest('hasAny', column, list));
}

/** All of the operators hold. */
export function And<const Given extends readonly unknown[]>(...operators: Given): CombinedOperator<Given[number]> {
  return new FindOperator((column) => allOf(operators.map((operator) => FindOperator.test(column, operator))));
}

/** At least one of the operators holds. */
export function Or<const Given extends readonly unknown[]>(...operators: Given): CombinedOperator<Given[number]> {
  return new FindOperator((column) => anyOf(operators.map((operator) => FindOperator.test(column, operator))));
}
