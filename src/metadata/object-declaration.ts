import { declarationsOf } from './decorators/registry';
import type { EntityMetadata } from './entity-metadata';

/** What every declaration of something other than a table has. */
export interface ObjectKind {
  readonly kind: 'view' | 'materializedView' | 'dictionary';
}

/** An entity's `@View`, `@MaterializedView` or `@Dictionary`. A subclass with an engine of its own is a table again. */
export function objectDeclarationOf<Options extends ObjectKind>({ target }: EntityMetadata): Options | undefined {
  const [object] = declarationsOf<Options>(target, 'View');
  const [engine] = declarationsOf(target, 'Engine');
  return object && engine?.owner.prototype instanceof object.owner ? undefined : object?.options;
}
