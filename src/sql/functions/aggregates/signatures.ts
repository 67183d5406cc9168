import type { Expression, Untyped } from '../../expressions/expression';
import type { CheckedArguments, ListValue, NumericValue, OrNullOf, ResultRules } from '../signatures';

/** An aggregate's own arguments: without the parameters before them and, after `-If`, the condition. */
export type AggregatedArguments<Args, Suffix> = Args extends readonly [number | string, ...infer Rest]
  ? Rest extends [] | (Suffix extends 'If' ? [unknown] : never)
    ? [Args[0]]
    : AggregatedArguments<Rest, Suffix>
  : Suffix extends 'If'
    ? Args extends readonly [...infer Own, unknown]
      ? Own
      : Extract<Args, readonly unknown[]>
    : Extract<Args, readonly unknown[]>;

/** An aggregate of `Params`, with the combinator `Suffix`. */
export interface AggregateFunction<
  Params extends readonly unknown[],
  Value,
  Rule extends keyof ResultRules<[], never> = 'strict',
  Suffix = '',
> {
  <const Args extends readonly unknown[]>(
    ...args: CheckedArguments<Args, Suffix extends 'If' ? [...Params, condition: boolean | number] : Params>
  ): Expression<
    OrNullOf<ResultRules<AggregatedArguments<Args, Suffix>, Value>[Rule], Suffix extends 'OrNull' ? null : never>
  >;
}

/** An aggregate with parameters. They go in a call of their own, `(0.9)(x)`, or first, `(0.9, x)`. */
export interface ParametricAggregate<
  Parameters extends readonly unknown[],
  Params extends readonly unknown[],
  Value,
  Rule extends keyof ResultRules<[], never> = 'strict',
  Suffix = '',
> extends AggregateFunction<[...Parameters, ...Params], Value, Rule, Suffix> {
  (...parameters: Parameters): AggregateFunction<Params, Value, Rule, Suffix>;
}

/** Aggregates. They skip NULLs. Over no rows most give the default of their type: add `OrNull` to get NULL. */
export interface AggregateFunctions {
  /** The number of rows, or of those in which the value is not NULL. */
  count: AggregateFunction<[] | [value: unknown], number, 'fixed'>;
  /** The exact number of different values. */
  countDistinct: AggregateFunctions['uniq'];
  /** About the number of different values. */
  uniq: AggregateFunction<[value: unknown, ...others: unknown[]], number, 'fixed'>;
  /** The exact number of different values. */
  uniqExact: AggregateFunctions['uniq'];
  /** About the number of different values, in less memory than `uniq`. */
  uniqCombined: AggregateFunctions['uniq'];
  /** As `uniqCombined`, and still close beyond billions of values. */
  uniqCombined64: AggregateFunctions['uniq'];
  /** About the number of different values, by HyperLogLog. */
  uniqHLL12: AggregateFunctions['uniq'];
  /** The sum, as a `number`, a `bigint` or decimal text, as the value is. */
  sum: AggregateFunction<[value: NumericValue], never, 'numeric'>;
  /** The mean. NaN over no rows. */
  avg: AggregateFunction<[value: NumericValue], number>;
  /** The weighted mean. */
  avgWeighted: AggregateFunction<[value: NumericValue, weight: NumericValue], number>;
  /** The standard deviation of a population. */
  stddevPop: AggregateFunctions['avg'];
  /** The standard deviation of a sample. */
  stddevSamp: AggregateFunctions['avg'];
  /** The variance of a population. */
  varPop: AggregateFunctions['avg'];
  /** The variance of a sample. */
  varSamp: AggregateFunctions['avg'];
  /** Pearson's correlation coefficient. */
  corr: AggregateFunction<[x: NumericValue, y: NumericValue], number>;
  /** The smallest value. */
  min: AggregateFunction<[value: unknown], never, 'same'>;
  /** The largest value. */
  max: AggregateFunctions['min'];
  /** The first value that the server meets. */
  any: AggregateFunctions['min'];
  /** The last value that the server meets. */
  anyLast: AggregateFunctions['min'];
  /** The first value in a window's frame. */
  first_value: AggregateFunctions['min'];
  /** The last value in a window's frame. */
  last_value: AggregateFunctions['min'];
  /** The value in the row where `key` is smallest. */
  argMin: AggregateFunction<[value: unknown, key: unknown], never, 'same'>;
  /** The value in the row where `key` is largest. */
  argMax: AggregateFunctions['argMin'];
  /** About the middle value. */
  median: AggregateFunction<[value: NumericValue | Date], never, 'interpolated'>;
  /** The middle one of the values. */
  medianExact: AggregateFunction<[value: NumericValue | Date], never, 'same'>;
  /** The items of all the arrays. */
  groupArrayArray: AggregateFunction<[array: ListValue], never, 'collectedItems'>;
  /** The different items of all the arrays. */
  groupUniqArrayArray: AggregateFunctions['groupArrayArray'];
  /** The sum for each key, of a map, or of an array of keys and arrays of values. */
  sumMap: AggregateFunction<[mapOrKeys: unknown, ...values: unknown[]], never, 'sumsByKey'>;
  /** The smallest value for each key, of a map, or of an array of keys and arrays of values. */
  minMap: AggregateFunction<[mapOrKeys: unknown, ...values: unknown[]], never, 'valuesByKey'>;
  /** The largest value for each key, of a map, or of an array of keys and arrays of values. */
  maxMap: AggregateFunctions['minMap'];
  /** For each condition, whether it held in some row and the first one did too. */
  retention: AggregateFunction<(boolean | number)[], boolean[], 'fixed'>;

