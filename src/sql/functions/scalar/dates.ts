import { ValidationError } from '../../../errors/errors';
import type { DataType } from '../../../types/data-type';
import { dateTime64, Timestamp } from '../../../types/time/date-time';
import { parseType } from '../../../types/names/parse-type';
import { scalars } from '../../../types/names/scalars';
import type { Expression } from '../../expressions/expression';
import { holdsDates, nullIfAny, numberForm, orNull } from '../../expressions/forms';
import { callNode, literalNode } from '../../expressions/nodes';
import type { NullIn } from '../../expressions/operands';
import type { Term } from '../../expressions/term';
import { toArgument } from '../arguments';
import { always, callOf, each, returning, type Definition, type Definitions } from '../definition';
import type { ArgumentValue, CheckedArguments, SqlFunction } from '../signatures';
import { anyDay, anyTimestamp } from './time-forms';

/** A unit of time. */
export type TimeUnit = 'second' | 'minute' | 'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year';

/** A length of time, read as the count of its units. Only the compiler sees `unit`. */
export type Interval<Unit extends TimeUnit = TimeUnit> = bigint & { readonly unit?: Unit };

/** The start of a period: a day for weeks and longer units, else a timestamp. */
export type PeriodStart<Unit> = Unit extends 'week' | 'month' | 'quarter' | 'year' ? string : Date;

/** A function of a day or a timestamp, in its own time zone or in `zone`. */
export type DateFunction<Value> = SqlFunction<[date: Date | string, zone?: string], Value>;

/** Days and timestamps. A day is `YYYY-MM-DD` text, and a timestamp a `Date`. */
export interface DateFunctions {
  /** The time at which the query began, to the second. */
  now: SqlFunction<[zone?: string], Date, 'fixed'>;
  /** The time at which the query began: a `Date` up to 3 digits after the second, ISO text beyond. */
  now64<const Precision extends number = 3>(
    precision?: Precision,
    zone?: string,
  ): Expression<number extends Precision ? Date | string : Precision extends 0 | 1 | 2 | 3 ? Date : string>;
  /** The current day in the server's time zone. */
  today(): Expression<string>;
  /** The day before `today()`. */
  yesterday(): Expression<string>;
  /** The year. */
  toYear: DateFunction<number>;
  /** The quarter, 1 to 4. */
  toQuarter: DateFunction<number>;
  /** The month, 1 to 12. */
  toMonth: DateFunction<number>;
  /** The day of the year, from 1. */
  toDayOfYear: DateFunction<number>;
  /** The day of the month, from 1. */
  toDayOfMonth: DateFunction<number>;
  /** The day of the week. Monday is 1 and Sunday 7, unless `mode` says otherwise. */
  toDayOfWeek: SqlFunction<[date: Date | string, mode?: number, zone?: string], number>;
  /** The ISO 8601 week, 1 to 53. */
  toISOWeek: DateFunction<number>;
  /** The year that the ISO 8601 week belongs to. */
  toISOYear: DateFunction<number>;
  /** The hour, 0 to 23. */
  toHour: DateFunction<number>;
  /** The minute, 0 to 59. */
  toMinute: DateFunction<number>;
  /** The second, 0 to 59. */
  toSecond: DateFunction<number>;
  /** The month as a number such as 202403. */
  toYYYYMM: DateFunction<number>;
  /** The day as a number such as 20240315. */
  toYYYYMMDD: DateFunction<number>;
  /** Seconds since 1970. */
  toUnixTimestamp: DateFunction<number>;
  /** Milliseconds since 1970, of a DateTime64. */
  toUnixTimestamp64Milli: SqlFunction<[timestamp: Date | string], number>;
  /** The timestamp so many milliseconds after 1970 began. */
  fromUnixTimestamp64Milli: SqlFunction<[milliseconds: number | bigint | string, zone?: string], Date>;
  /** The first day of the year. */
  toStartOfYear: DateFunction<string>;
  /** The first day of the quarter. */
  toStartOfQuarter: DateFunction<string>;
  /** The first day of the month. */
  toStartOfMonth: DateFunction<string>;
  /** The last day of the month. */
  toLastDayOfMonth: DateFunction<string>;
  /** The first day of the week: a Sunday, or a Monday with `mode` 1. */
  toStartOfWeek: SqlFunction<[date: Date | string, mode?: number, zone?: string], string>;
  /** The Monday on or before the date. */
  toMonday: DateFunction<string>;
  /** The time at which the day began. */
  toStartOfDay: DateFunction<Date>;
  /** The time at which the hour began. */
  toStartOfHour: DateFunction<Date>;
  /** The time at which the quarter of an hour began. */
  toStartOfFifteenMinutes: DateFunction<Date>;
  /** The timestamp, rounded down to ten minutes. */
  toStartOfTenMinutes: DateFunction<Date>;
  /** The timestamp, rounded down to five minutes. */
  toStartOfFiveMinutes: DateFunction<Date>;
  /** The time at which the minute began. */
  toStartOfMinute: DateFunction<Date>;
  /** A DateTime64 without its fraction of a second. */
  toStartOfSecond: DateFunction<Date>;
  /** The start of the date's period, such as `F.toIntervalMinute(15)`. */
  toStartOfInterval<const Args extends readonly [date: unknown, interval: Expression, zone?: string]>(
    ...args: CheckedArguments<Args, [date: Date | string, interval: Interval, zone?: string]>
  ): Expression<
    | PeriodStart<Args[1] extends Expression<Interval<infer Unit>> ? Unit : TimeUnit>
    | NullIn<ArgumentValue<Args[number]>>
  >;
  /** The start of the date's second, minute, hour, day, week (from Monday), month, quarter or year. */
  dateTrunc<const Args extends readonly [unit: TimeUnit, date: unknown, zone?: string]>(
    ...args: CheckedArguments<Args, [unit: TimeUnit, date: Date | string, zone?: string]>
  ): Expression<PeriodStart<Args[0]> | NullIn<ArgumentValue<Args[1]>>>;
  /** How many boundaries of the unit lie between two dates. `age` counts whole units. */
  dateDiff: SqlFunction<
    [unit: TimeUnit | 'millisecond', from: Date | string, to: Date | string, zone?: string],
    number
  >;
  /** How many whole units lie between two dates. */
  age: DateFunctions['dateDiff'];
  /** The same timestamp in another time zone, which changes its hour and day. */
  toTimeZone: SqlFunction<[timestamp: Date | string, zone: string], never, 'same'>;
  /** The date as text, by a format such as `%Y-%m-%d`. */
  formatDateTime: SqlFunction<[date: Date | string, format: string, zone?: string], string>;
  /** The timestamp in text of almost any format. */
  parseDateTimeBestEffort: SqlFunction<[text: string, zone?: string], Date>;
  /** The timestamp in text of almost any format, or NULL. */
  parseDateTimeBestEffortOrNull: SqlFunction<[text: string, zone?: string], Date | null>;
  /** The day, from 1970 to 2149. Other days do not survive: use `toDate32`. */
  toDate: SqlFunction<[value: Date | string | number | bigint, zone?: string], string>;
  /** The day, from 1900 to 2299. */
  toDate32: DateFunctions['toDate'];
  /** The day in the text, or NULL. */
  toDateOrNull: SqlFunction<[text: string], string | null>;
  /** The timestamp, to the second. A number counts seconds since 1970. */
  toDateTime: SqlFunction<[value: Date | string | number | bigint, zone?: string], Date>;
  /** The timestamp in the text, or NULL. */
  toDateTimeOrNull: SqlFunction<[text: string, zone?: string], Date | null>;
  /** The timestamp: a `Date` up to 3 digits after the second, ISO text beyond. */
  toDateTime64<const Given, const Precision extends number>(
    value: Given,
    precision: Precision,
    zone?: string,
  ): Expression<
    | (number extends Precision ? Date | string : Precision extends 0 | 1 | 2 | 3 ? Date : string)
    | NullIn<ArgumentValue<Given>>
  >;
}

