import { DefinitionError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { clampBound, ScalarType, type Bound } from '../data-type';
import { assertSafe, formatScaled, toScaled, toScaledBound } from './exact-number';
import { bigIntAt, columnOf, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonDirection, JsonSchema } from '../json-schema';

/** Integers below this, and decimals of this many digits, are exact in a `number`. */
const EXACT_UNITS = 1e15;
/** By a width in bytes, a precision that holds every integer of that width. */
const WIDER_PRECISION: Record<number, number> = { 4: 18, 8: 38, 16: 76, 32: 76 };

/** Decimals in either form. Small values are worked in `number` arithmetic, which is exact for them. */
export abstract class Decimal<Value extends string | number> extends ScalarType<Value> {
  readonly name: string;
  protected readonly factor: number;
  private readonly width: number;
  private readonly max: bigint;
  private readonly smallLimit: number;

  constructor(
    readonly precision: number,
    readonly scale: number,
  ) {
    super();
    if (
      ![precision, scale].every(Number.isInteger) ||
      precision < 1 ||
      precision > 76 ||
      scale < 0 ||
      scale > precision
    ) {
      throw new DefinitionError(
        `Decimal(${precision}, ${scale}) does not exist. The precision is 1 to 76, and the scale 0 to the precision.`,
      );
    }
    this.name = `Decimal(${precision}, ${scale})`;
    this.width = precision <= 9 ? 4 : precision <= 18 ? 8 : precision <= 38 ? 16 : 32;
    this.max = 10n ** BigInt(precision) - 1n;
    this.smallLimit = Math.min(EXACT_UNITS, Number(`1e${precision}`));
    this.factor = Number(`1e${scale}`);
  }

  protected abstract fromUnits(units: bigint | number): Value;

  get defaultValue(): Value {
    return this.fromUnits(0);
  }

  /** The largest value of its precision. */
  get largest(): string {
    return formatScaled(this.max, this.scale);
  }

  /** The units of plain short text such as `-12.5`, or NaN. */
  private smallUnits(text: string): number {
    const start = text.charCodeAt(0) === 45 ? 1 : 0;
    let units = 0;
    let places = -1;
    if (text.length === start || text.length > 17) return NaN;
    for (let at = start; at < text.length; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (digit === -2 && places < 0 && at > start) places = 0;
      else if (digit < 0 || digit > 9) return NaN;
      else {
        units = units * 10 + digit;
        if (places >= 0) places++;
      }
    }
    if (places > this.scale) return NaN;
    for (places = Math.max(places, 0); places < this.scale; places++) units *= 10;
    return start === 1 ? 0 - units : units;
  }

  protected toUnits(input: unknown): bigint | number {
    let small = NaN;
    if (typeof input === 'string') small = this.smallUnits(input);
    else if (typeof input === 'number' && this.scale <= 22) {
      const units = Math.round(input * this.factor) + 0;
      if (units / this.factor === input) small = units;
    }
    if (Math.abs(small) < this.smallLimit) return small;

    assertSafe(input);
    const { units, rounded } = toScaled(input, this.scale);
    if (rounded) {
      throw refusal(
        input,
        `has more than the ${this.scale} decimal places of ${this.name}. Round it, or raise the scale.`,
      );
    }
    if (units > this.max || units < -this.max) {
      throw refusal(input, `is out of range for ${this.name} (±${this.largest}). Raise the precision.`);
    }
    return units;
  }

  toValue(input: unknown): Value {
    return this.fromUnits(this.toUnits(input));
  }

  override bound(input: unknown): Bound<Value> {
    const { units, rounded } = toScaledBound(input, this.scale);
    // The server holds a computed decimal to its width in bytes, and not to its precision.
    const limit = this.width === 32 ? 10n ** 76n - 1n : 2n ** BigInt(this.width * 8 - 1);
    const { value, side } = clampBound(units, rounded ? 1 : 0, -limit, limit);
    // A bound is only ever printed, and as text it keeps every digit in either form.
    return { value: formatScaled(value, this.scale) as Value, side };
  }

  literal(value: Value): string {
    const { units } = toScaled(value, this.scale);
    const precision = units > this.max || units < -this.max ? WIDER_PRECISION[this.width] : this.precision;
    // A bare literal would pass through a float. Only a bound can need more digits than the type has.
    return `CAST('${formatScaled(units, this.scale)}' AS Decimal(${precision}, ${this.scale}))`;
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    const [whole, { scale }] = [this.precision - this.scale, this];
    const limit = Number(`1e${whole}`);
    // Up to 15 digits, no value is rounded to the limit.
    const range =
      this.precision <= 15
        ? { exclusiveMinimum: -limit, exclusiveMaximum: limit }
        : { minimum: -limit, maximum: limit };
    const number = { type: scale === 0 ? 'integer' : 'number', ...range };
    const fraction = scale === 0 ? '' : direction === 'output' ? `\\.\\d{${scale}}` : `(\\.\\d{1,${scale}})?`;
    const text = { type: 'string', pattern: `^-?${whole === 0 ? '0' : `\\d{1,${whole}}`}${fraction}$` };
    if (typeof this.defaultValue === 'number') return number;
    return direction === 'output' ? text : { anyOf: [text, number] };
  }

  encoder(): Encoder {
    const output = new Output();
    const { width } = this;
    const isNumber = typeof this.defaultValue === 'number';
    return fixedEncoder(output, width, (input) => {
      const units = this.toUnits(input);
      // What could not be read back is not written.
      if (isNumber && typeof units === 'bigint') this.fromUnits(units);
      if (width === 4) output.int32(Number(units));
      else if (width === 8 && typeof units === 'number') output.int64(units);
      else output.bigInt(BigInt(units), width);
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<Value>> {
    const { width } = this;
    const bytes = yield* input.take(rows * width);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return columnOf((row) => {
      const offset = row * width;
      if (width === 4) return this.fromUnits(view.getInt32(offset, true));
      const small = width === 8 ? view.getInt32(offset + 4, true) * 2 ** 32 + view.getUint32(offset, true) : NaN;
      return this.fromUnits(Math.abs(small) < EXACT_UNITS ? small : bigIntAt(bytes, offset, width, true));
    });
  }
}

export class DecimalType extends Decimal<string> {
  override readonly plain = true;

  protected fromUnits(units: bigint | number): string {
    return formatScaled(units, this.scale);
  }

  asNumber(): Decimal<number> {
    return new DecimalNumberType(this.precision, this.scale);
  }
}

class DecimalNumberType extends Decimal<number> {
  protected fromUnits(units: bigint | number): number {
    if (typeof units === 'number' && this.scale <= 22) return units / this.factor;
    const text = formatScaled(units, this.scale);
    const value = Number(text);
    const back = toScaled(value, this.scale);
    if (back.units === BigInt(units) && !back.rounded && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    throw refusal(text, `has more digits than a number holds. Use t.${this.name} without asNumber().`);
  }
}
