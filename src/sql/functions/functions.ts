import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { traced } from '../callbacks/trace';
import { Expression } from '../expressions/expression';
import type { Node } from '../expressions/nodes';
import { termOf, type Term } from '../expressions/term';
import type { AggregateFunctions, CombinedAggregates } from './aggregates/signatures';
import { aggregateDefinition, type AggregateDefinition } from './aggregates/aggregates';
import { toArgument, toArguments } from './arguments';
import { conditionalDefinitions, type ConditionalFunctions } from './scalar/conditionals';
import { containerDefinitions, type ContainerFunctions } from './scalar/containers';
import { conversionDefinitions, type ConversionFunctions } from './scalar/conversions';
import { dateDefinitions, intervalDefinitions, type DateFunctions, type IntervalFunctions } from './scalar/dates';
import { callOf, untyped, type Definition } from './definition';
import { dictionaryDefinitions, type DictionaryFunctions } from './scalar/dictionaries';
import type { AggregateFunctionName } from './generated/aggregate-names';
import type { OrdinaryFunctionName } from './generated/ordinary-names';
import { jsonDefinitions, type JsonFunctions } from './scalar/json';
import { numberDefinitions, type NumberFunctions } from './scalar/numbers';
import type { UntypedAggregate, UntypedFunction } from './signatures';
import { searchDefinitions, type SearchFunctions } from './scalar/search';
import { sequenceDefinitions, type SequenceFunctions } from './scalar/sequences';
import { unicodeDefinitions, type UnicodeFunctions } from './scalar/unicode';
import { textDefinitions, type TextFunctions } from './scalar/text';
import { windowDefinitions, type WindowFunctions } from './windows';

/** The functions whose argument and result types are known. */
export interface TypedFunctions
  extends
    AggregateFunctions,
    CombinedAggregates<'If'>,
    CombinedAggregates<'OrNull'>,
    CombinedAggregates<'State'>,
    CombinedAggregates<'Merge'>,
    ConditionalFunctions,
    ContainerFunctions,
    ConversionFunctions,
    DateFunctions,
    DictionaryFunctions,
    IntervalFunctions,
    JsonFunctions,
    NumberFunctions,
    SearchFunctions,
    SequenceFunctions,
    TextFunctions,
    UnicodeFunctions,
    WindowFunctions {
  /** Calls any function by its name, such as one of your own. The arguments are plain, and the result untyped. */
  call(name: string, ...args: Parameters<UntypedFunction>): Expression;
  /** Calls any aggregate with parameters by its name: `F.parametric('uniqCombined', 12)(p.x)`. */
  parametric(name: string, ...parameters: unknown[]): UntypedFunction;
}

/** A suffix that changes how an aggregate works. */
export type Combinator =
  | `${'' | 'Simple' | 'Merge'}State`
  | `Or${'Null' | 'Default'}`
  | `Arg${'Min' | 'Max'}`
  | ('If' | 'Merge' | 'Array' | 'Map' | 'Tuple' | 'ForEach' | 'Distinct' | 'Resample');

/** The type of `F`: the typed functions, all others that the engine lists, and aggregates with several combinators. */
export type Functions = Readonly<TypedFunctions> & {
  // These take more kinds of argument than their types know, and then give a result of unknown type.
  readonly [Name in keyof (SearchFunctions & SequenceFunctions & UnicodeFunctions)]: UntypedFunction;
} & {
  readonly [
    Name in `${'sumMap' | 'minMap' | 'maxMap' | 'histogram'}${'' | 'If' | 'OrNull' | 'State' | 'Merge'}`
  ]: UntypedAggregate;
} & {
  readonly [Name in Exclude<OrdinaryFunctionName, keyof TypedFunctions>]: UntypedFunction;
} & {
  readonly [Name in Exclude<`${AggregateFunctionName}${'' | Combinator}`, keyof TypedFunctions>]: UntypedAggregate;
} & { readonly [name: `${string}${Combinator}${'If' | 'State' | 'Merge' | 'OrNull' | 'OrDefault'}`]: UntypedAggregate };

type Callable = (...inputs: unknown[]) => unknown;

