import { applyDecorators } from '@nestjs/common';
import type * as Swagger from '@nestjs/swagger';
import { DefinitionError, type EntityClass } from '../../index';
import { ensureApiEntity } from './entity';

/** The options of {@link ApiPage}. */
export interface ApiPageOptions {
  /** Describes what `paginateByCursor` gives, in place of what `paginate` gives. */
  readonly cursor?: boolean;
  readonly description?: string;
}

const count = (minimum: number, description: string): object => ({ type: 'integer', minimum, description });

const NUMBERED = {
  total: count(0, 'The rows of all pages.'),
  pages: count(0, 'The number of pages.'),
  page: count(1, 'The number of this page.'),
  pageSize: count(1, 'The most rows on a page.'),
};
const BY_CURSOR = {
  next: { type: 'string', nullable: true, description: 'The cursor of the next page, or null after the last.' },
};

function loadSwagger(): typeof Swagger {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- decorators cannot wait for `import()`
    return require('@nestjs/swagger') as typeof Swagger;
  } catch (cause) {
    throw new DefinitionError('@ApiPage could not load @nestjs/swagger. Run: npm install @nestjs/swagger', { cause });
  }
}

/** Tells `@nestjs/swagger` that a handler answers with a page of this entity. */
export function ApiPage(entity: EntityClass, { cursor, description = '' }: ApiPageOptions = {}): MethodDecorator {
  if (typeof entity !== 'function') throw new DefinitionError('@ApiPage takes an entity class, as in @ApiPage(Visit).');
  const { ApiExtraModels, ApiOkResponse, getSchemaPath } = loadSwagger();
  ensureApiEntity(entity);
  const items = { type: 'array', items: { $ref: getSchemaPath(entity) } };
  const properties = { items, ...(cursor ? BY_CURSOR : NUMBERED) };
  const schema = { type: 'object', properties, required: Object.keys(properties) };
  return applyDecorators(ApiExtraModels(entity), ApiOkResponse({ description, schema }));
}
