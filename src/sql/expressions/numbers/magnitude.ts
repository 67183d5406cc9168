import type { DataType } from '../../../types/data-type';
import { formatScaled, toScaled } from '../../../types/numbers/exact-number';
import { bigIntForm, decimalForm, decimalLiteral, Form, numberForm, numericForm, toDecimalText } from '../forms';

/** What is known of a number on the server, whatever its form in JavaScript. */
export interface Magnitude {
  readonly kind: 'integer' | 'decimal' | 'float';
  /** The width of the server's type. */
  readonly bits: number;
  readonly isSigned: boolean;
  /** No value is further from zero. */
  readonly max: number;
  /** The digits after a decimal's point. */
  readonly scale: number;
}

/** A sum is taken to be of at most this many rows. */
const MAX_ROWS = 1e12;
const DECIMAL_DIGITS = new Map([
  [32, 9],
  [64, 18],
  [128, 38],
  [256, 76],
]);

export const FLOAT: Magnitude = { kind: 'float', bits: 64, isSigned: true, max: Infinity, scale: 0 };

export function integerMagnitude(bits: number, isSigned: boolean, max = 2 ** (bits - Number(isSigned))): Magnitude {
  return { kind: 'integer', bits, isSigned, max, scale: 0 };
}

/** The largest count of its last digit that a decimal of this width holds. */
export function capacity(bits: number): number {
  return 2 ** (bits - 1);
}

/** The narrowest decimal that holds this many of its last digit, or the widest. */
export function decimalBits(units: number, scale = 0): number {
  return [...DECIMAL_DIGITS].find(([, digits]) => units < 10 ** digits && scale <= digits)?.[0] ?? 256;
}

export function decimalDigits(bits: number): number {
  return DECIMAL_DIGITS.get(bits)!;
}

export function decimalMagnitude(bits: number, scale: number, max = Infinity): Magnitude {
  return { kind: 'decimal', bits, isSigned: true, max: Math.min(max, capacity(bits) / 10 ** scale), scale };
}

/** A form, with what the server holds behind it. */
export class SizedForm extends Form {
  constructor(
    override readonly base: Form,
    readonly magnitude: Magnitude,
  ) {
    super(base.name, base.defaultValue, base.toValue, base.adapt, (value) => sizedLiteral(base, magnitude, value));
  }

  override bound(input: unknown): ReturnType<Form['bound']> {
    return this.base.bound(input);
  }
}

/** A comparison brings both sides to one scale, within the wider of their types. */
function sizedLiteral(base: Form, { kind, bits, max, scale }: Magnitude, value: unknown): string {
  if (kind !== 'decimal' || base === numberForm || !Number.isFinite(Number(value))) return base.literal(value);
  const given = exactNumber(value);
  const units = Math.max(max, given.max) * 10 ** Math.max(scale, given.scale);
  return decimalLiteral(given.text, units > capacity(bits) ? decimalDigits(decimalBits(units)) : 0);
}

/** A plain number as the decimal that it is written as. */
export function exactNumber(input: unknown): { text: string; max: number; scale: number } {
  const [mantissa, exponent = '0'] = toDecimalText(input).toLowerCase().split('e');
  const scale = Math.max(0, (mantissa.split('.')[1]?.length ?? 0) - Number(exponent));
  const text = formatScaled(toScaled(`${mantissa}e${exponent}`, scale).units, scale);
  return { text, max: Math.abs(Number(text)), scale };
}

/** The type that the server gives a literal: a float, or the narrowest integer. */
export function literalMagnitude(value: number | bigint): Magnitude {
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return FLOAT;
  const whole = BigInt(value);
  const fits = (bits: number): boolean =>
    (whole < 0n ? BigInt.asIntN(bits, whole) : BigInt.asUintN(bits, whole)) === whole;
  return integerMagnitude([8, 16, 32, 64].find(fits) ?? 256, whole < 0n, Math.abs(Number(whole)));
}

export function sized(form: Form, magnitude: Magnitude | undefined): Form {
  return magnitude === undefined ? form.base : new SizedForm(form.base, magnitude);
}

/** Undefined for a type that is no number, and for a computed `number` that may be an integer or a float. */
export function magnitudeOf(type: DataType | undefined): Magnitude | undefined {
  const core = type?.core;
  if (core instanceof SizedForm) return core.magnitude;
  if (core === bigIntForm) return integerMagnitude(64, true, 2 ** 64);
  if (core === decimalForm) return { ...decimalMagnitude(32, 0), max: 1e30 };
  const name = core?.name ?? '';
  if (name === 'Bool' || name === 'boolean') return integerMagnitude(8, false, 1);
  const integer = /^(U?)Int(\d+)$/.exec(name);
  if (integer) return integerMagnitude(Number(integer[2]), integer[1] === '');
  const [precision, scale] = /^Decimal\((\d+), (\d+)\)$/.exec(name)?.slice(1).map(Number) ?? [];
  if (precision === undefined) return /^B?Float\d+$/.test(name) ? FLOAT : undefined;
  return decimalMagnitude(decimalBits(0, precision), scale, 10 ** (precision - scale));
}

/** The magnitude of the type that the server finds for values of any of these. */
export function commonMagnitude(given: readonly (Magnitude | undefined)[]): Magnitude | undefined {
  if (given.some((one) => one?.kind === 'float')) return FLOAT;
  const hasDecimal = given.some((one) => one?.kind === 'decimal');
  const all = given.map((one) => one ?? (hasDecimal ? integerMagnitude(64, true) : undefined));
  if (!all.every((one) => one !== undefined)) return undefined;
  const most = (part: (one: Magnitude) => number): number => all.reduce((found, one) => Math.max(found, part(one)), 0);
  const [max, scale] = [most((one) => one.max), most((one) => one.scale)];
  if (hasDecimal)
    return {
      ...decimalMagnitude(
        most((one) => (one.kind === 'decimal' ? one.bits : 0)),
        scale,
      ),
      max,
    };
  const isSigned = all.some((one) => one.isSigned);
  return integerMagnitude(
    most((one) => (one.isSigned === isSigned ? one.bits : 2 * one.bits)),
    isSigned,
    max,
  );
}

/** The form of a number that is computed from a type's values and is of their size. */
export function formOf(type: DataType | undefined): Form | undefined {
  const form = numericForm(type);
  return form && sized(form, magnitudeOf(type));
}

/** The form of a sum of a type's values. */
export function sumFormOf(type: DataType | undefined): Form | undefined {
  const [form, item] = [numericForm(type), magnitudeOf(type)];
  if (form === undefined || item === undefined || item.kind === 'float') return formOf(type);
  const max = item.max * MAX_ROWS;
  if (item.kind === 'decimal') return sized(form, decimalMagnitude(Math.max(item.bits, 128), item.scale, max));
  return sized(form, integerMagnitude(Math.max(item.bits, 64), item.isSigned));
}

/** A count of rows or of items, as a `number`. */
export const countForm = sized(numberForm, integerMagnitude(64, false, MAX_ROWS));

/** A computed Float64. */
export const floatForm = sized(numberForm, FLOAT);
