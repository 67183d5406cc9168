import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { ValidationError } from '../../../errors/errors';
import { locate, messageOf, refusal } from '../../../errors/refusal';
import { MapType } from '../../../types/containers/map';
import { TupleType } from '../../../types/containers/tuple';
import { CustomType } from '../../../types/custom/custom';
import type { DataType } from '../../../types/data-type';
import { MAX_DEPTH } from '../../../types/limits';
import { isPlainObject } from '../../../types/plain-values';
import { EnumType } from '../../../types/text/enum';
import type { Timestamp } from '../../../types/time/date-time';
import type { TimeType } from '../../../types/time/time';
import { familyOf, isList, jsonKindOf, partsOf } from '../../type-families';
import { Digits, FileError } from '../records';
import { parseExactJson } from '../text/exact-json';
import * as scalars from './scalars';
import type { Read, Reading } from './scalars';

/** A value for a JSON, Dynamic or custom type, which know neither digits nor a file's maps. */
function plainValue(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Digits) return /^-?\d+$/.test(value.text) ? integerOf(value.text) : Number(value.text);
  if (types.isUint8Array(value)) return isUtf8(value) ? scalars.decodeUtf8(value) : value;
  if (depth > MAX_DEPTH) throw new ValidationError(`The value nests deeper than ${MAX_DEPTH} levels.`);
  if (Array.isArray(value)) return value.map((item) => plainValue(item, depth + 1));
  const entries = types.isMap(value) ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [String(plainValue(key)), plainValue(item, depth + 1)]));
}

function integerOf(digits: string): number | bigint {
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
}

/** JSON for `['a', 'b']` and `(1, 2)`, as ClickHouse and Python write lists. */
function fromLiteral(text: string): string {
  return text.replace(
    /"[^"\\]*(?:\\.[^"\\]*)*"?|'([^'\\]*(?:\\.[^'\\]*)*)('?)|[()]|NULL|None/g,
    (token, inner?: string, end?: string) => {
      if (inner === undefined || !end) return { '(': '[', ')': ']', NULL: 'null', None: 'null' }[token] ?? token;
      return `"${inner.replace(/\\.|"/g, (sign) => (sign === '"' ? '\\"' : sign === "\\'" ? "'" : sign))}"`;
    },
  );
}

/** A list or an object, which a cell holds as JSON. */
export function parseJson(value: unknown): unknown {
  const text = types.isUint8Array(value) ? scalars.decodeUtf8(value) : value;
  if (typeof text !== 'string') return text;
  try {
    return parseExactJson(text);
  } catch (error) {
    try {
      return parseExactJson(fromLiteral(text));
    } catch {
      throw refusal(text, `is not JSON, as a list or an object has to be: ${messageOf(error)}.`);
    }
  }
}

/** Reads a part of a value, and says in an error which. */
function within(read: Read, part: unknown, key: string | number): unknown {
  try {
    return part === null || part === undefined ? null : read(part);
  } catch (error) {
    if (!(error instanceof ValidationError) || error instanceof FileError) throw error;
    throw locate(error, { path: typeof key === 'number' ? `[${key}]` : `.${key}` });
  }
}

function arrayReader(item: DataType, reading: Reading): Read {
  const read = readerFor(item, reading);
  return (given) => {
    const value = parseJson(given);
    return Array.isArray(value) ? value.map((part, index) => within(read, part, index)) : plainValue(value);
  };
}

function mapReader(type: MapType, reading: Reading): Read {
  const [readKey, readValue] = [readerFor(type.key, reading), readerFor(type.value, reading)];
  return (given) => {
    const value = parseJson(given);
    const entries: unknown = isPlainObject(value) ? Object.entries(value) : types.isMap(value) ? [...value] : value;
    if (!Array.isArray(entries) || !entries.every((entry) => Array.isArray(entry) && entry.length === 2))
      return plainValue(value);
    return (entries as unknown[][]).map(([key, item], index) => [
      within(readKey, key, index),
      within(readValue, item, typeof key === 'string' ? key : index),
    ]);
  };
}

function tupleReader({ elements, names }: TupleType, reading: Reading): Read {
  const reads = elements.map((element) => readerFor(element, reading));
  return (given) => {
    let value = parseJson(given);
    // Parquet and Arrow have to name a tuple's elements.
    if (!names && reading.isBinary && isPlainObject(value)) value = Object.values(value);
    if (Array.isArray(value)) return value.map((part, index) => within(reads[index] ?? plainValue, part, index));
    if (!names || !isPlainObject(value)) return plainValue(value);
    const entries = Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, part]) => [key, within(reads[names.indexOf(key)] ?? plainValue, part, key)]),
    );
  };
}

/** A custom type takes its JSON form, so a cell's text is turned into the kind of value that this form has. */
function customReader(type: CustomType, reading: Reading): Read {
  const kind = jsonKindOf(type);
  const readBoolean = scalars.booleanReader();
  const takes = (value: unknown): boolean => {
    try {
      type.toValue(value);
      return true;
    } catch {
      return false;
    }
  };
  return (given) => {
    if (given instanceof Digits && kind === 'string') return given.text;
    const value = plainValue(given);
    if (typeof value !== 'string' || kind === 'string') return value;
    if (kind === 'boolean') return readBoolean(value);
    if (kind === 'number') {
      const digits = reading.numbers.read(value.trim());
      return digits === undefined ? value : plainValue(new Digits(digits));
    }
    return takes(value) ? value : jsonOrText(value);
  };
}

/** The value of text that is JSON, or else the text. */
export function jsonOrText(text: string): unknown {
  try {
    return plainValue(parseExactJson(text));
  } catch {
    return text;
  }
}

/** The reader of a type's values, NULL aside. */
export function readerFor({ core: type }: DataType, reading: Reading): Read {
  if (type instanceof CustomType) return customReader(type, reading);
  if (isList(type)) return arrayReader(partsOf(type)[0], reading);
  if (type instanceof MapType) return mapReader(type, reading);
  if (type instanceof TupleType) return tupleReader(type, reading);
  if (type instanceof EnumType) return scalars.enumReader(type);
  switch (familyOf(type)) {
    case 'text':
      return scalars.textReader(type.name !== 'String');
    case 'bytes':
      return (value) => (reading.isBinary && typeof value === 'string' ? Buffer.from(value) : value);
    case 'boolean':
      return scalars.booleanReader();
    case 'integer':
      return scalars.exactReader(reading, { bits: Number(/\d+/.exec(type.name)), signed: type.name.startsWith('I') });
    case 'decimal':
      return scalars.exactReader(reading);
    case 'float':
      return scalars.floatReader(type, reading);
    case 'day':
      return scalars.dayReader(type, reading);
    case 'timestamp':
      return scalars.timestampReader(type as Timestamp<Date | string>, reading);
    case 'time':
      return scalars.timeReader(type as TimeType, reading);
    case 'identifier':
      return scalars.identifierReader(type, reading);
    case 'document':
      return (value) => plainValue(parseJson(value));
    case 'mixed':
      return (value) => plainValue(value);
    default:
      return (value) => plainValue(parseJson(value));
  }
}
