import type { TableReference } from '../sql/compiler/compiler';
import type { EntityClass } from '../sql/expressions/nodes';
import { EntityMetadata } from './entity-metadata';
import { resolveNaming, type Naming, type NamingStrategy } from './naming';

/** The metadata of entity classes under one naming strategy. Each DataSource has its own. */
export class Catalog {
  readonly naming: Naming;
  readonly #known = new WeakMap<EntityClass, EntityMetadata>();

  constructor(strategy?: NamingStrategy) {
    this.naming = resolveNaming(strategy);
  }

  get(target: EntityClass): EntityMetadata {
    let metadata = this.#known.get(target);
    if (metadata === undefined) this.#known.set(target, (metadata = new EntityMetadata(target, this.naming)));
    return metadata;
  }

  readonly tableOf = (target: EntityClass): TableReference & { columnOf(property: string): string } => ({
    ...tableOf(this.get(target)),
    columnOf: (property) => this.get(target).column(property)!.name,
  });
}

export function tableOf({ database, tableName }: EntityMetadata): TableReference {
  return { database, name: tableName };
}
