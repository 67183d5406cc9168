import { types } from 'node:util';
import { ValidationError } from '../../index';

/** How a key column's driver value is read back from text. */
export type KeyKind = 'number' | 'bigint' | 'boolean' | 'time' | 'bytes' | 'uuid' | 'text';

const KINDS: readonly [RegExp, KeyKind][] = [
  [/^(bigint|int8|bigserial)\b/, 'bigint'],
  [/^((tiny|small|medium)?int(eger|2|4)?|(small)?serial|number|real|float\d?|double)\b/, 'number'],
  [/^bool/, 'boolean'],
  [/^(timestamp|datetime)/, 'time'],
  [/^(bytea|(var)?binary|\w*blob)/, 'bytes'],
  [/^uuid/, 'uuid'],
];

const SHAPES: Partial<Record<KeyKind, RegExp>> = {
  number: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i,
  bigint: /^-?\d+$/,
  boolean: /^(true|false|1|0)$/,
  bytes: /^\\x([\da-f]{2})*$/i,
  uuid: /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i,
};

export function keyKindOf(sqlType: string): KeyKind {
  return KINDS.find(([pattern]) => pattern.test(sqlType.toLowerCase()))?.[1] ?? 'text';
}

export function formatKeyPart(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (types.isDate(value)) return value.toISOString();
  if (types.isUint8Array(value)) return `\\x${Buffer.from(value).toString('hex')}`;
  throw new ValidationError('A key must be a string, a number, a boolean, a Date or bytes.');
}

/** A key that the database would refuse must not reach it: it would fail the read of its whole batch. */
export function parseKeyPart(text: string, kind: KeyKind): unknown {
  if (SHAPES[kind]?.test(text) === false || (kind === 'time' && Number.isNaN(Date.parse(text)))) {
    throw new ValidationError(`${JSON.stringify(text.slice(0, 60))} is not a key of type ${kind}.`);
  }
  if (kind === 'number') return Number(text);
  if (kind === 'boolean') return text === 'true' || text === '1';
  if (kind === 'time') return new Date(text);
  if (kind === 'bytes') return Buffer.from(text.slice(2), 'hex');
  return kind === 'uuid' ? text.toLowerCase() : text;
}
