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
import type { Dialect } from '../dialect';
import { formatScaled } from '../numbers/exact-number';
import { formatTicks, setTicks, YEAR_0, YEAR_10000 } from './ticks';

const YEAR_1900 = daysOf(1900, 1, 1) * SECONDS_PER_DAY;
const YEAR_2300 = daysOf(2300, 1, 1) * SECONDS_PER_DAY;

/** The first and the last tick that a column takes. */
type Range = readonly [min: bigint, max: bigint];

/** The ticks from one second up to another, as far as 64 bits reach. */
function rangeOf(start: number, end: number, ticksPerSecond: number): Range {
  const clamp = (ticks: bigint): bigint => clampBound(ticks, 0, 1n - 2n ** 63n, 2n ** 63n - 1n).value;
  return [clamp(BigInt(start) * BigInt(ticksPerSecond)), clamp(BigInt(end) * BigInt(ticksPerSecond) - 1n)];
}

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
  private readonly range: Range;
  /** The range of a server without far years. */
  private readonly nearRange: Range;

  constructor(
    readonly precision: number | undefined,
    readonly zone: string | undefined,
  ) {
    super();
    this.digits = checkPrecision('DateTime64', precision ?? 0);
    this.ticksPerSecond = 10 ** this.digits;
    this.name = this.nameIn(zone);
    const isWide = precision !== undefined;
    this.range = isWide ? rangeOf(YEAR_0, YEAR_10000, this.ticksPerSecond) : rangeOf(0, 2 ** 32, 1);
    this.nearRange = isWide ? rangeOf(YEAR_1900, YEAR_2300, this.ticksPerSecond) : this.range;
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

  private rangeIn(dialect: Dialect | undefined): Range {
    return dialect?.hasFarYears === false ? this.nearRange : this.range;
  }

  private toTicks(input: unknown, range = this.range): bigint {
    const ticks = this.ticksOf(toInstant(input, TimeZone.of(this.zone)));
    if (ticks >= range[0] && ticks <= range[1]) {
      // So large a count is far more likely milliseconds than a second after the year 2299.
      const isCount = typeof input === 'string' ? /^\s*-?\d+\s*$/.test(input) : typeof input !== 'object';
      if (!isCount || (ticks >= this.nearRange[0] && ticks <= this.nearRange[1])) return ticks;
      throw refusal(
        input,
        'is out of range for seconds since 1970 (1900 to 2299). Pass new Date(ms), or ISO 8601 text.',
      );
    }
    const [first, last] = range.map((edge) => formatInstant(this.instantOf(edge), 0));
    const fix =
      typeof input === 'number' && input > 1e11
        ? ' An integer counts seconds: pass new Date(ms).'
        : this.precision === undefined
          ? ' Use t.DateTime64 for other years.'
          : range === this.range
            ? ''
            : ' ClickHouse stores other years from version 26.7.';
    throw refusal(input, `is out of range for ${this.name} (${first} to ${last} UTC).${fix}`);
  }

  toValue(input: unknown): Value {
    return this.fromInstant(this.instantOf(this.toTicks(input)));
  }

  override bound(input: unknown): Bound<Value> {
    const instant = toInstant(input, TimeZone.of(this.zone));
    const isCut = instant.nanos % 10 ** (9 - this.digits) !== 0;
    const { value, side } = clampBound(this.ticksOf(instant), isCut ? 1 : 0, ...this.range);
    // A bound is only ever printed, and as text it keeps every digit in either form.
    return { value: `${formatInstant(this.instantOf(value), this.digits)}Z` as Value, side };
  }

  literal(value: Value, dialect?: Dialect): string {
    const ticks = this.toTicks(value, this.rangeIn(dialect));
    const name = this.nameIn('UTC');
    if (ticks >= this.nearRange[0] && ticks <= this.nearRange[1])
      return `CAST('${formatInstant(this.instantOf(ticks), this.digits)}' AS ${name})`;
    // As text, a far year is clamped by some servers, and the year 0 is taken for the current one.
    return `CAST(toDecimal128('${formatScaled(ticks, this.digits)}', ${this.digits}) AS ${name})`;
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'date-time' };
  }

  encoder(dialect?: Dialect): Encoder {
    const output = new Output();
    const { digits, ticksPerSecond } = this;
    const range = this.rangeIn(dialect);
    const width = this.precision === undefined ? 4 : 8;
    // A property that holds a Date has whole milliseconds, whatever the column's precision.
    const keptDigits = typeof this.defaultValue === 'string' ? digits : Math.min(digits, 3);
    const [stepNanos, stepTicks, tickMs] = [10 ** (9 - keptDigits), 10 ** (digits - keptDigits), 1000 / ticksPerSecond];
    // Every tick of the seconds between these two is in range.
    const [first, last] = this.nearRange.map((edge) => this.instantOf(edge).seconds);
    const write = (input: unknown, view: DataView, offset: number): boolean => {
      if (digits <= 3 && input instanceof Date) {
        const time = input.getTime();
        if (!(time >= first * 1000 && time < last * 1000)) return false;
        if (width === 8) setInt64(view, offset, Math.floor(time / tickMs));
        else view.setInt32(offset, Math.floor(time / tickMs), true);
        return true;
      }
      const { seconds, nanos } = toInstant(input, TimeZone.of(this.zone));
      if (seconds < first || seconds >= last) return false;
      if (width === 8) setTicks(view, offset, seconds, ticksPerSecond, Math.floor(nanos / stepNanos) * stepTicks);
      else view.setInt32(offset, seconds, true);
      return true;
    };
    const add = (input: unknown): void => {
      const offset = output.claim(width);
      if (write(input, output.view, offset)) return;
      const ticks = this.toTicks(keptDigits < digits ? this.toValue(input) : input, range);
      if (width === 8) output.view.setBigInt64(offset, ticks, true);
      else output.view.setInt32(offset, Number(ticks), true);
    };
    return fixedEncoder(output, width, add, (inputs, view, offset) => {
      for (let index = 0; index < inputs.length; index++)
        if (!write(inputs[index], view, offset + index * width)) return false;
      return true;
    });
  }

  protected timestamps(ticks: BigInt64Array): ColumnData<Value> {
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

  *read(input: Input, rows: number): Reading<ColumnData<Date>> {
    if (this.digits > 3) return this.timestamps(yield* readArray(input, BigInt64Array, rows));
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

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const ticks = yield* readArray(input, BigInt64Array, rows);
    const words = new Int32Array(ticks.buffer, ticks.byteOffset, rows * 2);
    return {
      values: (from, to) => formatTicks(words, this.digits, from, to) ?? this.timestamps(ticks).values(from, to),
    };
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
