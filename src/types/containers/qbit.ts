import { DefinitionError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { DataType } from '../data-type';
import type { JsonDirection, JsonSchema } from '../json-schema';
import { columnOf, type ColumnData, type DataReader } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import { readWhole, type Input, type Reading } from '../wire/input';
import { Output } from '../wire/output';
import { ArrayType, toItems } from './array';

/** The bytes of each element type. */
export const QBIT_WIDTHS: Readonly<Record<string, number | undefined>> = {
  Int8: 1,
  BFloat16: 2,
  Float32: 4,
  Float64: 8,
};

/** Turns the eight bytes of `bits` so that bit `j` of byte `i` becomes bit `i` of byte `j`. */
function transpose(bits: Uint32Array): void {
  for (let word = 0; word < 2; word++) {
    let swapped = (bits[word] ^ (bits[word] >>> 7)) & 0x00aa00aa;
    bits[word] ^= swapped ^ (swapped << 7);
    swapped = (bits[word] ^ (bits[word] >>> 14)) & 0x0000cccc;
    bits[word] ^= swapped ^ (swapped << 14);
  }
  const swapped = ((bits[0] >>> 4) ^ bits[1]) & 0x0f0f0f0f;
  bits[0] ^= swapped << 4;
  bits[1] ^= swapped;
}

const square = new Uint8Array(8);
const squareWords = new Uint32Array(square.buffer);

/**
 * A vector of a fixed length. Its column has one plane for each bit of the elements, the highest first, and that for
 * each group of `stride` elements. A plane's last byte has the bits of the group's first eight elements.
 */
export class QBitType extends DataType<number[]> {
  readonly name: string;
  private readonly array: ArrayType<number>;
  private readonly width: number;
  private readonly planeBytes: number;
  private readonly planeCount: number;

  constructor(
    readonly element: DataType<number>,
    readonly dimension: number,
    private readonly stride = dimension,
  ) {
    super();
    this.name = `QBit(${[element.name, dimension, ...(stride === dimension ? [] : [stride])].join(', ')})`;
    this.width = (element.plain && QBIT_WIDTHS[element.name]) || 0;
    const isStride = stride === dimension || (stride > 0 && stride % 8 === 0 && dimension % stride === 0);
    if (this.width === 0 || !Number.isSafeInteger(dimension) || dimension < 1 || !isStride) {
      throw new DefinitionError(
        `ClickHouse has no ${this.name}. Give it t.Int8, t.BFloat16, t.Float32 or t.Float64, and a length of 1 or more.`,
      );
    }
    this.array = new ArrayType(element);
    this.planeBytes = Math.ceil(stride / 8);
    this.planeCount = (dimension / stride) * this.width * 8;
  }

  get defaultValue(): number[] {
    return new Array<number>(this.dimension).fill(0);
  }

  private itemsOf(input: unknown): ArrayLike<unknown> {
    const items = toItems(input);
    if (items.length === this.dimension) return items;
    throw refusal(input, `does not fit ${this.name}, which takes exactly ${this.dimension} numbers.`);
  }

  toValue(input: unknown): number[] {
    return this.array.toValue(this.itemsOf(input));
  }

  literal(value: number[]): string {
    return this.cast(this.array.literal(value));
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return { ...this.array.jsonSchema(direction), minItems: this.dimension, maxItems: this.dimension };
  }

  /** Calls `use` for each byte of each eight elements, with the plane of that byte's lowest bit and the place in it. */
  private eachSquare(use: (offset: number, count: number, plane: number, at: number) => void): void {
    const { dimension, stride, width, planeBytes } = this;
    for (let first = 0; first < dimension; first += 8) {
      const lowest = (Math.floor(first / stride) + 1) * width * 8 - 1;
      const at = planeBytes - 1 - (first % stride) / 8;
      for (let byte = 0; byte < width; byte++)
        use(first * width + byte, Math.min(8, dimension - first), lowest - byte * 8, at);
    }
  }

  encoder(): Encoder {
    const { width, planeBytes } = this;
    const elements = this.array.encoder();
    const outputs = Array.from({ length: this.planeCount }, () => new Output());
    const planes = outputs.map((output) => fixedEncoder(output, planeBytes, () => undefined));
    const add = (input: unknown): void => {
      elements.truncate(0);
      elements.add(this.itemsOf(input));
      // What precedes the elements is the array's offset.
      const bytes = Buffer.concat(elements.data()).subarray(8);
      const starts = outputs.map((output) => output.claim(planeBytes));
      this.eachSquare((offset, count, plane, at) => {
        for (let item = 0; item < 8; item++) square[item] = item < count ? bytes[offset + item * width] : 0;
        transpose(squareWords);
        for (let bit = 0; bit < 8; bit++) outputs[plane - bit].bytes[starts[plane - bit] + at] = square[bit];
      });
    };
    return {
      add,
      pad: () => planes.forEach((plane) => plane.pad()),
      truncate: (rows) => planes.forEach((plane) => plane.truncate(rows)),
      byteLength: () => outputs[0].length * outputs.length,
      prefix: () => [],
      data: () => planes.flatMap((plane) => plane.data()),
    };
  }

  *open(input: Input): Reading<DataReader<number[]>> {
    yield* input.wait(0);
    return (rows) => this.read(input, rows);
  }

  private *read(input: Input, rows: number): Reading<ColumnData<number[]>> {
    const { dimension, width, planeBytes } = this;
    const planes = yield* input.take(rows * planeBytes * this.planeCount);
    return columnOf((row) => {
      const bytes = new Uint8Array(dimension * width);
      this.eachSquare((offset, count, plane, at) => {
        for (let bit = 0; bit < 8; bit++) square[bit] = planes[((plane - bit) * rows + row) * planeBytes + at];
        transpose(squareWords);
        for (let item = 0; item < count; item++) bytes[offset + item * width] = square[item];
      });
      const column = readWhole(bytes, (whole) => this.readElements(whole));
      return column.list?.(0, dimension) ?? Array.from(column.values(0, dimension));
    });
  }

  private *readElements(input: Input): Reading<ColumnData<number>> {
    return yield* (yield* this.element.open(input))(this.dimension);
  }

  override readValue(input: Input): Reading<number[]> {
    return this.array.readValue(input);
  }

  override writeValue(output: Output, input: unknown): void {
    this.array.writeValue(output, this.itemsOf(input));
  }
}
