import type { ValueOfName } from '../../types/catalog';
import { dataTypeOf } from '../../types/custom';
import type { DataType } from '../../types/data-type';
import type { FieldType } from '../../types/field-type';
import { LowCardinalityType } from '../../types/low-cardinality';
import { parseType } from '../../types/parse-type';
import { scalars } from '../../types/scalars';
import { Expression, type Condition } from '../expression';
import { nullIfAny } from '../forms';
import { callNode, castNode, literalNode, type EntityClass } from '../nodes';
import type { NullIn, Untyped } from '../operands';
import type { Term } from '../term';
import { toArgument } from './arguments';
import { always, arrayOf, callOf, each, number, predicate, returning, text, untyped } from './definition';
import type { Definition, Definitions } from './definition';
import type { ArgumentValue, OrNullOf, SqlFunction } from './signatures';
import { anyDay, anyMoment } from './time-forms';

/** A function of JSON text and of a path into it: keys, and positions from 1. */
export type JsonFunction<Value> = SqlFunction<[json: string, ...path: (string | number)[]], Value>;

/** Gives an attribute of the dictionary's row with this key. A key of several columns is an `F.tuple`. */
export type DictionaryFunction<Value> = <const Key>(
  dictionary: string | EntityClass,
  attribute: string,
  key: Key,
) => Expression<Value | NullIn<ArgumentValue<Key>>>;

/** Values in JSON text and in dictionaries. A JSON column has `get` instead. */
export interface LookupFunctions {
  /** Whether the text is JSON. */
  isValidJSON: SqlFunction<[text: string], boolean, 'fixed'>;
  /** Whether there is a value at the path. */
  JSONHas: SqlFunction<[json: string, ...path: (string | number)[]], boolean, 'fixed'>;
  /** The size of the array or object at the path, or 0. */
  JSONLength: JsonFunction<number>;
  /** The text at the path. Empty if there is none. */
  JSONExtractString: JsonFunction<string>;
  /** The Int64 at the path, or 0. For a `number`, use `JSONExtractFloat` or `JSONExtract`. */
  JSONExtractInt: JsonFunction<bigint>;
  /** The UInt64 at the path, or 0. */
  JSONExtractUInt: JsonFunction<bigint>;
  /** The number at the path, or 0. */
  JSONExtractFloat: JsonFunction<number>;
  /** The boolean at the path, or false. */
  JSONExtractBool: JsonFunction<boolean>;
  /** The value at the path, as JSON text. */
  JSONExtractRaw: JsonFunction<string>;
  /** The items of the array at the path, each as JSON text. */
  JSONExtractArrayRaw: SqlFunction<[json: string, ...path: (string | number)[]], string[], 'fixed'>;
  /** The keys of the object at the path. */
  JSONExtractKeys: LookupFunctions['JSONExtractArrayRaw'];
  /** The value at the path as the type that comes last: one from `t`, or its name. */
  JSONExtract<Json extends string | Untyped, const Type extends string | FieldType>(
    json: Json,
    ...pathAndType: [...path: (string | number | Untyped)[], type: Type]
  ): Expression<
    OrNullOf<Type extends FieldType<infer Value> ? Value : ValueOfName<Type & string>, ArgumentValue<Json>>
  >;
  /** The scalar at a JSONPath such as `$.user.id`, as text. */
  JSON_VALUE: SqlFunction<[json: string, path: string], string>;
  /** The value as JSON text. */
  toJSONString: SqlFunction<[value: unknown], string>;

  /** Whether the dictionary has the key. */
  dictHas(dictionary: string | EntityClass, key: unknown): Condition;
  /** An attribute, by its column's name, or the attribute's default for a missing key. Declare its type with `as`. */
  dictGet: DictionaryFunction<unknown>;
  /** As `dictGet`, and NULL for a missing key. */
  dictGetOrNull: DictionaryFunction<unknown>;
  /** As `dictGet`, and `fallback` for a missing key. */
  dictGetOrDefault(dictionary: string | EntityClass, attribute: string, key: unknown, fallback: unknown): Expression;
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

/** The server's JSON functions refuse LowCardinality(Nullable) text, and Nullable text where they give an array. */
function toDocument(input: unknown, canGiveNull: boolean): Term {
  const term = toArgument(input);
  const { node, type } = term;
  if (!type?.holdsNull) return term;
  if (!canGiveNull) return { node: callNode('ifNull', node, literalNode("''")), type: type.core };
  return type instanceof LowCardinalityType ? { node: castNode(node, type.castName), type } : term;
}

function ofJson(definition: Definition, canGiveNull = true): Definition {
  return (name, [json, ...path]) => definition(name, [new Expression(toDocument(json, canGiveNull)), ...path]);
}

const extractAs: Definition = (name, inputs) => {
  const wanted = inputs.at(-1);
  const type = typeof wanted === 'string' ? parseType(wanted) : dataTypeOf(wanted);
  const args = [...inputs.slice(0, -1), typeof wanted === 'string' ? wanted : type.castName];
  return ofJson(returning(type), type.core.canBeNullable)(name, args);
};

/** The dictionary's name has no type, and says nothing of NULL. */
function attribute(type: DataType): Definition {
  return (name, inputs) => {
    const args = inputs.map(toArgument);
    return { node: callOf(name, args), type: nullIfAny(type, args.slice(2)) };
  };
}

export const lookupDefinitions: Definitions<LookupFunctions> = {
  ...each(ofJson(predicate), 'isValidJSON', 'JSONHas'),
  ...each(ofJson(number), 'JSONLength', 'JSONExtractFloat'),
  ...each(ofJson(text), 'JSONExtractString', 'JSONExtractRaw', 'JSON_VALUE'),
  JSONExtractInt: ofJson(returning(scalars.Int64)),
  JSONExtractUInt: ofJson(returning(scalars.UInt64)),
  JSONExtractBool: ofJson(returning(scalars.Bool)),
  ...each(ofJson(always(arrayOf(scalars.String)), false), 'JSONExtractArrayRaw', 'JSONExtractKeys'),
  JSONExtract: extractAs,
  toJSONString: text,
  dictHas: predicate,
  ...each(untyped, 'dictGet', 'dictGetOrNull', 'dictGetOrDefault'),
  dictGetString: attribute(scalars.String),
  dictGetUUID: attribute(scalars.UUID),
  dictGetDate: attribute(anyDay),
  dictGetDateTime: attribute(anyMoment()),
  dictGetInt32: attribute(scalars.Int32),
  dictGetUInt32: attribute(scalars.UInt32),
  dictGetInt64: attribute(scalars.Int64),
  dictGetUInt64: attribute(scalars.UInt64),
  dictGetFloat64: attribute(scalars.Float64),
};
