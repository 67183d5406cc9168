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

function parseText(input: string, zone: TimeZone | undefined): Instant {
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
  const offset = (match[10] === '-' ? -1 : 1) * (part(11) * 3600 + part(12) * 60);
  return {
    seconds: (match[9] ?? match[10]) ? wall - offset : inZone(input, wall, zone, match[5] === undefined),
    nanos: match[8] === undefined ? 0 : Number(match[8].slice(0, 9).padEnd(9, '0')),
  };
}

/** Reads a Date, text or an integer. An integer counts `unit` seconds since the epoch. */
export function toInstant(input: unknown, zone: TimeZone | undefined, unit = 1): Instant {
  if (typeof input === 'string') {
    // Four, six and eight digits could as well be a year, a month or a day.
    const isCount = /^\s*-?(?:\d{1,3}|\d{5}|\d{7}|\d{9,13})\s*$/.test(input.slice(0, MAX_SCALAR_TEXT_LENGTH + 1));
    return isCount && input.length <= MAX_SCALAR_TEXT_LENGTH
      ? toInstant(Number(input), zone, unit)
      : parseText(input, zone);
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
