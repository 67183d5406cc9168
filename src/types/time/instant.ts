import { types } from 'node:util';
import { refusal } from '../../errors/refusal';
import { MAX_SCALAR_TEXT_LENGTH } from '../limits';
import { SECONDS_PER_DAY, type TimeZone } from './time-zone';

/** A point in time: whole seconds since the epoch, and the nanoseconds after them. */
export interface Instant {
  readonly seconds: number;
  readonly nanos: number;
}

const DATE_TIME =
  /^(\d{4})([-/])(\d\d?)\2(\d\d?)(?:(?:T| +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? *(?:(Z|UTC|GMT)|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;
const COMPACT_DATE_TIME = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/i;
const [SPACE, DASH, POINT, COLON, LETTER_T, LETTER_Z] = Buffer.from(' -.:TZ');
/** A day of 1982 to a spreadsheet, which counts from 1900, and of 2052 to ClickHouse. */
const FIRST_LIKELY_SERIAL = 30_000;
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Days since the epoch, or NaN if the calendar has no such day. */
export function daysOf(year: number, month: number, day: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= (month === 2 && isLeap ? 29 : DAYS_IN_MONTH[month - 1]))) {
    return NaN;
  }
  // Years start in March here, which puts the leap day last. 400 years are added to stay above zero.
  const years = year + (month > 2 ? 400 : 399);
  const dayOfYear = (((153 * ((month + 9) % 12) + 2) / 5) | 0) + day - 1;
  return years * 365 + (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0) + dayOfYear - 865565;
}

function inZone(input: string, wallSeconds: number, zone: TimeZone | undefined, isWholeDay: boolean): number {
  if (!zone) return wallSeconds;
  const instants = zone.instantsOf(wallSeconds);
  if (instants.length === 1 || (isWholeDay && instants.length === 2)) return instants[0];
  const problem = instants.length === 0 ? 'does not exist' : 'happens twice';
  throw refusal(input, `${problem} in ${zone.name}, because the clocks change. Add an offset, such as +01:00.`);
}

/** The number of two digits, or a negative one. */
function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? -10_000 : tens * 10 + ones;
}

/** The days of the `YYYY-MM-DD` that starts a text of at least that length, or NaN. */
export function leadingDays(text: string): number {
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  if (year < 0 || text.charCodeAt(4) !== DASH || text.charCodeAt(7) !== DASH) return NaN;
  return daysOf(year, twoDigits(text, 5), twoDigits(text, 8));
}

