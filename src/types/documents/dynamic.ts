import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { binaryTypeName, readBinaryTypeName } from '../names/binary-type-name';
import { BytesType } from '../text/bytes';
import { ConvertedType } from '../custom/converted';
import { DataType } from '../data-type';
import { MAX_DEPTH, MAX_TYPE_NAME_LENGTH } from '../limits';
import { isPlainObject } from '../plain-values';
import { inWireOrder, NULL_DISCRIMINATOR, openVariant, VariantWriter } from './variant-column';
import type { DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, readWhole, type Input, type Reading } from '../wire/input';
import { bytesOf, Output } from '../wire/output';
import { WrapperType } from '../containers/wrapper';
import type { Dialect } from '../dialect';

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
function inferTypeName(value: unknown): string {
  const scalar = scalarName(value);
  if (scalar) return scalar;
  if (isPlainObject(value)) return 'Map(String, Dynamic)';
  if (!Array.isArray(value)) {
    throw refusal(value, 'has no Dynamic form. Pass text, a number, a boolean, a Date, an array or a plain object.');
  }
  const first = scalarName(value[0]);
  return `Array(${first && value.every((item) => scalarName(item) === first) ? first : 'Dynamic'})`;
}

export function tooDeep(): ValidationError {
  return new ValidationError(`The value nests deeper than ${MAX_DEPTH} levels, or is circular.`);
}

/** Refuses values that nest too deeply, which circular ones do. */
export function assertDepth(value: unknown, depth = 1): void {
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  if (depth > MAX_DEPTH) throw tooDeep();
  const items: unknown[] = Array.isArray(value) ? value : Object.values(value);
  for (let index = 0; index < items.length; index++)
    if (typeof items[index] === 'object') assertDepth(items[index], depth + 1);
}

/** Runs a parse one level further down, so that self-describing input cannot nest without end. */
export function* deeper<T>(input: Input, reading: Reading<T>): Reading<T> {
  if (++input.depth > 2 * MAX_DEPTH) throw new NativeFormatError(`A value nests deeper than ${MAX_DEPTH} levels.`);
  const result = yield* reading;
  input.depth--;
  return result;
}

const bytes = new BytesType();
const sharedBytes = new WrapperType(SHARED, bytes);

/** Writes values with their types before them, which is how a column keeps those that get no place of their own. */
export class SharedValues {
  private readonly output = new Output();

  constructor(private readonly dialect: Dialect | undefined) {}

  /** The bytes are valid until the next call. */
  bytesOf(type: DataType, input: unknown): Uint8Array {
    this.output.truncate(0);
    writeTyped(this.output, type, input, this.dialect);
    return this.output.written();
  }
}

/** Writes a value in the row-wise form of a Dynamic. */
export function writeTyped(output: Output, type: DataType, input: unknown, dialect: Dialect | undefined): void {
  output.raw(binaryTypeName(type.name));
  type.writeValue(output, input, dialect);
}

/** A variant that gains a member for each of the first `maxTypes` types that it is given. */
export class DynamicWriter extends VariantWriter {
  private shared?: SharedValues;

  constructor(
    private readonly maxTypes: number,
    dialect: Dialect | undefined,
  ) {
    super([sharedBytes], dialect);
  }

  override add(type: DataType, input: unknown): void {
    const slot = this.slotOf(type) ?? (this.slots.length <= this.maxTypes ? this.open(type) : undefined);
    if (slot) this.addTo(slot, input);
    else this.addTo(this.slots[0], (this.shared ??= new SharedValues(this.dialect)).bytesOf(type, input));
  }

  override prefix(): Uint8Array[] {
    const head = bytesOf((output) => {
      // The first version, which every server reads.
      output.int64(1);
      output.varUInt(this.maxTypes);
      output.varUInt(this.slots.length - 1);
      for (const { name } of inWireOrder(this.slots.slice(1))) output.text(name);
    });
    return [head, ...super.prefix()];
  }
}

/** A value of any type, or NULL. */
export class DynamicType extends DataType<unknown> {
  readonly defaultValue = null;
  override readonly holdsNull = true;
  override readonly canBeNullable = false;

  /** @param typeOf Gives a value its type. By default that is the one which gives the value back as it is. */
  constructor(
    readonly name: string,
    readonly maxTypes: number,
    private readonly parse: (name: string) => DataType,
    private readonly typeOf = (input: unknown): DataType => parse(inferTypeName(input)),
  ) {
    super();
  }

  /** The type that reads values which carry their own. */
  shared(dialect: Dialect): DataType {
    const read = (value: unknown): unknown => readWhole(value as Uint8Array, (input) => this.readValue(input), dialect);
    return new WrapperType(SHARED, new ConvertedType(bytes, read));
  }

  private choose(input: unknown): DataType | undefined {
    assertDepth(input);
    return input === null ? undefined : this.typeOf(input);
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

  encoder(dialect?: Dialect): Encoder {
    return new DynamicWriter(this.maxTypes, dialect).encoder((input) => this.choose(input));
  }

  *open(input: Input): Reading<DataReader<unknown>> {
    const version = yield* input.uint64();
    if (version !== 1 && version !== 2)
      throw new NativeFormatError(`A Dynamic column has the unknown version ${version}.`);
    if (version === 1) yield* input.varUInt();
    const count = yield* input.varUInt();
    if (count >= NULL_DISCRIMINATOR) throw new NativeFormatError('A Dynamic column has too many types.');
    const members = [this.shared(input.dialect)];
    while (members.length <= count) members.push(this.parse(yield* input.text(MAX_TYPE_NAME_LENGTH)));
    return yield* deeper(input, openVariant(input, inWireOrder(members)));
  }

  override *readValue(input: Input): Reading<unknown> {
    const type = this.parse(yield* readBinaryTypeName(input));
    return yield* deeper(input, type.readValue(input));
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    const type = this.choose(input);
    if (type) writeTyped(output, type, input, dialect);
    else output.raw(binaryTypeName('Nothing'));
  }
}
