import { DefinitionError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { clampBound, ScalarType, type Bound, type DataType } from '../data-type';
import { daysOf, formatInstant, toInstant, type Instant } from './instant';
import { quoteString } from '../names/quoting';
import { SECONDS_PER_DAY, TimeZone } from './time-zone';
import { columnOf, readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output, setInt64 } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const YEAR_1900 = daysOf(1900, 1, 1) * SECONDS_PER_DAY;
const YEAR_2300 = daysOf(2300, 1, 1) * SECONDS_PER_DAY;

/** Checks the digits after the second of a DateTime64 or a Time64. */
export function checkPrecision(family: string, precision: number): number {
  if (Number.isInteger(precision) && precision >= 0 && precision <= 9) return precision;
  throw new DefinitionError(`${family}(${precision}) does not exist. Its precision is 0 to 9 digits.`);
}

/** DateTime (no precision) and DateTime64. A column counts ticks since the epoch; its zone only reads text. */
export abstract class Timestamp<Value extends Date | string> extends ScalarType<Value> {
  readonly name: string;
  protected readonly digits: number;
  protected readonly ticksPerSecond: number;
  private readonly min: bigint;
  private readonly max: bigint;

  constructor(
    readonly precision: number | undefined,
    readonly zone: string | undefined,
  ) {
    super();
    this.digits = checkPrecision('DateTime64', precision ?? 0);
    this.ticksPerSecond = 10 ** this.digits;
    this.name = this.nameIn(zone);
    const scale = BigInt(this.ticksPerSecond);
    const end = precision === undefined ? 2n ** 32n : precision === 9 ? 2n ** 63n : BigInt(YEAR_2300) * scale;
    this.min = precision === undefined ? 0n : BigInt(YEAR_1900) * scale;
    this.max = end - 1n;
  }

  protected abstract fromInstant(instant: Instant): Value;

  get defaultValue(): Value {
    return this.fromInstant({ seconds: 0, nanos: 0 });
  }

  private nameIn(zone: string | undefined): string {
    const quoted = zone === undefined ? [] : [quoteString(zone)];
    if (this.precision !== undefined) return `DateTime64(${[this.precision, ...quoted].join(', ')})`;
    return zone === undefined ? 'DateTime' : `DateTime(${quoted[0]})`;
  }

  private ticksOf({ seconds, nanos }: Instant): bigint {
    return BigInt(seconds) * BigInt(this.ticksPerSecond) + BigInt(Math.floor(nanos / 10 ** (9 - this.digits)));
  }

  protected instantOf(ticks: bigint): Instant {
    const scale = BigInt(this.ticksPerSecond);
    const rest = ((ticks % scale) + scale) % scale;
    return { seconds: Number((ticks - rest) / scale), nanos: Number(rest) * 10 ** (9 - this.digits) };
  }

  protected toTicks(input: unknown): bigint {
    const ticks = this.ticksOf(toInstant(input, TimeZone.of(this.zone)));
    if (ticks >= this.min && ticks <= this.max) return ticks;
    const [first, last] = [this.min, this.max].map((edge) => formatInstant(this.instantOf(edge), 0));
    const wider = this.precision === undefined ? ' Use t.DateTime64 for 1900 to 2299.' : '';
    const fix = typeof input === 'number' && input > 1e11 ? ' An integer counts seconds: pass new Date(ms).' : wider;
    throw refusal(input, `is out of range for ${this.name} (${first} to ${last} UTC).${fix}`);
  }

  toValue(input: unknown): Value {
    return this.fromInstant(this.instantOf(this.toTicks(input)));
  }

  override bound(input: unknown): Bound<Value> {
    const instant = toInstant(input, TimeZone.of(this.zone));
    const isCut = instant.nanos % 10 ** (9 - this.digits) !== 0;
    const { value, side } = clampBound(this.ticksOf(instant), isCut ? 1 : 0, this.min, this.max);
    // A bound is only ever printed, and as text it keeps every digit in either form.
    return { value: `${formatInstant(this.instantOf(value), this.digits)}Z` as Value, side };
  }

  literal(value: Value): string {
    return `CAST('${formatInstant(toInstant(value, undefined), this.digits)}' AS ${this.nameIn('UTC')})`;
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'date-time' };
  }

  encoder(): Encoder {
    const output = new Output();
    const isWide = this.precision !== undefined;
    const addAny = (input: unknown): void => {
      if (isWide) output.bigInt(this.toTicks(this.digits > 3 ? this.toValue(input) : input), 8);
      else output.int32(Number(this.toTicks(input)));
    };
    if (this.digits > 3) return fixedEncoder(output, 8, addAny);
    const [min, max, tickMs] = [Number(this.min), Number(this.max), 1000 / this.ticksPerSecond];
    const add = (input: unknown): void => {
      const ticks = input instanceof Date ? Math.floor(input.getTime() / tickMs) : NaN;
      if (!(ticks >= min && ticks <= max)) addAny(input);
      else if (isWide) output.int64(ticks);
      else output.int32(ticks);
    };
    return fixedEncoder(output, isWide ? 8 : 4, add, (inputs, view, offset) => {
      for (let index = 0; index < inputs.length; index++) {
        const input = inputs[index];
        const ticks = input instanceof Date ? Math.floor(input.getTime() / tickMs) : NaN;
        if (!(ticks >= min && ticks <= max)) return false;
        if (isWide) setInt64(view, offset + index * 8, ticks);
        else view.setInt32(offset + index * 4, ticks, true);
      }
      return true;
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<Value>> {
    const ticks = yield* readArray(input, BigInt64Array, rows);
    return columnOf((row) => this.fromInstant(this.instantOf(ticks[row])));
  }

  override adapt(wire: DataType): DataType | undefined {
    return wire instanceof Timestamp && wire.precision === this.precision ? this : undefined;
  }
}

/** A timestamp held as a Date. */
export class DateTimeType extends Timestamp<Date> {
  protected fromInstant({ seconds, nanos }: Instant): Date {
    return new Date(seconds * 1000 + Math.floor(nanos / 1e6));
  }

  in(zone: string): DateTimeType {
    return inCheckedZone(new DateTimeType(this.precision, zone));
  }

  asDate(): DateTimeType {
    return this;
  }

  override *read(input: Input, rows: number): Reading<ColumnData<Date>> {
    if (this.digits > 3) return yield* super.read(input, rows);
    const isWide = this.precision !== undefined;
    const words = yield* readArray(input, Uint32Array, isWide ? rows * 2 : rows);
    const tickMs = 1000 / this.ticksPerSecond;
    return {
      values(from, to) {
        const values = new Array<Date>(to - from);
        for (let row = from; row < to; row++) {
          const ticks = isWide ? (words[2 * row + 1] | 0) * 2 ** 32 + words[2 * row] : words[row];
          if (Math.abs(ticks * tickMs) > 8.64e15) throw refusal(ticks, 'ticks from 1970 is beyond what a Date holds.');
          values[row - from] = new Date(ticks * tickMs);
        }
        return values;
      },
    };
  }
}

/** A timestamp finer than a Date, held as ISO text. */
export class FineDateTimeType extends Timestamp<string> {
  protected fromInstant(instant: Instant): string {
    return `${formatInstant(instant, this.digits, 'T')}Z`;
  }

  asDate(): DateTimeType {
    return new DateTimeType(this.precision, this.zone);
  }
}

/** Fails early for a declared zone. A zone from the server is looked up only if text needs it. */
export function inCheckedZone<Type extends { zone: string | undefined }>(type: Type): Type {
  TimeZone.of(type.zone);
  return type;
}

/** The DateTime64 of this precision, in its natural form. */
export function dateTime64(precision: number, zone?: string): DateTimeType | FineDateTimeType {
  return precision > 3 ? new FineDateTimeType(precision, zone) : new DateTimeType(precision, zone);
}