/** Intervals such as `toIntervalDay(7)`, and steps such as `addDays(date, 7)` and `subtractHours(date, 2)`. */
export type IntervalFunctions = {
  [Unit in TimeUnit as `toInterval${Capitalize<Unit>}`]: SqlFunction<[count: number | bigint], Interval<Unit>>;
} & {
  [Unit in TimeUnit as `${'add' | 'subtract'}${Capitalize<Unit>}s`]: SqlFunction<
    [date: Date | string, count: number | bigint],
    never,
    Unit extends 'second' | 'minute' | 'hour' ? 'moment' : 'same'
  >;
};

type TimeRule = (date: Term | undefined, inputs: readonly unknown[], args: readonly Term[]) => DataType | undefined;

const UNITS = ['Second', 'Minute', 'Hour', 'Day', 'Week', 'Month', 'Quarter', 'Year'];

/** Days and fine timestamps are text in JavaScript, but the server takes no text for a date. */
function toDateArgument(input: unknown): Term {
  if (typeof input === 'string' && /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(input)) {
    const type: DataType = dateTime64(/\.\d{7}/.test(input) ? 9 : 6, 'UTC');
    return { node: literalNode(type.literal(type.toValue(input))), type };
  }
  const term = toArgument(input);
  if (typeof input !== 'string' || !/^\d{4}-\d\d-\d\d$/.test(input)) return term;
  const day = scalars.Date32.toValue(input);
  const type = scalars.Date.bound(day).side === 0 ? scalars.Date : scalars.Date32;
  return { node: callNode(`to${type.name}`, term.node), type };
}

