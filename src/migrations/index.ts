// eslint-disable-next-line colonnade/layering -- until data-source/index.ts exports these
export * from '../data-source/define-migration';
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
