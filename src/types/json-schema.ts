/** A JSON Schema (2020-12). */
export type JsonSchema = Record<string, unknown>;

/** `output` is the JSON that an entity gives. `input` adds the other usual spellings that it takes. */
export type JsonDirection = 'input' | 'output';

/** The schema that also allows `null`. */
export function orNull(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).length === 0) return schema;
  // A list of types is enough beside keywords that ignore the values of other types.
  const isSimple = typeof schema.type === 'string' && !RESTRICTING_ANY_TYPE.some((keyword) => keyword in schema);
  if (isSimple) return schema.type === 'null' ? schema : { ...schema, type: [schema.type, 'null'] };
  const isChoice = Array.isArray(schema.anyOf) && Object.keys(schema).length === 1;
  return { anyOf: [...(isChoice ? (schema.anyOf as JsonSchema[]) : [schema]), { type: 'null' }] };
}

const RESTRICTING_ANY_TYPE = ['enum', 'const', 'anyOf', 'oneOf', 'allOf', 'not', 'if', '$ref'];

/** The schema of an array with one item for each of `items`. */
export function tupleSchema(items: readonly JsonSchema[]): JsonSchema {
  const size = { minItems: items.length, maxItems: items.length };
  return items.length === 0 ? { type: 'array', ...size } : { type: 'array', prefixItems: items, ...size };
}
