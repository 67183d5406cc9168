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
                : Value extends ArrayLike<infer Item> & ArrayBufferView
                  ? Value | readonly Input<Item>[]
                  : Value | { readonly [Key in keyof Value]: Input<Value[Key]> };

/** A query that is used inside another. Every QueryBuilder is one. */
export interface Subquery<Row = unknown> {
  getSql(): string;
  getMany(): Promise<Row[]>;
}

/** `null` if `Value` may be null, as a value of unknown type may. */
export type NullIn<Value> = null extends Value ? null : never;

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

/** What `get` gives. */
export type ElementValue<Value, Key> = unknown extends Value
  ? unknown
  : Value extends readonly (infer Item)[]
    ? Key extends keyof Item & string
      ? Item[Key][]
      : Item[] extends Value
        ? Item
        : [never, ...Value][Key & number]
    : Value extends ReadonlyMap<unknown, infer Item> | (ArrayLike<infer Item> & ArrayBufferView)
      ? Item
      : string extends keyof Value
        ? Value[string & keyof Value]
        : Key extends keyof Value
          ? Exclude<Value[Key], undefined> | (undefined extends Value[Key] ? null : never)
          : null;

/** An edge of a window's frame: so many rows or units before (negative) or after the current row. */
export type FrameEdge = number | 'current' | 'unbounded';
