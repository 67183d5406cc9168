import type { Settings } from '../connection/options/settings';
import type { RoutingHints } from '../connection/router';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { EntityClass } from '../sql/expressions/nodes';

/** The DataSource that is migrated, as far as the runner reads it. Callbacks are given the whole of it. */
export interface MigrationDataSource {
  readonly entityMetadatas: readonly EntityMetadata[];
}

/** Where a step runs, when the DataSource has aliases. */
export interface StepOptions {
  /** The aliases that the step is for, in place of its entity's routing. */
  readonly aliases?: readonly string[];
  /** Passed to `router.allowMigrate`. */
  readonly hints?: RoutingHints;
}

/** The options of `op.sql`. */
export interface SqlStepOptions extends StepOptions {
  /** The values of `{name:Type}` parameters. */
  readonly params?: Readonly<Record<string, unknown>>;
  readonly settings?: Settings;
  /** What `$table` stands for, and whose routing the step follows. */
  readonly entity?: EntityClass;
  /** As `entity`, by the table's name, so that the file imports no class. */
  readonly table?: string;
  /** Says that ClickHouse carries the statement to the other replicas, so that it runs on one alias only. */
  readonly replicated?: boolean;
  /** Set to false to keep the DataSource's `cluster` out of this statement. */
  readonly onCluster?: boolean;
}

/** The options of `op.alterTable`. */
export interface AlterTableOptions extends StepOptions {
  /** Set to false to fail, and change nothing, where the table would lose data. */
  readonly allowDestructive?: boolean;
}

/** The second argument of the callback of `op.run`. */
export interface StepContext {
  /** The alias that this call is for. */
  readonly alias: string;
  /** Aborts when the run is stopped or loses its lock. */
  readonly signal: AbortSignal;
}

/** What `op` makes, as it comes from a file whose types nothing has checked. */
export interface Operation {
  readonly kind: 'sql' | 'run' | 'createTable' | 'dropTable' | 'alterTable';
  readonly sql?: unknown;
  readonly callback?: (db: MigrationDataSource, context: StepContext) => unknown;
  readonly entity?: EntityClass;
  readonly options: SqlStepOptions & AlterTableOptions;
}