/** A function with dates at `positions`, which is NULL if any argument is. */
function dated(rule: TimeRule, positions = [0]): Definition {
  return (name, inputs) => {
    const args = inputs.map((input, index) => (positions.includes(index) ? toDateArgument(input) : toArgument(input)));
    const type = rule(args[positions[0]], inputs, args);
    return { node: callOf(name, args), type: type && nullIfAny(type, args) };
  };
}

/** The zone of a result, in which text that is compared with it is read. */
function zoneOf(date: Term | undefined, given: unknown): string | undefined {
  const core = date?.type?.core;
  return typeof given === 'string' ? given : core instanceof Timestamp ? core.zone : undefined;
}

function periodStart(unit: unknown, date: Term | undefined, zone: unknown): DataType | undefined {
  if (typeof unit !== 'string') return undefined;
  if (/(week|month|quarter|year)$/i.test(unit)) return anyDay;
  return /^(Interval)?(second|minute|hour|day)$/i.test(unit) ? anyTimestamp(undefined, zoneOf(date, zone)) : undefined;
}

const shifted: TimeRule = (date) => {
  if (date?.type?.core.name !== 'String') return date?.type;
  throw new ValidationError('Text is neither a day nor a timestamp. Pass a Date, ISO text, or F.toDateTime(text).');
};

/** Hours make a timestamp of a day. */
const shiftedFinely: TimeRule = (date, ...rest) => {
  const type = shifted(date, ...rest);
  return /^Date(32)?$/.test(type?.core.name ?? '') ? anyTimestamp() : type;
};

const rezoned: TimeRule = (date, [, zone]) => {
  const core = date?.type?.core;
  if (!(core instanceof Timestamp) || typeof zone !== 'string') return core;
  return holdsDates(core) ? anyTimestamp(core.precision, zone) : dateTime64(core.precision!, zone);
};

const timestampIn: TimeRule = (date, [, zone]) => anyTimestamp(undefined, zoneOf(date, zone));
const precise = (precision: unknown, zone: string | undefined): DataType | undefined =>
  typeof precision === 'number' ? dateTime64(precision, zone) : undefined;

export const dateDefinitions: Definitions<DateFunctions> = {
  now: dated((_, [zone]) => anyTimestamp(undefined, zoneOf(undefined, zone)), []),
  now64: dated((_, [precision = 3, zone]) => precise(precision, zoneOf(undefined, zone)), []),
  ...each(always(anyDay), 'today', 'yesterday'),
  ...each(
    dated(() => numberForm),
    'toYear',
    'toQuarter',
    'toMonth',
    'toDayOfYear',
    'toDayOfMonth',
    'toDayOfWeek',
    'toISOWeek',
    'toISOYear',
    'toHour',
    'toMinute',
    'toSecond',
    'toYYYYMM',
    'toYYYYMMDD',
    'toUnixTimestamp',
  ),
  toUnixTimestamp64Milli: returning(numberForm),
  fromUnixTimestamp64Milli: dated((_, [, zone]) => anyTimestamp(3, zoneOf(undefined, zone)), []),
  ...each(
    dated(() => anyDay),
    'toStartOfYear',
    'toStartOfQuarter',
    'toStartOfMonth',
    'toLastDayOfMonth',
    'toStartOfWeek',
    'toMonday',
  ),
  ...each(dated(timestampIn), 'toStartOfDay', 'toStartOfHour', 'toStartOfMinute', 'toStartOfSecond'),
  ...each(dated(timestampIn), 'toStartOfFifteenMinutes', 'toStartOfTenMinutes', 'toStartOfFiveMinutes'),
  toStartOfInterval: dated((date, [, , zone], args) => periodStart(args[1]?.type?.core.name, date, zone)),
  dateTrunc: dated((date, [unit, , zone]) => periodStart(unit, date, zone), [1]),
  ...each(
    dated(() => numberForm, [1, 2]),
    'dateDiff',
    'age',
  ),
  toTimeZone: dated(rezoned),
  formatDateTime: dated(() => scalars.String),
  parseDateTimeBestEffort: dated(timestampIn, []),
  ...each(
    dated((...args) => orNull(timestampIn(...args)!), []),
    'parseDateTimeBestEffortOrNull',
    'toDateTimeOrNull',
  ),
  toDate: returning(anyDay),
  toDate32: returning(scalars.Date32),
  toDateOrNull: always(orNull(anyDay)),
  toDateTime: dated((_, inputs, args) => timestampIn(args[0], inputs, args), []),
  toDateTime64: dated((_, [, precision, zone], [value]) => precise(precision, zoneOf(value, zone)), []),
};

export const intervalDefinitions = Object.fromEntries(
  UNITS.flatMap((unit, index) => {
    const step = dated(index < UNITS.indexOf('Day') ? shiftedFinely : shifted);
    return [
      [`toInterval${unit}`, returning(parseType(`Interval${unit}`))],
      [`add${unit}s`, step],
      [`subtract${unit}s`, step],
    ];
  }),
) as Definitions<IntervalFunctions>;
