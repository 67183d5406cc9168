import { types } from 'node:util';
import { Form } from '../sql/expressions/forms';
import { ArrayType } from '../types/containers/array';
import { MapType } from '../types/containers/map';
import { QBitType } from '../types/containers/qbit';
import { TupleType } from '../types/containers/tuple';
import { CustomType } from '../types/custom/custom';
import type { DataType } from '../types/data-type';
import { jsonForm } from '../types/plain-values';
import { BytesType } from '../types/text/bytes';

const FAMILIES = {
  text: /^(?:Fixed)?String/,
  enum: /^Enum/,
  boolean: /^Bool/,
  integer: /^U?Int\d/,
  decimal: /^Decimal/,
  float: /^B?Float/,
  day: /^Date(?:32)?$/,
  timestamp: /^DateTime/,
  time: /^Time/,
  identifier: /^(?:UUID|IPv)/,
  document: /^JSON/,
  mixed: /^(?:Variant|Dynamic)/,
};

/** The kinds of type that files spell alike. */
export type Family = keyof typeof FAMILIES | 'bytes' | 'custom' | 'computed' | 'other';

export function familyOf({ core }: DataType): Family {
  if (core instanceof CustomType) return 'custom';
  if (core instanceof Form) return 'computed';
  if (core instanceof BytesType) return 'bytes';
  return (Object.entries(FAMILIES).find(([, pattern]) => pattern.test(core.name))?.[0] as Family) ?? 'other';
}

export function isList({ core }: DataType): boolean {
  return core instanceof ArrayType || core instanceof QBitType;
}

/** The types directly inside a container. */
export function partsOf({ core }: DataType): readonly DataType[] {
  if (core instanceof ArrayType) return [core.item as DataType];
  if (core instanceof QBitType) return [core.element];
  if (core instanceof MapType) return [core.key, core.value];
  return core instanceof TupleType ? core.elements : [];
}

/** Whether a type is of one of these families, or contains one that is. */
export function holds(type: DataType, families: readonly Family[]): boolean {
  return families.includes(familyOf(type)) || partsOf(type).some((part) => holds(part, families));
}

/** What a custom type's values are in JSON, to judge by its default. */
export function jsonKindOf(type: DataType): 'string' | 'number' | 'boolean' | 'other' {
  try {
    const form = jsonForm(type.defaultValue);
    const kind = types.isDate(form) ? 'string' : typeof form;
    return kind === 'string' || kind === 'number' || kind === 'boolean' ? kind : 'other';
  } catch {
    // A type without a default need not be able to read its storage's.
    return 'other';
  }
}
