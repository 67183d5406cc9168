import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import { clampBound, DataType, type Bound } from '../../types/data-type';
import { Decimal, DecimalType } from '../../types/numbers/decimal';
import { numberText, toBigInt, toScaled, toScaledBound } from '../../types/numbers/exact-number';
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

  /** The form without what is known of the server's type. */
  readonly base: Form = this as Form;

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

export function toDecimalText(input: unknown): string {
  const text = numberText(typeof input === 'bigint' || typeof input === 'number' ? String(input) : input);
  if (text === undefined) throw refusal(input, 'is not a decimal number.');
  return text;
}

/** SQL for exactly this decimal. A bare literal would pass through a float. */
export function decimalLiteral(text: string, leastDigits = 0): string {
  if (!Number.isFinite(Number(text))) return plainLiteral(Number(text));
  const [mantissa, exponent = '0'] = text.toLowerCase().split('e');
  const [whole, fraction = ''] = mantissa.replace(/^[+-]/, '').split('.');
  const scale = Math.max(0, fraction.length - Number(exponent));
  const digits = Math.max(leastDigits, Math.max(0, whole.length + Number(exponent)) + scale);
  if (scale === 0 && digits <= 18 && leastDigits === 0) return String(toBigInt(text));
  if (digits > 76) throw refusal(text, 'has more digits than a Decimal holds.');
  const type = new DecimalType(digits <= 18 ? 18 : digits <= 38 ? 38 : 76, scale);
  return type.literal(type.toValue(text));
}

/** Any number, as a `number`. One that would lose digits throws. */
export const numberForm = new Form<unknown>('number', 0, toNumber, (wire) => {
  if (wire instanceof BigIntType || wire instanceof DecimalType) return wire.asNumber();
  return wire instanceof IntegerType || /^B?Float\d+$/.test(wire.name) ? wire : undefined;
});

function toNearestNumber(input: unknown): number {
  const value = toNumber(input);
  if (typeof input !== 'string' || !(Math.abs(value) > Number.MAX_SAFE_INTEGER)) return value;
  throw refusal(input, 'is beyond 2^53, where a number loses digits. Read it as text, with as(t.String).');
}

/** A decimal that a fraction went into, as the nearest `number`. */
export const nearestNumberForm = new Form('number', 0, toNearestNumber) as Form;

class BigIntForm extends Form<bigint> {
  override bound(input: unknown): Bound<bigint> {
    const { units, rounded } = toScaledBound(input, 0);
    return clampBound(units, rounded ? 1 : 0, -(2n ** 255n), 2n ** 256n - 1n);
  }
}

/** Any integer, as a `bigint`. */
export const bigIntForm = new BigIntForm('bigint', 0n, toBigInt, (wire) =>
  wire instanceof BigIntType ? wire : undefined,
) as Form;

function toWholeOrFraction(input: unknown): bigint | number {
  if (typeof input === 'number' && !Number.isInteger(input)) return input;
  return toScaled(input, 0).rounded ? toNearestNumber(input) : toBigInt(input);
}

/** What a 64-bit integer and a fraction give: a `bigint` where that is whole, and else the nearest `number`. */
export const wholeOrFractionForm = new Form<bigint | number>('bigint or number', 0n, toWholeOrFraction) as Form;

/** What a `bigint` and a `number` give: the one or the other, as the server's type is. */
export const wireNumberForm = new Form<unknown>(
  'bigint or number',
  0n,
  (input) => input,
  (wire) => (wire instanceof DecimalType ? wire.asNumber() : wire),
);

/** Any number, as exact text. */
export const decimalForm = new Form<unknown>(
  'decimal',
  '0',
  (input) => (typeof input === 'number' && !Number.isFinite(input) ? String(input) : toDecimalText(input)),
  (wire) => (wire instanceof DecimalType ? wire : undefined),
  (value) => decimalLiteral(value as string),
);

/** A decimal as text without zeros at its end, as a float is printed. */
export const shortDecimalForm = new Form(
  'decimal',
  '0',
  (input) => toDecimalText(input).replace(/^(-?\d+)(?:(\.\d*[1-9])0*|\.0*)$/, '$1$2'),
  undefined,
  decimalLiteral,
) as Form;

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
  const isNumeric =
    core.name === decimalForm.name || core instanceof Decimal || /^(U?Int\d+|Decimal\(.*)$/.test(core.name);
  return isNumeric && typeof core.defaultValue === 'string';
}

/** The forms of arithmetic on unlike numbers. Each also reads what those after it do. */
export const MIXED_FORMS: readonly Form[] = [wireNumberForm, wholeOrFractionForm, nearestNumberForm];

/** The form in which sums and other arithmetic on a type are given. Undefined for a type that is not a number. */
export function numericForm(type: DataType | undefined): Form | undefined {
  if (type === undefined) return undefined;
  if (isDecimalText(type)) return decimalForm;
  const { core } = type;
  if (core instanceof Form && MIXED_FORMS.includes(core.base)) return core.base;
  const kind = typeof type.core.defaultValue;
  return kind === 'bigint' ? bigIntForm : kind === 'number' || kind === 'boolean' ? numberForm : undefined;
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
