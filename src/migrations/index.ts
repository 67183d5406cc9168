export type { AlterTableOptions, SqlStepOptions, StepContext, StepOptions } from './operations';
export type {
  CreateMigrationOptions,
  GeneratedMigration,
  GenerateMigrationOptions,
  MigrationEvent,
  MigrationLockOptions,
  MigrationOptions,
  MigrationStatus,
  RevertMigrationOptions,
  RunMigrationsOptions,
} from './options';
