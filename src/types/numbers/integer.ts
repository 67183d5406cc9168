import type { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { clampBound, ScalarType, type Bound } from '../data-type';
import { toBigInt, toScaledBound } from './exact-number';
import { readArray, type ArrayClass, type ColumnData, type NumberArray } from '../wire/column';
import { copyingRuns, fixedEncoder, type Encoder, type RunWriter } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

/** The name and range of an integer type. */
export class IntegerRange {
  readonly name: string;
  readonly min: bigint;
  readonly max: bigint;

  constructor(
    readonly bits: number,
    readonly signed: boolean,
  ) {
    this.name = `${signed ? '' : 'U'}Int${bits}`;
    this.min = signed ? -(1n << BigInt(bits - 1)) : 0n;
    this.max = (1n << BigInt(signed ? bits - 1 : bits)) - 1n;
  }

  check(input: unknown): bigint {
    const value = toBigInt(input);
    if (value < this.min || value > this.max) throw this.outOfRange(input, value);
    return value;
  }

  bound(input: unknown): Bound<bigint> {
    const { units, rounded } = toScaledBound(input, 0);
    return clampBound(units, rounded ? 1 : 0, this.min, this.max);
  }

  private outOfRange(input: unknown, value: bigint): ValidationError {
    const wider = [8, 16, 32, 64, 128, 256]
      .map((bits) => new IntegerRange(bits, this.signed || value < 0n))
      .find(({ bits, min, max }) => bits >= this.bits && value >= min && value <= max);
    const fix = wider ? ` Use t.${wider.name} for ${value < 0n && !this.signed ? 'negative' : 'larger'} values.` : '';
    return refusal(input, `is out of range for ${this.name} (${this.min} to ${this.max}).${fix}`);
  }
}

function integerRuns(width: number, min: number, max: number): RunWriter {
  return (inputs, view, offset) => {
    for (let index = 0; index < inputs.length; index++, offset += width) {
      const input = inputs[index];
      if (typeof input !== 'number' || !(input >= min && input <= max) || Math.floor(input) !== input) return false;
      if (width === 4) view.setInt32(offset, input, true);
      else if (width === 2) view.setInt16(offset, input, true);
      else view.setInt8(offset, input);
    }
    return true;
  };
}

/** Integers of up to 32 bits. */
export class IntegerType extends ScalarType<number> {
  readonly name: string;
  readonly defaultValue = 0;
  readonly range: IntegerRange;
  override readonly plain = true;
  private readonly min: number;
  private readonly max: number;

  constructor(
    readonly array: ArrayClass<NumberArray>,
    signed: boolean,
  ) {
    super();
    this.range = new IntegerRange(array.BYTES_PER_ELEMENT * 8, signed);
    this.name = this.range.name;
    this.min = Number(this.range.min);
    this.max = Number(this.range.max);
  }

  toValue(input: unknown): number {
    const fits = typeof input === 'number' && input >= this.min && input <= this.max && Math.floor(input) === input;
    // Adding zero turns -0 into 0.
    return fits ? input + 0 : Number(this.range.check(input));
  }

  override bound(input: unknown): Bound<number> {
    const { value, side } = this.range.bound(input);
    return { value: Number(value), side };
  }

  literal(value: number): string {
    return String(value);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'integer', minimum: this.min, maximum: this.max };
  }

  encoder(): Encoder {
    const output = new Output();
    const width = this.array.BYTES_PER_ELEMENT;
    const writeRun = copyingRuns(this.name, integerRuns(width, this.min, this.max));
    if (width === 1) return fixedEncoder(output, 1, (input) => output.int8(this.toValue(input)), writeRun);
    if (width === 2) return fixedEncoder(output, 2, (input) => output.int16(this.toValue(input)), writeRun);
    return fixedEncoder(output, 4, (input) => output.int32(this.toValue(input)), writeRun);
  }

  *read(input: Input, rows: number): Reading<ColumnData<number>> {
    const typed = yield* readArray(input, this.array, rows);
    return { typed, values: (from, to) => typed.subarray(from, to) };
  }
}
