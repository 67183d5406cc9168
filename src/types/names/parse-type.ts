import { ArrayType } from '../containers/array';
import { INTERVAL_UNITS } from './binary-type-name';
import type { DataType } from '../data-type';
import { dateTime64, DateTimeType } from '../time/date-time';
import { DecimalType } from '../numbers/decimal';
import { DynamicType } from '../documents/dynamic';
import { EnumType, type EnumMember } from '../text/enum';
import { JsonType } from '../documents/json';
import { LowCardinalityType } from '../containers/low-cardinality';
import { MapType } from '../containers/map';
import { NestedType } from '../containers/nested';
import { NothingType } from '../containers/nothing';
import { NullableType } from '../containers/nullable';
import { OpaqueType } from '../opaque';
import { quoteNameIfNeeded, quoteString } from './quoting';
import { scalars } from './scalars';
import { FixedStringType } from '../text/string';
import { TimeType } from '../time/time';
import { TupleType } from '../containers/tuple';
import { invalidType, limitOf, parseCall, parseInteger, parseNamed, parseQuoted, parseString } from './type-syntax';
import { VariantType } from '../documents/variant';
import { inWireOrder } from '../documents/variant-column';
import { bigIntType, BigIntType } from '../numbers/wide-integer';
import { WrapperType } from '../containers/wrapper';
import { QBIT_WIDTHS, QBitType } from '../containers/qbit';
import { parseTypeCall } from './aliases';

/** What 64-bit and wider integers of a raw query become. */
export type Int64Mode = 'bigint' | 'number' | 'string';

type Parse = (name: string) => DataType;
/** The least and most arguments of a family, and how to build a type from them. */
type Family = [least: number, most: number, build: (args: readonly string[], parse: Parse) => DataType];

function parseEnum(args: readonly string[], bits?: 8 | 16): DataType {
  let code = 0;
  const members = args.map((arg): EnumMember => {
    const { value, rest } = parseQuoted(arg);
    if (rest !== '' && !rest.startsWith('=')) throw invalidType(arg, "a label is written 'label' = number");
    code = rest === '' ? code + 1 : parseInteger(rest.slice(1).trim());
    return { label: value, code, value };
  });
  return new EnumType(bits ?? (members.every((member) => member.code >= -128 && member.code <= 127) ? 8 : 16), members);
}

function parseTuple(args: readonly string[], parse: Parse): TupleType {
  const named = args.flatMap((arg) => parseNamed(arg) ?? []);
  if (named.length === 0) return new TupleType(args.map((arg) => parse(arg)));
  if (named.length < args.length) throw invalidType(args.join(', '), 'either every element has a name, or none');
  return new TupleType(
    named.map(({ type }) => parse(type)),
    named.map(({ name }) => name),
  );
}

const withArguments = (name: string, args: readonly string[]): string =>
  args.length ? `${name}(${args.join(', ')})` : name;

/** Limits at their defaults, which the server leaves out of a name. */
const DEFAULT_LIMITS = ['max_dynamic_types=32', 'max_dynamic_paths=1024', 'max_types=32'];
const isSet = (limit: string): boolean => !DEFAULT_LIMITS.includes(limit);

