import { ReadonlyError } from '../errors/errors';
import type { EntityMetadata } from '../metadata/entity-metadata';
import { objectDeclarationOf } from '../metadata/object-declaration';

/** @param action Continues "Cannot …", as in `insert into Visit`. */
export function assertAcceptsWrites(entity: EntityMetadata, action: string): void {
  if (entity.readonly) throw new ReadonlyError(`Cannot ${action}: ${entity.name} is read-only.`);
  const kind = objectDeclarationOf(entity)?.kind;
  if (kind !== 'view' && kind !== 'dictionary') return;
  throw new ReadonlyError(`Cannot ${action}: ${entity.name} is a ${kind}. Write to the table that it reads.`);
}
