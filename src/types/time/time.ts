import { refusal } from '../../errors/refusal';
import { clampBound, ScalarType, type Bound } from '../data-type';
import { checkPrecision } from './date-time';
import { formatClock } from './instant';
import { MAX_SCALAR_TEXT_LENGTH } from '../limits';
import { columnOf, readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonDirection, JsonSchema } from '../json-schema';

const TIME = /^(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?$/;

/** Time (no precision) and Time64: a time of day or a duration, within 1,000 hours of zero. */
export class TimeType extends ScalarType<string> {
  readonly name: string;
  override readonly plain = true;
  private readonly digits: number;
  private readonly ticksPerSecond: number;
  private readonly max: number;

  constructor(readonly precision?: number) {
    super();
    this.digits = checkPrecision('Time64', precision ?? 0);
    this.name = precision === undefined ? 'Time' : `Time64(${precision})`;
    this.ticksPerSecond = 10 ** this.digits;
    this.max = 3_600_000 * this.ticksPerSecond - 1;
  }

  get defaultValue(): string {
    return this.format(0);
  }

  private format(ticks: number): string {
    const rest = Math.abs(ticks) % this.ticksPerSecond;
    const seconds = (Math.abs(ticks) - rest) / this.ticksPerSecond;
    return (ticks < 0 ? '-' : '') + formatClock(seconds, rest * 10 ** (9 - this.digits), this.digits);
  }

  /** Ticks cut towards zero, and the side of them on which the input lies. */
  private parse(input: unknown): Bound<number> {
    if (Number.isInteger(input)) return { value: (input as number) * this.ticksPerSecond, side: 0 };
    const match = typeof input === 'string' && input.length <= MAX_SCALAR_TEXT_LENGTH ? TIME.exec(input.trim()) : null;
    if (!match) throw refusal(input, 'is not a time. Write HH:MM[:SS[.f]], or pass whole seconds.');
    const [, minus, hours, minutes, seconds = '0', fraction = ''] = match;
    const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    const ticks = whole * this.ticksPerSecond + Number(fraction.slice(0, this.digits).padEnd(this.digits, '0'));
    const sign = minus ? -1 : 1;
    return { value: sign * ticks, side: /[1-9]/.test(fraction.slice(this.digits)) ? sign : 0 };
  }

  private toTicks(input: unknown): number {
    const { value } = this.parse(input);
    if (Math.abs(value) <= this.max) return value;
    throw refusal(input, `is out of range for ${this.name} (-999:59:59 to 999:59:59).`);
  }

  toValue(input: unknown): string {
    return this.format(this.toTicks(input));
  }

  override bound(input: unknown): Bound<string> {
    const parsed = this.parse(input);
    const { value, side } = clampBound(parsed.value, 0, -this.max, this.max);
    return { value: this.format(value), side: side || parsed.side };
  }

  literal(value: string): string {
    return this.cast(`'${value}'`);
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    // The format `time` needs an offset, and ends at 24 hours.
    const fraction = this.digits === 0 ? '' : `\\.\\d{${this.digits}}`;
    const rest = direction === 'output' ? `:[0-5]\\d${fraction}` : '(:[0-5]\\d(\\.\\d+)?)?';
    return { type: 'string', pattern: `^-?\\d{${direction === 'output' ? 2 : 1},3}:[0-5]\\d${rest}$` };
  }

  encoder(): Encoder {
    const output = new Output();
    if (this.precision === undefined) return fixedEncoder(output, 4, (input) => output.int32(this.toTicks(input)));
    return fixedEncoder(output, 8, (input) => output.int64(this.toTicks(input)));
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const kind = this.precision === undefined ? Int32Array : BigInt64Array;
    const ticks = yield* readArray<Int32Array | BigInt64Array>(input, kind, rows);
    return columnOf((row) => this.format(Number(ticks[row])));
  }
}
