import { DefinitionError } from '../../errors/errors';
import type { DataType } from '../data-type';
import { NullableType } from './nullable';
import { columnOf, readArray, type ColumnData, type DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { bytesOf, Output } from '../wire/output';
import { WrapperType } from './wrapper';
import type { Dialect } from '../dialect';

const VERSION = 1;
const HAS_OWN_KEYS = 1 << 9;
const REPLACES_KEYS = 1 << 10;
const INDEX_ARRAYS = [Uint8Array, Uint16Array, Uint32Array];
/** Keys past this many are written again rather than looked up: the column is not of low cardinality. */
const MAX_REMEMBERED_KEYS = 1 << 16;

function lookUp(keys: ArrayLike<unknown>, indexes: ArrayLike<number>, from: number, to: number): unknown[] {
  const values = new Array<unknown>(to - from);
  for (let row = from; row < to; row++) {
    if (indexes[row] >= keys.length) throw new NativeFormatError('A LowCardinality index is past its dictionary.');
    values[row - from] = keys[indexes[row]];
  }
  return values;
}

/** A dictionary of the distinct values and an index into it for each row. With Nullable, index 0 is NULL. */
export class LowCardinalityType extends WrapperType {
  private readonly nullable?: NullableType;
  private readonly keyType: DataType;

  constructor(inner: DataType) {
    super(`LowCardinality(${inner.name})`, inner);
    this.nullable = inner instanceof NullableType ? (inner as NullableType) : undefined;
    this.keyType = this.nullable?.inner ?? inner;
    if (!this.keyType.canBeNullable || /^(Tuple|JSON)/.test(this.keyType.name)) {
      throw new DefinitionError(`ClickHouse has no ${this.name}. Put LowCardinality around the strings inside it.`);
    }
  }

  override encoder(dialect?: Dialect): Encoder {
    const keys = this.keyType.encoder(dialect);
    const indexes = new Output();
    const known = new Map<unknown, number>();
    let keyCount = 1;
    keys.pad();

    const addKey = (input: unknown): number => {
      if (this.nullable?.isNull(input)) return 0;
      keys.add(input);
      // An object can change between rows, and a Map cannot tell -0 from 0.
      if (typeof input !== 'object' && input !== 0 && known.size < MAX_REMEMBERED_KEYS) known.set(input, keyCount);
      return keyCount++;
    };
    const data = (): Uint8Array[] => {
      const rows = indexes.length / 4;
      if (rows === 0) return [];
      const width = keyCount <= 1 << 8 ? 0 : keyCount <= 1 << 16 ? 1 : 2;
      const narrow = new INDEX_ARRAYS[width](rows);
      let row = 0;
      for (const { buffer, byteOffset, length } of indexes.pieces()) {
        narrow.set(new Uint32Array(buffer, byteOffset, length / 4), row);
        row += length / 4;
      }
      const numbers = (...values: number[]): Uint8Array =>
        bytesOf((output) => values.forEach((value) => output.int64(value)));
      const head = numbers(width | HAS_OWN_KEYS | REPLACES_KEYS, keyCount);
      return [head, ...keys.data(), numbers(rows), new Uint8Array(narrow.buffer)];
    };
    const add = (input: unknown): void => indexes.int32(known.get(input) ?? addKey(input));
    const all = (inputs: ArrayLike<unknown>): boolean => {
      const offset = indexes.claim(inputs.length * 4);
      const { view } = indexes;
      for (let index = 0; index < inputs.length; index++)
        view.setInt32(offset + index * 4, known.get(inputs[index]) ?? addKey(inputs[index]), true);
      return true;
    };
    return {
      add: Object.assign(add, { all }),
      pad: () => indexes.int32(0),
      truncate: (rows) => {
        indexes.truncate(rows * 4);
        keys.truncate(keyCount);
      },
      byteLength: () => indexes.length + keys.byteLength(),
      prefix: () => [bytesOf((output) => output.int64(VERSION))],
      data,
    };
  }

  override *open(input: Input): Reading<DataReader<unknown>> {
    if ((yield* input.uint64()) !== VERSION)
      throw new NativeFormatError('A LowCardinality column has an unknown version.');
    return (rows) => this.read(input, rows);
  }

  private *read(input: Input, rows: number): Reading<ColumnData> {
    if (rows === 0) return { values: () => [] };
    const flags = yield* input.uint64();
    const indexArray = INDEX_ARRAYS[flags & 0xff];
    if (!indexArray || (flags & 0x300) !== HAS_OWN_KEYS) {
      throw new NativeFormatError('A LowCardinality column has an unknown layout.');
    }
    const keyCount = yield* input.uint64();
    const keys = yield* (yield* this.keyType.open(input))(keyCount);
    if ((yield* input.uint64()) !== rows) throw new NativeFormatError('A LowCardinality column has the wrong length.');
    const indexes = yield* readArray<ArrayLike<number>>(input, indexArray, rows);

    if (this.keyType.plain) {
      const decoded = Array.from(keys.values(0, keyCount));
      if (this.nullable) decoded[0] = null;
      return { values: (from, to) => lookUp(decoded, indexes, from, to) };
    }
    return columnOf((row) => {
      const index = indexes[row];
      if (index >= keyCount) throw new NativeFormatError('A LowCardinality index is past its dictionary.');
      return this.nullable && index === 0 ? null : keys.values(index, index + 1)[0];
    });
  }
}
