import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import { DataType } from '../../types/data-type';
import { Decimal, DecimalType } from '../../types/numbers/decimal';
import { numberText, toBigInt } from '../../types/numbers/exact-number';
import { IntegerType } from '../../types/numbers/integer';
import { MapType } from '../../types/containers/map';
import { nullableOf } from '../../types/containers/nullable';
import { scalars } from '../../types/names/scalars';
import { TupleType } from '../../types/containers/tuple';
import { BigIntType } from '../../types/numbers/wide-integer';
import { plainLiteral } from './literal';

/** The type of a computed value of which only the JavaScript form is known. The server chooses the column type. */
export class Form<Value = unknown> extends DataType<Value> {
  constructor(
    readonly name: string,
    readonly defaultValue: Value,
    readonly toValue: (input: unknown) => Value,
    /** The type that reads `wire` in this form without a second pass, if there is one. */
    override readonly adapt: (wire: DataType) => DataType | undefined = () => undefined,
    readonly literal: (value: Value) => string = plainLiteral,
  ) {
    super();
  }

  encoder(): never {
    throw new ValidationError('The type of this expression is not known. Declare it with as().');
  }

  open(): never {
    this.encoder();
  }
}

function toNumber(input: unknown): number {
  if (typeof input === 'boolean') return Number(input);
  return typeof input === 'bigint' ? scalars.Int256.asNumber().toValue(input) : scalars.Float64.toValue(input);
}

function toDecimalText(input: unknown): string {
  const text = numberText(typeof input === 'bigint' || typeof input === 'number' ? String(input) : input);
  if (text === undefined) throw refusal(input, 'is not a decimal number.');
  return text;
}

/** SQL for exactly this decimal. A bare literal would pass through a float. */
export function decimalLiteral(text: string): string {
  const [mantissa, exponent = '0'] = text.toLowerCase().split('e');
  const [whole, fraction = ''] = mantissa.replace(/^[+-]/, '').split('.');
  const scale = Math.max(0, fraction.length - Number(exponent));
  const digits = Math.max(0, whole.length + Number(exponent)) + scale;
  if (scale === 0 && digits <= 18) return String(toBigInt(text));
  if (digits > 76) throw refusal(text, 'has more digits than a Decimal holds.');
  const type = new DecimalType(digits <= 18 ? 18 : digits <= 38 ? 38 : 76, scale);
  return type.literal(type.toValue(text));
}

/** Any number, as a `number`. One that would lose digits throws. */
export const numberForm = new Form('number', 0, toNumber, (wire) => {
  if (wire instanceof BigIntType || wire instanceof DecimalType) return wire.asNumber();
  return wire instanceof IntegerType || /^B?Float\d+$/.test(wire.name) ? wire : undefined;
});

/** Any integer, as a `bigint`. */
export const bigIntForm = new Form('bigint', 0n, toBigInt, (wire) => (wire instanceof BigIntType ? wire : undefined));

/** Any number, as exact text. */
export const decimalForm = new Form(
  'decimal',
  '0',
  (input) => (typeof input === 'number' && !Number.isFinite(input) ? String(input) : toDecimalText(input)),
  (wire) => (wire instanceof DecimalType ? wire : undefined),
  decimalLiteral,
);

/** A condition. The server gives most of them as UInt8. */
export const booleanForm = new Form<boolean>(
  'boolean',
  false,
  (input) => scalars.Bool.toValue(input),
  (wire) => (wire.name === 'UInt8' ? scalars.Bool : undefined),
  (value) => (value ? '1' : '0'),
);

/** Whatever the server sends, read by its own type. For the items of a container that are not known. */
export const wireForm = new Form<unknown>(
  'unknown',
  null,
  (input) => input,
  (wire) => wire,
);

/** Whether a type, or any type inside it, is a form and so has no name in SQL. */
export function isLoose(type: DataType): boolean {
  const { core } = type;
  if (core instanceof ArrayType) return isLoose(core.item as DataType);
  if (core instanceof MapType) return isLoose(core.key) || isLoose(core.value);
  return core instanceof TupleType ? core.elements.some(isLoose) : core instanceof Form;
}

/** Whether a type's values are numbers held as text: decimals, and wide integers with `asString()`. */
export function isDecimalText(type: DataType): boolean {
  const { core } = type;
  const isNumeric = core === decimalForm || core instanceof Decimal || /^(U?Int\d+|Decimal\(.*)$/.test(core.name);
  return isNumeric && typeof core.defaultValue === 'string';
}

/** The form in which sums and other arithmetic on a type are given. Undefined for a type that is not a number. */
export function numericForm(type: DataType | undefined): Form | undefined {
  if (type === undefined) return undefined;
  if (isDecimalText(type)) return decimalForm as Form;
  const kind = typeof type.core.defaultValue;
  return (kind === 'bigint' ? bigIntForm : kind === 'number' || kind === 'boolean' ? numberForm : undefined) as Form;
}

/** Whether a type's values are Dates. */
export function holdsDates(type: DataType | undefined): boolean {
  return types.isDate(type?.core.defaultValue);
}

/** Whether an expression of this type can be NULL. One of unknown type can. */
export function mayBeNull(type: DataType | undefined): boolean {
  return type === undefined || type.holdsNull || type === wireForm;
}

/** The type that also holds NULL, seen through LowCardinality and the like. */
export function orNull(type: DataType): DataType {
  return type.holdsNull ? type : nullableOf(type.core);
}

/** The result type of a function that gives NULL for any NULL argument, as most do. */
export function nullIfAny(result: DataType, args: readonly { readonly type?: DataType }[]): DataType {
  return args.some(({ type }) => mayBeNull(type)) ? orNull(result) : result;
}
