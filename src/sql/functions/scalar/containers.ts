import { ValidationError } from '../../../errors/errors';
import type { MapValue } from '../../../types/catalog';
import type { DataType } from '../../../types/data-type';
import { MapType } from '../../../types/containers/map';
import { scalars } from '../../../types/names/scalars';
import { TupleType } from '../../../types/containers/tuple';
import { elementOf } from '../../expressions/elements';
import type { Condition, Expression, ElementKey, Untyped } from '../../expressions/expression';
import { booleanForm, numberForm, wireForm } from '../../expressions/forms';
import type { ElementValue } from '../../expressions/operands';
import { sumFormOf } from '../../expressions/numbers/magnitude';
import type { Term } from '../../expressions/term';
import { isArrow, itemType, known, toArgument, toArgumentBeside, toLambda, toTest } from '../arguments';
import { rereadable, toBranches } from '../common-type';
import { always, arrayOf, callOf, define, each, first, numberFormOf, withoutNull } from '../definition';
import type { Definition, Definitions, Rule } from '../definition';
import type { ArgumentValue, CommonValue, ItemValue, KeyOfMap, ListValue } from '../signatures';
import type { ResultRules, SqlFunction, ValueOfMap } from '../signatures';

/** An arrow that gets one item of each array. It runs once, to build the lambda's SQL. */
export type Lambda<Lists extends readonly unknown[], Result> = (
  ...items: { -readonly [Index in keyof Lists]: Expression<ItemValue<Lists[Index]>> }
) => Result;

/** A function of a lambda that tests items, and of one or more arrays of equal length. */
export type ArraySearch<Value, Rule extends keyof ResultRules<[], never> = 'fixed'> = <
  Lists extends readonly [ListValue | Untyped, ...(ListValue | Untyped)[]],
>(
  test: NoInfer<Lambda<Lists, Untyped>>,
  ...arrays: Lists
) => Expression<ResultRules<[Lists[0]], Value>[Rule]>;

/** Arrays, maps and tuples. Positions count from 1. */
export interface ContainerFunctions {
  /** An array of the values. */
  array<const Items extends readonly unknown[]>(...items: Items): Expression<CommonValue<Items[number]>[]>;
  /** The integers from `start` (or 0) up to, and without, `end`. */
  range: SqlFunction<[startOrEnd: number | bigint, end?: number | bigint, step?: number | bigint], number[], 'fixed'>;
  /** The item at a position, or the value under a key, as `get` gives it. */
  arrayElement<Value, const Key extends ElementKey<Value>>(
    container: Expression<Value>,
    key: Key,
  ): Expression<ElementValue<Value, Key>>;
  /** One row for each item. */
  arrayJoin: SqlFunction<[array: ListValue], never, 'item'>;
  /** Whether the array has the item. */
  has: SqlFunction<[array: object, item: unknown], boolean, 'fixed'>;
  /** Whether the array has every one of the items. */
  hasAll: SqlFunction<[array: ListValue, items: ListValue], boolean, 'fixed'>;
  /** Whether the array has at least one of the items. */
  hasAny: ContainerFunctions['hasAll'];
  /** The position of the item, or 0. */
  indexOf: SqlFunction<[array: ListValue, item: unknown], number, 'fixed'>;
  /** How often the array has the item. */
  countEqual: ContainerFunctions['indexOf'];
  /** The number of different items. */
  arrayUniq: SqlFunction<ListValue[], number, 'fixed'>;
  /** The positions of the items: 1, 2, 3 and so on. */
  arrayEnumerate: SqlFunction<[array: ListValue], number[], 'fixed'>;
  /** The different items, without NULL. */
  arrayDistinct: SqlFunction<[array: ListValue], never, 'collectedItems'>;
  /** Without items that repeat the one before. */
  arrayCompact: SqlFunction<[array: ListValue], never, 'first'>;
  /** The items from last to first. */
  arrayReverse: SqlFunction<[array: ListValue], never, 'first'>;
  /** The items from a position. A negative one counts from the end. */
  arraySlice: SqlFunction<[array: ListValue, position: number | bigint, length?: number | bigint], never, 'first'>;
  /** The items of all the arrays. */
  arrayConcat<Lists extends readonly (ListValue | Untyped)[]>(
    ...arrays: Lists
  ): Expression<ItemValue<Expression<CommonValue<Lists[number]>>>[]>;
  /** Tuples of the items at each position. */
  arrayZip<Lists extends readonly (ListValue | Untyped)[]>(
    ...arrays: Lists
  ): Expression<{ -readonly [Index in keyof Lists]: ItemValue<Lists[Index]> }[]>;
  /** The items as text, with a separator between them. NULLs are left out. */
  arrayStringConcat: SqlFunction<[array: ListValue, separator?: string], string, 'fixed'>;
  /** What the lambda gives for each item. */
  arrayMap<Lists extends readonly [ListValue | Untyped, ...(ListValue | Untyped)[]], Result>(
    lambda: Lambda<NoInfer<Lists>, Result>,
    ...arrays: Lists
  ): Expression<ArgumentValue<Result>[]>;
  /** The items of the first array that pass the test. */
  arrayFilter: ArraySearch<never, 'first'>;
  /** Whether any item passes the test. */
  arrayExists: ArraySearch<boolean>;
  /** Whether every item passes the test. */
  arrayAll: ArraySearch<boolean>;
  /** How many items pass the test. */
  arrayCount: ArraySearch<number>;
  /** The first item that passes the test, or else the default of its type. */
  arrayFirst: ArraySearch<never, 'item'>;
  /** The last item that passes the test, or else the default of its type. */
  arrayLast: ArraySearch<never, 'item'>;
  /** The position of the first item that passes the test, or 0. */
  arrayFirstIndex: ArraySearch<number>;
  /** In ascending order of the items, or of what a lambda gives for them. */
  arraySort: ArraySearch<never, 'first'> & SqlFunction<[array: ListValue], never, 'first'>;
  /** In descending order of the items, or of what a lambda gives for them. */
  arrayReverseSort: ContainerFunctions['arraySort'];
  /** The sum of the items, or of what a lambda gives for them, in their form. */
  arraySum: ArrayReduction<'numeric'>;
  /** The mean of the items, or of what a lambda gives for them. */
  arrayAvg: ArrayReduction<'fixed'>;
  /** The smallest of the items, or of what a lambda gives for them. */
  arrayMin: ArrayReduction<'first'>;
  /** The largest of the items, or of what a lambda gives for them. */
  arrayMax: ArrayReduction<'first'>;

