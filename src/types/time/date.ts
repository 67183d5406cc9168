import { refusal } from '../../errors/refusal';
import { clampBound, ScalarType, type Bound } from '../data-type';
import { cachedDay, daysOf, formatDay, leadingDays, toInstant } from './instant';
import { SECONDS_PER_DAY } from './time-zone';
import { readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const [FIRST_DAY, LAST_DAY] = [daysOf(0, 1, 1), daysOf(9999, 12, 31)];

function toDays(input: unknown): number {
  const days = typeof input === 'string' && input.length === 10 ? leadingDays(input) : NaN;
  if (!Number.isNaN(days)) return days;
  return Math.floor(toInstant(input, undefined, SECONDS_PER_DAY).seconds / SECONDS_PER_DAY);
}

/** Date and Date32: a day of the calendar, with no time and no zone. */
export class DateType extends ScalarType<string> {
  readonly defaultValue = '1970-01-01';
  override readonly plain = true;
  private readonly min: number;
  private readonly max: number;

  constructor(readonly name: 'Date' | 'Date32') {
    super();
    [this.min, this.max] = name === 'Date' ? [0, 0xffff] : [daysOf(1900, 1, 1), daysOf(2299, 12, 31)];
  }

  private check(input: unknown): number {
    const days = toDays(input);
    if (days >= this.min && days <= this.max) return days;
    const fix = this.name === 'Date' ? ' Use t.Date32 for 1900 to 2299.' : '';
    throw refusal(input, `is out of range for ${this.name} (${formatDay(this.min)} to ${formatDay(this.max)}).${fix}`);
  }

  toValue(input: unknown): string {
    return cachedDay(this.check(input));
  }

  override bound(input: unknown): Bound<string> {
    // A Date means its UTC day. Text that goes on to a time lies after the start of its day.
    const instant = typeof input === 'string' ? toInstant(input, undefined, SECONDS_PER_DAY) : undefined;
    const isCut = instant !== undefined && (instant.seconds % SECONDS_PER_DAY !== 0 || instant.nanos !== 0);
    // A Date32 that the server computed from a DateTime64 can lie outside the range that is written.
    const [min, max] = this.name === 'Date' ? [this.min, this.max] : [FIRST_DAY, LAST_DAY];
    const { value, side } = clampBound(toDays(input), isCut ? 1 : 0, min, max);
    return { value: cachedDay(value), side };
  }

  literal(value: string): string {
    const days = toDays(value);
    // The server would clamp the text of such a day.
    return days < this.min || days > this.max ? `addDays(toDate32('1970-01-01'), ${days})` : this.cast(`'${value}'`);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'date' };
  }

  encoder(): Encoder {
    const output = new Output();
    if (this.name === 'Date') return fixedEncoder(output, 2, (input) => output.int16(this.check(input)));
    return fixedEncoder(output, 4, (input) => output.int32(this.check(input)));
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const days = yield* readArray<Uint16Array | Int32Array>(
      input,
      this.name === 'Date' ? Uint16Array : Int32Array,
      rows,
    );
    return {
      values(from, to) {
        const values = new Array<string>(to - from);
        for (let row = from; row < to; row++) values[row - from] = cachedDay(days[row]);
        return values;
      },
    };
  }
}
