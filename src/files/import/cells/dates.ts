import { refusal } from '../../../errors/refusal';
import { MAX_SCALAR_TEXT_LENGTH } from '../../../types/limits';
import { daysOf, formatInstant } from '../../../types/time/instant';
import type { Convention } from './convention';

export type DateOrder = 'DMY' | 'MDY';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
/** A time at the end of a text. JavaScript's `Date.toString` adds the zone's name in brackets. */
const CLOCK =
  /(?:^|T|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\.?)?(?: ?(?:(?:UTC|GMT)?([+-]\d\d(?::?\d\d)?)(?: \([^()]*\))?|(Z|UTC|GMT)))?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$|^(\d{4})(\d\d)(\d\d)$|^(\d{4})年(\d\d?)月(\d\d?)日$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<name>[a-z]{3,9})\.?,?[-/ ]?(?<year>\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^(?<name>[a-z]{3,9})\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(?<year>\d{4}|\d\d)$/i;
const NAME_IN_MIDDLE = /^(?<year>\d{4})[-/ ](?<name>[a-z]{3,9})[-/ ](?<day>\d\d?)$/i;

const MOST_REMEMBERED = 4096;

const two = (value: number | string): string => String(value).padStart(2, '0');

/** A date in ISO 8601, in its parts. */
export interface Timestamp {
  readonly day: string;
  /** `HH:MM:SS`, if the text has a time. */
  readonly clock?: string;
  /** The digits after the second. */
  readonly fraction: string;
  /** `Z`, an offset, or nothing. */
  readonly zone: string;
}

/** Parts a text into its date and its time, which it turns to 24 hours. */
export function splitClock(text: string): Timestamp {
  const plain = text.length > MAX_SCALAR_TEXT_LENGTH ? '' : text.replace(/\s+/g, ' ');
  const match = CLOCK.exec(plain.replace(/^(\d{8})T?(\d\d)(\d\d)(\d\d)(?!\d)/, '$1T$2:$3:$4'));
  if (!match) return { day: plain, fraction: '', zone: '' };
  const [, hours, minutes, seconds = '00', fraction = '', half, offset = '', utc] = match;
  if (half && Number(hours) > 12) throw refusal(text, 'is not a time of day.');
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hours;
  const day = match.input.slice(0, match.index);
  return { day, clock: `${two(hour)}:${minutes}:${seconds}`, fraction, zone: utc ? 'Z' : offset };
}

/** Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by their length. */
function fromEpoch(text: string): Timestamp | undefined {
  const match = /^(\d{9,10})(?:\.(\d+))?$|^(\d{10})((?:\d{3}){1,3})$/.exec(text);
  if (!match) return undefined;
  const [day, clock] = formatInstant({ seconds: Number(match[1] ?? match[3]), nanos: 0 }, 0).split(' ');
  return { day, clock, fraction: match[2] ?? match[4] ?? '', zone: 'Z' };
}

/** The orders in which a numeric date is a day of the calendar. */
function ordersOf([, first, , second, year]: RegExpExecArray): DateOrder[] {
  const isDay = (month: string, day: string): boolean => !Number.isNaN(daysOf(2000, Number(month), Number(day)));
  if (Number(first) === Number(second) && year.length === 4) return [];
  // 24/03/04 may also have its year first, so it shows nothing.
  if (!isDay(second, first)) return isDay(first, second) ? ['MDY'] : [];
  return isDay(first, second) || year.length === 2 ? ['DMY', 'MDY'] : ['DMY'];
}

/** Reads the dates of one column in the usual spellings, by its order of day and month. */
export class DateSpelling {
  /** A file's rows fall on few days. */
  readonly #days = new Map<string, string>();
  #observed = '';

  /** @param takesShortYears Whether `24` is 2024. Not where a date of 1924 is as likely. */
  constructor(
    private readonly order: Convention<DateOrder>,
    private readonly takesShortYears: boolean,
  ) {}

  observe(text: string): void {
    if (text === this.#observed) return;
    this.#observed = text;
    const match = YEAR_LAST.exec(/^(?:[a-z]+\.?,? )?([\d\-/.]+(?: \d+\. \d{4})?)/i.exec(text)?.[1] ?? '');
    const orders = match ? ordersOf(match) : [];
    if (orders.length === 1) this.order.observe(orders[0], text);
  }

  read(text: string): Timestamp {
    const known = this.#days.get(text);
    if (known) return { day: known, fraction: '', zone: '' };
    const epoch = fromEpoch(text);
    if (epoch) return epoch;
    const { day, clock, fraction, zone } = splitClock(text);
    return { day: this.#days.get(day) ?? this.#learn(day, text), clock, fraction, zone };
  }

  #learn(date: string, text: string): string {
    const [year, month, day] = this.#calendarDay(date.replace(WEEKDAY, ''), text);
    if (Number.isNaN(daysOf(year, month, day))) throw refusal(text, 'is not a day of the calendar.');
    const iso = `${String(year).padStart(4, '0')}-${two(month)}-${two(day)}`;
    if (this.#days.size >= MOST_REMEMBERED) this.#days.clear();
    // A copy, since a slice would keep its whole chunk alive.
    this.#days.set([...date].join(''), iso);
    return iso;
  }

  #calendarDay(date: string, text: string): number[] {
    const yearFirst = YEAR_FIRST.exec(date);
    if (yearFirst)
      return yearFirst
        .slice(1)
        .filter((part) => /^\d/.test(part ?? ''))
        .map(Number);
    const yearLast = YEAR_LAST.exec(date);
    if (yearLast) {
      const [, first, separator, second, year] = yearLast;
      const orders = ordersOf(yearLast);
      if (orders.length === 1) this.order.require(orders[0], text);
      // Those who write dates with points put the day first.
      const usual = separator === '.' ? (): DateOrder => 'DMY' : undefined;
      const order = orders.length === 2 ? this.order.decide(text, usual) : orders[0];
      return [this.#year(year, text), ...(order === 'MDY' ? [first, second] : [second, first]).map(Number)];
    }
    const named = (DAY_THEN_NAME.exec(date) ?? NAME_THEN_DAY.exec(date) ?? NAME_IN_MIDDLE.exec(date))?.groups;
    const month = named ? MONTHS.findIndex((name) => name.startsWith(named.name.toLowerCase())) + 1 : 0;
    if (named && month > 0) return [this.#year(named.year, text), month, Number(named.day)];
    if (/^-?\d+(?:[.,]\d+)?$/.test(text)) {
      throw refusal(
        text,
        "is a number, which may be a spreadsheet's serial number for a date. Format that column as dates, and save the file again.",
      );
    }
    throw refusal(text, 'is not a date. Write YYYY-MM-DD, with HH:MM:SS and an offset if it has them.');
  }

  #year(digits: string, text: string): number {
    const year = Number(digits);
    if (digits.length === 4) return year;
    if (year >= 70) return 1900 + year;
    if (year < 40 && this.takesShortYears) return 2000 + year;
    throw refusal(text, `is ambiguous: its year could be 19${digits} or 20${digits}. Write all four digits.`);
  }
}

const PLAIN_TIMESTAMP = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z?$/;

/** The milliseconds of the commonest spelling of a time, read as UTC, or NaN for any other text. */
export function plainMilliseconds(text: string): number {
  if (!PLAIN_TIMESTAMP.test(text)) return NaN;
  const days = daysOf(pairAt(text, 0) * 100 + pairAt(text, 2), pairAt(text, 5), pairAt(text, 8));
  const seconds = days * 86400 + pairAt(text, 11) * 3600 + pairAt(text, 14) * 60 + pairAt(text, 17);
  return seconds * 1000 + (text.length > 20 ? pairAt(text, 20) * 10 + text.charCodeAt(22) - 48 : 0);
}

function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}
