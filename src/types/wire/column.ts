import type { Input, Reading } from './input';

/** The typed arrays that hold `number` columns. */
export type NumberArray =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** One column of one block. Values are made on demand, in short runs, so that few are alive at once. */
export interface ColumnData<Value = unknown> {
  values(from: number, to: number): ArrayLike<Value>;
  /** The same values, for a column of few distinct ones. Equal texts are then one string, which compares at once. */
  keys?(from: number, to: number): ArrayLike<Value>;
  /** The same values as one Array. Floats have it: V8 boxes each of them in an Array that shared code has made. */
  list?(from: number, to: number): Value[];
  /** The whole column as it came, when a typed array holds it exactly. */
  readonly typed?: NumberArray | BigInt64Array | BigUint64Array;
}

/** Reads the data of a column whose prefix has been read. */
export type DataReader<Value> = (rows: number) => Reading<ColumnData<Value>>;

/** The name of the typed array that has exactly the bytes of a column of this type, if there is one. */
export function typedArrayName(typeName: string): string | undefined {
  if (/^(U?Int(8|16|32)|Float(32|64))$/.test(typeName)) return `${typeName.replace('UInt', 'Uint')}Array`;
  return /^U?Int64$/.test(typeName) ? `Big${typeName.replace('UInt', 'Uint')}Array` : undefined;
}

export interface ArrayClass<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Reads `length` elements as a view. Native is little-endian, as is every platform that ClickHouse runs on. */
export function* readArray<T>(input: Input, kind: ArrayClass<T>, length: number): Reading<T> {
  const bytes = yield* input.take(length * kind.BYTES_PER_ELEMENT, kind.BYTES_PER_ELEMENT);
  return new kind(bytes.buffer, bytes.byteOffset, length);
}

/** A column whose values come one by one from `valueAt`. */
export function columnOf<Value>(valueAt: (row: number) => Value): ColumnData<Value> {
  return {
    values(from, to) {
      const values = new Array<Value>(to - from);
      for (let row = from; row < to; row++) values[row - from] = valueAt(row);
      return values;
    },
  };
}

/** A column with `convert` applied to each value. */
export function mapColumn<From, To>(column: ColumnData<From>, convert: (value: From) => To): ColumnData<To> {
  return {
    values(from, to) {
      const run = column.values(from, to);
      const values = new Array<To>(run.length);
      for (let index = 0; index < values.length; index++) values[index] = convert(run[index]);
      return values;
    },
  };
}

/** Reads an integer of `width` bytes, a multiple of 8. */
export function bigIntAt(bytes: Buffer, offset: number, width: number, signed: boolean): bigint {
  let at = offset + width - 8;
  let value = signed ? bytes.readBigInt64LE(at) : bytes.readBigUInt64LE(at);
  while ((at -= 8) >= offset) value = (value << 64n) | bytes.readBigUInt64LE(at);
  return value;
}
