import { DefinitionError } from '../errors/errors';
import { ArrayType } from './containers/array';
import type { DataType } from './data-type';
import { Timestamp } from './time/date-time';
import { Decimal } from './numbers/decimal';
import { EnumType } from './text/enum';
import { IntegerType, type IntegerRange } from './numbers/integer';
import { MapType } from './containers/map';
import { NullableType } from './containers/nullable';
import { parseType } from './names/parse-type';
import { FixedStringType } from './text/string';
import { TimeType } from './time/time';
import { TupleType } from './containers/tuple';
import { WideInteger } from './numbers/wide-integer';
import { WrapperType } from './containers/wrapper';

/** Bits of an integer that each float holds exactly. */
const FLOAT_BITS: Record<string, number | undefined> = { BFloat16: 8, Float32: 24, Float64: 53 };
const OTHER_WIDENINGS = ['Date Date32', 'IPv4 IPv6', 'UUID String', 'IPv4 String', 'IPv6 String'];

function rangeOf(type: DataType): IntegerRange | undefined {
  return type instanceof IntegerType || type instanceof WideInteger ? type.range : undefined;
}

function integerWidens({ min, max, bits }: IntegerRange, to: DataType): boolean {
  const range = rangeOf(to);
  if (range) return range.min <= min && range.max >= max;
  if (to instanceof Decimal) return to.precision - to.scale >= String(max).length;
  return bits <= (FLOAT_BITS[to.name] ?? 0);
}

function scalarWidens(from: DataType, to: DataType): boolean {
  const range = from.name === 'Bool' ? rangeOf(parseType('UInt8')) : rangeOf(from);
  if (range) return integerWidens(range, to);
  if (from instanceof Decimal && to instanceof Decimal) {
    return to.scale >= from.scale && to.precision - to.scale >= from.precision - from.scale;
  }
  if (from instanceof Timestamp && to instanceof Timestamp) {
    // With eight or nine digits, 64 bits do not reach every year.
    const keepsRange = (to.precision ?? 0) < 8 || from.precision === to.precision || from.precision === undefined;
    return (to.precision ?? -1) >= (from.precision ?? -1) && keepsRange;
  }
  if (from instanceof TimeType && to instanceof TimeType) return (to.precision ?? 0) >= (from.precision ?? 0);
  if (from instanceof EnumType && to instanceof EnumType) {
    const codes = new Map(to.members.map(({ label, code }) => [label, code]));
    return from.members.every(({ label, code }) => codes.get(label) === code);
  }
  if (from instanceof FixedStringType && to instanceof FixedStringType) return to.size >= from.size;
  if (from instanceof EnumType) return to.name === 'String';
  return (
    (FLOAT_BITS[from.name] ?? Infinity) < (FLOAT_BITS[to.name] ?? 0) ||
    OTHER_WIDENINGS.includes(`${from.name} ${to.name}`)
  );
}

function widens(from: DataType, to: DataType): boolean {
  if (from.name === to.name) return true;
  if (from instanceof WrapperType) return widens(from.inner as DataType, to);
  if (to instanceof WrapperType) return widens(from, to.inner as DataType);
  if (to instanceof NullableType)
    return widens(from instanceof NullableType ? (from.inner as DataType) : from, to.inner as DataType);
  if (from instanceof ArrayType && to instanceof ArrayType) return widens(from.item as DataType, to.item as DataType);
  if (from instanceof MapType && to instanceof MapType) return widens(from.key, to.key) && widens(from.value, to.value);
  if (from instanceof TupleType && to instanceof TupleType) {
    const sameShape =
      from.elements.length === to.elements.length &&
      (!from.names || !to.names || String(from.names) === String(to.names));
    return sameShape && from.elements.every((element, index) => widens(element, to.elements[index]));
  }
  return scalarWidens(from, to);
}

/** Whether the server keeps every value of the first type when it converts it to the second. */
export function isLosslessChange(fromTypeName: string, toTypeName: string): boolean {
  try {
    return fromTypeName === toTypeName || widens(parseType(fromTypeName), parseType(toTypeName));
  } catch (error) {
    if (error instanceof DefinitionError) return false;
    throw error;
  }
}
