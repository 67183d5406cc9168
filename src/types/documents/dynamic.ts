import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { readBinaryTypeName } from '../names/binary-type-name';
import { BytesType } from '../text/bytes';
import { ConvertedType } from '../custom/converted';
import { DataType } from '../data-type';
import { MAX_DEPTH, MAX_TYPE_NAME_LENGTH } from '../limits';
import { isPlainObject } from '../plain-values';
import { inWireOrder, NULL_DISCRIMINATOR, openVariant, variantEncoder } from './variant-column';
import type { DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, readWhole, type Input, type Reading } from '../wire/input';
import { bytesOf } from '../wire/output';
import { WrapperType } from '../containers/wrapper';

/** The member that holds, with its type before it, each value whose type has no member of its own. */
const SHARED = 'SharedVariant';

function scalarName(value: unknown): string | undefined {
  if (typeof value === 'string') return 'String';
  if (typeof value === 'boolean') return 'Bool';
  // Int64 would come back as a bigint.
  if (typeof value === 'number') return Object.is(value | 0, value) ? 'Int32' : 'Float64';
  if (typeof value !== 'bigint') return types.isDate(value) ? "DateTime64(3, 'UTC')" : undefined;
  return BigInt.asIntN(64, value) === value ? 'Int64' : value < 0n ? 'Int256' : 'UInt256';
}

/** The type that gives a JavaScript value back as it is. */
export function inferTypeName(value: unknown): string {
  const scalar = scalarName(value);
  if (scalar) return scalar;
  if (isPlainObject(value)) return 'Map(String, Dynamic)';
  if (!Array.isArray(value)) {
    throw refusal(value, 'has no Dynamic form. Pass text, a number, a boolean, a Date, an array or a plain object.');
  }
  const first = scalarName(value[0]);
  return `Array(${first && value.every((item) => scalarName(item) === first) ? first : 'Dynamic'})`;
}

/** Refuses values that nest too deeply, which circular ones do. */
export function assertDepth(value: unknown, depth = 1): void {
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  if (depth > MAX_DEPTH) throw new ValidationError(`The value nests deeper than ${MAX_DEPTH} levels, or is circular.`);
  for (const item of Object.values(value)) assertDepth(item, depth + 1);
}

/** Runs a parse one level further down, so that self-describing input cannot nest without end. */
export function* deeper<T>(input: Input, reading: Reading<T>): Reading<T> {
  if (++input.depth > 2 * MAX_DEPTH) throw new NativeFormatError(`A value nests deeper than ${MAX_DEPTH} levels.`);
  const result = yield* reading;
  input.depth--;
  return result;
}

/** A value of any type, or NULL. */
export class DynamicType extends DataType<unknown> {
  readonly defaultValue = null;
  override readonly holdsNull = true;
  override readonly canBeNullable = false;
  /** Reads a value that carries its own type. */
  readonly shared: DataType;

  constructor(
    readonly name: string,
    private readonly parse: (name: string) => DataType,
  ) {
    super();
    const read = (bytes: unknown): unknown => readWhole(bytes as Uint8Array, (input) => this.readValue(input));
    this.shared = new WrapperType(SHARED, new ConvertedType(new BytesType(), read));
  }

  private choose(input: unknown): DataType | undefined {
    assertDepth(input);
    return input === null ? undefined : this.parse(inferTypeName(input));
  }

  toValue(input: unknown): unknown {
    return this.choose(input)?.toValue(input) ?? null;
  }

  literal(value: unknown): string {
    const type = this.choose(value);
    return this.cast(type ? `CAST(${type.literal(value)} AS ${type.name})` : 'NULL');
  }

  override comparable(sql: string): string {
    // `=` fails on types that have no common one. Values are equal if they print alike and both are text, or neither.
    const isText = `NOT match(dynamicType(${sql}), '^(None|U?Int|B?Float|Bool|Array|Map|Tuple)')`;
    return `concat(toString(${isText}), toString(${sql}))`;
  }

  encoder(): Encoder {
    const head = (members: readonly string[]): Uint8Array[] => [
      bytesOf((output) => {
        const names = members.filter((name) => name !== SHARED);
        output.int64(1);
        output.varUInt(names.length);
        output.varUInt(names.length);
        for (const name of names) output.text(name);
      }),
    ];
    return variantEncoder([this.shared], (input) => this.choose(input), undefined, head);
  }

  *open(input: Input): Reading<DataReader<unknown>> {
    const version = yield* input.uint64();
    if (version !== 1 && version !== 2)
      throw new NativeFormatError(`A Dynamic column has the unknown version ${version}.`);
    if (version === 1) yield* input.varUInt();
    const count = yield* input.varUInt();
    if (count >= NULL_DISCRIMINATOR) throw new NativeFormatError('A Dynamic column has too many types.');
    const members = [this.shared];
    while (members.length <= count) members.push(this.parse(yield* input.text(MAX_TYPE_NAME_LENGTH)));
    return yield* deeper(input, openVariant(input, inWireOrder(members)));
  }

  override *readValue(input: Input): Reading<unknown> {
    const type = this.parse(yield* readBinaryTypeName(input));
    return yield* deeper(input, type.readValue(input));
  }
}
