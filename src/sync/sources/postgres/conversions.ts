import { types } from 'node:util';
import { DefinitionError, type ColumnMetadata } from '../../../index';
import type { CatalogueColumn } from './catalogue';
import {
  asText,
  DECODERS,
  familyOf,
  readingOf,
  timestampAsDate,
  type Decoder,
  type Family,
  type Reading,
} from './values';

const INTEGERS: readonly Family[] = ['integer', 'bigint'];

/** What each of ClickHouse's types can take, besides text, which takes anything. */
const SOURCES: readonly (readonly [RegExp, readonly Family[]])[] = [
  [/^U?Int\d/, [...INTEGERS, 'numeric', 'boolean']],
  [/^(B?Float\d|Decimal)/, [...INTEGERS, 'numeric', 'float']],
  [/^Bool/, ['boolean', ...INTEGERS]],
  [/^Date/, ['date', 'timestamp']],
  [/^Time/, ['time']],
  [/^UUID/, ['uuid', 'text']],
  [/^Enum/, ['enum', 'text', ...INTEGERS]],
  [/^IPv/, ['address', 'text']],
  [/^(Array|QBit)/, ['json', 'vector']],
  [/^(JSON|Map|Tuple|Nested|Point|Ring|(Multi)?(LineString|Polygon)|Geometry)/, ['json']],
];

const WRAPPER = /^(?:Nullable\(|LowCardinality\(|SimpleAggregateFunction\([^,]+, )(.*)\)$/s;
const ARRAY = /^Array\((.*)\)$/s;

function unwrapped(typeName: string): string {
  const inner = WRAPPER.exec(typeName)?.[1];
  return inner === undefined ? typeName : unwrapped(inner);
}

/** PostgreSQL's arrays have any number of dimensions, whatever was declared. */
function itemOf(typeName: string): string {
  const inner = ARRAY.exec(typeName)?.[1];
  return inner === undefined ? typeName : itemOf(unwrapped(inner));
}

/** The places after the point that a numeric was declared with. */
function scaleOf({ base, modifier }: CatalogueColumn): number | undefined {
  return base === 'numeric' && modifier >= 4 ? (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400 : undefined;
}

function takes({ type }: ColumnMetadata, value: unknown): boolean {
  try {
    type.toValue(value);
    return true;
  } catch {
    return false;
  }
}

/** Says why no row of a column, or not every row that it was declared for, fits a type. */
function findMisfit(column: CatalogueColumn, target: ColumnMetadata, item: string, isKey: boolean): string | undefined {
  const family = familyOf(column);
  const sources = SOURCES.find(([pattern]) => pattern.test(item))?.[1];
  if (sources && !sources.includes(family)) return '';
  const places = /^U?Int/.test(item) ? 0 : Number(/^Decimal\(\d+, ?(\d+)\)/.exec(item)?.[1] ?? Infinity);
  if ((scaleOf(column) ?? 0) > places) return ', which has fewer decimal places';
  const isRounded = /^B?Float/.test(item) && !(item === 'Float64' && ['integer', 'float'].includes(family));
  if (isKey && (isRounded || (family === 'date' && item.startsWith('DateTime')))) return ' as a key';
  const isListed = item.startsWith('Enum') && !/^Array\(Array/.test(target.typeName);
  const label = column.labels?.find((each) => isListed && !takes(target, column.isArray ? [each] : each));
  return label === undefined ? undefined : `, which lacks the label ${JSON.stringify(label)}`;
}

function decoderFor(family: Family, item: string, isBytes: boolean): Decoder {
  if (/^(Fixed)?String/.test(item)) {
    // Bytes would take a string for base64.
    if (isBytes) return family === 'bytes' ? DECODERS.bytes : (text) => Buffer.from(text);
    if (family === 'boolean') return (text) => String(DECODERS.boolean(text));
    return family === 'address' ? DECODERS.address : asText;
  }
  if (family === 'boolean' && /^U?Int/.test(item)) return (text) => Number(DECODERS.boolean(text));
  if (family === 'bigint' && /^(Enum|Bool)/.test(item)) return Number;
  if (family === 'float' && item.startsWith('Decimal')) return asText;
  if (family === 'timestamp' && /^DateTime($|\(|64\([0-3])/.test(item)) return timestampAsDate;
  return DECODERS[family];
}

/** Whether the column, or the items of its arrays, hold bytes. Their type has the same name as text. */
function holdsBytes({ type, typeName }: ColumnMetadata, isArray: boolean): boolean {
  const sample = new Uint8Array(Number(/FixedString\((\d+)/.exec(typeName)?.[1] ?? 0));
  const depth = isArray ? typeName.split('Array(').length - 1 : 0;
  try {
    const nested = Array.from({ length: depth }).reduce((inner) => [inner], sample);
    return types.isUint8Array([type.toValue(nested)].flat(depth + 1)[0]);
  } catch {
    return false;
  }
}

/** How a column is read for the ClickHouse column that it is copied to. Throws a DefinitionError if it does not fit. */
export function conversionOf(table: string, column: CatalogueColumn, target: ColumnMetadata, isKey: boolean): Reading {
  // A custom type says for itself what it takes.
  if (target.type.storage !== target.type) return readingOf(column);
  const outer = unwrapped(target.typeName);
  const isList = column.isArray && ARRAY.test(outer);
  const item = isList ? itemOf(outer) : outer;
  if (column.isArray && !isList) {
    if (/^(Fixed)?String/.test(item))
      return { select: (name) => name, decode: decoderFor('text', item, holdsBytes(target, false)) };
    if (/^(Dynamic|Variant|Nested|Tuple|QBit)/.test(item)) return readingOf(column);
  }
  const misfit = column.isArray && !isList ? '' : findMisfit(column, target, item, isKey);
  if (misfit === undefined) return readingOf(column, decoderFor(familyOf(column), item, holdsBytes(target, isList)));
  throw new DefinitionError(
    `${table}.${column.name} is ${column.declared}, and cannot be copied to ${target.typeName}${misfit}. ` +
      `Change the type${isKey ? '' : ", or convert the value with a function in @SyncFrom's map"}.`,
  );
}