  /** A tuple of the values. */
  tuple<const Items extends readonly unknown[]>(
    ...items: Items
  ): Expression<{ -readonly [Index in keyof Items]: ArgumentValue<Items[Index]> }>;
  /** The element of a tuple at a position or under a name, as `get` gives it. */
  tupleElement: ContainerFunctions['arrayElement'];
  /** A map of each key to the value after it. */
  map<const Args extends readonly unknown[]>(...keysAndValues: Args): Expression<MapOfPairs<Args>>;
  /** A map of the keys to the values at the same positions. */
  mapFromArrays<Keys extends ListValue | Untyped, Values extends ListValue | Untyped>(
    keys: Keys,
    values: Values,
  ): Expression<unknown extends ItemValue<Keys> ? unknown : MapValue<ItemValue<Keys>, ItemValue<Values>>>;
  /** The keys of a map. */
  mapKeys<Value>(map: Expression<Value>): Expression<KeyOfMap<Value>[]>;
  /** The values of a map. */
  mapValues<Value>(map: Expression<Value>): Expression<ValueOfMap<Value>[]>;
  /** Whether the map has the key. */
  mapContains(map: Untyped, key: unknown): Condition;
}

/** A function that makes one value of an array's items, or of what a lambda gives for them. */
export interface ArrayReduction<Rule extends keyof ResultRules<[], never>> {
  <Lists extends readonly [ListValue | Untyped, ...(ListValue | Untyped)[]], Result>(
    lambda: Lambda<NoInfer<Lists>, Result>,
    ...arrays: Lists
  ): Expression<ResultRules<[Result], number>[Rule]>;
  <List extends ListValue | Untyped>(array: List): Expression<ResultRules<[Expression<ItemValue<List>>], number>[Rule]>;
}

/** The map that keys and values in turn make. */
export type MapOfPairs<Args, Keys = never, Values = never> = Args extends readonly [
  infer Key,
  infer Value,
  ...infer Rest,
]
  ? MapOfPairs<Rest, Keys | Key, Values | Value>
  : Args extends readonly []
    ? unknown extends CommonValue<Keys>
      ? unknown
      : MapValue<CommonValue<Keys>, CommonValue<Values>>
    : unknown;

