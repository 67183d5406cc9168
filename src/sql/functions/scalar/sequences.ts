import type { DataType } from '../../../types/data-type';
import type { Condition, Expression, Untyped } from '../../expressions/expression';
import { booleanForm, numberForm } from '../../expressions/forms';
import { sumFormOf } from '../../expressions/numbers/magnitude';
import { toArguments, toTest } from '../arguments';
import { always, arrayOf, define, each, numberFormOf, type Definition, type Definitions } from '../definition';
import type { ArgumentValue, ItemValue, KeyOfMap, ListValue, NumberLike, SqlFunction, ValueOfMap } from '../signatures';
import { overItems, type Lambda } from './containers';

/** A function that makes an array of sums from an array's items, or from what a lambda gives for them. */
export interface RunningSum {
  <Lists extends readonly [ListValue | Untyped, ...(ListValue | Untyped)[]], Result>(
    lambda: Lambda<NoInfer<Lists>, Result>,
    ...arrays: Lists
  ): Expression<NumberLike<ArgumentValue<Result>>[]>;
  <List extends ListValue | Untyped>(array: List): Expression<NumberLike<ItemValue<List>>[]>;
}

/** An arrow that tests an entry of a map. */
export type EntryTest<Map> = (key: Expression<KeyOfMap<Map>>, value: Expression<ValueOfMap<Map>>) => Untyped;

/** Functions that go through the items of an array, or the entries of a map, in their order. */
export interface SequenceFunctions {
  /** The sum up to each item, in the items' form. */
  arrayCumSum: RunningSum;
  /** As `arrayCumSum`, where a sum below zero becomes zero. */
  arrayCumSumNonNegative: RunningSum;
  /** For each item, how often it has occurred so far. */
  arrayEnumerateUniq: SqlFunction<ListValue[], number[], 'fixed'>;
  /** For each item, the rank of its first occurrence among the different items. */
  arrayEnumerateDense: SqlFunction<ListValue[], number[], 'fixed'>;
  /** The entries that pass the test. */
  mapFilter: <Map>(test: NoInfer<EntryTest<Map>>, map: Expression<Map>) => Expression<Map>;
  /** Whether any entry passes the test. */
  mapExists: <Map>(test: NoInfer<EntryTest<Map>>, map: Expression<Map>) => Condition;
  /** Whether every entry passes the test. */
  mapAll: SequenceFunctions['mapExists'];
}

function overEntries(result: (map: DataType | undefined) => DataType | undefined): Definition {
  return define(
    (args) => result(args.at(-1)?.type),
    (name, inputs) => toArguments(name, inputs, toTest),
  );
}

export const sequenceDefinitions: Definitions<SequenceFunctions> = {
  ...each(
    overItems((_, value) => arrayOf(numberFormOf(value, sumFormOf))),
    'arrayCumSum',
    'arrayCumSumNonNegative',
  ),
  ...each(always(arrayOf(numberForm)), 'arrayEnumerateUniq', 'arrayEnumerateDense'),
  mapFilter: overEntries((map) => map),
  ...each(
    overEntries(() => booleanForm),
    'mapExists',
    'mapAll',
  ),
};