  /** The values as an array, at most `limit` of them. */
  groupArray: ParametricAggregate<[] | [limit: number], [value: unknown], never, 'collected'>;
  /** The different values as an array, at most `limit` of them. */
  groupUniqArray: AggregateFunctions['groupArray'];
  /** The smallest values, in order. */
  groupArraySorted: ParametricAggregate<[limit: number], [value: unknown], never, 'collected'>;
  /** About the most frequent values, 10 unless `limit` says otherwise. */
  topK: AggregateFunctions['groupArray'];
  /** About the values with the greatest total weight. */
  topKWeighted: ParametricAggregate<[limit: number], [value: unknown, weight: NumericValue], never, 'collected'>;
  /** At most so many bins that fit the values, each with its lower and upper edge and about how many values it has. */
  histogram: ParametricAggregate<
    [bins: number | bigint],
    [value: NumericValue],
    [lower: number, upper: number, height: number][],
    'fixed'
  >;
  /** About the value at a level from 0 to 1. */
  quantile: ParametricAggregate<[] | [level: number], [value: NumericValue | Date], never, 'interpolated'>;
  /** About the value at a level, by t-digest. */
  quantileTDigest: AggregateFunctions['quantile'];
  /** The one of the values that is at a level. */
  quantileExact: ParametricAggregate<[] | [level: number], [value: NumericValue | Date], never, 'same'>;
  /** The value at a level, for durations of up to 30,000 milliseconds. */
  quantileTiming: ParametricAggregate<[] | [level: number], [milliseconds: NumericValue], number>;
  /** About the values at several levels. */
  quantiles: ParametricAggregate<number[], [value: NumericValue | Date], never, 'interpolatedList'>;
  /** About the values at several levels, by t-digest. */
  quantilesTDigest: AggregateFunctions['quantiles'];
  /** The values that are at several levels. */
  quantilesExact: ParametricAggregate<number[], [value: NumericValue | Date], never, 'collected'>;
  /** The values at several levels, for durations of up to 30,000 milliseconds. */
  quantilesTiming: ParametricAggregate<number[], [milliseconds: NumericValue], number[], 'fixed'>;
  /** How many of the steps happened in order within `window`, in the units of `time`. */
  windowFunnel: ParametricAggregate<
    [window: number] | [window: number, mode: `strict_${string}`] | [number, `strict_${string}`, `strict_${string}`],
    [time: NumericValue | Date, ...steps: (boolean | number)[]],
    number
  >;
  /** Whether the events match a pattern such as `(?1).*(?2)`. */
  sequenceMatch: ParametricAggregate<
    [pattern: string],
    [time: NumericValue | Date, ...events: (boolean | number)[]],
    boolean
  >;
  /** How often the events match a pattern. */
  sequenceCount: ParametricAggregate<
    [pattern: string],
    [time: NumericValue | Date, ...events: (boolean | number)[]],
    number
  >;
}

/** What `-Merge` gives for a state whose type does not say what it was made of. */
export type MergedValue<Value, Rule> = Rule extends 'fixed' | 'strict'
  ? Value
  : Rule extends 'numeric'
    ? number | bigint | string
    : Rule extends 'interpolated'
      ? number
      : Rule extends 'interpolatedList'
        ? number[]
        : Rule extends `collected${string}`
          ? unknown[]
          : unknown;

/** The rule of an aggregate's `-Merge`. With `fixed`, its result does not hang on what went into the state. */
export type MergedRule<Rule> = Rule extends keyof MergedRules ? MergedRules[Rule] : 'fixed';

/** The rule of `-Merge`, by the rule of the aggregate. */
export interface MergedRules {
  numeric: 'mergedSum';
  same: 'mergedValue';
  collected: 'mergedValues';
  collectedItems: 'mergedItems';
  sumsByKey: 'mergedSums';
  valuesByKey: 'mergedMap';
}

/** The aggregates with one of the combinators whose types are known. */
export type CombinedAggregates<Suffix extends 'If' | 'OrNull' | 'State' | 'Merge'> = {
  [Name in keyof AggregateFunctions as `${Name}${Suffix}`]: AggregateFunctions[Name] extends ParametricAggregate<
    infer Parameters,
    infer Params,
    infer Value,
    infer Rule
  >
    ? Suffix extends 'Merge'
      ? ParametricAggregate<Parameters, [state: unknown], MergedValue<Value, Rule>, MergedRule<Rule>>
      : Suffix extends 'State'
        ? ParametricAggregate<Parameters, Params, never, 'state'>
        : ParametricAggregate<Parameters, Params, Value, Rule, Suffix>
    : AggregateFunctions[Name] extends AggregateFunction<infer Params, infer Value, infer Rule>
      ? Suffix extends 'Merge'
        ? <State extends Untyped>(
            state: State,
          ) => Expression<ResultRules<[State], MergedValue<Value, Rule>>[MergedRule<Rule>]>
        : Suffix extends 'State'
          ? AggregateFunction<Params, never, 'state'>
          : AggregateFunction<Params, Value, Rule, Suffix>
      : never;
};
