import type { AggregateState } from '../../types/aggregate-state';
import type { Expression } from '../expressions/expression';
import type { NullIn, Subquery } from '../expressions/operands';

/** The type that an argument has in a query. An iterable is an array, and a subquery's type is not known. */
export type ArgumentValue<Given> =
  Given extends Expression<infer Value>
    ? Value
    : Given extends string
      ? string
      : Given extends number
        ? number
        : Given extends bigint
          ? bigint
          : Given extends boolean
            ? boolean
            : Given extends Date | Uint8Array | null
              ? Given
              : Given extends ReadonlyMap<unknown, unknown>
                ? unknown
                : Given extends Iterable<infer Item>
                  ? ArgumentValue<Item>[]
                  : unknown;

/** The type of an array argument's items. */
export type ItemValue<Given> =
  ArgumentValue<Given> extends infer List
    ? List extends readonly (infer Item)[] | (ArrayLike<infer Item> & ArrayBufferView)
      ? Item
      : unknown
    : never;

/** The type of a map's keys. */
export type KeyOfMap<Value> = unknown extends Value
  ? unknown
  : Value extends ReadonlyMap<infer Key, unknown>
    ? Key
    : keyof Value & string;

/** The type of a map's values. */
export type ValueOfMap<Value> = unknown extends Value
  ? unknown
  : Value extends ReadonlyMap<unknown, infer Item>
    ? Item
    : Required<Value>[keyof Value];

/** A number in the form of `Value`: `number`, `bigint` or decimal text. */
export type NumberLike<Value> = Value extends number | boolean
  ? number
  : Value extends bigint
    ? bigint
    : Value extends string
      ? string
      : Value extends null
        ? null
        : unknown;

/** A map with the sums of another's values. */
export type MapOfSums<Value> = unknown extends Value
  ? unknown
  : Value extends ReadonlyMap<infer Key, infer Item>
    ? Map<Key, NumberLike<Item>>
    : Value extends readonly unknown[]
      ? unknown
      : { [Key in keyof Value]: NumberLike<Required<Value>[Key]> };

/** What went into an aggregate's state, if its type says so. */
export type StateArgument<State> = NonNullable<State> extends AggregateState<infer Argument> ? Argument : unknown;

/**
 * `Args` if each fits its parameter, as a value or as an expression. Otherwise what was expected.
 * NULL, subqueries, and expressions of an unknown or a custom type fit anywhere.
 */
export type CheckedArguments<Args extends readonly unknown[], Params extends readonly unknown[]> = {
  [Index in keyof Params]: unknown;
} extends Params
  ? Args & Readonly<Params>
  : {
        [Index in keyof Args]: Args[Index] extends infer Given
          ? Given extends Expression<infer Value>
            ? unknown extends Value
              ? never
              : Exclude<Value, null | undefined | (object & { getTime?: never; length?: never })>
            : Exclude<Given, Subquery | null>
          : never;
      } extends Readonly<Params>
    ? Args
    : { [Index in keyof Params]: Params[Index] | Expression<Params[Index] | null> };

/** The type that several branches share. Plain values take the form of the expressions among them. */
export type CommonValue<Given, Held = ArgumentValue<Extract<Given, Expression | Subquery>>> = [Held] extends [never]
  ? ArgumentValue<Given>
  : // A label that an enum lacks makes the result text.
    Held | NullIn<Given> | ([Extract<Given, string>] extends [Held] ? never : Held extends string ? string : never);

/** `Value`, or NULL if `Source` can be. An array is then empty, as ClickHouse has no NULL for arrays. */
export type OrNullOf<Value, Source> =
  Value | (Value extends readonly (infer Item)[] ? (Item[] extends Value ? never : NullIn<Source>) : NullIn<Source>);

/** How a function's result follows from its arguments. `Value` is the part that does not depend on them. */
export interface ResultRules<
  Args extends readonly unknown[],
  Value,
  First = ArgumentValue<Args[0]>,
  Null = NullIn<ArgumentValue<Args[number]>>,
