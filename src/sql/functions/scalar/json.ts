import type { ValueOfName } from '../../../types/catalog';
import { dataTypeOf } from '../../../types/custom/custom';
import type { FieldType } from '../../../types/field-type';
import { LowCardinalityType } from '../../../types/containers/low-cardinality';
import { parseType } from '../../../types/names/parse-type';
import { scalars } from '../../../types/names/scalars';
import { Expression, type Untyped } from '../../expressions/expression';
import { callNode, castNode, literalNode } from '../../expressions/nodes';
import type { Term } from '../../expressions/term';
import { toArgument } from '../arguments';
import { always, arrayOf, each, number, predicate, returning, text } from '../definition';
import type { Definition, Definitions } from '../definition';
import type { ArgumentValue, OrNullOf, SqlFunction } from '../signatures';

/** A function of JSON text and of a path into it: keys, and positions from 1. */
export type JsonFunction<Value> = SqlFunction<[json: string, ...path: (string | number)[]], Value>;

/** Values in JSON text. A JSON column has `get` instead. */
export interface JsonFunctions {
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
  JSONExtractKeys: JsonFunctions['JSONExtractArrayRaw'];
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

export const jsonDefinitions: Definitions<JsonFunctions> = {
  ...each(ofJson(predicate), 'isValidJSON', 'JSONHas'),
  ...each(ofJson(number), 'JSONLength', 'JSONExtractFloat'),
  ...each(ofJson(text), 'JSONExtractString', 'JSONExtractRaw', 'JSON_VALUE'),
  JSONExtractInt: ofJson(returning(scalars.Int64)),
  JSONExtractUInt: ofJson(returning(scalars.UInt64)),
  JSONExtractBool: ofJson(returning(scalars.Bool)),
  ...each(ofJson(always(arrayOf(scalars.String)), false), 'JSONExtractArrayRaw', 'JSONExtractKeys'),
  JSONExtract: extractAs,
  toJSONString: text,
};
