import type { EntityMetadata } from '../../metadata/entity-metadata';
import { declarationsOf } from '../../metadata/registry';
import type { ObjectDeclaration } from '../decorators';

/** An entity's `@View`, `@MaterializedView` or `@Dictionary`. A subclass with an engine of its own is a table again. */
export function objectDeclarationOf({ target }: EntityMetadata): ObjectDeclaration | undefined {
  const [object] = declarationsOf<ObjectDeclaration>(target, 'View');
  const [engine] = declarationsOf(target, 'Engine');
  return object && engine?.owner.prototype instanceof object.owner ? undefined : object?.options;
}
