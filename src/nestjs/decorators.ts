import { Inject } from '@nestjs/common';
import type { EntityClass } from '../index';
import { getDataSourceToken, getRepositoryToken, getWriterToken, type RepositoryClass } from './tokens';

/** Injects the `Repository` of an entity that the module lists in `ColonnadeModule.forFeature`. */
export function InjectRepository(
  entity: EntityClass | RepositoryClass,
  name?: string,
): PropertyDecorator & ParameterDecorator {
  return Inject(getRepositoryToken(entity, name));
}

/** Injects the entity's `Writer`. The whole application shares it, and shutdown flushes it. */
export function InjectWriter(entity: EntityClass, name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getWriterToken(entity, name));
}

/** Injects a `DataSource`, in any module. */
export function InjectDataSource(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getDataSourceToken(name));
}
