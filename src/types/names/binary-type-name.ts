import { MAX_DEPTH } from '../limits';
import { quoteName, quoteString } from './quoting';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { bytesOf, type Output } from '../wire/output';
import { limitOf, parseCall, parseString } from './type-syntax';

export const INTERVAL_UNITS = 'Nanosecond Microsecond Millisecond Second Minute Hour Day Week Month Quarter Year'.split(
  ' ',
);

const FIRST_NAMES =
  'Nothing UInt8 UInt16 UInt32 UInt64 UInt128 UInt256 Int8 Int16 Int32 Int64 Int128 Int256 Float32 Float64 Date Date32 DateTime';
const SIMPLE_NAMES: Record<number, string | undefined> = {
  ...Object.fromEntries(FIRST_NAMES.split(' ').entries()),
  0x15: 'String',
  0x1d: 'UUID',
  0x28: 'IPv4',
  0x29: 'IPv6',
  0x2d: 'Bool',
  0x31: 'BFloat16',
  0x32: 'Time',
};

/** Reads a type in ClickHouse's binary encoding of types, and gives its name. */
export function* readBinaryTypeName(input: Input, depth = 0): Reading<string> {
  if (depth > MAX_DEPTH) throw new NativeFormatError(`A type nests deeper than ${MAX_DEPTH} levels.`);
  const type = (): Reading<string> => readBinaryTypeName(input, depth + 1);
  function* named(): Reading<string> {
    return `${quoteName(yield* input.text())} ${yield* type()}`;
  }
  function* list(item: () => Reading<string>): Reading<string> {
    const items: string[] = [];
    for (let count = yield* input.varUInt(); count > 0; count--) items.push(yield* item());
    return items.join(', ');
  }
  const labels = (width: number): Reading<string> =>
    list(function* () {
      return `${quoteString(yield* input.text())} = ${(yield* input.take(width)).readIntLE(0, width)}`;
    });

  const code = yield* input.byte();
  const simple = SIMPLE_NAMES[code];
  if (simple) return simple;
  if (code >= 0x19 && code <= 0x1c) return `Decimal(${yield* input.byte()}, ${yield* input.byte()})`;
  if (code === 0x12) return `DateTime(${quoteString(yield* input.text())})`;
  if (code === 0x13) return `DateTime64(${yield* input.byte()})`;
  if (code === 0x14) return `DateTime64(${yield* input.byte()}, ${quoteString(yield* input.text())})`;
  if (code === 0x16) return `FixedString(${yield* input.varUInt()})`;
  if (code === 0x17) return `Enum8(${yield* labels(1)})`;
  if (code === 0x18) return `Enum16(${yield* labels(2)})`;
  if (code === 0x1e) return `Array(${yield* type()})`;
  if (code === 0x1f) return `Tuple(${yield* list(type)})`;
  if (code === 0x20) return `Tuple(${yield* list(named)})`;
  if (code === 0x22) return `Interval${INTERVAL_UNITS[yield* input.byte()]}`;
  if (code === 0x23) return `Nullable(${yield* type()})`;
  if (code === 0x26) return `LowCardinality(${yield* type()})`;
  if (code === 0x27) return `Map(${yield* type()}, ${yield* type()})`;
  if (code === 0x2a) return `Variant(${yield* list(type)})`;
  if (code === 0x2b) return `Dynamic(max_types=${yield* input.byte()})`;
  if (code === 0x2c) return yield* input.text();
  if (code === 0x2f) return `Nested(${yield* list(named)})`;
  if (code === 0x34) return `Time64(${yield* input.byte()})`;
  if (code === 0x36) return `QBit(${yield* type()}, ${yield* input.varUInt()})`;
  if (code === 0x37) return `QBit(${yield* type()}, ${yield* input.varUInt()}, ${yield* input.varUInt()})`;
  if (code !== 0x30)
    throw new NativeFormatError(`A Dynamic value has the type code ${code}. Select it through toString().`);

  // Of a JSON type's version, limits, typed paths and skipped paths, only the typed paths affect its values.
  yield* input.byte();
  yield* input.varUInt();
  yield* input.byte();
  const typedPaths = yield* list(named);
  yield* list(() => input.text());
  yield* list(() => input.text());
  return `JSON(${typedPaths})`;
}

const CODES: Record<string, number> = {
  ...Object.fromEntries(Object.entries(SIMPLE_NAMES).map(([code, name]) => [name!, Number(code)])),
  DateTime64: 0x14,
  Array: 0x1e,
  Nullable: 0x23,
  Map: 0x27,
  Dynamic: 0x2b,
  JSON: 0x30,
};
const CACHE_SIZE = 1000;
const binaryNames = new Map<string, Uint8Array>();

function writeTypeName(output: Output, text: string): void {
  const { name, args = [] } = parseCall(text);
  output.int8(CODES[name]);
  if (name === 'DateTime64') {
    output.int8(Number(args[0]));
    output.text(parseString(args[1]));
  } else if (name === 'Dynamic') output.int8(limitOf(args, 'max_types', 32));
  else if (name === 'JSON') {
    // Its version, its limits, and that it has no typed paths, no skipped ones and no patterns.
    output.int8(0);
    output.varUInt(limitOf(args, 'max_dynamic_paths', 1024));
    output.int8(limitOf(args, 'max_dynamic_types', 32));
    output.zeros(3);
  } else for (const arg of args) writeTypeName(output, arg);
}

/** The binary encoding of a type that Dynamic or JSON gives to a JavaScript value. */
export function binaryTypeName(name: string): Uint8Array {
  if (!binaryNames.has(name)) {
    if (binaryNames.size >= CACHE_SIZE) binaryNames.clear();
    binaryNames.set(name, Uint8Array.from(bytesOf((output) => writeTypeName(output, name))));
  }
  return binaryNames.get(name)!;
}
