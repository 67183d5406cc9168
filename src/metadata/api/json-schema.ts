import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { EntityClass } from '../../sql/expressions/nodes';
import { checkOptions } from '../../sql/statements/ordering';
import type { JsonDirection, JsonSchema } from '../../types/json-schema';
import { jsonForm } from '../../types/plain-values';
import { EntityShape } from '../instances/entity-shape';
import { isRequiredInput, jsonMembers, type JsonMember } from './json-members';
import { toOpenApi30 } from './open-api';

/** The options of {@link jsonSchemaOf}. */
export interface JsonSchemaOptions {
  /** `'output'` describes a loaded entity's JSON, and `'input'` what `schemaOf` takes. Default: `'output'`. */
  readonly for?: JsonDirection;
  /** The dialect. OpenAPI 3.1 uses JSON Schema 2020-12. Default: `'draft-2020-12'`. */
  readonly target?: 'draft-2020-12' | 'openapi-3.0';
}

function memberSchema({ column, isTransformed }: JsonMember, direction: JsonDirection): JsonSchema {
  if (column === undefined) return { readOnly: true };
  const { dataType, options, insertable, scope, default: declared } = column;
  const hasDefault = declared?.kind === 'value' && !isTransformed && scope === undefined;
  return {
    ...(!isTransformed && dataType.jsonSchema(direction)),
    ...(options.comment !== undefined && { description: options.comment }),
    ...(hasDefault && { default: JSON.parse(JSON.stringify(jsonForm(declared.value))) as unknown }),
    ...(!insertable && { readOnly: true }),
  };
}

function isRequired(shape: EntityShape, member: JsonMember, direction: JsonDirection): boolean {
  const { column, isConditional, isTransformed } = member;
  if (column === undefined) return false;
  return direction === 'input' ? isRequiredInput(shape, column) : column.selected && !isConditional && !isTransformed;
}

function checkChoice(option: string, value: unknown, choices: readonly string[]): void {
  if (choices.includes(value as string)) return;
  throw new ValidationError(`${option} must be '${choices.join("' or '")}', not ${show(value)}.`);
}

/** The JSON Schema of an entity's JSON form, in which a bigint is text and a Date is an ISO timestamp. */
export function jsonSchemaOf(entity: EntityClass, options: JsonSchemaOptions = {}): JsonSchema {
  checkOptions('the options of jsonSchemaOf', options, ['for', 'target']);
  const { for: direction = 'output', target = 'draft-2020-12' } = options;
  checkChoice('for', direction, ['input', 'output']);
  checkChoice('target', target, ['draft-2020-12', 'openapi-3.0']);
  const shape = EntityShape.of(entity);
  const members = jsonMembers(shape, direction);
  const required = members.filter((member) => isRequired(shape, member, direction)).map(({ key }) => key);
  const schema = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: shape.name,
    type: 'object',
    properties: Object.fromEntries(members.map((member) => [member.key, memberSchema(member, direction)])),
    ...(required.length > 0 && { required }),
    // Output stays open, since a hook or a field of the class may add to it.
    ...(direction === 'input' && { additionalProperties: false }),
  };
  return target === 'openapi-3.0' ? toOpenApi30(schema) : schema;
}
