import { types } from 'node:util';
import type { DataType } from '../../types/data-type';
import { isPlainObject, jsonForm } from '../../types/plain-values';
import { holds } from '../type-families';

function stringify(value: unknown, hasBareIntegers: boolean): string {
  if (typeof value === 'string' || typeof value === 'boolean') return JSON.stringify(value);
  if (typeof value === 'number')
    return Object.is(value, -0) ? '-0' : Number.isFinite(value) ? String(value) : `"${value}"`;
  if (typeof value === 'bigint') return hasBareIntegers ? String(value) : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map((item) => stringify(item, hasBareIntegers)).join()}]`;
  if (!isPlainObject(value) || ('toJSON' in value && typeof value.toJSON === 'function')) {
    return types.isDate(value) ? `"${value.toISOString()}"` : (JSON.stringify(jsonForm(value)) ?? 'null');
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${stringify(item, hasBareIntegers)}`).join()}}`;
}

/** Writes a column's values as they are in an entity's JSON. */
export function jsonWriter(type: DataType | undefined): (value: unknown) => string {
  // A bigint in quotes would come back as text from a column whose values say their own type.
  const hasBareIntegers = type !== undefined && holds(type, ['document', 'mixed']);
  return (value) => stringify(value, hasBareIntegers);
}
