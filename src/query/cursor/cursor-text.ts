import { createHash } from 'node:crypto';
import { ValidationError } from '../../errors/errors';
import { ArrayType } from '../../types/containers/array';
import { LowCardinalityType } from '../../types/containers/low-cardinality';
import { NullableType } from '../../types/containers/nullable';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { parseType } from '../../types/names/parse-type';
import { jsonForm } from '../../types/plain-values';
import { BytesType } from '../../types/text/bytes';
import { EnumType } from '../../types/text/enum';
import { FixedStringType, StringType } from '../../types/text/string';

/** One sort key of the last row of a page. */
export interface KeyValue {
  readonly type: DataType;
  readonly value: unknown;
}

const FORMAT_VERSION = 1;
const CHECK_BYTES = 9;
const ORDERED = /^(U?Int\d+|Bool|Decimal|Date|Time|UUID|IPv|Enum|Nothing)/;

/** `<` and ORDER BY disagree on NULL and NaN, which can be told apart only where they are the whole key. */
function exactType(type: DataType, isPart: boolean): DataType {
  if (type instanceof LowCardinalityType) return new LowCardinalityType(exactType(type.inner, isPart));
  if (type instanceof NullableType && !isPart) return new NullableType(exactType(type.inner as DataType, isPart));
  const { core } = type;
  if (core instanceof ArrayType) return new ArrayType(exactType(core.item as DataType, true));
  if (core instanceof TupleType) return new TupleType(core.elements.map((element) => exactType(element, true)));
  const isFloat = /^B?Float/.test(core.name);
  if (!(isPart && (type.holdsNull || isFloat))) {
    // Text need not be UTF-8.
    if (core instanceof FixedStringType) return new BytesType(core.size);
    if (core instanceof StringType) return new BytesType();
    if (isFloat || ORDERED.test(core.name)) return type;
  }
  throw new ValidationError(
    `A cursor cannot hold ${type.name}${isPart ? ' inside a sort key. Sort by each part.' : '. Sort by a plain value.'}`,
  );
}

/** The type that reads a sort key without the loss of a bit, whatever the entity makes of it. */
export function keyType(typeName: string): DataType {
  return exactType(parseType(typeName), false);
}

function checkOf(ordering: string, body: Uint8Array): Buffer {
  return createHash('sha256').update(`${ordering}\0`).update(body).digest().subarray(0, CHECK_BYTES);
}

function toEntry({ type, value }: KeyValue): unknown[] {
  // The server reads a label as the enum beside it, and the other labels need not travel.
  const isLabel = type.core instanceof EnumType;
  const name = isLabel ? 'String' : type.core.name;
  const plain = isLabel && value !== null ? Buffer.from(value as string) : value;
  return [type.holdsNull ? `Nullable(${name})` : name, jsonForm(plain)];
}

/** @param ordering Names the order of the rows, so that the cursor fits no other. */
export function encodeCursor(ordering: string, keys: readonly KeyValue[]): string {
  const body = Buffer.from(JSON.stringify([FORMAT_VERSION, ...keys.map(toEntry)]));
  return Buffer.concat([checkOf(ordering, body), body]).toString('base64url');
}

function parseCursor(ordering: string, text: string): KeyValue[] | undefined {
  const bytes = Buffer.from(text, 'base64url');
  const body = bytes.subarray(CHECK_BYTES);
  if (bytes.toString('base64url') !== text || !checkOf(ordering, body).equals(bytes.subarray(0, CHECK_BYTES)))
    return undefined;
  const [version, ...entries] = JSON.parse(body.toString()) as [number, ...[string, unknown][]];
  if (version !== FORMAT_VERSION) return undefined;
  // The check has no secret, so each value goes through its type as any other input does.
  return entries.map(([typeName, given]) => {
    const type = keyType(typeName);
    return { type, value: type.toValue(given) };
  });
}

export function decodeCursor(ordering: string, text: unknown, length: number): KeyValue[] {
  let cause: unknown;
  try {
    const keys = typeof text === 'string' ? parseCursor(ordering, text) : undefined;
    if (keys?.length === length) return keys;
  } catch (error) {
    cause = error;
  }
  throw new ValidationError('The cursor is damaged, or is from another sort order. Start from the first page.', {
    cause,
  });
}
