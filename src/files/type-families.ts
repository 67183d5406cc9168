import { types } from 'node:util';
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
export type Family = keyof typeof FAMILIES | 'bytes' | 'custom' | 'other';

export function familyOf({ core }: DataType): Family {
  if (core instanceof CustomType) return 'custom';
  if (core instanceof BytesType) return 'bytes';
  return (Object.entries(FAMILIES).find(([, pattern]) => pattern.test(core.name))?.[0] as Family) ?? 'other';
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
