import type { RoutingHints } from '../connection/router';
import type { Settings } from '../connection/options/settings';
// eslint-disable-next-line colonnade/layering -- only the type, for what the callback of op.run is given
import type { DataSource } from '../data-source/data-source';
import type { Expression } from '../sql/expressions/expression';
import type { EntityClass } from '../sql/expressions/nodes';

/** What the callback of `op.run` is given. */
export type MigrationDataSource = DataSource;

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

/** A step of a migration. Make one with `op`. */
export type MigrationOperation =
  | { readonly kind: 'sql'; readonly sql: string | Expression<unknown>; readonly options: SqlStepOptions }
  | {
      readonly kind: 'run';
      readonly callback: (db: DataSource, context: StepContext) => unknown;
      readonly options: StepOptions;
    }
  | {
      readonly kind: 'createTable' | 'dropTable' | 'alterTable';
      readonly entity: EntityClass;
      readonly options: AlterTableOptions;
    };

/** What a migration file exports by default. */
export interface Migration {
  /** The version of the file's format. Default: 1. */
  readonly format?: number;
  readonly up: readonly MigrationOperation[];
  /** Without it the migration cannot be reverted. */
  readonly down?: readonly MigrationOperation[];
}

/** Gives a migration its type. Export the result as the file's default. */
export function defineMigration(migration: Migration): Migration {
  return migration;
}

/** The steps that a migration is made of. */
export const op = {
  /** Runs SQL, in which `$db` is the database. Each statement of a string is a step of its own. */
  sql(sql: string | Expression<unknown>, options: SqlStepOptions = {}): MigrationOperation {
    return { kind: 'sql', sql, options };
  },
  /** Runs code: once, or once for each of `aliases`. After a failure it starts over, so make it safe to repeat. */
  run(callback: (db: DataSource, context: StepContext) => unknown, options: StepOptions = {}): MigrationOperation {
    return { kind: 'run', callback, options };
  },
  /** Creates the entity's table, view or dictionary, unless it exists. */
  createTable(entity: EntityClass, options: StepOptions = {}): MigrationOperation {
    return { kind: 'createTable', entity, options };
  },
  /** Drops the entity's table, view or dictionary, if it exists. */
  dropTable(entity: EntityClass, options: StepOptions = {}): MigrationOperation {
    return { kind: 'dropTable', entity, options };
  },
  /** Makes the table match the class as it is when the step runs. Columns that the class lacks are dropped. */
  alterTable(entity: EntityClass, options: AlterTableOptions = {}): MigrationOperation {
    return { kind: 'alterTable', entity, options };
  },
};
