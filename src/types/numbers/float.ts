import { refusal } from '../../errors/refusal';
import { ScalarType, type Bound } from '../data-type';
import { numberText } from './exact-number';
import { columnOf, readArray, type ColumnData } from '../wire/column';
import { copyingRuns, fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
/** The binary exponents whose decimals need only powers of ten that a number holds exactly. */
const [LEAST_EXPONENT, GREATEST_EXPONENT] = [-36, 15];
/** By a Float32's exponent bits: the most decimal places whose step is above the gap between floats, or -1. */
const COARSE_PLACES = new Int8Array(256).map((_, bits) =>
  bits - 127 < LEAST_EXPONENT || bits - 127 > GREATEST_EXPONENT ? -1 : Math.floor((150 - bits) * Math.log10(2)),
);
/** Half that gap in those steps. A little more, so that a case on the edge is tried and checked. */
const HALF_GAPS = new Float64Array(256).map((_, bits) => 2 ** (bits - 151) * 10 ** COARSE_PLACES[bits] * 1.000001);
const scratch = new Float32Array(1);
const scratchBits = new Uint32Array(scratch.buffer);

function toFloat(input: unknown): number {
  if (typeof input === 'number') return input;
  const word = typeof input === 'string' ? /^\s*([+-]?)(?:(nan)|inf|infinity)\s*$/i.exec(input) : null;
  if (word) return word[2] ? NaN : Number(`${word[1]}Infinity`);
  const text = typeof input === 'bigint' ? String(input) : numberText(input);
  if (text === undefined) throw refusal(input, 'is not a number.');
  if (!Number.isFinite(Number(text))) throw refusal(input, 'is out of range for Float64.');
  return Number(text);
}

/** SQL that the server reads as exactly this Float64. */
export function floatLiteral(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  const text = Object.is(value, -0) ? '-0' : String(value);
  // The parser refuses subnormal numbers, so they are scaled down from normal ones, exactly.
  if (value !== 0 && Math.abs(value) < 2 ** -1022) return `(${value * 2 ** 100} * ${2 ** -100})`;
  return /[.e]/.test(text) ? text : `${text}.0`;
}

function shortestByText(value: number, round: (value: number) => number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  for (let digits = 1; digits <= 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (round(candidate) === value) return candidate;
  }
  return value;
}

/** The shortest decimal that rounds to this Float32, found by trying each length. */
function searchFloat32(value: number): number {
  scratch[0] = value;
  const exponent = ((scratchBits[0] >>> 23) & 0xff) - 127;
  if (exponent < LEAST_EXPONENT || exponent > GREATEST_EXPONENT) return shortestByText(value, Math.fround);
  // A decimal of up to six digits survives Float32, so a shorter one shows as five or six with zeros at its end.
  for (let places = 4 - ((exponent * 1233) >> 12); ; places++) {
    const candidate = Math.round(value * POWERS_OF_TEN[places]) / POWERS_OF_TEN[places];
    if (Math.fround(candidate) === value) return candidate;
  }
}

/**
 * The same without a search. Take the first power of ten that is above the gap between neighbouring floats. At most one
 * of its multiples rounds to the value, and that is the shortest. If none does, one more place is enough.
 */
function shortestFloat32(value: number, bits: number): number {
  const exponent = (bits >>> 23) & 0xff;
  const places = COARSE_PLACES[exponent];
  if (places < 0) return searchFloat32(value);
  const scaled = value * POWERS_OF_TEN[places];
  const isTooFar = Math.abs(scaled - Math.floor(scaled + 0.5)) > HALF_GAPS[exponent];
  // Arithmetic, since a branch here could not be predicted.
  const power = POWERS_OF_TEN[places + +isTooFar];
  const candidate = Math.floor(value * power + 0.5) / power;
  return Math.fround(candidate) === value ? candidate : searchFloat32(value);
}

function listOfFloat64s(floats: Float64Array, from: number, to: number): number[] {
  const list = new Array<number>(to - from);
  for (let at = from; at < to; at++) list[at - from] = floats[at];
  return list;
}

function listOfFloat32s(floats: Float32Array, bits: Int32Array, from: number, to: number): number[] {
  const list = new Array<number>(to - from);
  for (let at = from; at < to; at++) list[at - from] = shortestFloat32(floats[at], bits[at]);
  return list;
}

/** Cuts, as the server does, so that a value gives the same BFloat16 whoever converts it. */
function toBFloat16(value: number): number {
  scratch[0] = value;
  scratchBits[0] &= 0xffff0000;
  return scratch[0];
}

/** The shortest decimal that is cut to this BFloat16. Such decimals lie on its far side from zero. */
function shortestBFloat16(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  for (let digits = 0; digits < 9; digits++) {
    const [mantissa, exponent] = Math.abs(value).toExponential(digits).split('e');
    for (const step of [0, 1]) {
      const units = Number(mantissa.replace('.', '')) + step;
      const candidate = Math.sign(value) * Number(`${units}e${Number(exponent) - digits}`);
      if (toBFloat16(candidate) === value) return candidate;
    }
  }
  return value;
}

/** JSON has no NaN and no infinities, so they travel as text. */
function floatSchema(): JsonSchema {
  return { anyOf: [{ type: 'number' }, { type: 'string', enum: ['NaN', 'Infinity', '-Infinity'] }] };
}

function writeFloat64s(inputs: ArrayLike<unknown>, view: DataView, offset: number): boolean {
  for (let index = 0; index < inputs.length; index++) {
    const input = inputs[index];
    if (typeof input !== 'number') return false;
    view.setFloat64(offset + index * 8, input, true);
  }
  return true;
}

function writeFloat32s(inputs: ArrayLike<unknown>, view: DataView, offset: number): boolean {
  for (let index = 0; index < inputs.length; index++) {
    const input = inputs[index];
    if (typeof input !== 'number' || Math.abs(Math.fround(input)) === Infinity) return false;
    view.setFloat32(offset + index * 4, input, true);
  }
  return true;
}

export class Float64Type extends ScalarType<number> {
  readonly name = 'Float64';
  readonly defaultValue = 0;
  override readonly plain = true;

  toValue(input: unknown): number {
    return toFloat(input);
  }

  literal(value: number): string {
    return floatLiteral(value);
  }

  override jsonSchema(): JsonSchema {
    return floatSchema();
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(
      output,
      8,
      (input) => output.float64(typeof input === 'number' ? input : toFloat(input)),
      copyingRuns(this.name, writeFloat64s),
    );
  }

  *read(input: Input, rows: number): Reading<ColumnData<number>> {
    const typed = yield* readArray(input, Float64Array, rows);
    return {
      typed,
      values: (from, to) => typed.subarray(from, to),
      list: (from, to) => listOfFloat64s(typed, from, to),
    };
  }
}

abstract class NarrowFloat extends ScalarType<number> {
  readonly defaultValue = 0;
  override readonly plain = true;
  protected abstract readonly max: number;

  protected abstract round(value: number): number;

  protected narrow(input: unknown): number {
    const wide = typeof input === 'number' ? input : toFloat(input);
    const value = this.round(wide);
    if (Number.isFinite(value) || !Number.isFinite(wide)) return value;
    throw refusal(input, `is out of range for ${this.name} (up to ${this.max.toPrecision(3)}). Use t.Float64.`);
  }

  override bound(input: unknown): Bound<number> {
    const wide = toFloat(input);
    if (Number.isFinite(this.round(wide)) || !Number.isFinite(wide)) return { value: wide, side: 0 };
    return wide > 0 ? { value: this.max, side: 1 } : { value: -this.max, side: -1 };
  }

  literal(value: number): string {
    return this.cast(floatLiteral(this.toValue(value)));
  }

  override jsonSchema(): JsonSchema {
    return floatSchema();
  }
}

export class Float32Type extends NarrowFloat {
  readonly name = 'Float32';
  protected readonly max = 3.4028234663852886e38;

  protected round(value: number): number {
    return Math.fround(value);
  }

  toValue(input: unknown): number {
    scratch[0] = this.narrow(input);
    return shortestFloat32(scratch[0], scratchBits[0]);
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(
      output,
      4,
      (input) => output.float32(this.narrow(input)),
      copyingRuns(this.name, writeFloat32s),
    );
  }

  *read(input: Input, rows: number): Reading<ColumnData<number>> {
    const typed = yield* readArray(input, Float32Array, rows);
    const bits = new Int32Array(typed.buffer, typed.byteOffset, rows);
    const values = (from: number, to: number): Float64Array => {
      const shortest = new Float64Array(to - from);
      for (let row = from; row < to; row++) shortest[row - from] = shortestFloat32(typed[row], bits[row]);
      return shortest;
    };
    return { typed, values, list: (from, to) => listOfFloat32s(typed, bits, from, to) };
  }
}

export class BFloat16Type extends NarrowFloat {
  readonly name = 'BFloat16';
  protected readonly max = 3.3895313892515355e38;

  protected round(value: number): number {
    return toBFloat16(value);
  }

  toValue(input: unknown): number {
    return shortestBFloat16(this.narrow(input));
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, 2, (input) => {
      scratch[0] = this.narrow(input);
      output.int16(scratchBits[0] >>> 16);
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<number>> {
    const halves = yield* readArray(input, Uint16Array, rows);
    return columnOf((row) => {
      scratchBits[0] = halves[row] << 16;
      return shortestBFloat16(scratch[0]);
    });
  }
}
