import { DefinitionError } from '../errors/errors';
import { messageOf, show } from '../errors/refusal';
import { dataTypeOf } from '../types/custom/custom';
import type { DataType } from '../types/data-type';
import { parseType } from '../types/names/parse-type';
import { isRecord } from '../types/plain-values';
import type { EntityMetadata } from './entity-metadata';
import { objectDeclarationOf, type ObjectKind } from './object-declaration';

/** The type of each parameter that `@View({ params })` declares. Empty for every other entity. */
export function viewParametersOf(entity: EntityMetadata): ReadonlyMap<string, DataType> {
  const view = objectDeclarationOf<ObjectKind & { readonly params?: unknown }>(entity);
  const params = view?.kind === 'view' ? (view.params ?? {}) : {};
  if (!isRecord(params)) {
    throw new DefinitionError(`${entity.name}: params must be an object such as { site: t.UInt32 }.`);
  }
  return new Map(
    Object.entries(params).map(([name, type]) => {
      if (!/^[A-Za-z_]\w*$/.test(name)) {
        throw new DefinitionError(`${entity.name}: ${show(name)} cannot name a parameter. Use letters, digits and _.`);
      }
      try {
        return [name, typeof type === 'string' ? parseType(type) : dataTypeOf(type)];
      } catch (cause) {
        throw new DefinitionError(`${entity.name}: the parameter ${name} needs a type. ${messageOf(cause)}`, { cause });
      }
    }),
  );
}
