import type { JsonSchema } from '../../types/json-schema';

const isSchema = (value: unknown): value is JsonSchema => typeof value === 'object' && value !== null;

function mapValues(schemas: JsonSchema, convert: (schema: JsonSchema) => JsonSchema): JsonSchema {
  return Object.fromEntries(Object.entries(schemas).map(([key, item]) => [key, convert(item as JsonSchema)]));
}

function choiceOf(schemas: readonly JsonSchema[]): JsonSchema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length === 1 ? distinct[0] : { anyOf: distinct };
}

function nullable(schema: JsonSchema): JsonSchema {
  if (Array.isArray(schema.anyOf)) {
    const [first, ...others] = schema.anyOf as JsonSchema[];
    return { ...schema, anyOf: [nullable(first), ...others] };
  }
  if (schema.type === undefined) return schema;
  return { ...schema, nullable: true, ...(Array.isArray(schema.enum) && { enum: [...(schema.enum as []), null] }) };
}

/**
 * The same schema in the dialect of OpenAPI 3.0, which has no null type, tuples or rules for keys.
 * What it cannot say is left out, so the result allows all that the original does.
 */
export function toOpenApi30(schema: JsonSchema): JsonSchema {
  const { $schema: _, propertyNames: _names, contentEncoding, prefixItems, anyOf, type, examples, ...rest } = schema;
  const result: JsonSchema = { ...rest };
  if (contentEncoding === 'base64') result.format ??= 'byte';
  if (Array.isArray(examples)) result.example = examples[0];
  if ('const' in result) result.enum = [result.const];
  delete result.const;
  for (const [exclusive, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
    if (exclusive in result) result[bound] = result[exclusive];
    delete result[exclusive];
  }
  for (const keyword of ['items', 'additionalProperties', 'not']) {
    if (isSchema(result[keyword])) result[keyword] = toOpenApi30(result[keyword]);
  }
  for (const keyword of ['oneOf', 'allOf']) {
    if (Array.isArray(result[keyword])) result[keyword] = (result[keyword] as JsonSchema[]).map(toOpenApi30);
  }
  if (isSchema(result.properties)) result.properties = mapValues(result.properties, toOpenApi30);
  if (Array.isArray(prefixItems)) result.items = choiceOf((prefixItems as JsonSchema[]).map(toOpenApi30));

  const types = [type ?? []].flat() as string[];
  const branches = (anyOf as JsonSchema[] | undefined) ?? types.map((name) => ({ type: name }));
  if (branches.length === 0) return result;
  const others = branches.filter((branch) => branch.type !== 'null');
  if (others.length === 0) return { ...result, type: 'string', nullable: true, enum: [null] };
  const converted = { ...choiceOf(anyOf ? others.map(toOpenApi30) : others), ...result };
  if (converted.type === 'array') converted.items ??= {};
  return others.length < branches.length ? nullable(converted) : converted;
}
