import { types } from 'node:util';
import { refusal } from '../../errors/refusal';
import { ScalarType, type Bound, type DataType } from '../data-type';
import { MAX_VALUE_BYTES } from '../limits';
import { quoteBytes } from '../names/quoting';
import { fixedStringName, FixedStringType, StringType } from './string';
import { columnOf, type ColumnData } from '../wire/column';
import { fixedEncoder, lengthPrefixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

function toBytes(input: unknown): Uint8Array {
  const size = typeof input === 'string' ? (input.length / 4) * 3 : types.isUint8Array(input) ? input.length : 0;
  if (size > MAX_VALUE_BYTES) throw refusal(input, `is longer than the limit of ${MAX_VALUE_BYTES} bytes.`);
  if (types.isUint8Array(input)) return input;
  if (typeof input === 'string') {
    // Node skips what is not base64, so only text that it prints back is accepted.
    const bytes = Buffer.from(input, 'base64');
    if (bytes.toString('base64') === input) return new Uint8Array(bytes);
  }
  throw refusal(input, 'is neither a Uint8Array nor base64 text. Encode text with Buffer.from().');
}

/** The JSON form of bytes. */
export function base64Schema(size?: number): JsonSchema {
  const length = size === undefined ? undefined : Math.ceil(size / 3) * 4;
  return { type: 'string', contentEncoding: 'base64', ...(length && { minLength: length, maxLength: length }) };
}

/** String, or FixedString when it has a size, as raw bytes. */
export class BytesType extends ScalarType<Uint8Array> {
  readonly name: string;

  constructor(readonly size?: number) {
    super();
    this.name = size === undefined ? 'String' : fixedStringName(size);
  }

  get defaultValue(): Uint8Array {
    return new Uint8Array(this.size ?? 0);
  }

  toValue(input: unknown): Uint8Array {
    const bytes = toBytes(input);
    if (this.size === undefined || bytes.length === this.size) return bytes;
    throw refusal(bytes, `do not fit ${this.name}, which takes exactly ${this.size}. Use t.Bytes for other lengths.`);
  }

  override bound(input: unknown): Bound<Uint8Array> {
    return { value: toBytes(input), side: 0 };
  }

  literal(value: Uint8Array): string {
    return value.length === this.size ? this.cast(quoteBytes(value)) : quoteBytes(value);
  }

  override jsonSchema(): JsonSchema {
    return base64Schema(this.size);
  }

  encoder(): Encoder {
    const output = new Output();
    if (this.size !== undefined) return fixedEncoder(output, this.size, (input) => output.raw(this.toValue(input)));
    return lengthPrefixedEncoder(output, (input) => {
      const bytes = toBytes(input);
      output.varUInt(bytes.length);
      output.raw(bytes);
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<Uint8Array>> {
    const { size } = this;
    // Each value is a copy, so that keeping one does not keep the block.
    if (size === undefined) {
      const strings = yield* input.strings(rows);
      return columnOf((row) => strings.bytes(row));
    }
    const bytes = yield* input.take(rows * size);
    return columnOf((row) => new Uint8Array(bytes.subarray(row * size, (row + 1) * size)));
  }

  override adapt(wire: DataType): DataType | undefined {
    if (wire instanceof FixedStringType) return new BytesType(wire.size);
    return wire instanceof StringType ? new BytesType() : undefined;
  }
}
