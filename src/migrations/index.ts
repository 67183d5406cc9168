export type { MigrationList, SqlMigration } from './files/list';
export type { AlterTableOptions, SqlStepOptions, StepContext, StepOptions } from './operations';
export type {
  CreateMigrationOptions,
  GeneratedMigration,
  GenerateMigrationOptions,
  IndexMigrationsOptions,
  MigrationEvent,
  MigrationIndex,
  MigrationLockOptions,
  MigrationOptions,
  MigrationStatus,
  RevertMigrationOptions,
  RunMigrationsOptions,
} from './options';
