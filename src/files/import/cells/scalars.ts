import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { refusal } from '../../../errors/refusal';
import type { DataType } from '../../../types/data-type';
import type { EnumType } from '../../../types/text/enum';
import type { Timestamp } from '../../../types/time/date-time';
import type { TimeType } from '../../../types/time/time';
import { Digits } from '../records';
import { plainMilliseconds, splitClock, type DateSpelling } from './dates';
import { assertAllDigits, smallInteger, type NumberSpelling } from './numbers';

/** Turns what a file holds into an input of a type. What it does not know, it leaves for the type to judge. */
export type Read = (value: unknown) => unknown;

/** What the readers of one column share. */
export interface Reading {
  readonly numbers: NumberSpelling;
  readonly dates: DateSpelling;
  /** Whether the file has types of its own, as Parquet and Arrow have. */
  readonly isBinary: boolean;
  /** Whether a value that is finer than its column is left for the type to cut. */
  readonly rounds: boolean;
}

const BOOLEANS = new Map([
  ...'true t yes y on 1 1.0 wahr ja vrai oui verdadero verdadeiro vero sí sim'
    .split(' ')
    .map((word) => [word, true] as const),
  ...'false f no n off 0 0.0 falsch nein faux non falso não'.split(' ').map((word) => [word, false] as const),
]);

export function decodeUtf8(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  throw refusal(bytes, 'are not UTF-8. Declare the column as t.Bytes.');
}

/** Text without the spaces around it, also from bytes or digits. Undefined for any other value. */
function textOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value.trim();
  if (value instanceof Digits) return value.text;
  return types.isUint8Array(value) ? decodeUtf8(value).trim() : undefined;
}

/** Bytes of this size that are not text: how ClickHouse writes the types that Parquet and Arrow lack. */
function packed(value: unknown, size: number): Buffer | undefined {
  if (typeof value !== 'object' || !types.isUint8Array(value) || value.length !== size) return undefined;
  return value.every((byte) => byte >= 32 && byte < 127) ? undefined : Buffer.from(value);
}

function tooFine(value: unknown, { name }: DataType): Error {
  return refusal(value, `is finer than ${name} can hold. Use a finer type, or the round option.`);
}

export function textReader(isPadded: boolean): Read {
  return (value) => {
    if (typeof value === 'string') return value;
    if (types.isUint8Array(value)) return isPadded ? decodeUtf8(value).replace(/(?<!\0)\0+$/, '') : decodeUtf8(value);
    if (value instanceof Digits) return value.text;
    // A fraction has lost its spelling by now: 1.10 would become "1.1".
    return typeof value === 'bigint' || Number.isSafeInteger(value) ? String(value) : value;
  };
}

export function booleanReader(): Read {
  return (value) => {
    const text = textOf(value);
    return text === undefined ? value : (BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase()) ?? text);
  };
}

/** For integers and decimals, whose types refuse what does not fit. */
export function exactReader({ numbers }: Reading, range?: { readonly bits: number; readonly signed: boolean }): Read {
  return (value) => {
    if (typeof value === 'number' || typeof value === 'bigint') return value;
    const small = range && typeof value === 'string' ? smallInteger(value) : -1;
    if (small >= 0) return small;
    const bytes = range && range.bits > 64 ? packed(value, range.bits / 8) : undefined;
    if (bytes)
      return BigInt[range!.signed ? 'asIntN' : 'asUintN'](range!.bits, BigInt(`0x${bytes.reverse().toString('hex')}`));
    const text = textOf(value);
    if (text === undefined) return value;
    const digits = value instanceof Digits ? text : (numbers.read(text) ?? text);
    if (digits.includes('E') || digits.includes('e')) assertAllDigits(digits, text);
    return digits;
  };
}

