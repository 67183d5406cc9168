import { types } from 'node:util';
import { DefinitionError } from '../../errors/errors';
import type { DataType } from '../data-type';
import type { Dialect } from '../dialect';
import type { JsonDirection, JsonSchema } from '../json-schema';
import { base64Schema, BytesType } from '../text/bytes';
import { columnOf, typedArrayName, type DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import type { Output } from '../wire/output';
import { ArrayType, readOffsets } from './array';

/** What is used of a typed array's class. Its instances stand in for arrays, of which they have all that is read. */
type TypedArrayClass = new (items: ArrayLike<unknown>) => unknown[];

const bytes = new BytesType();

/** An array of numbers that can also be held as a typed array. It is what `t.Array` gives. */
export class DeclaredArrayType extends ArrayType {
  asTypedArray(): TypedArrayType {
    return new TypedArrayType(this.item);
  }
}

/** An array of numbers, held as a typed array. */
export class TypedArrayType extends ArrayType {
  private readonly arrayName: string;
  private readonly kind: TypedArrayClass;

  constructor(item: DataType) {
    super(item);
    // A BFloat16 is the upper half of a Float32.
    const name = typedArrayName(item.name === 'BFloat16' ? 'Float32' : item.name);
    const holds = name?.startsWith('Big') ? 'bigint' : 'number';
    if (name === undefined || !item.plain || typeof item.defaultValue !== holds) {
      throw new DefinitionError(
        `${this.name} has no typed array. asTypedArray() is for floats and for integers of up to 64 bits, in their usual form.`,
      );
    }
    this.arrayName = name;
    this.kind = (globalThis as unknown as Record<string, TypedArrayClass>)[name];
  }

  override get defaultValue(): unknown[] {
    return new this.kind([]);
  }

  /** Whether an input has the bytes of its items, none of which can then be out of range. */
  private hasBytes(input: unknown): input is NodeJS.TypedArray {
    return types.isTypedArray(input) && input[Symbol.toStringTag] === this.arrayName && this.item.name !== 'BFloat16';
  }

  /** The JSON form of a Uint8Array is base64. */
  private itemsOf(input: unknown): unknown {
    return typeof input === 'string' && this.item.name === 'UInt8' ? bytes.toValue(input) : input;
  }

  private from(items: ArrayLike<unknown>): unknown[] {
    const array = new this.kind(items);
    if (this.item.name !== 'BFloat16') return array;
    const words = new Uint32Array((array as unknown as Float32Array).buffer);
    for (let index = 0; index < words.length; index++) words[index] &= 0xffff0000;
    return array;
  }

  override toValue(input: unknown): unknown[] {
    return this.from(this.hasBytes(input) ? input : super.toValue(this.itemsOf(input)));
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    if (this.item.name !== 'UInt8') return super.jsonSchema(direction);
    return direction === 'output' ? base64Schema() : { anyOf: [base64Schema(), super.jsonSchema(direction)] };
  }

  override encoder(dialect?: Dialect): Encoder {
    const encoder = super.encoder(dialect);
    return { ...encoder, add: (input) => encoder.add(this.itemsOf(input)) };
  }

  override *open(input: Input): Reading<DataReader<unknown[]>> {
    const read = yield* this.item.open(input);
    const from = this.from.bind(this);
    return function* (rows) {
      const offsets = yield* readOffsets(input, rows);
      const column = yield* read(offsets[rows]);
      // Each row gets a copy, so that keeping one does not keep the block, and its `buffer` is its own.
      return columnOf((row) =>
        from(column.typed?.subarray(offsets[row], offsets[row + 1]) ?? column.values(offsets[row], offsets[row + 1])),
      );
    };
  }

  override *readValue(input: Input): Reading<unknown[]> {
    return this.from(yield* super.readValue(input));
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    super.writeValue(output, this.itemsOf(input), dialect);
  }

  /** Other items are converted one by one, through `toValue`. */
  override adapt(): undefined {
    return undefined;
  }
}
