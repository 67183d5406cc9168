import { ValidationError, type ValidationPlace } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import { dataTypeOf } from '../../types/custom/custom';
import type { FieldType, ValueOf } from '../../types/field-type';
import { noteUse, traced } from '../callbacks/trace';
import type { Direction, OrderOptions } from '../statements/ordering';
import { RowSource } from '../statements/row-source';
import { calculate, negative, type ArithmeticOperator } from './numbers/arithmetic';
import { arrayTest, between, compare, equals, isNotNull, isNull } from './comparison';
import { elementOf } from './elements';
import { JsonPath } from './json-path';
import { allOf, anyOf, negation, toCondition } from './logic';
import { isIn } from './membership';
import { castNode } from './nodes';
import type { ArithmeticResult, ElementValue, FrameEdge, Input, NullIn, Subquery } from './operands';
import { TERM, type Term } from './term';
import { matchText, type Placement } from './text-match';
import { overWindow } from './window';

/** A test that is true or false for each row, and never NULL. */
export type Condition = Expression<boolean>;

/** A `sql` fragment, or another expression whose type is not known. */
export type Untyped = Expression<unknown>;

/** What a value of type `Value` can be tested for equality with. */
export type Operand<Value> = Input<Value> | Untyped | Subquery | null;

/** What a value of type `Value` can be compared with by size. */
export type BoundOperand<Value> =
  Input<NonNullable<Value>> | (string extends Value ? number | bigint : never) | Untyped | Subquery;

/** The right side of IN. A string is no list. */
export type ListOperand<Value> = (Iterable<Input<Value> | Untyped | null> & object) | Untyped | Subquery;

/** The type of an expression or of a plain value. */
export type TypeOf<Given> = Given extends Expression<infer Value> ? Value : Given;

/** What arithmetic takes on its right. */
export type NumericOperand = number | bigint | string | Untyped | Subquery;

/** The result of arithmetic. A plain value takes the form of the expression beside it, unless it is a fraction. */
export type Arithmetic<Left, Right, Operator> = unknown extends Left
  ? unknown
  : Right extends Expression<infer Value>
    ? unknown extends Value
      ? unknown
      : ArithmeticResult<NonNullable<Left>, NonNullable<Value>, Operator> | NullIn<Left | Value>
    : Right extends Subquery<infer Row>
      ? Arithmetic<Left, Expression<Row[keyof Row] | null>, Operator>
      : | ArithmeticResult<NonNullable<Left>, NonNullable<Left> extends bigint ? WholeOr<Right> : number, Operator>
        | NullIn<Left>;

/** `number` for a literal with a fraction, and else `bigint`. */
export type WholeOr<Given> = Given extends number | string
  ? `${Given}` extends `${string}${'.' | 'e-'}${string}`
    ? number
    : bigint
  : bigint;

/** What `get` takes: a position from 1, a key, or a name. */
export type ElementKey<Value> = unknown extends Value
  ? string | number | Untyped
  : Value extends readonly (infer Item)[]
    ? | number
      | Untyped
      | (Item extends Date | readonly unknown[] ? never : Item extends object ? keyof Item & string : never)
    : Value extends ArrayBufferView
      ? number | Untyped
      : Value extends ReadonlyMap<infer Key, unknown>
        ? Input<Key> | Untyped
        : Value extends object
          ? (keyof Value & string) | (string extends keyof Value ? Untyped : never)
          : never;

/** A key of a window's order, alone or with its direction. */
export type WindowOrder = Untyped | readonly [Untyped, Direction | OrderOptions];

/** The rows that a window function sees. */
export interface WindowOptions {
  readonly partitionBy?: Untyped | readonly Untyped[];
  readonly orderBy?: WindowOrder | readonly WindowOrder[];
  /** A frame counted in rows, such as `[-6, 0]`. */
  readonly rows?: readonly [start: FrameEdge, end: FrameEdge];
  /** A frame measured in the units of the order's key. */
  readonly range?: readonly [start: FrameEdge, end: FrameEdge];
}

/**
 * A piece of a query that gives a value of type `Value`. It is immutable.
 * A value given to its methods goes through its own type, so a value that was read finds its row.
 */
export class Expression<out Value = unknown> {
  /** Carries the type. It has no value at run time. */
  declare protected readonly valueType: Value;
  readonly #term: Term;
  readonly #place?: ValidationPlace;

  /** @internal */
  constructor(term: Term, place?: ValidationPlace) {
    this.#term = term;
    this.#place = place;
  }

