import { ScopeError } from '../errors/errors';
import { locate } from '../errors/refusal';
import { sameValue } from '../types/plain-values';
import type { ColumnMetadata, EntityMetadata } from './entity-metadata';
import { valueIn } from './instances/create-entity';
import type { Instance } from './instances/entity-shape';
import { currentScope, scopeValues, type Scope, type ScopeValue } from './scopes';

const MERGING_ENGINE = /(Replacing|Summing|Aggregating|Collapsing|Coalescing|Graphite)MergeTree$/;
const KEY_VALUE_ENGINE = /^(EmbeddedRocksDB|KeeperMap|Redis|Join)$/;

/** Like `scopeValues`, but also throws where a row written for one tenant could change what another reads. */
export function writtenScopeValues(
  metadata: EntityMetadata,
  scope: Scope | undefined,
): readonly ScopeValue<ColumnMetadata>[] {
  const values = scopeValues(metadata, scope);
  for (const { column } of values) {
    const subject = `${metadata.name}.${column.property}`;
    if (!column.insertable) {
      throw new ScopeError(`Cannot insert inside withScope: the server computes ${subject}. Use withoutScope.`);
    }
    const engine = metadata.engine?.name ?? '';
    if (KEY_VALUE_ENGINE.test(engine)) {
      throw new ScopeError(
        `Cannot insert inside withScope: a row of ${engine} could replace another tenant's. Use withoutScope.`,
      );
    }
    const isInKey = metadata.sortingKey.some((node) => node.kind === 'column' && node.name === column.name);
    if (MERGING_ENGINE.test(engine) && !isInKey) {
      throw new ScopeError(
        `Cannot insert inside withScope: ${engine} would merge the rows of different tenants. Put ${subject} in orderBy.`,
      );
    }
  }
  return values;
}

/** Throws unless a value that was given for a scoped column is the scope's own. */
export function assertInScope(
  entity: string,
  { column, value }: ScopeValue<ColumnMetadata>,
  given: unknown,
  row?: number,
): void {
  if (given === undefined || given === value) return;
  let converted: unknown;
  try {
    converted = column.dataType.toValue(given);
  } catch (error) {
    throw locate(error, { entity, property: column.property, row });
  }
  if (sameValue(converted, value)) return;
  const place = `${entity}.${column.property}${row === undefined ? '' : ` (row ${row})`}`;
  throw new ScopeError(
    `${place}: the value is not that of the current ${column.scope}. Leave it out to have it filled.`,
  );
}

/** Holds rows to the scope in which each is added, since one writer may serve many tenants. */
export class ScopeCheck {
  readonly #metadata: EntityMetadata;
  #scope?: Scope;
  #values?: readonly ScopeValue<ColumnMetadata>[];

  /** None for an entity without scoped columns. */
  static for(metadata: EntityMetadata): ScopeCheck | undefined {
    return metadata.scopedColumns.length === 0 ? undefined : new ScopeCheck(metadata);
  }

  private constructor(metadata: EntityMetadata) {
    this.#metadata = metadata;
  }

  check(row: Instance, number?: number): void {
    for (const scoped of this.#current()) {
      assertInScope(this.#metadata.name, scoped, valueIn(row, scoped.column.property), number);
    }
  }

  checkLists(lists: ReadonlyMap<string, ArrayLike<unknown>>): void {
    for (const scoped of this.#current()) {
      const list = lists.get(scoped.column.property) ?? [];
      for (let row = 0; row < list.length; row++) assertInScope(this.#metadata.name, scoped, list[row], row);
    }
  }

  #current(): readonly ScopeValue<ColumnMetadata>[] {
    const scope = currentScope();
    if (this.#values === undefined || scope !== this.#scope) {
      this.#values = writtenScopeValues(this.#metadata, scope);
      this.#scope = scope;
    }
    return this.#values;
  }
}
