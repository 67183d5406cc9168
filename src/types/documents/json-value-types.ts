import { types } from 'node:util';
import { refusal } from '../../errors/refusal';
import { ArrayType } from '../containers/array';
import { NullableType } from '../containers/nullable';
import type { DataType } from '../data-type';
import { BoolType } from '../numbers/bool';
import { Float64Type } from '../numbers/float';
import { bigIntType } from '../numbers/wide-integer';
import { isPlainObject } from '../plain-values';
import { StringType, toText } from '../text/string';
import { lengthPrefixedEncoder, type Encoder } from '../wire/encoder';
import { Output } from '../wire/output';
import { DynamicType } from './dynamic';

const textOf = (input: unknown): unknown => (typeof input === 'string' ? input : (input as Date).toISOString());

/** JSON has no timestamps, so a Date is the text that `JSON.stringify` makes of it. */
class JsonTextType extends StringType {
  override toValue(input: unknown): string {
    return toText(textOf(input));
  }

  override encoder(): Encoder {
    const output = new Output();
    return lengthPrefixedEncoder(output, (input) => {
      if (typeof input !== 'string' || !output.shortAscii(input)) output.text(this.toValue(input));
    });
  }
}

const [text, bool, float] = [new JsonTextType(), new BoolType(), new Float64Type()];
const [signed, unsigned] = [bigIntType(64, true), bigIntType(64, false)];
const SCALARS: readonly DataType[] = [text, signed, float, bool, unsigned];
const SCALAR_ARRAYS: readonly DataType[] = SCALARS.map((type) => new ArrayType(new NullableType(type)));

function scalarTypeOf(value: unknown): DataType | undefined {
  if (typeof value === 'string') return text;
  if (typeof value === 'number') {
    if (Number.isSafeInteger(value) && !Object.is(value, -0)) return signed;
    return Number.isFinite(value) ? float : undefined;
  }
  if (typeof value === 'boolean') return bool;
  if (typeof value !== 'bigint') return types.isDate(value) && !Number.isNaN(value.getTime()) ? text : undefined;
  return BigInt.asIntN(64, value) === value ? signed : BigInt.asUintN(64, value) === value ? unsigned : undefined;
}

/** The one type of some items that are scalars or null, if they have one. Only nulls count as text, as on the server. */
export function commonScalarType(items: readonly unknown[]): DataType | undefined {
  let common: DataType | undefined;
  let areNumbers = true;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (item === null) continue;
    const type = scalarTypeOf(item);
    areNumbers &&= typeof item === 'number';
    if (type === undefined || (common !== undefined && type !== common && !areNumbers)) return undefined;
    common = common === undefined || type === common ? type : float;
  }
  return common ?? text;
}

/**
 * Gives the values of a document the types that the server would, so that SQL finds them in the usual subcolumns. It
 * differs where the server changes a value: text is never a date, and unlike items keep their own types.
 */
export class JsonValueTypes {
  private readonly anyItem: DataType;
  private readonly arrays = new Map<DataType, DataType>();
  private nested?: DataType;

  /** @param nestedName The type of the objects inside arrays. */
  constructor(
    private readonly nestedName: string,
    private readonly parse: (name: string) => DataType,
  ) {
    this.anyItem = new DynamicType('Dynamic', 32, parse, (value) => this.typeOf(value));
  }

  typeOf(value: unknown): DataType {
    const scalar = scalarTypeOf(value);
    if (scalar !== undefined) return scalar;
    if (Array.isArray(value)) return this.arrayTypeOf(value);
    if (isPlainObject(value)) return this.objectType;
    throw refusal(value, 'has no JSON form. Convert it to text or a plain object.');
  }

  private get objectType(): DataType {
    return (this.nested ??= this.parse(this.nestedName));
  }

  private arrayTypeOf(items: readonly unknown[]): DataType {
    const scalar = commonScalarType(items);
    if (scalar !== undefined) return SCALAR_ARRAYS[SCALARS.indexOf(scalar)];
    const item = items.every(isPlainObject)
      ? this.objectType
      : items.every(Array.isArray)
        ? this.arrayTypeOf(items.flat())
        : this.anyItem;
    return this.arrays.get(item) ?? this.arrays.set(item, new ArrayType(item)).get(item)!;
  }
}
