import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import type { EntityClass } from '../../sql/expressions/nodes';
import type { JsonSchema } from '../../types/json-schema';
import { isRecord } from '../../types/plain-values';
import type { EntityInput } from '../entity-types';
import { completeEntity, valueIn } from '../instances/create-entity';
import { EntityShape, type Instance } from '../instances/entity-shape';
import { uncheckedModel } from '../instances/hidden-field';
import { isRequiredInput, jsonMembers } from './json-members';
import { jsonSchemaOf, type JsonSchemaOptions } from './json-schema';

/** One thing that is wrong with an input. Its message suits an HTTP response. */
export interface SchemaIssue {
  readonly message: string;
  /** The key, then the way into a nested value. */
  readonly path?: readonly (string | number)[];
}

/** The entity, or all that is wrong with the input. */
export type SchemaResult<Entity> =
  { readonly value: Entity; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** A Standard Schema (version 1), which tRPC, Hono, NestJS 12 and form libraries take as a validator. */
export interface EntitySchema<Entity> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (input: unknown) => SchemaResult<Entity>;
    readonly jsonSchema: Record<'input' | 'output', (options: { readonly target: string }) => JsonSchema>;
    /** For inference alone. It has no value. */
    readonly types?: { readonly input: EntityInput<Entity>; readonly output: Entity };
  };
}

const STEP = /\[(\d+)\]|\[("(?:[^"\\]|\\.)*")…?\]|\[([^\]]*)\]|\.([^.[]+)/g;

function issueOf(key: string, error: unknown): SchemaIssue {
  const { publicReason, path = '' } = locate(error, {});
  const steps = Array.from(path.matchAll(STEP), ([, index, quoted, other, name]) =>
    index !== undefined ? Number(index) : quoted !== undefined ? (JSON.parse(quoted) as string) : (other ?? name),
  );
  return { message: publicReason, path: [key, ...steps] };
}

function validator(shape: EntityShape): (input: unknown) => SchemaResult<Instance> {
  const members = jsonMembers(shape, 'input').map(({ key, column }) => {
    return { key, column: column!, isRequired: isRequiredInput(shape, column!) };
  });
  // What the entity gives and cannot take, such as a computed column, is ignored, so that its own JSON is valid input.
  const readOnly = jsonMembers(shape, 'output').filter(({ column }) => !column?.insertable);
  const known = new Set([...members, ...readOnly].map(({ key }) => key));
  return (input) => {
    if (!isRecord(input)) return { issues: [{ message: `an object was expected, not ${show(input)}.` }] };
    const issues: SchemaIssue[] = [];
    const entity = shape.instantiate();
    const values = uncheckedModel.of(entity) ?? entity;
    for (const { key, column, isRequired } of members) {
      const given = valueIn(input, key);
      try {
        if (given !== undefined) values[column.property] = column.dataType.toValue(given);
        else if (isRequired) throw new ValidationError('a value is required.');
      } catch (error) {
        issues.push(issueOf(key, error));
      }
    }
    for (const key of Object.keys(input)) {
      if (!known.has(key) && input[key] !== undefined) issues.push({ message: 'there is no such property.', path: [key] });
    }
    return issues.length > 0 ? { issues } : { value: completeEntity(shape, entity, true) };
  };
}

/**
 * A validator for untrusted input. It gives the entity with its defaults, or an issue for every bad property.
 * A property that `@Exclude` keeps out of input counts as unknown.
 */
export function schemaOf<Entity extends object>(entity: EntityClass<Entity>): EntitySchema<Entity> {
  const describe = (direction: 'input' | 'output') => (options: { readonly target: string }) =>
    jsonSchemaOf(entity, { for: direction, target: options.target as JsonSchemaOptions['target'] });
  return {
    '~standard': {
      version: 1,
      vendor: 'colonnade-orm',
      validate: validator(EntityShape.of(entity)) as (input: unknown) => SchemaResult<Entity>,
      jsonSchema: { input: describe('input'), output: describe('output') },
    },
  };
}