/** The name is the one that the server prints: the limits, the typed paths, then the skipped ones. */
function parseJson(args: readonly string[]): DataType {
  const limits: string[] = [];
  const patterns: string[] = [];
  const typed: { name: string; type: DataType }[] = [];
  const skipped: typeof typed = [];
  for (const arg of args) {
    const rest = arg.replace(/^SKIP\s+(REGEXP\s*(?='))?/i, '');
    if (/^max_dynamic_(paths|types)\s*=\s*\d+$/i.test(arg)) limits.push(arg.replace(/\s/g, '').toLowerCase());
    else if (rest !== arg && rest[0] === "'") patterns.push(parseString(rest));
    else {
      const path = parseNamed(rest === arg ? arg : `${rest} Nothing`);
      if (!path) throw invalidType(arg, 'JSON takes limits, typed paths and SKIP clauses');
      (rest === arg ? typed : skipped).push({ name: path.name, type: parseType(path.type) });
    }
  }
  const parts = [
    ...limits.filter(isSet).sort().reverse(),
    ...inWireOrder(typed).map(({ name, type }) => `${quoteNameIfNeeded(name)} ${type.name}`),
    ...inWireOrder(skipped).map(({ name }) => `SKIP ${quoteNameIfNeeded(name)}`),
    ...patterns.map((pattern) => `SKIP REGEXP ${quoteString(pattern)}`),
  ];
  const definition = {
    maxPaths: limitOf(limits, 'max_dynamic_paths', 1024),
    maxTypes: limitOf(limits, 'max_dynamic_types', 32),
    typedPaths: inWireOrder(typed),
    skippedPaths: skipped.map(({ name }) => name),
    skippedPatterns: patterns,
  };
  return new JsonType(withArguments('JSON', parts), definition, parseType);
}

function parseDynamic(args: readonly string[], parse: Parse): DataType {
  const limits = args.map((arg) => `max_types=${parseInteger(arg.replace(/^max_types\s*=\s*/, ''))}`);
  return new DynamicType(withArguments('Dynamic', limits.filter(isSet)), limitOf(limits, 'max_types', 32), parse);
}

function parseAggregate(args: readonly string[], parse: Parse): DataType {
  const first = args[/^\d+$/.test(args[0]) ? 2 : 1];
  return new OpaqueType(withArguments('AggregateFunction', args), first === undefined ? undefined : parse(first));
}

function parseQBit(args: readonly string[], parse: Parse): DataType {
  const element = parse(args[0]) as DataType<number>;
  // A later server may have more element types.
  if (!QBIT_WIDTHS[element.name]) return new OpaqueType(withArguments('QBit', args));
  const [dimension, stride] = args.slice(1).map(parseInteger);
  return new QBitType(element, dimension, stride);
}

const decimalOf = (precision: number): Family => [1, 1, ([scale]) => new DecimalType(precision, parseInteger(scale))];
const optionalZone = (zone?: string): string | undefined => (zone === undefined ? undefined : parseString(zone));

const FAMILIES = new Map<string, Family>(
  Object.entries<Family>({
    Nullable: [1, 1, ([inner], parse) => new NullableType(parse(inner))],
    LowCardinality: [1, 1, ([inner], parse) => new LowCardinalityType(parse(inner))],
    Array: [1, 1, ([item], parse) => new ArrayType(parse(item))],
    Map: [2, 2, ([key, value], parse) => new MapType(parse(key), parse(value))],
    Tuple: [0, Infinity, parseTuple],
    Nested: [1, Infinity, (args, parse) => new NestedType(parseTuple(args, parse))],
    Variant: [1, Infinity, (args, parse) => new VariantType(args.map((arg) => parse(arg)))],
    Dynamic: [0, 1, parseDynamic],
    JSON: [0, Infinity, parseJson],
    FixedString: [1, 1, ([size]) => new FixedStringType(parseInteger(size))],
    Decimal: [0, 2, ([precision = '10', scale = '0']) => new DecimalType(parseInteger(precision), parseInteger(scale))],
    Decimal32: decimalOf(9),
    Decimal64: decimalOf(18),
    Decimal128: decimalOf(38),
    Decimal256: decimalOf(76),
    DateTime: [0, 1, ([zone]) => new DateTimeType(undefined, optionalZone(zone))],
    DateTime64: [0, 2, ([precision = '3', zone]) => dateTime64(parseInteger(precision), optionalZone(zone))],
    Time64: [0, 1, ([precision = '3']) => new TimeType(parseInteger(precision))],
    Enum: [1, Infinity, (args) => parseEnum(args)],
    Enum8: [1, Infinity, (args) => parseEnum(args, 8)],
    Enum16: [1, Infinity, (args) => parseEnum(args, 16)],
    SimpleAggregateFunction: [2, 2, ([name, inner], parse) => simpleAggregate(name, parse(inner))],
    AggregateFunction: [1, Infinity, parseAggregate],
    QBit: [2, 3, parseQBit],
  }),
);

const NAMED = new Map<string, DataType>([
  ...Object.entries<DataType>(scalars),
  ['Nothing', new NothingType()],
  ...INTERVAL_UNITS.map((unit): [string, DataType] => [`Interval${unit}`, bigIntType(64, true, `Interval${unit}`)]),
]);

/** A column that merges with `name` and otherwise behaves as `inner`. */
export function simpleAggregate(name: string, inner: DataType): DataType {
  parseCall(name);
  return new WrapperType(`SimpleAggregateFunction(${name}, ${inner.name})`, inner);
}

function build(text: string, int64: Int64Mode): DataType {
  const { name, args } = parseTypeCall(text);
  const named = args ? undefined : NAMED.get(name);
  if (named instanceof BigIntType && int64 !== 'bigint')
    return int64 === 'number' ? named.asNumber() : named.asString();
  if (named) return named;
  const family = FAMILIES.get(name);
  if (!family) {
    const meant = [...NAMED.keys(), ...FAMILIES.keys()].find((known) => known.toLowerCase() === name.toLowerCase());
    const problem = meant === name ? 'it takes no arguments' : meant ? `write ${meant}` : 'its name is unknown';
    throw invalidType(text, problem);
  }
  const [least, most, make] = family;
  const given = args ?? [];
  if (given.length < least || given.length > most) throw invalidType(text, `${name} has the wrong number of arguments`);
  return make(given, (inner) => parseType(inner, int64));
}

const CACHE_SIZE = 2000;
const caches = {
  bigint: new Map<string, DataType>(),
  number: new Map<string, DataType>(),
  string: new Map<string, DataType>(),
};

/** The type that a ClickHouse type name stands for. Throws a DefinitionError for any other text. */
export function parseType(name: string, int64: Int64Mode = 'bigint'): DataType {
  const cache = caches[int64];
  let type = cache.get(name);
  if (!type) {
    if (!name.isWellFormed()) throw invalidType(name, 'it holds a lone surrogate');
    type = build(name, int64);
    if (cache.size >= CACHE_SIZE) cache.clear();
    cache.set(name, type);
  }
  return type;
}