/** `result` gets the first array's type, and that of the lambda's body or, without a lambda, of the items. */
export function overItems(
  result: (array: DataType | undefined, value: DataType | undefined) => DataType | undefined,
  toBody = toArgument,
): Definition {
  return (name, inputs) => {
    const [arrow] = inputs;
    const arrays = inputs.slice(isArrow(arrow) ? 1 : 0).map(toArgument);
    if (arrays.length === 0) throw new ValidationError('It needs an array. A lambda comes before it.');
    const items = arrays.map(({ type }) => itemType(type));
    if (!isArrow(arrow)) return { node: callOf(name, arrays), type: result(arrays[0].type, items[0]) };
    const lambda = toLambda(arrow, items, toBody);
    return { node: callOf(name, [lambda, ...arrays]), type: result(arrays[0].type, lambda.type) };
  };
}

/** Looks in a container for something of the type that `soughtIn` gives. */
function search(result: DataType, soughtIn: (container: DataType | undefined) => DataType | undefined): Definition {
  return define(
    () => result,
    (_, [given, sought]) => {
      const container = toArgument(given);
      return [container, toArgumentBeside(soughtIn(container.type), rereadable(sought))];
    },
  );
}

function mapPart(type: DataType | undefined, part: 'key' | 'value'): DataType | undefined {
  const core = type?.core;
  return core instanceof MapType ? known(core[part]) : undefined;
}

function mapOf(key: DataType | undefined, value: DataType | undefined): DataType | undefined {
  return key && new MapType(key.core, value ?? wireForm);
}

function tupleOf(types: readonly (DataType | undefined)[]): DataType {
  return new TupleType(types.map((type) => type ?? wireForm));
}

const item: Rule = (args) => itemType(first(args));
const itemOrKey = (type: DataType | undefined): DataType | undefined => itemType(type) ?? mapPart(type, 'key');
const element: Definition = (_, [container, key]) => elementOf(toArgument(container), key);

export const containerDefinitions: Definitions<ContainerFunctions> = {
  array: (name, inputs) => {
    const { terms, type } = toBranches(inputs);
    return { node: callOf(name, terms), type: arrayOf(type) };
  },
  ...each(always(arrayOf(numberForm)), 'range', 'arrayEnumerate'),
  ...each(element, 'arrayElement', 'tupleElement'),
  arrayJoin: define(item),
  ...each(search(booleanForm, itemOrKey), 'has', 'mapContains'),
  ...each(search(booleanForm, known), 'hasAll', 'hasAny'),
  ...each(search(numberForm, itemType), 'indexOf', 'countEqual'),
  arrayUniq: always(numberForm),
  arrayDistinct: define((args) => arrayOf(withoutNull(item(args)))),
  ...each(define(first), 'arrayCompact', 'arrayReverse', 'arraySlice'),
  arrayConcat: (name, inputs) => {
    const { terms, type } = toBranches(inputs);
    return { node: callOf(name, terms), type: type && arrayOf(itemType(type)) };
  },
  arrayZip: define((args) => arrayOf(tupleOf(args.map(({ type }) => itemType(type))))),
  arrayStringConcat: always(scalars.String),
  arrayMap: overItems((_, value) => arrayOf(value)),
  arrayFilter: overItems(known, toTest),
  ...each(
    overItems(() => booleanForm, toTest),
    'arrayExists',
    'arrayAll',
  ),
  ...each(
    overItems(() => numberForm, toTest),
    'arrayCount',
    'arrayFirstIndex',
  ),
  ...each(overItems(itemType, toTest), 'arrayFirst', 'arrayLast'),
  ...each(overItems(known), 'arraySort', 'arrayReverseSort'),
  arraySum: overItems((_, value) => numberFormOf(value, sumFormOf)),
  arrayAvg: overItems(() => numberForm),
  ...each(
    overItems((_, value) => value),
    'arrayMin',
    'arrayMax',
  ),
  tuple: (name, inputs) => {
    const elements = inputs.map(toArgument);
    return { node: callOf(name, elements), type: tupleOf(elements.map(({ type }) => type)), elements };
  },
  map: (name, inputs) => {
    if (inputs.length % 2 === 1) throw new ValidationError('It takes a value after each key.');
    const [keys, values] = [0, 1].map((side) => toBranches(inputs.filter((_, index) => index % 2 === side)));
    const args = keys.terms.flatMap((key, index): Term[] => [key, values.terms[index]]);
    return { node: callOf(name, args), type: mapOf(keys.type, values.type) };
  },
  mapFromArrays: define((args) => mapOf(item(args), itemType(args[1]?.type))),
  mapKeys: define((args) => arrayOf(mapPart(first(args), 'key'))),
  mapValues: define((args) => arrayOf(mapPart(first(args), 'value'))),
};