/** Reads `YYYY-MM-DD HH:MM:SS[.f][Z]` by position, many times faster than a pattern. Undefined for other text. */
function parseUsual(text: string, zone: TimeZone | undefined): Instant | undefined {
  let end = text.length;
  if (end < 19 || end > 30) return undefined;
  if (text.charCodeAt(end - 1) === LETTER_Z) end--;
  else if (zone) return undefined;
  const separator = text.charCodeAt(10);
  if (separator !== LETTER_T && separator !== SPACE) return undefined;
  if (text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return undefined;
  if (end !== 19 && (end < 21 || end > 29 || text.charCodeAt(19) !== POINT)) return undefined;
  const hours = twoDigits(text, 11);
  const minutes = twoDigits(text, 14);
  const seconds = twoDigits(text, 17);
  const days = leadingDays(text);
  if (hours >>> 0 > 23 || minutes >>> 0 > 59 || seconds >>> 0 > 59 || Number.isNaN(days)) return undefined;
  let nanos = 0;
  for (let at = 20; at < 29; at++) {
    const digit = at < end ? text.charCodeAt(at) - 48 : 0;
    if (digit >>> 0 > 9) return undefined;
    nanos = nanos * 10 + digit;
  }
  return { seconds: days * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + seconds, nanos };
}

function parseText(input: string, zone: TimeZone | undefined, ignoresOffset: boolean): Instant {
  const text = input.length > MAX_SCALAR_TEXT_LENGTH ? '' : input.trim();
  const match = DATE_TIME.exec(text) ?? DATE_TIME.exec(text.replace(COMPACT_DATE_TIME, '$1-$2-$3T$4:$5:$6'));
  if (!match) {
    const isAmbiguous = /^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b|^\d+$/.test(text);
    throw refusal(input, `is ${isAmbiguous ? 'ambiguous' : 'not a date'}. Write YYYY-MM-DD, or ISO 8601 with a time.`);
  }
  const part = (index: number): number => Number(match[index] ?? 0);
  const days = daysOf(part(1), part(3), part(4));
  if (Number.isNaN(days)) throw refusal(input, 'is not a day of the calendar.');
  if (part(5) > 23 || part(6) > 59 || part(7) > 59 || part(11) > 23 || part(12) > 59) {
    throw refusal(input, 'is not a time of day.');
  }
  const wall = days * SECONDS_PER_DAY + part(5) * 3600 + part(6) * 60 + part(7);
  const offset = ignoresOffset ? 0 : (match[10] === '-' ? -1 : 1) * (part(11) * 3600 + part(12) * 60);
  return {
    seconds: (match[9] ?? match[10]) ? wall - offset : inZone(input, wall, zone, match[5] === undefined),
    nanos: match[8] === undefined ? 0 : Number(match[8].slice(0, 9).padEnd(9, '0')),
  };
}

/** The count that a text of digits is, unless it is more likely something else. Undefined for other text. */
function countIn(input: string, isDays: boolean): number | undefined {
  const match = input.length <= MAX_SCALAR_TEXT_LENGTH ? /^\s*(-?)(\d{1,13})\s*$/.exec(input) : null;
  if (!match) return undefined;
  const [, minus, { length }] = match;
  // Four, six and eight digits could as well be a year, a month or a day.
  if (length === 4 || length === 6 || length === 8) return undefined;
  const count = Number(input);
  const isSerial = !minus && (isDays ? length === 5 && count >= FIRST_LIKELY_SERIAL : length === 5 || length === 7);
  if (!isSerial) return count;
  const fix = `Write YYYY-MM-DD, or pass ${isDays ? 'days' : 'seconds'} since 1970 as a number.`;
  throw refusal(input, `is ambiguous: it may be a spreadsheet's serial number of a day. ${fix}`);
}

/**
 * Reads a Date, text or an integer. An integer counts `unit` seconds since the epoch. For a unit of days, text means
 * the day that it names, whatever its offset.
 */
export function toInstant(input: unknown, zone: TimeZone | undefined, unit = 1): Instant {
  if (typeof input === 'string') {
    const usual = parseUsual(input, zone);
    if (usual !== undefined) return usual;
    const count = countIn(input, unit !== 1);
    return count === undefined ? parseText(input, zone, unit !== 1) : toInstant(count, zone, unit);
  }
  if (typeof input === 'bigint' || Number.isInteger(input)) return { seconds: Number(input) * unit + 0, nanos: 0 };
  if (!types.isDate(input) || Number.isNaN(input.getTime())) {
    throw refusal(
      input,
      `is not a date. Pass a Date, ISO 8601 text, or whole ${unit === 1 ? 'seconds' : 'days'} since 1970.`,
    );
  }
  const seconds = Math.floor(input.getTime() / 1000);
  return { seconds, nanos: (input.getTime() - seconds * 1000) * 1e6 };
}

/** `YYYY-MM-DD` of a count of days. */
export function formatDay(days: number): string {
  const date = new Date(days * SECONDS_PER_DAY * 1000);
  if (Number.isNaN(date.getTime()))
    throw refusal(days, 'days from 1970 is beyond any calendar. Read it with toInt64().');
  return date.toISOString().slice(0, -14);
}

/** `YYYY-MM-DD HH:MM:SS[.f]` in UTC, with `digits` after the point. */
export function formatInstant({ seconds, nanos }: Instant, digits: number, separator = ' '): string {
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  return `${cachedDay(days)}${separator}${formatClock(seconds - days * SECONDS_PER_DAY, nanos, digits)}`;
}

/** `HH:MM:SS[.f]`. The hours may pass 24. */
export function formatClock(seconds: number, nanos: number, digits: number): string {
  const two = (value: number): string => (value < 10 ? `0${Math.floor(value)}` : String(Math.floor(value)));
  const clock = `${two(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
  return digits === 0 ? clock : `${clock}.${String(nanos).padStart(9, '0').slice(0, digits)}`;
}

const CACHE_SIZE = 4096;
const cachedDays = new Float64Array(CACHE_SIZE).fill(NaN);
const cachedTexts = new Array<string>(CACHE_SIZE).fill('');

/** {@link formatDay}, remembered: a table's rows fall on few days. */
export function cachedDay(days: number): string {
  const slot = days & (CACHE_SIZE - 1);
  if (cachedDays[slot] !== days) {
    cachedTexts[slot] = formatDay(days);
    cachedDays[slot] = days;
  }
  return cachedTexts[slot];
}
