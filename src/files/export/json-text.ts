import { types } from 'node:util';
import { ArrayType } from '../../types/containers/array';
import { MapType } from '../../types/containers/map';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { isPlainObject, jsonForm } from '../../types/plain-values';
import { familyOf } from '../type-families';

/** The types directly inside a container. */
export function partsOf({ core }: DataType): readonly DataType[] {
  if (core instanceof ArrayType) return [core.item as DataType];
  if (core instanceof MapType) return [core.key, core.value];
  return core instanceof TupleType ? core.elements : [];
}

/** Whether a type has values that say their own type. A bigint in quotes would come back from there as text. */
function isUntyped(type: DataType): boolean {
  return ['document', 'mixed'].includes(familyOf(type)) || partsOf(type).some(isUntyped);
}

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
  const hasBareIntegers = type !== undefined && isUntyped(type);
  return (value) => stringify(value, hasBareIntegers);
}
