import { ScopeError } from '../errors/errors';
import type { ColumnMetadata, EntityMetadata } from '../metadata/entity-metadata';
import { expressionIn } from '../metadata/column-set';
import { assertInScope, writtenScopeValues } from '../metadata/scope-check';
import { currentScope, refuseInsideScope, scopeValues } from '../metadata/scopes';
import type { Node } from '../sql/expressions/nodes';
import { termOf } from '../sql/expressions/term';
import { quoteString } from '../types/names/quoting';

/** The conditions that keep a mutation to the current tenant's rows. */
export function scopeFilters(metadata: EntityMetadata): Node[] {
  return scopeValues(metadata, currentScope()).map(
    ({ column, value }) => termOf(expressionIn(metadata.columnSet(), column.property).eq(value))!.node,
  );
}

/** Refuses an update that could move a row to another tenant. */
export function assertKeepsScope(metadata: EntityMetadata, column: ColumnMetadata, given: unknown): void {
  const scoped = scopeValues(metadata, currentScope()).find((value) => value.column === column);
  if (scoped === undefined) return;
  if (termOf(given)) {
    throw new ScopeError(`${metadata.name}.${column.property}: an expression could move rows out of their scope.`);
  }
  assertInScope(metadata.name, scoped, given);
}

/** For what acts on a scoped entity's whole table. @param verb As in `optimize`. */
export function assertUnscoped(metadata: EntityMetadata, verb: string): void {
  if (scopeValues(metadata, currentScope()).length > 0) refuseInsideScope(`${verb} ${metadata.name}`);
}

/**
 * The SQL that `insertFrom` stores in a column that the scope decides, or undefined for any other column.
 * @param item The query's value for the column, if it has one.
 */
export function scopedItem(metadata: EntityMetadata, column: ColumnMetadata, item?: string): string | undefined {
  const scoped = writtenScopeValues(metadata, currentScope()).find((value) => value.column === column);
  if (scoped === undefined) return undefined;
  const literal = column.dataType.literal(scoped.value);
  if (item === undefined) return literal;
  const message = quoteString(`${metadata.name}.${column.property}: the query gave a value outside the scope.`);
  // As an index, the check can be neither optimized away nor moved before the query's own filters.
  return `[${literal}][1 + throwIf(NOT ifNull(${item} = ${literal}, 0), ${message})]`;
}

/** A table remembers tokens for all tenants together, so one tenant's token must not drop another's rows. */
export function scopedToken(metadata: EntityMetadata, token: string): string {
  const values = scopeValues(metadata, currentScope());
  if (values.length === 0) return token;
  return JSON.stringify([...values.map(({ column, value }) => column.dataType.literal(value)), token]);
}
