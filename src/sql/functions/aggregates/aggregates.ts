import { ValidationError } from '../../../errors/errors';
import type { DataType } from '../../../types/data-type';
import { MapType } from '../../../types/containers/map';
import { TupleType } from '../../../types/containers/tuple';
import { OpaqueType } from '../../../types/opaque';
import { scalars } from '../../../types/names/scalars';
import { isDecimalText, mayBeNull, numberForm, numericForm, orNull, wireForm } from '../../expressions/forms';
import { countForm, floatForm, formOf, magnitudeOf, sized, sumFormOf } from '../../expressions/numbers/magnitude';
import { callNode, literalNode, type Node } from '../../expressions/nodes';
import type { Term } from '../../expressions/term';
import { parseAggregateName } from './names';
import type { AggregateFunctions } from './signatures';
import { itemType, known, toArgument, toExactArgument, toFilterArgument, toTest } from '../arguments';
import { arrayOf, callOf, each, first, numberFormOf, same, strict, withoutNull, type Rule } from '../definition';

interface Aggregate {
  readonly rule: Rule;
  /** The result of `-Merge`, from the type of the state's first argument. Without it, `rule` decides. */
  readonly merged?: (argument: DataType | undefined) => DataType | undefined;
  /** SQL for what a merge gives where only NULLs went into the states, if its result is declared without NULL. */
  readonly ofNothing?: string;
  /** Whether the server gives NULL for nothing but NULLs, where its kin give 0. */
  readonly countsNullsAsNull?: boolean;
  /** How many parameters it can take. */
  readonly parameters?: number;
  /** The position from which its arguments are conditions. */
  readonly conditionsFrom?: number;
}

/** An aggregate under a name with any combinators. */
export interface AggregateDefinition {
  /** Whether the types are known with these combinators too. */
  readonly isTyped: boolean;
  readonly parameters: number;
  readonly call: (parameters: readonly Node[], inputs: readonly unknown[]) => Term;
}

function interpolated(args: readonly Term[]): DataType | undefined {
  const type = withoutNull(first(args));
  if (type === undefined || numericForm(type) === undefined) return type;
  if (isDecimalText(type)) return formOf(type);
  return magnitudeOf(type)?.kind === 'decimal' ? sized(numberForm, magnitudeOf(type)) : floatForm;
}

function giving(type: DataType, ofNothing: string): Aggregate {
  return { rule: strict(type), merged: () => type, ofNothing };
}

/** An aggregate of a map, or of an array of keys and arrays of values, whose result has the shape of what it is given. */
function byKey(result: (value: DataType | undefined) => DataType | undefined): Aggregate {
  return {
    rule: (args) => {
      const [map, ...lists] = args.map(({ type }) => type?.core);
      if (lists.length === 0)
        return map instanceof MapType ? new MapType(map.key, result(known(map.value)) ?? wireForm) : undefined;
      const values = lists.map((list) => result(withoutNull(itemType(list))));
      return new TupleType([itemType(map), ...values].map(arrayOf));
    },
  };
}

const count: Aggregate = { rule: () => countForm };
const sumOf = (type: DataType | undefined): DataType | undefined => numberFormOf(type, sumFormOf);
const statistic = giving(floatForm, 'nan');
const pick: Aggregate = { rule: same, merged: (argument) => argument && orNull(argument) };
const collect: Aggregate = { rule: (args) => arrayOf(withoutNull(first(args))), parameters: 1 };
const quantile: Aggregate = { ...statistic, rule: strict(interpolated) };
const numbers = arrayOf(numberForm);
const bins = arrayOf(new TupleType([floatForm, floatForm, floatForm]));
const truths = arrayOf(scalars.Bool);

