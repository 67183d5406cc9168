import { isoTimestamp, parseJsonExactly } from '../../postgres/exact-values';
import type { CatalogueColumn } from './catalogue';

/** The types of PostgreSQL that are read alike. */
export type Family =
  | 'integer'
  | 'bigint'
  | 'numeric'
  | 'float'
  | 'boolean'
  | 'text'
  | 'enum'
  | 'uuid'
  | 'date'
  | 'timestamp'
  | 'time'
  | 'json'
  | 'vector'
  | 'bytes'
  | 'address'
  | 'other';

export type Decoder = (text: string) => unknown;

const TYPES: Readonly<Partial<Record<Family, readonly string[]>>> = {
  integer: ['int2', 'int4', 'oid'],
  bigint: ['int8'],
  numeric: ['numeric', 'money'],
  float: ['float4', 'float8'],
  boolean: ['bool'],
  text: ['text', 'varchar', 'bpchar', 'citext', 'name', 'char'],
  uuid: ['uuid'],
  date: ['date'],
  timestamp: ['timestamp', 'timestamptz'],
  time: ['time'],
  json: ['json', 'jsonb', 'hstore'],
  vector: ['vector', 'halfvec'],
  bytes: ['bytea'],
  address: ['inet'],
};

export function familyOf({ base, category }: CatalogueColumn): Family {
  if (category === 'e') return 'enum';
  if (category === 'c') return 'json';
  return (Object.keys(TYPES) as Family[]).find((family) => TYPES[family]?.includes(base)) ?? 'other';
}

export const asText: Decoder = (text) => text;

/** The value that `map` gets. None passes through a float or a time zone, and a text that has none stays as it is. */
export const DECODERS: Readonly<Record<Family, Decoder>> = {
  integer: Number,
  bigint: BigInt,
  numeric: asText,
  float: Number,
  boolean: (text) => text[0] === 't',
  text: asText,
  enum: asText,
  uuid: asText,
  date: asText,
  timestamp: (text) => isoTimestamp(text) ?? text,
  time: asText,
  json: parseJsonExactly,
  vector: (text) => JSON.parse(text) as unknown,
  bytes: (text) => Buffer.from(text.slice(2), 'hex'),
  // Inside an array, a single address comes with its mask.
  address: (text) => text.replace(text.includes(':') ? /\/128$/ : /\/32$/, ''),
  other: asText,
};

const digitAt = (text: string, at: number, end: number): number => (at < end ? text.charCodeAt(at) - 48 : 0);
const pairAt = (text: string, at: number, end: number): number =>
  digitAt(text, at, end) * 10 + digitAt(text, at + 1, end);

/** Days since 1970, for a year from 1000 on. Years start in March here, so that a leap day is the last of its year. */
function daysOf(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = (years >> 2) - Math.trunc(years / 100) + Math.trunc(years / 400);
  return years * 365 + leapDays + Math.trunc((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

/** A timestamp of a session in UTC, as a Date. Where a Date is all that the column takes, this spares the parse of ISO text. */
export const timestampAsDate: Decoder = (text) => {
  const end = text[text.length - 3] === '+' ? text.length - 3 : text.length;
  const year = pairAt(text, 0, end) * 100 + pairAt(text, 2, end);
  if (text[4] !== '-' || text[16] !== ':' || year < 1000 || text[text.length - 1] === 'C')
    return DECODERS.timestamp(text);
  const day = daysOf(year, pairAt(text, 5, end), pairAt(text, 8, end)) * 86_400_000;
  const seconds = pairAt(text, 11, end) * 3600 + pairAt(text, 14, end) * 60 + pairAt(text, 17, end);
  return new Date(day + seconds * 1000 + pairAt(text, 20, end) * 10 + digitAt(text, 22, end));
};

/** How one column is selected, and what is made of its text. */
export interface Reading {
  /** The expression for the column's quoted name. */
  select(column: string): string;
  readonly decode: Decoder;
}

/** Reads a column, or each item of an array, with `decode`. */
export function readingOf(column: CatalogueColumn, decode = DECODERS[familyOf(column)]): Reading {
  const brackets = column.isArray ? '[]' : '';
  const isRecord = column.category === 'c' || column.base === 'hstore';
  // The text of money depends on the server's locale.
  const cast = column.base === 'money' ? `::numeric${brackets}` : '';
  if (isRecord) return { select: (name) => `to_json(${name})`, decode: column.isArray ? DECODERS.json : decode };
  if (!column.isArray) return { select: (name) => name + cast, decode };
  const items = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(items) : value === null ? null : decode(value as string);
  return { select: (name) => `to_json(${name}${cast}::text[])`, decode: (text) => items(JSON.parse(text)) };
}
