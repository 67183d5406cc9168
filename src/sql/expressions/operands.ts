import type { Expression } from './expression';
import type { Direction, OrderOptions } from '../statements/ordering';

/** What may be given for a property of type `Value`, beside its own values. At run time its type takes more. */
export type Input<Value> = unknown extends Value
  ? unknown
  : Value extends bigint
    ? bigint | number | string
    : Value extends Date
      ? Date | string | number
      : Value extends string
        ? string extends Value
          ? string | Date
          : Value
        : Value extends readonly (infer Item)[]
          ? Item[] extends Value
            ? readonly Input<Item>[]
            : { readonly [Key in keyof Value]: Input<Value[Key]> }
          : Value extends number
            ? Value | `${Value}`
            : Value extends ReadonlyMap<infer Key, infer Item>
              ? ReadonlyMap<Input<Key>, Input<Item>>
              : Value extends Uint8Array | ((...args: never[]) => unknown)
                ? Value
                : Value | { readonly [Key in keyof Value]: Input<Value[Key]> };

/** A query that is used inside another. Every QueryBuilder is one. */
export interface Subquery<Row = unknown> {
  getSql(): string;
  getMany(): Promise<Row[]>;
}

/** A `sql` fragment, or another expression whose type is not known. */
export type Untyped = Expression<unknown>;

/** What a value of type `Value` can be tested for equality with. */
export type Operand<Value> = Input<Value> | Untyped | Subquery | null;

/** What a value of type `Value` can be compared with by size. */
export type BoundOperand<Value> =
  Input<NonNullable<Value>> | (string extends Value ? number | bigint : never) | Untyped | Subquery;

/** The right side of IN. A string is no list. */
export type ListOperand<Value> = (Iterable<Input<Value> | Untyped | null> & object) | Untyped | Subquery;

/** `null` if `Value` may be null, as a value of unknown type may. */
export type NullIn<Value> = null extends Value ? null : never;

/** The type of an expression or of a plain value. */
export type TypeOf<Given> = Given extends Expression<infer Value> ? Value : Given;

/** What arithmetic takes on its right. */
export type NumericOperand = number | bigint | string | Untyped;

/** The result of arithmetic on two values that are not null. */
export type ArithmeticResult<Left, Right, Operator> = Left extends Date
  ? Right extends Date
    ? number
    : Date
  : Left extends string
    ? [Operator, Right] extends ['-', string]
      ? string | number
      : string
    : Right extends string
      ? string
      : Operator extends '/'
        ? number
        : [Left, Right] extends [bigint, bigint]
          ? bigint
          : bigint extends Left | Right
            ? number | bigint
            : number;

/** The result of arithmetic. A plain value takes the form of the expression beside it. */
export type Arithmetic<Left, Right, Operator> = unknown extends Left
  ? unknown
  : Right extends Expression<infer Value>
    ? unknown extends Value
      ? unknown
      : ArithmeticResult<NonNullable<Left>, NonNullable<Value>, Operator> | NullIn<Left | Value>
    : ArithmeticResult<NonNullable<Left>, NonNullable<Left> extends bigint ? bigint : number, Operator> | NullIn<Left>;

/** What `get` takes: a position from 1, a key, or a name. */
export type ElementKey<Value> = unknown extends Value
  ? string | number | Untyped
  : Value extends readonly (infer Item)[]
    ? | number
      | Untyped
      | (Item extends Date | readonly unknown[] ? never : Item extends object ? keyof Item & string : never)
    : Value extends ReadonlyMap<infer Key, unknown>
      ? Input<Key> | Untyped
      : Value extends object
        ? (keyof Value & string) | (string extends keyof Value ? Untyped : never)
        : never;

/** What `get` gives. */
export type ElementValue<Value, Key> = unknown extends Value
  ? unknown
  : Value extends readonly (infer Item)[]
    ? Key extends keyof Item & string
      ? Item[Key][]
      : Item[] extends Value
        ? Item
        : [never, ...Value][Key & number]
    : Value extends ReadonlyMap<unknown, infer Item>
      ? Item
      : string extends keyof Value
        ? Value[string & keyof Value]
        : Key extends keyof Value
          ? Exclude<Value[Key], undefined> | (undefined extends Value[Key] ? null : never)
          : null;

/** An edge of a window's frame: so many rows or units before (negative) or after the current row. */
export type FrameEdge = number | 'current' | 'unbounded';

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