/** Words that the server would take as syntax, though a bracket follows them. Only `not` is a function too. */
const KEYWORDS =
  /^(select|with|distinct|all|top|from|as|case|when|then|else|end|interval|not|where|prewhere|having|limit|offset|union|except|intersect|join|on|using|by|settings|explain|values|columns)$/i;

export const definitions: ReadonlyMap<string, Definition> = new Map(
  [
    conditionalDefinitions,
    containerDefinitions,
    conversionDefinitions,
    dateDefinitions,
    dictionaryDefinitions,
    intervalDefinitions,
    jsonDefinitions,
    numberDefinitions,
    searchDefinitions,
    sequenceDefinitions,
    textDefinitions,
    unicodeDefinitions,
    windowDefinitions,
  ].flatMap((group) => Object.entries<Definition>(group)),
);

function isName(name: unknown): name is string {
  return typeof name === 'string' && /^[A-Za-z_]\w*$/.test(name) && (name === 'not' || !KEYWORDS.test(name));
}

function checkName(name: unknown): string {
  if (isName(name)) return name;
  throw new ValidationError(`${show(name)} is not a function's name. For other SQL, use the sql tag.`);
}

/** Runs one step of a call, and names the function in what it refuses. */
function within<Result>(name: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    const isBare = error instanceof ValidationError && error.property === undefined && !error.reason.startsWith('F.');
    throw isBare ? new ValidationError(`F.${name}: ${error.reason}`, { path: error.path, cause: error.cause }) : error;
  }
}

function toParameters(name: string, inputs: readonly unknown[]): Node[] {
  return within(name, () => inputs.map((input) => toArgument(input).node));
}

function callable(name: string, make: (inputs: readonly unknown[]) => Term): Callable {
  return (...inputs) => traced(new Expression(within(name, () => make(inputs))));
}

function isParameter(input: unknown): boolean {
  const isScalar = (value: unknown): boolean => /^(number|bigint|string|boolean)$/.test(typeof value);
  return Array.isArray(input) ? input.every(isScalar) : isScalar(input);
}

/** The plain values that come first are parameters. If nothing follows them, a second call takes the arguments. */
function aggregateCallable(name: string, { isTyped, parameters: known, call }: AggregateDefinition): Callable {
  const plain = callable(name, (inputs) => call([], inputs));
  return (...inputs) => {
    const most = !isTyped && inputs.length > 0 && inputs.every(isParameter) ? Infinity : known;
    if (most === 0) return plain(...inputs);
    const end = inputs.findIndex((input, index) => index >= most || termOf(input));
    const parameters = toParameters(name, end < 0 ? inputs : inputs.slice(0, end));
    const aggregate = callable(name, (args) => call(parameters, args));
    return end < 0 ? aggregate : aggregate(...inputs.slice(end));
  };
}

function call(name: unknown, ...inputs: unknown[]): unknown {
  const checked = checkName(name);
  return traced(new Expression(within(checked, () => untyped(checked, inputs))));
}

function parametric(name: unknown, ...given: unknown[]): Callable {
  const checked = checkName(name);
  const parameters = given.length > 0 ? toParameters(checked, given) : undefined;
  return callable(checked, (inputs) => ({ node: { ...callOf(checked, toArguments(checked, inputs)), parameters } }));
}

function resolve(name: string | symbol): Callable | undefined {
  // With these F would pass for a promise, or for a value that has a JSON form.
  if (typeof name === 'symbol' || name === 'then' || name === 'toJSON') return undefined;
  if (name === 'call') return call;
  if (name === 'parametric') return parametric;
  const definition = definitions.get(name);
  if (definition) return callable(name, (inputs) => definition(name, inputs));
  const aggregate = isName(name) ? aggregateDefinition(name) : undefined;
  return aggregate ? aggregateCallable(name, aggregate) : (...inputs) => call(name, ...inputs);
}

/**
 * ClickHouse's functions: `F.toYear(p.birthday)`, `F.count()`, `F.quantile(0.9)(p.duration)`.
 * An argument is an expression, a builder or a plain value, and a value is never SQL.
 */
export const F = new Proxy(Object.freeze(Object.create(null)), { get: (_, name) => resolve(name) }) as Functions;
