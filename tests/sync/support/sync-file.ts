// The file that a user would give to the command line: nothing in it is connected yet.
import { Pool } from 'pg';
import * as typeorm from 'typeorm';
import { DataSource } from '../../../src';
import { PostgresOutboxStorage, Sync, TypeOrmSource } from '../../../src/sync';
import { Replaced } from './mirrors';
import { Account } from './shop';

const { TARGET_URL = 'embedded:', TARGET_DATABASE: database, SOURCE_URL: url } = process.env;
if (!url) throw new Error('SOURCE_URL is not set.');

export const sync = new Sync({
  target: new DataSource({ url: TARGET_URL, database, entities: [Replaced] }),
  // A command that heeded dropSchema would find no rows.
  source: new TypeOrmSource(new typeorm.DataSource({ type: 'postgres', url, entities: [Account], dropSchema: true })),
  storage: new PostgresOutboxStorage(new Pool({ connectionString: url })),
  batchSize: 4,
  intervalMs: 20,
});
