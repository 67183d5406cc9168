import { refusal } from '../../errors/refusal';
import { ScalarType, type Bound } from '../data-type';
import { IntegerRange } from './integer';
import { bigIntAt, columnOf, mapColumn, readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output, setBigInt64, setInt64 } from '../wire/output';
import type { JsonDirection, JsonSchema } from '../json-schema';

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

/** Integers of 64 bits and more, in any of their three forms. */
export abstract class WideInteger<Value extends bigint | number | string> extends ScalarType<Value> {
  readonly name: string;

  constructor(
    readonly range: IntegerRange,
    name = range.name,
  ) {
    super();
    this.name = name;
  }

  protected abstract fromBigInt(value: bigint): Value;

  get defaultValue(): Value {
    return this.fromBigInt(0n);
  }

  toValue(input: unknown): Value {
    return this.fromBigInt(this.range.check(input));
  }

  override bound(input: unknown): Bound<Value> {
    // A bound is only ever printed, and as a bigint it keeps every digit in each form.
    return this.range.bound(input) as Bound<Value>;
  }

  literal(value: Value): string {
    // A bare literal beyond 64 bits would pass through a float.
    if (this.range.bits > 64) return this.cast(`'${value}'`);
    return this.name === this.range.name ? String(value) : this.cast(String(value));
  }

  override itemLiteral(value: Value): string {
    const literal = this.literal(value);
    return Math.abs(Number(literal)) >= 2 ** 31 ? this.cast(literal) : literal;
  }

  protected encode(output: Output, input: unknown): void {
    output.bigInt(this.range.check(input), this.range.bits / 8);
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    const { signed, max } = this.range;
    const number = { type: 'integer', minimum: signed ? Number.MIN_SAFE_INTEGER : 0, maximum: Number.MAX_SAFE_INTEGER };
    const text = { type: 'string', pattern: `^${signed ? '-?' : ''}\\d{1,${String(max).length}}$` };
    if (typeof this.defaultValue === 'number') return number;
    return direction === 'output' ? text : { anyOf: [text, number] };
  }

  encoder(): Encoder {
    const output = new Output();
    const { bits, signed } = this.range;
    if (bits > 64) return fixedEncoder(output, bits / 8, (input) => this.encode(output, input));
    const takesBigInt = typeof this.defaultValue !== 'number';
    const add = (input: unknown): void => {
      if (typeof input === 'number' && Number.isSafeInteger(input) && (signed || input >= 0)) output.int64(input);
      else if (takesBigInt && typeof input === 'bigint' && fits64(input, signed)) output.bigInt(input, 8);
      else this.encode(output, input);
    };
    return fixedEncoder(output, 8, add, (inputs, view, offset) => {
      for (let index = 0; index < inputs.length; index++, offset += 8) {
        const input = inputs[index];
        if (typeof input === 'number' && Number.isSafeInteger(input) && (signed || input >= 0))
          setInt64(view, offset, input);
        else if (takesBigInt && typeof input === 'bigint' && fits64(input, signed)) setBigInt64(view, offset, input);
        else return false;
      }
      return true;
    });
  }

  protected *readBigInts(input: Input, rows: number): Reading<ColumnData<bigint>> {
    const { bits, signed } = this.range;
    if (bits === 64) {
      const typed = yield* readArray<BigInt64Array | BigUint64Array>(
        input,
        signed ? BigInt64Array : BigUint64Array,
        rows,
      );
      return { typed, values: (from, to) => typed.subarray(from, to) };
    }
    const width = bits / 8;
    const bytes = yield* input.take(rows * width);
    return columnOf((row) => bigIntAt(bytes, row * width, width, signed));
  }

  *read(input: Input, rows: number): Reading<ColumnData<Value>> {
    return mapColumn(yield* this.readBigInts(input, rows), (value) => this.fromBigInt(value));
  }
}

function fits64(value: bigint, signed: boolean): boolean {
  return signed ? BigInt.asIntN(64, value) === value : BigInt.asUintN(64, value) === value;
}

export class BigIntType extends WideInteger<bigint> {
  override readonly plain = true;

  protected fromBigInt(value: bigint): bigint {
    return value;
  }

  override read(input: Input, rows: number): Reading<ColumnData<bigint>> {
    return this.readBigInts(input, rows);
  }

  asNumber(): WideInteger<number> {
    return new WideNumberType(this.range, this.name);
  }

  asString(): WideInteger<string> {
    return new WideStringType(this.range, this.name);
  }
}

class WideStringType extends WideInteger<string> {
  override readonly plain = true;

  protected fromBigInt(value: bigint): string {
    return value.toString();
  }
}

/** Reads the integers that a number holds as numbers, and gives the others to `beyond`. */
export function* readSafeIntegers<Other>(
  input: Input,
  rows: number,
  signed: boolean,
  beyond: (value: bigint) => Other,
): Reading<ColumnData<number | Other>> {
  const words = yield* readArray(input, Int32Array, rows * 2);
  return {
    values: (from, to) => {
      const values = new Array<number | Other>(to - from);
      for (let row = from; row < to; row++) {
        const low = words[2 * row] >>> 0;
        const high = signed ? words[2 * row + 1] : words[2 * row + 1] >>> 0;
        const value = high === 0 ? low : high * 2 ** 32 + low;
        values[row - from] = Number.isSafeInteger(value) ? value : beyond((BigInt(high) << 32n) + BigInt(low));
      }
      return values;
    },
  };
}

class WideNumberType extends WideInteger<number> {
  protected fromBigInt(value: bigint): number {
    if (value <= MAX_SAFE && value >= -MAX_SAFE) return Number(value);
    throw refusal(value, `is beyond 2^53, where a number loses digits. Use t.${this.name} or its asString().`);
  }

  protected override encode(output: Output, input: unknown): void {
    super.encode(output, this.toValue(input));
  }

  override read(input: Input, rows: number): Reading<ColumnData<number>> {
    const { bits, signed } = this.range;
    return bits > 64
      ? super.read(input, rows)
      : readSafeIntegers(input, rows, signed, (value) => this.fromBigInt(value));
  }
}

/** The bigint type of this width. */
export function bigIntType(bits: number, signed: boolean, name?: string): BigIntType {
  return new BigIntType(new IntegerRange(bits, signed), name);
}
