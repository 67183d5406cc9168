import type { Expression } from '../sql/expressions/expression';
import type { MigrationList } from './files/list';

/** How the lock that lets one process migrate at a time behaves. */
export interface MigrationLockOptions {
  /** How long a holder may be silent before it counts as dead. Default: 15000. */
  readonly leaseMs?: number;
  /** How long to wait for a holder that is alive. Default: no limit. */
  readonly waitMs?: number;
}

/** The options of a DataSource that concern migrations. */
export interface MigrationOptions {
  /** The folder of the migration files or `defineMigrations(…)`, or one for each module. Modules run in the order given. */
  readonly migrations?: string | URL | MigrationList | Readonly<Record<string, string | URL | MigrationList>>;
  /** Has `initialize()` apply the pending migrations. */
  readonly migrationsRun?: boolean;
  /** The history table. The lock table has `_lock` after this name. Default: `colonnade_migrations`. */
  readonly migrationsTableName?: string;
  /** The engine of both tables: a name, or a `sql` fragment. Default: MergeTree, replicated where there is a `cluster`. */
  readonly migrationsTableEngine?: string | Expression<unknown>;
  /** Accepts applied migrations whose files are gone, as after squashing them or when an older release starts. */
  readonly migrationsAllowMissing?: boolean;
  /** The lock's lease, and how long to wait for it. */
  readonly migrationsLock?: MigrationLockOptions;
}

/** What a run or a revert is doing. */
export type MigrationEvent =
  | {
      /** Another process holds the lock. */
      readonly type: 'waiting';
      /** Its host and process id. */
      readonly holder: string;
    }
  | {
      /** A step is about to run or, in a dry run, would. */
      readonly type: 'step';
      readonly migration: string;
      /** From 1. */
      readonly step: number;
      readonly steps: number;
      readonly alias: string;
      /** Absent for `op.run`. */
      readonly sql?: string;
    }
  | {
      /** A migration has been applied or reverted or, in a dry run, would have been. */
      readonly type: 'done';
      readonly migration: string;
      readonly durationMs: number;
      /** Set where it is a baseline, so that no step ran. */
      readonly baseline?: boolean;
      /** The tool that had applied it, where it was taken over from that tool's history. */
      readonly adoptedFrom?: string;
    };

/** The options of `revertMigration`. */
export interface RevertMigrationOptions {
  /** Considers this module's migrations only. */
  readonly module?: string;
  /** Changes nothing. `onProgress` is told the statements that would run. */
  readonly dryRun?: boolean;
  /** Changes the history, and runs no step. */
  readonly fake?: boolean;
  /** Accepts the changes to files that have run, and records their new checksums. */
  readonly acceptEdits?: boolean;
  /** Stops the wait for the lock, or the running statement. The next run resumes at its step. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (event: MigrationEvent) => void;
}

/** The options of `runMigrations`. */
export interface RunMigrationsOptions extends RevertMigrationOptions {
  /** The name or the number of the last migration to apply. */
  readonly to?: string | number;
  /** Applies a migration even though one with a higher number has been applied. */
  readonly outOfOrder?: boolean;
  /** Records the migrations without running them, for a database that has their tables. Reverting one runs nothing. */
  readonly baseline?: boolean;
  /**
   * Takes over the history of golang-migrate, goose, dbmate, Flyway or clickhouse-migrations, then applies the rest.
   * A name says which table holds it. `false` ignores such a table, which otherwise stops the run.
   */
  readonly adopt?: boolean | string;
}

/** A migration, as the files and the history show it. */
export interface MigrationStatus {
  /** The file's name without its extension, after `module/` where there are modules. */
  readonly name: string;
  readonly module?: string;
  /** Whether it has been applied to every alias that takes migrations. */
  readonly applied: boolean;
  /** `partial` and `reverting` stopped midway. `edited` and `missing` have run, but their files changed or are gone. */
  readonly state: 'pending' | 'applied' | 'partial' | 'reverting' | 'edited' | 'missing';
  readonly appliedAt?: Date;
  /** Set where it was recorded as a baseline, and never run. */
  readonly baseline?: boolean;
  /** The step at which the last attempt failed, from 1. */
  readonly failedStep?: number;
  /** The aliases that it has yet to be applied to. */
  readonly pendingAliases: readonly string[];
  readonly path?: string;
}

/** The options of `createMigration`. */
export interface CreateMigrationOptions {
  /** The module whose folder gets the file. Needed where there are several. */
  readonly module?: string;
  /** Default: that of the folder's last migration, else `ts`. */
  readonly language?: 'ts' | 'js' | 'sql';
  /** Gives the files without writing them. */
  readonly dryRun?: boolean;
}

/** The options of `generateMigration`. */
export interface GenerateMigrationOptions extends CreateMigrationOptions {
  /** Writes steps that can lose data, which are refused otherwise. */
  readonly allowDestructive?: boolean;
  /** The names of tables, views and dictionaries to drop, which no entity declares. */
  readonly drop?: readonly string[];
  /** Is told what the migration leaves alone, such as the objects that no entity declares. */
  readonly onNote?: (note: string) => void;
}

/** A migration that was written. */
export interface GeneratedMigration {
  readonly name: string;
  /** One file, or the `.up.sql` and the `.down.sql`. */
  readonly files: readonly { readonly path: string; readonly source: string }[];
}

/** The options of `indexMigrations`. */
export interface IndexMigrationsOptions {
  /** Lists this module's folder only. */
  readonly module?: string;
  /** Default: that of the index that is there, else `js` where all scripts are JavaScript, else `ts`. */
  readonly language?: 'ts' | 'js';
  /** Gives the files without writing them. */
  readonly dryRun?: boolean;
}

/** The module that lists a folder's migrations with `defineMigrations`. */
export interface MigrationIndex {
  readonly path: string;
  readonly source: string;
  /** Whether the file was missing or out of date. */
  readonly changed: boolean;
}
