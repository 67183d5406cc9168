import { isPlainObject } from '../plain-values';
import { NativeFormatError } from '../wire/input';
import type { Document } from './json-reader';
import { commonScalarType } from './json-value-types';

/** Text that no server, with any setting, takes for a date or a number. */
const isOnlyText = (text: string): boolean => !/^\W*(\d|inf|nan)|\d\D*\d/i.test(text);

function isPlainScalar(value: unknown): boolean {
  return typeof value === 'string'
    ? isOnlyText(value)
    : value === null || (typeof value !== 'object' && !Object.is(value, -0));
}

/** Whether the server parses the JSON text of a path's value into just that value. `typeName` is a typed path's. */
export function survivesAsText(value: unknown, typeName: string | undefined): boolean {
  if (typeName === undefined && Array.isArray(value)) {
    const areAlike = commonScalarType(value) !== undefined && value.every((item) => typeof item !== 'bigint');
    return areAlike && value.every(isPlainScalar);
  }
  if (typeName === undefined) return isPlainScalar(value);
  if (typeof value === 'string') return typeName === 'String';
  return typeof value === 'boolean' ? typeName === 'Bool' : Number.isSafeInteger(value) && /^U?Int/.test(typeName);
}

/** Like JSON.stringify, but keeps 64-bit integers. It is for values that survive as text. */
export function stringify(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  // Written in full, a large float would be read as an integer with other digits.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential();
  if (Array.isArray(value)) return `[${value.map(stringify).join()}]`;
  if (!isPlainObject(value)) return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${stringify(key)}:${stringify(item)}`).join()}}`;
}

/** JSON.parse, with integers beyond 2^53 as bigints. They are marked with a lone surrogate, which UTF-8 never gives. */
export function parseExactly(json: string): Document {
  const mark = (token: string): string =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"\\ud800${token}"` : token;
  const revive = (_key: string, value: unknown): unknown =>
    typeof value === 'string' && /^\ud800-?\d+$/.test(value) ? BigInt(value.slice(1)) : value;
  try {
    if (!/\d{16}/.test(json)) return JSON.parse(json) as Document;
    return JSON.parse(json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\deE]+/g, mark), revive) as Document;
  } catch (cause) {
    throw new NativeFormatError('A JSON column holds text that is not JSON.', { cause });
  }
}
