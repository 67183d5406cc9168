import { jsonSchemaOf, type EntityClass, type JsonSchema, type JsonSchemaOptions } from '../../index';

/** The static method through which Swagger's compiler plugin describes a class. It is called when a document is made. */
const FACTORY = '_OPENAPI_METADATA_FACTORY';
const PROPERTY_METADATA = 'swagger/apiModelProperties';

type Described = Record<string, JsonSchema | undefined>;

/** The options of {@link ApiEntity}. */
export type ApiEntityOptions = Pick<JsonSchemaOptions, 'target'>;

/** Swagger wants a type for every property. It drops this one where a combinator stands beside it. */
function withType({ type, ...schema }: JsonSchema): JsonSchema {
  if (typeof type === 'string') return { type, ...schema };
  const branches = Array.isArray(type) ? type.map((name: unknown) => ({ ...schema, type: name })) : undefined;
  const hasCombinator = ['anyOf', 'oneOf', 'allOf'].some((keyword) => keyword in schema);
  return { type: 'object', ...(branches ? { anyOf: branches } : hasCombinator ? schema : { ...schema, allOf: [{}] }) };
}

/** An `@ApiProperty` without a type has taken TypeScript's, which is wrong for a bigint and vague for much else. */
function dropInferredType({ prototype }: EntityClass, key: string): void {
  const given = Reflect.getOwnMetadata(PROPERTY_METADATA, prototype as object, key) as JsonSchema | undefined;
  if (given?.type === Reflect.getMetadata('design:type', prototype as object, key)) delete given?.type;
}

function describe(entity: EntityClass, { target = 'openapi-3.0' }: ApiEntityOptions, byPlugin: Described): Described {
  const { properties, required = [] } = jsonSchemaOf(entity, { for: 'output', target });
  return Object.fromEntries(
    Object.entries(properties as Record<string, JsonSchema>).map(([key, schema]) => {
      dropInferredType(entity, key);
      const { description, example } = byPlugin[key] ?? {};
      const isRequired = (required as string[]).includes(key);
      // An object's own list of required keys takes the place of the flag.
      const presence = Array.isArray(schema.required) ? { selfRequired: isRequired } : { required: isRequired };
      return [key, { description, example, ...withType(schema), ...presence }];
    }),
  );
}

/** Has `@nestjs/swagger` describe an entity by the JSON that it really gives. An `@ApiProperty` adds to that. */
export function ApiEntity(options: ApiEntityOptions = {}): (entity: EntityClass) => void {
  return (entity) => {
    let byPlugin = Object.getOwnPropertyDescriptor(entity, FACTORY)?.value as (() => Described) | undefined;
    const factory = (): Described => describe(entity, options, byPlugin?.() ?? {});
    Object.defineProperty(entity, FACTORY, {
      configurable: true,
      get: () => factory,
      // With SWC, the plugin's description is assigned later.
      set(this: object, value: () => Described) {
        if (this === entity) byPlugin = value;
        else Object.defineProperty(this, FACTORY, { value, configurable: true, writable: true });
      },
    });
  };
}

/** Applies `@ApiEntity()`, unless the class has it. */
export function ensureApiEntity(entity: EntityClass): void {
  if (Object.getOwnPropertyDescriptor(entity, FACTORY)?.get === undefined) ApiEntity()(entity);
}