  /** @internal */
  get [TERM](): Term {
    noteUse(this);
    return this.#term;
  }

  /** Equal to. `null` means IS NULL. */
  eq<T>(this: Expression<T>, value: NoInfer<Operand<T>>): Condition {
    return this.#derive((term) => equals(term, value));
  }

  /** Exactly the rows that `eq` leaves, NULL rows included. */
  ne<T>(this: Expression<T>, value: NoInfer<Operand<T>>): Condition {
    return this.#derive((term) => negation(equals(term, value)));
  }

  /** Greater than. A bound need not be a value that the column could hold. */
  gt<T>(this: Expression<T>, bound: NoInfer<BoundOperand<T>>): Condition {
    return this.#derive((term) => compare(term, '>', bound));
  }

  /** Greater than or equal to. */
  gte<T>(this: Expression<T>, bound: NoInfer<BoundOperand<T>>): Condition {
    return this.#derive((term) => compare(term, '>=', bound));
  }

  /** Less than. */
  lt<T>(this: Expression<T>, bound: NoInfer<BoundOperand<T>>): Condition {
    return this.#derive((term) => compare(term, '<', bound));
  }

  /** Less than or equal to. */
  lte<T>(this: Expression<T>, bound: NoInfer<BoundOperand<T>>): Condition {
    return this.#derive((term) => compare(term, '<=', bound));
  }

  /** From `low` to `high`, both included. */
  between<T>(this: Expression<T>, low: NoInfer<BoundOperand<T>>, high: NoInfer<BoundOperand<T>>): Condition {
    return this.#derive((term) => between(term, low, high));
  }

  /** Among the items of any iterable, which is read now, or the rows of a subquery. `global` makes it GLOBAL IN. */
  isIn<T>(this: Expression<T>, list: NoInfer<ListOperand<T>>, options?: { global?: boolean }): Condition {
    return this.#derive((term) => isIn(term, list, options?.global));
  }

  /** Exactly the rows that `isIn` leaves, NULL rows included. */
  isNotIn<T>(this: Expression<T>, list: NoInfer<ListOperand<T>>, options?: { global?: boolean }): Condition {
    return this.#derive((term) => negation(isIn(term, list, options?.global)));
  }

  /** Is NULL. */
  isNull(): Condition {
    return this.#derive(isNull);
  }

  /** Is not NULL. */
  isNotNull(): Condition {
    return this.#derive(isNotNull);
  }

  /** Matches a LIKE pattern, in which `%` and `_` are wildcards. */
  like(pattern: string | Untyped): Condition {
    return this.#match('pattern', false, pattern);
  }

  /** Matches a LIKE pattern, in any case. */
  iLike(pattern: string | Untyped): Condition {
    return this.#match('pattern', true, pattern);
  }

  /** Has the text in it. No character is a wildcard. */
  contains(text: string | Untyped): Condition {
    return this.#match('anywhere', false, text);
  }

  /** Starts with the text. */
  startsWith(text: string | Untyped): Condition {
    return this.#match('start', false, text);
  }

  /** Ends with the text. */
  endsWith(text: string | Untyped): Condition {
    return this.#match('end', false, text);
  }

  /** Has the text in it, in any case. */
  iContains(text: string | Untyped): Condition {
    return this.#match('anywhere', true, text);
  }

  /** Starts with the text, in any case. */
  iStartsWith(text: string | Untyped): Condition {
    return this.#match('start', true, text);
  }

  /** Ends with the text, in any case. */
  iEndsWith(text: string | Untyped): Condition {
    return this.#match('end', true, text);
  }

  /** Is the text, in any case. */
  iExact(text: string | Untyped): Condition {
    return this.#match('whole', true, text);
  }

  /** The array has the item. */
  has<T>(
    this: Expression<readonly T[] | (ArrayLike<T> & ArrayBufferView)>,
    item: NoInfer<Input<T>> | Untyped,
  ): Condition {
    return this.#derive((term) => arrayTest('has', term, item));
  }

  /** The array has every one of the items. */
  hasAll<T>(
    this: Expression<readonly T[] | (ArrayLike<T> & ArrayBufferView)>,
    items: NoInfer<Iterable<Input<T>> & object> | Untyped,
  ): Condition {
    return this.#derive((term) => arrayTest('hasAll', term, items));
  }

  /** The array has at least one of the items. */
  hasAny<T>(
    this: Expression<readonly T[] | (ArrayLike<T> & ArrayBufferView)>,
    items: NoInfer<Iterable<Input<T>> & object> | Untyped,
  ): Condition {
    return this.#derive((term) => arrayTest('hasAny', term, items));
  }

