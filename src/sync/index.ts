/**
 * Keeps ClickHouse in step with an application's relational database.
 *
 * @packageDocumentation
 * @module colonnade-orm/sync
 */
export { LeaseLostError, SyncError } from './errors';
export type { RoundReport, SyncOptions } from './options';
export type { BackfillOptions, BackfillProgress, BackfillResult } from './rounds/backfill';
export type { LastRound, RoundResult } from './rounds/round';
export type { VerifyOptions, VerifyReport } from './rounds/verify';
export { MikroOrmSource, type MikroOrmInstance } from './sources/mikro-orm/source';
export type { PostgresReadOptions } from './postgres/reading';
export type { PostgresSourceClient, PostgresSourcePool } from './sources/postgres/pool';
export { postgresTable, type PostgresTable, type PostgresTableOptions } from './sources/postgres/reference';
export { PostgresSource } from './sources/postgres/source';
export type {
  ChangeListener,
  SourceChange,
  SourceEntity,
  SourceKey,
  SourceKeyPart,
  SourceReadOptions,
  SourceRelation,
  SourceRelationOptions,
  SourceTable,
  SyncSource,
} from './sources/source';
export type { TypeOrmSourceOptions } from './sources/typeorm/options';
export { TypeOrmSource, type TypeOrmDataSource } from './sources/typeorm/source';
export type { QueueStatus } from './health/status';
export { PostgresOutboxStorage, type PostgresOutboxOptions } from './storages/outbox/storage';
export type { PostgresClient, PostgresPool, PostgresQueryable } from './postgres/pool';
export { RedisStorage, type RedisClient, type RedisStorageOptions } from './storages/redis-storage';
export type {
  CapturedTable,
  CaptureOptions,
  CaptureState,
  Checkpoint,
  DeadLetter,
  Lease,
  Operation,
  OperationKind,
  SyncStorage,
} from './storages/storage';
export { Sync, type QueueSelector } from './sync';
export {
  SyncFrom,
  type QueueSettings,
  type SyncDependency,
  type SyncFromOptions,
  type SyncMapFunction,
  type SyncMapObject,
} from './sync-from';
