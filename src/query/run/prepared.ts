import type { Compile } from '../../connection/calls/call';
import type { Connection } from '../../connection/connection';
import type { CallOptions } from '../../connection/options/call-options';
import type { Route } from '../../connection/router';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { currentScope, inScope, scopeValues } from '../../metadata/scopes';
import { compileStatement, type Compiler } from '../../sql/compiler/compiler';
import type { CompileContext, RowFilter } from '../../sql/compiler/context';
import type { TableReference } from '../../sql/statements/query-shape';
import type { DataType } from '../../types/data-type';
import type { QueryEnvironment } from '../builder/query-state';
import { entityTable, type EntityTable } from '../builder/relation';

/** A query that is ready for any connection, in the scope in which it was prepared. */
export interface PreparedQuery {
  readonly route: Route;
  readonly compile: Compile;
  readonly options: CallOptions;
  /** A builder's items, with their types where those are known. */
  readonly columns?: readonly { readonly name: string; readonly type?: DataType }[];
  /** Set when the rows are entities. */
  readonly entity?: EntityMetadata;
}

const REORDERS_CONDITIONS = 'allow_reorder_prewhere_conditions';

function filterOf(table: TableReference, features: Connection['features']): RowFilter | undefined {
  const { entity } = table as Partial<EntityTable>;
  const values = entity ? scopeValues(entity, currentScope()) : [];
  if (entity === undefined || values.length === 0) return undefined;
  return {
    label: entity.name,
    settings: features.canSet(REORDERS_CONDITIONS, 0) ? { [REORDERS_CONDITIONS]: '0' } : {},
    values: values.map(({ column, value }) => ({ column: column.name, sql: column.dataType.literal(value) })),
    computedColumns: entity.columns
      .filter(({ kind }) => kind === 'materialized' || kind === 'alias')
      .map(({ name }) => name),
  };
}

/**
 * What SQL is compiled for on one connection. Aliases can differ in their database and their version.
 * Every table that is compiled with it is kept to the current scope.
 */
export function contextFor(
  { catalog }: QueryEnvironment,
  { database, features }: Connection,
  entity?: EntityMetadata,
): CompileContext {
  return {
    database,
    features,
    table: entity && entityTable(entity),
    tableOf: (target) => ({ ...catalog.tableOf(target), entity: catalog.get(target) }),
    filterOf: (table) => filterOf(table, features),
  };
}

/** Compiles later, and again for a retry, in the scope of this moment. A stream may be read from any other. */
export function compileInScope(
  environment: QueryEnvironment,
  entity: EntityMetadata | undefined,
  write: (compiler: Compiler) => string,
): Compile {
  const scope = currentScope();
  return (connection) => inScope(scope, () => compileStatement(contextFor(environment, connection, entity), write));
}