  /** This and all the others hold. */
  and(...others: Untyped[]): Condition {
    return this.#derive((term) => allOf([term, ...others.map(toCondition)]));
  }

  /** This or any of the others holds. */
  or(...others: Untyped[]): Condition {
    return this.#derive((term) => anyOf([term, ...others.map(toCondition)]));
  }

  /** Exactly the other rows, NULL rows included. */
  not(): Condition {
    return this.#derive(negation);
  }

  /** The sum. A day takes days, and a timestamp seconds; both take an interval. */
  plus<T, Right extends NumericOperand>(this: Expression<T>, right: Right): Expression<Arithmetic<T, Right, '+'>> {
    return this.#calculate('+', right);
  }

  /** The difference. */
  minus<T, Right extends NumericOperand>(this: Expression<T>, right: Right): Expression<Arithmetic<T, Right, '-'>> {
    return this.#calculate('-', right);
  }

  /** The product. */
  times<T, Right extends NumericOperand>(this: Expression<T>, right: Right): Expression<Arithmetic<T, Right, '*'>> {
    return this.#calculate('*', right);
  }

  /** The quotient: a float, or a decimal for decimals. `F.intDiv` divides integers. */
  dividedBy<T, Right extends NumericOperand>(this: Expression<T>, right: Right): Expression<Arithmetic<T, Right, '/'>> {
    return this.#calculate('/', right);
  }

  /** The remainder. */
  modulo<T, Right extends NumericOperand>(this: Expression<T>, right: Right): Expression<Arithmetic<T, Right, '%'>> {
    return this.#calculate('%', right);
  }

  /** The number with the other sign. */
  negate<T>(this: Expression<T>): Expression<Arithmetic<T, number, '*'>> {
    return this.#derive(negative);
  }

  /** An element of a Map, a JSON document, a tuple or an array. Positions count from 1, as in ClickHouse. */
  get<T, const Key extends ElementKey<T>>(this: Expression<T>, key: Key): Expression<ElementValue<T, Key>> {
    return this.#derive((term) => elementOf(term, key));
  }

  /** This aggregate or window function over a window of rows, instead of over a group. */
  over(window: WindowOptions = {}): Expression<Value> {
    return this.#derive((term) => overWindow(term, window));
  }

  /**
   * This fragment, which is a table function or a SELECT, as something to select from or to join, with these columns.
   * A value that does not fit its column's type throws when it is read.
   */
  rows<Columns extends Readonly<Record<string, FieldType>>>(
    columns: Columns,
  ): RowSource<{ -readonly [Name in keyof Columns]: ValueOf<Columns[Name]> }> {
    const { node } = this[TERM];
    if (node.kind !== 'template' || !node.isUsers)
      throw new ValidationError('rows() needs a sql fragment, as in sql`numbers(10)`.');
    return new RowSource(node, columns);
  }

  /** Declares the result's type. A result that does not fit throws. The SQL changes only for a path of a JSON column. */
  as<T>(type: FieldType<T>): Expression<T> {
    const { node, type: known } = this[TERM];
    const target = dataTypeOf(type);
    return traced(new Expression(known instanceof JsonPath ? known.convertedTo(node, target) : { node, type: target }));
  }

  /** Has the server convert the value with CAST, which wraps and cuts what does not fit. */
  cast<T>(type: FieldType<T>): Expression<T> {
    const target = dataTypeOf(type);
    return traced(new Expression({ node: castNode(this[TERM].node, target.castName), type: target }));
  }

  /** @internal `p.age > 18` and a plain template string would otherwise give nonsense without a word. */
  [Symbol.toPrimitive](): never {
    throw new ValidationError(
      'An expression has no value in JavaScript. Use its methods, such as gt(), or the sql tag.',
    );
  }

  #match(placement: Placement, ignoresCase: boolean, text: unknown): Condition {
    return this.#derive((term) => matchText(term, placement, ignoresCase, text));
  }

  #calculate<T>(operator: ArithmeticOperator, right: unknown): Expression<T> {
    return this.#derive((term) => calculate(term, operator, right));
  }

  #derive<T>(step: (term: Term) => Term): Expression<T> {
    try {
      return traced(new Expression(step(this[TERM])));
    } catch (error) {
      throw error instanceof ValidationError && this.#place ? locate(error, this.#place) : error;
    }
  }
}
