import { ValidationError } from '../../../index';
import { isoTimestamp } from '../../postgres/exact-values';
import { formatKeyPart, parseKeyPart } from '../key-text';
import type { SourceKeyPart } from '../source';
import type { CatalogueColumn } from './catalogue';
import { DECODERS, familyOf, type Decoder, type Family } from './values';

/** A trigger, a row and ClickHouse each spell a key in their own way. These give one value for all. */
const PARSERS: Readonly<Partial<Record<Family, (text: string) => unknown>>> = {
  // A column that is widened to bigint keeps the parser that it had at start-up.
  integer: (text) => (text.length > 15 ? PARSERS.bigint?.(text) : Number(parseKeyPart(text, 'bigint'))),
  bigint: (text) => BigInt(parseKeyPart(text, 'bigint') as string),
  numeric: (text) => (/^-?\d+\.\d+$/.test(text) ? text.replace(/\.?0+$/, '') : text),
  float: (text) => (/^(NaN|-?Infinity)$/.test(text) ? Number(text) : parseKeyPart(text, 'number')),
  boolean: (text) => text === 't' || (text !== 'f' && parseKeyPart(text, 'boolean')),
  uuid: (text) => parseKeyPart(text, 'uuid'),
  bytes: (text) => parseKeyPart(text, 'bytes'),
  timestamp: (text) => isoTimestamp(text) ?? (/^[\d-]{10}$/.test(text) ? `${text}T00:00:00.000000Z` : text),
  date: (text) => text.replace(/T00:00:00\.0+Z$/, ''),
  time: (text) => text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, ''),
  address: DECODERS.address,
};

/** Whether a key's text in a trigger is the text that a query takes and gives. */
export function canBeKey(column: CatalogueColumn): boolean {
  return (
    !column.isArray && !['json', 'vector'].includes(familyOf(column)) && !['money', 'interval'].includes(column.base)
  );
}

/** Gives what `parse` gives, for the text of a row, which needs no check. */
export function keyDecoderOf(column: CatalogueColumn): Decoder {
  const family = familyOf(column);
  if (family === 'integer') return (text) => (text.length > 15 ? BigInt(text) : Number(text));
  return ['bigint', 'uuid'].includes(family) ? DECODERS[family] : (PARSERS[family] ?? DECODERS.text);
}

export function keyPartOf(column: CatalogueColumn): SourceKeyPart {
  const family = familyOf(column);
  const parse = (text: string): unknown => {
    if (text.includes('\0')) throw new ValidationError('A key in PostgreSQL cannot hold NUL.');
    return PARSERS[family]?.(text) ?? text;
  };
  const isRespelt = ['numeric', 'timestamp', 'date', 'time'].includes(family);
  return {
    property: column.name,
    column: column.name,
    parse,
    format: isRespelt ? (value) => formatKeyPart(parse(formatKeyPart(value))) : formatKeyPart,
  };
}
