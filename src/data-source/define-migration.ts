// What migration files are written with. It is here, above the runner, because `op.run` is given a DataSource.
import { DefinitionError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { MigrationList, SqlMigration } from '../migrations/files/list';
import type { AlterTableOptions, SqlStepOptions, StepContext, StepOptions } from '../migrations/operations';
import type { Expression } from '../sql/expressions/expression';
import type { EntityClass } from '../sql/expressions/nodes';
import type { DataSource } from './data-source';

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

/**
 * Lists migrations as imports, for the `migrations` option of an application that is bundled. Each key is the name of a
 * migration's file without its extension, and each value what the file exports, or its SQL. `colonnade migration:index`
 * writes the list.
 *
 * @param options - `folder` is where `migration:generate` writes new migrations.
 */
export function defineMigrations(
  migrations: Readonly<Record<string, Migration | SqlMigration | { readonly default: Migration }>>,
  options: { readonly folder?: string | URL } = {},
): MigrationList {
  if (typeof migrations !== 'object' || migrations === null || Array.isArray(migrations)) {
    throw new DefinitionError(`defineMigrations takes { '0001_name': migration }, not ${show(migrations)}.`);
  }
  return { [Symbol.toStringTag]: 'MigrationList', migrations, folder: options.folder };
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