export const aggregates: Readonly<Record<keyof AggregateFunctions, Aggregate>> = {
  ...each(count, 'count', 'countDistinct', 'uniq', 'uniqExact', 'uniqHLL12'),
  ...each({ ...count, ofNothing: '0', countsNullsAsNull: true }, 'uniqCombined', 'uniqCombined64'),
  sum: { rule: strict((args) => sumOf(first(args))), merged: sumOf, ofNothing: '0' },
  ...each(statistic, 'avg', 'avgWeighted', 'stddevPop', 'stddevSamp', 'varPop', 'varSamp', 'corr'),
  ...each(pick, 'min', 'max', 'any', 'anyLast', 'first_value', 'last_value', 'argMin', 'argMax', 'medianExact'),
  median: quantile,
  ...each<'groupArrayArray' | 'groupUniqArrayArray', Aggregate>(
    { rule: (args) => arrayOf(withoutNull(itemType(first(args)))) },
    'groupArrayArray',
    'groupUniqArrayArray',
  ),
  sumMap: byKey((value) => {
    const sum = sumOf(value);
    return sum && value?.holdsNull ? orNull(sum) : sum;
  }),
  ...each(byKey(known), 'minMap', 'maxMap'),
  histogram: { rule: () => bins, parameters: 1 },
  retention: { rule: () => truths, conditionsFrom: 0 },
  ...each(collect, 'groupArray', 'groupUniqArray', 'groupArraySorted', 'topK', 'topKWeighted'),
  ...each({ ...quantile, parameters: 1 }, 'quantile', 'quantileTDigest'),
  quantileExact: { ...pick, parameters: 1 },
  quantileTiming: { ...statistic, parameters: 1 },
  ...each<'quantiles' | 'quantilesTDigest', Aggregate>(
    { rule: (args) => arrayOf(interpolated(args)), merged: () => numbers, parameters: Infinity },
    'quantiles',
    'quantilesTDigest',
  ),
  quantilesExact: { ...collect, parameters: Infinity },
  quantilesTiming: { rule: () => numbers, parameters: Infinity },
  windowFunnel: { ...giving(numberForm, '0'), parameters: Infinity, conditionsFrom: 1 },
  sequenceMatch: { ...giving(scalars.Bool, '0'), parameters: 1, conditionsFrom: 1 },
  sequenceCount: { ...giving(numberForm, '0'), parameters: 1, conditionsFrom: 1 },
};

/** Lets a `-Merge` in an outer query know what went into the state. */
function stateOf(name: string, args: readonly Term[]): DataType {
  const names = args.map(({ type }) => type?.name ?? 'Nullable(unknown)');
  return new OpaqueType(`AggregateFunction(${[name.slice(0, -'State'.length), ...names].join(', ')})`, first(args));
}

function merge({ rule, merged, ofNothing }: Aggregate, node: Node, [state]: readonly Term[]): Term {
  const core = state?.type?.core;
  const argument = core instanceof OpaqueType ? core.merged : undefined;
  const type = merged ? merged(argument) : rule([{ node, type: argument }]);
  const mayGiveNull = ofNothing !== undefined && core instanceof OpaqueType && /[ (]Nullable\(/.test(core.name);
  return { node: mayGiveNull ? callNode('ifNull', node, literalNode(ofNothing)) : node, type };
}

function callAggregate(
  name: string,
  aggregate: Aggregate,
  combinators: readonly string[],
): AggregateDefinition['call'] {
  const suffix = combinators.join('');
  // Other combinators change what the arguments are.
  const keepsArguments = /^(If|OrNull|OrDefault|State|SimpleState|Distinct)*$/.test(suffix);
  const conditionsFrom = keepsArguments ? (aggregate.conditionsFrom ?? Infinity) : Infinity;
  const hasFilter = keepsArguments && combinators.includes('If');
  const toValue = /^(sum|min|max)(If|OrNull)?$/.test(name) ? toExactArgument : toArgument;
  return (parameters, inputs) => {
    if (hasFilter && inputs.length === 0) throw new ValidationError('It needs a condition as its last argument.');
    const own = hasFilter ? inputs.length - 1 : inputs.length;
    const args = inputs.map((input, index) => {
      if (index === own && !suffix.includes('State')) return toFilterArgument(input);
      return index >= Math.min(own, conditionsFrom) ? toTest(input) : toValue(input);
    });
    const node = parameters.length > 0 ? { ...callOf(name, args), parameters } : callOf(name, args);
    if (suffix === 'Merge') return merge(aggregate, node, args);
    if (suffix === 'State') return { node, type: stateOf(name, args) };
    if (!/^(If|OrNull)?$/.test(suffix)) return { node };
    const type = aggregate.rule(args.slice(0, own));
    if (suffix === 'OrNull') return { node, type: type && orNull(type) };
    const mayGiveNull = aggregate.countsNullsAsNull && args.some((arg) => mayBeNull(arg.type));
    return { node: mayGiveNull ? callNode('ifNull', node, literalNode('0')) : node, type };
  };
}

/** The definition of an aggregate with any combinators. Undefined for any other name. */
export function aggregateDefinition(name: string): AggregateDefinition | undefined {
  const parsed = parseAggregateName(name);
  if (!parsed) return undefined;
  // A few typed names, such as countDistinct, have a combinator in them.
  for (const taken of [1, 0]) {
    const base = parsed.base + parsed.combinators.slice(0, taken).join('');
    if (!Object.hasOwn(aggregates, base)) continue;
    const aggregate = aggregates[base as keyof AggregateFunctions];
    const combinators = parsed.combinators.slice(taken);
    const isTyped = /^(If|OrNull|State|Merge)?$/.test(combinators.join(''));
    return { isTyped, parameters: aggregate.parameters ?? 0, call: callAggregate(name, aggregate, combinators) };
  }
  return { isTyped: false, parameters: 0, call: callAggregate(name, { rule: () => undefined }, parsed.combinators) };
}
