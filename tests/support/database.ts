import { randomBytes } from 'node:crypto';
import { DataSource, type DataSourceOptions } from '../../src';
import type { TestEngine } from './engines';

export function uniqueDatabaseName(): string {
  return `test_${randomBytes(6).toString('hex')}`;
}

/** Options for a new database on the engine, with `synchronize` on and the settings that an old server needs. */
export function databaseOptions(engine: TestEngine, options: DataSourceOptions = {}): DataSourceOptions {
  const settings = engine.modern
    ? options.settings
    : { allow_experimental_low_cardinality_type: 1, ...options.settings };
  return { url: engine.url, database: uniqueDatabaseName(), synchronize: true, ...options, settings };
}

/** A DataSource on a new database, open during the enclosing `describe`'s tests. The database is dropped after. */
export function useDatabase(engine: TestEngine, options?: DataSourceOptions): DataSource {
  const db = new DataSource(databaseOptions(engine, options));
  let opened = false;
  beforeAll(async () => {
    await db.initialize();
    opened = true;
  });
  afterAll(async () => {
    if (opened) await discard(db);
  });
  return db;
}

/** Runs one test's work on a new database, and drops it after. */
export async function withDatabase<T>(
  engine: TestEngine,
  options: DataSourceOptions,
  work: (db: DataSource) => Promise<T>,
): Promise<T> {
  const db = await new DataSource(databaseOptions(engine, options)).initialize();
  try {
    return await work(db);
  } finally {
    await discard(db);
  }
}

async function discard(db: DataSource): Promise<void> {
  try {
    await db.dropDatabase();
  } finally {
    await db.destroy();
  }
}
