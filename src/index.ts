/**
 * Entities, queries, inserts and migrations for ClickHouse. Start at {@link DataSource}.
 *
 * @packageDocumentation
 * @module colonnade-orm
 */
export * from './errors';
export * from './types';
export * from './sql';
export * from './metadata';
export * from './connection';
export * from './query';
export * from './writes';
export * from './schema';
export * from './files';
export * from './repository';
export * from './migrations';
export * from './data-source';
