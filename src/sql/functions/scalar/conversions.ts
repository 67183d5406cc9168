import type { DataType } from '../../../types/data-type';
import { scalars } from '../../../types/names/scalars';
import type { Expression } from '../../expressions/expression';
import { decimalForm, orNull } from '../../expressions/forms';
import { decimalMagnitude, sized } from '../../expressions/numbers/magnitude';
import { always, define, each, first, returning, text, withoutNull } from '../definition';
import type { Definition, Definitions } from '../definition';
import type { ArgumentValue, NumericValue, SqlFunction } from '../signatures';

/**
 * Conversions such as `toUInt32(x)`, which wrap a number that does not fit, and those of text such as
 * `toUInt32OrNull(text)` and `toUInt32OrZero(text)`.
 */
export type ConversionFunctions = {
  [
    Name in `to${`${'' | 'U'}Int${8 | 16 | 32 | 64 | 128 | 256}` | `Float${32 | 64}` | 'UUID' | `IPv${4 | 6}`}${
      '' | 'OrNull' | 'OrZero'}`
  ]: SqlFunction<
    [value: Name extends `${string}Or${string}` ? string : NumericValue | Date],
    | (Name extends `${string}Int${64 | 128 | 256}${string}`
        ? bigint
        : Name extends `to${'UUID' | 'IP'}${string}`
          ? string
          : number)
    | (Name extends `${string}OrNull` ? null : never)
  >;
} & {
  [Name in `toDecimal${32 | 64 | 128 | 256}${'' | 'OrNull' | 'OrZero'}`]: SqlFunction<
    [value: NumericValue, scale: number],
    string | (Name extends `${string}OrNull` ? null : never)
  >;
} & {
  /** The value as text. A timestamp is written in its own time zone, or in `zone`. */
  toString: SqlFunction<[value: unknown, zone?: unknown], string>;
  /** The truth value of a number, or of text such as `true`. */
  toBool: SqlFunction<[value: NumericValue], boolean>;
  /** The name of the value's type on the server. */
  toTypeName: SqlFunction<[value: unknown], string, 'fixed'>;
  /** The value, with a type that can be NULL. */
  toNullable<const Given>(value: Given): Expression<ArgumentValue<Given> | null>;
  /** The value, with a type that cannot be NULL. What a NULL becomes is not defined: prefer `ifNull`. */
  assumeNotNull<const Given>(value: Given): Expression<Exclude<ArgumentValue<Given>, null>>;
};

/** @param typeOf Gets the argument after the value, which is a decimal's scale. */
function family(name: string, typeOf: (scale: unknown) => DataType): [string, Definition][] {
  const strict: Definition = (called, inputs) => returning(typeOf(inputs[1]))(called, inputs);
  return [
    [`to${name}`, strict],
    [`to${name}OrZero`, strict],
    [`to${name}OrNull`, (called, inputs) => always(orNull(typeOf(inputs[1])))(called, inputs)],
  ];
}

function decimalType(bits: number, scale: unknown): DataType {
  return sized(decimalForm, typeof scale === 'number' ? decimalMagnitude(bits, scale) : undefined);
}

export const conversionDefinitions = {
  ...Object.fromEntries([
    ...Object.entries<DataType>(scalars)
      .filter(([name]) => /^(U?Int|Float|UUID|IP)/.test(name))
      .flatMap(([name, type]) => family(name, () => type)),
    ...[32, 64, 128, 256].flatMap((bits) => family(`Decimal${bits}`, (scale) => decimalType(bits, scale))),
  ]),
  ...each(text, 'toString'),
  toBool: returning(scalars.Bool),
  toTypeName: always(scalars.String),
  toNullable: define(([value]) => value?.type && orNull(value.type)),
  assumeNotNull: define((args) => withoutNull(first(args))),
} as Definitions<ConversionFunctions>;
