import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import type { DataType } from '../../types/data-type';
import { floatLiteral } from '../../types/numbers/float';
import { MAX_DEPTH } from '../../types/limits';
import { parseType } from '../../types/names/parse-type';
import { isList, isPlainObject } from '../../types/plain-values';
import { quoteBytes, quoteString } from '../../types/names/quoting';
import { scalars } from '../../types/names/scalars';

function bigIntLiteral(value: bigint): string {
  // A bare literal beyond 64 bits would pass through a float.
  if (value >= -(2n ** 63n) && value < 2n ** 64n) return String(value);
  const type = value < 0n ? scalars.Int256 : scalars.UInt256;
  return type.literal(type.toValue(value));
}

/** The narrowest type that holds a Date exactly. Most functions, and old servers, prefer DateTime. */
export function typeOfDate(date: Date): DataType {
  const time = date.getTime();
  return time % 1000 === 0 && time >= 0 && time < 2 ** 32 * 1000 ? scalars.DateTime : parseType('DateTime64(3)');
}

/** An editor that adds imports may take `In` or `MoreThan` from TypeORM. */
export function refuseTypeOrmOperator(value: unknown): void {
  const brand = typeof value === 'object' ? (value as { '@instanceof'?: unknown } | null)?.['@instanceof'] : undefined;
  if (brand !== Symbol.for('FindOperator') && brand !== Symbol.for('EqualOperator')) return;
  throw new ValidationError(
    "this operator comes from TypeORM. Import In, MoreThan and their like from 'colonnade-orm', and use them in a where object.",
  );
}

/** SQL for a value that no column's type speaks for. Iterables become arrays, and Maps and plain objects maps. */
export function plainLiteral(value: unknown, depth = 0): string {
  if (typeof value === 'string') return quoteString(value);
  if (typeof value === 'number') return Number.isSafeInteger(value) ? String(value) : floatLiteral(value);
  if (typeof value === 'bigint') return bigIntLiteral(value);
  if (typeof value === 'boolean') return String(value);
  if (value === null) return 'NULL';
  if (value === undefined) throw new ValidationError('undefined is not a value. Pass null for NULL.');
  if (types.isDate(value)) return typeOfDate(value).literal(typeOfDate(value).toValue(value));
  if (types.isUint8Array(value)) return quoteBytes(value);
  if (depth > MAX_DEPTH) throw new ValidationError(`A value nests deeper than ${MAX_DEPTH} levels, or is circular.`);
  const list = (items: Iterable<unknown>): string =>
    Array.from(items, (item) => plainLiteral(item, depth + 1)).join(', ');
  if (types.isMap(value)) return `map(${list([...value].flat())})`;
  if (isList(value)) return `[${list(value)}]`;
  if (isPlainObject(value)) return `map(${list(Object.entries(value).flat())})`;
  refuseTypeOrmOperator(value);
  throw refusal(value, 'has no SQL form. Pass text, a number, a boolean, a Date, bytes, a list or a Map.');
}
