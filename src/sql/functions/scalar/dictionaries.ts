import type { DataType } from '../../../types/data-type';
import { scalars } from '../../../types/names/scalars';
import type { Condition, Expression } from '../../expressions/expression';
import { nullIfAny, orNull } from '../../expressions/forms';
import type { EntityClass } from '../../expressions/nodes';
import type { Term } from '../../expressions/term';
import { toArgument, toArgumentBeside } from '../arguments';
import { callOf, predicate, type Definition, type Definitions } from '../definition';
import { propertyType } from '../property-types';
import type { ArgumentValue, OrNullOf } from '../signatures';
import { anyDay, anyTimestamp } from './time-forms';

/** Gives an attribute of the dictionary's row with this key, which is of the type that the function's name says. */
export type DictionaryFunction<Value> = <const Key>(
  dictionary: string | EntityClass,
  attribute: string,
  key: Key,
) => Expression<OrNullOf<Value, ArgumentValue<Key>>>;

/** Gives an attribute of any type. That is the property's for a class, and not known for a dictionary's name. */
export interface DictionaryLookup<Missing = never, Rest extends readonly unknown[] = []> {
  <Entity extends object, Property extends keyof Entity & string, const Key>(
    dictionary: EntityClass<Entity>,
    property: Property,
    key: Key,
    ...rest: Rest
  ): Expression<OrNullOf<Exclude<Entity[Property], undefined>, ArgumentValue<Key> | Missing>>;
  (dictionary: string, attribute: string, key: unknown, ...rest: Rest): Expression;
}

/**
 * Values in dictionaries. With a class an attribute goes by its property, and with a name by its column.
 * A key of several columns is an `F.tuple`.
 */
export interface DictionaryFunctions {
  /** Whether the dictionary has the key. */
  dictHas(dictionary: string | EntityClass, key: unknown): Condition;
  /** An attribute, or its default for a missing key. */
  dictGet: DictionaryLookup;
  /** An attribute, or NULL for a missing key. */
  dictGetOrNull: DictionaryLookup<null>;
  /** An attribute, or `fallback` for a missing key. For NULL there, use `dictGetOrNull`. */
  dictGetOrDefault: DictionaryLookup<never, [fallback: NonNullable<unknown>]>;
  /** A String attribute. */
  dictGetString: DictionaryFunction<string>;
  /** A UUID attribute. */
  dictGetUUID: DictionaryFunction<string>;
  /** A Date attribute. */
  dictGetDate: DictionaryFunction<string>;
  /** A DateTime attribute. */
  dictGetDateTime: DictionaryFunction<Date>;
  /** An Int32 attribute. */
  dictGetInt32: DictionaryFunction<number>;
  /** A UInt32 attribute. */
  dictGetUInt32: DictionaryFunction<number>;
  /** An Int64 attribute. */
  dictGetInt64: DictionaryFunction<bigint>;
  /** A UInt64 attribute. */
  dictGetUInt64: DictionaryFunction<bigint>;
  /** A Float64 attribute. */
  dictGetFloat64: DictionaryFunction<number>;
}

function toAttribute(dictionary: unknown, attribute: unknown): { term: Term; type?: DataType } {
  if (typeof dictionary !== 'function' || typeof attribute !== 'string') return { term: toArgument(attribute) };
  const to = dictionary as EntityClass;
  return { term: { node: { kind: 'reference', to, property: attribute } }, type: propertyType(to, attribute) };
}

/** `result` gets the property's type, if the dictionary is given as a class. */
function lookup(result: (property: DataType | undefined) => DataType | undefined): Definition {
  return (name, [dictionary, given, key, ...others]) => {
    const [table, attribute, sought] = [toArgument(dictionary), toAttribute(dictionary, given), toArgument(key)];
    const rest = others.map((input) =>
      toArgumentBeside(name === 'dictGetOrDefault' ? attribute.type : undefined, input),
    );
    const type = result(attribute.type);
    return { node: callOf(name, [table, attribute.term, sought, ...rest]), type: type && nullIfAny(type, [sought]) };
  };
}

export const dictionaryDefinitions: Definitions<DictionaryFunctions> = {
  dictHas: predicate,
  dictGet: lookup((property) => property),
  dictGetOrNull: lookup((property) => property && orNull(property)),
  dictGetOrDefault: lookup((property) => property),
  dictGetString: lookup(() => scalars.String),
  dictGetUUID: lookup(() => scalars.UUID),
  dictGetDate: lookup(() => anyDay),
  dictGetDateTime: lookup(() => anyTimestamp()),
  dictGetInt32: lookup(() => scalars.Int32),
  dictGetUInt32: lookup(() => scalars.UInt32),
  dictGetInt64: lookup(() => scalars.Int64),
  dictGetUInt64: lookup(() => scalars.UInt64),
  dictGetFloat64: lookup(() => scalars.Float64),
};