export function floatReader(type: DataType, { numbers, isBinary, rounds }: Reading): Read {
  const keeps = (number: number): boolean =>
    type.name === 'Float64' || Object.is(type.toValue(number), number) || isStorable(type, number);
  return (value) => {
    if (typeof value === 'number') {
      if (isBinary && !rounds && !keeps(value)) throw tooFine(value, type);
      return value;
    }
    const text = typeof value === 'bigint' ? String(value) : textOf(value);
    if (text === undefined) return value;
    const digits = typeof value === 'string' ? numbers.read(text) : text;
    const number = Number(digits);
    if (!Number.isFinite(number)) return digits ?? text;
    if (rounds || (!isBinary && digits!.length < 16)) return number;
    // Text with a fraction stands for the nearest float. A long integer is an id, and has to stay itself.
    const isWhole = /^-?\d+$/.test(digits!);
    const isSame = isWhole
      ? BigInt(number) === BigInt(digits!) || String(number) === digits
      : !isBinary || sameDigits(number, digits!);
    if (!isSame || (isBinary && !keeps(number))) throw tooFine(text, type);
    return number;
  };
}

function isStorable({ name }: DataType, number: number): boolean {
  const [bits] = new Uint32Array(Float32Array.of(number).buffer);
  return Math.fround(number) === number && (name === 'Float32' || (bits & 0xffff) === 0);
}

function sameDigits(number: number, digits: string): boolean {
  const significant = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return significant(String(number)) === significant(digits);
}

export function dayReader(type: DataType, { dates, isBinary, rounds }: Reading): Read {
  return (value) => {
    if (typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value)) return value;
    // ClickHouse may write a Date as its count of days.
    if (isBinary && Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 0xffff) return value;
    const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : textOf(value);
    if (text === undefined) return value;
    const { day, clock = '', fraction } = dates.read(text);
    if (!rounds && /[1-9]/.test(clock + fraction)) throw tooFine(text, type);
    return day;
  };
}

export function timestampReader(type: Timestamp<Date | string>, { dates, isBinary, rounds }: Reading): Read {
  const places = type.precision ?? 0;
  const tick = 10 ** Math.max(0, 3 - places);
  const isUtc = (type.zone ?? 'UTC') === 'UTC';
  return (value) => {
    if (typeof value === 'string' && (isUtc || value.endsWith('Z'))) {
      const milliseconds = plainMilliseconds(value);
      if (milliseconds % tick === 0) return new Date(milliseconds);
    }
    // ClickHouse may write a DateTime as its count of seconds.
    if (isBinary && type.precision === undefined && Number.isInteger(value)) return value;
    const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : textOf(value);
    if (text === undefined) return value;
    const { day, clock, fraction, zone } = dates.read(text);
    if (!rounds && /[1-9]/.test(fraction.slice(places))) throw tooFine(text, type);
    return clock === undefined ? day : `${day}T${clock}${fraction && `.${fraction}`}${zone}`;
  };
}

export function timeReader(type: TimeType, { rounds }: Reading): Read {
  return (value) => {
    let text = textOf(value);
    if (text === undefined) return value;
    const { day, clock, fraction, zone } = splitClock(text);
    if (day === '' && clock !== undefined && zone === '') text = clock + (fraction && `.${fraction}`);
    if (!rounds && type.bound(text).side !== 0) throw tooFine(text, type);
    return text;
  };
}

/** Takes a label in another case too, unless two labels differ only in that. */
export function enumReader({ members }: EnumType): Read {
  const fold = (text: string): string => text.trim().normalize().toLowerCase();
  const exact = new Set(members.flatMap(({ label, key }) => [label, key]));
  const labels = new Map<string, string | undefined>();
  for (const { label } of members) labels.set(fold(label), labels.has(fold(label)) ? undefined : label);
  return (value) => {
    const text = typeof value === 'string' ? value : textOf(value);
    if (text === undefined) return value;
    return exact.has(text) ? text : (labels.get(fold(text)) ?? text);
  };
}

/** For UUID, IPv4 and IPv6. */
export function identifierReader({ name }: DataType, { isBinary }: Reading): Read {
  return (value) => {
    const hex = packed(value, 16)?.toString('hex');
    if (hex !== undefined) return name === 'UUID' ? hex : hex.replace(/.{4}(?!$)/g, '$&:');
    if (!isBinary || name !== 'IPv4' || typeof value !== 'number' || value >>> 0 !== value)
      return textOf(value) ?? value;
    return [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff).join('.');
  };
}