> {
  /** Never NULL. */
  fixed: Value;
  /** NULL if any argument is. */
  strict: Value | Null;
  /** The first argument's type, whatever the others are. */
  first: First;
  /** The first argument's type, or NULL if the third, which stands in for it, is. */
  firstOrThird: First | (Args extends readonly [unknown, unknown, infer Third] ? NullIn<ArgumentValue<Third>> : never);
  /** The first argument's type, or NULL if any argument is. */
  same: First | Null;
  /** A number in the first argument's form: `number`, `bigint` or decimal text. */
  numeric: NumberLike<First> | Null;
  /** A timestamp. Text is either a day, which becomes a `Date`, or a timestamp finer than a `Date`. */
  moment: (First extends string ? Date | string : First) | Null;
  /** A value between two of the first argument's. */
  interpolated: (First extends number | bigint | boolean ? number : First) | Null;
  /** An array of such values. */
  interpolatedList: (First extends number | bigint | boolean ? number : First extends null ? never : First)[];
  /** An array of the first argument's values, without NULLs. */
  collected: Exclude<First, null>[];
  /** An array of the first argument's items, without NULLs. */
  collectedItems: Exclude<ItemValue<Args[0]>, null>[];
  /** An item of the first argument. */
  item: ItemValue<Args[0]> | Null;
  /** The type that all arguments share. */
  common: CommonValue<Args[number]>;
  /** A map of sums for a map. For arrays, the keys and then the sums of each other array. */
  sumsByKey: Args extends readonly [infer Keys, ...infer Lists extends [unknown, ...unknown[]]]
    ? [ItemValue<Keys>[], ...{ [Index in keyof Lists]: NumberLike<Exclude<ItemValue<Lists[Index]>, null>>[] }]
    : MapOfSums<First>;
  /** A map for a map. For arrays, the keys and then a value of each other array for each key. */
  valuesByKey: Args extends readonly [unknown, unknown, ...unknown[]]
    ? { -readonly [Index in keyof Args]: Exclude<ItemValue<Args[Index]>, null>[] }
    : First extends readonly unknown[]
      ? unknown
      : First;
  /** The state of an aggregate of the first argument. */
  state: AggregateState<First>;
  /** The sum of what went into a state. */
  mergedSum: unknown extends StateArgument<First>
    ? number | bigint | string
    : NumberLike<NonNullable<StateArgument<First>>>;
  /** One of the values that went into a state. */
  mergedValue: StateArgument<First> | null;
  /** The values that went into a state. */
  mergedValues: Exclude<StateArgument<First>, null>[];
  /** The items of the arrays that went into a state. */
  mergedItems: Exclude<ItemValue<Expression<StateArgument<First>>>, null>[];
  /** The sums of the maps that went into a state. */
  mergedSums: MapOfSums<StateArgument<First>>;
  /** A map like those that went into a state. */
  mergedMap: StateArgument<First> extends readonly unknown[] ? unknown : StateArgument<First>;
}

/** A function that takes `Params`, as values or expressions, and whose result follows one of the `ResultRules`. */
export interface SqlFunction<
  Params extends readonly unknown[],
  Value,
  Rule extends keyof ResultRules<[], never> = 'strict',
> {
  <const Args extends Readonly<{ [Index in keyof Params]: unknown }> & readonly unknown[]>(
    ...args: CheckedArguments<Args, Params>
  ): Expression<ResultRules<Args, Value>[Rule]>;
}

/** A number in any of its forms. Decimals are text. */
export type NumericValue = number | bigint | string | boolean;

/** An array, or any other iterable but a string. */
export type ListValue<Item = unknown> = Iterable<Item | Expression<Item | null> | null> & object;

/** A function whose types Colonnade does not know. An arrow among its arguments becomes a lambda. */
export type UntypedFunction = (
  ...args: (NumericValue | object | null | ((...parameters: Expression[]) => unknown))[]
) => Expression;

/** A parameter of an aggregate, such as the 0.9 of `quantile(0.9)(x)`. */
export type AggregateParameter = NumericValue | readonly NumericValue[];

/** An aggregate whose types Colonnade does not know. Plain values alone are its parameters: `F.uniqUpTo(5)(p.x)`. */
export interface UntypedAggregate {
  (...parameters: [AggregateParameter, ...AggregateParameter[]]): UntypedFunction;
  (...args: Parameters<UntypedFunction>): Expression;
}
