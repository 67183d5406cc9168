// The file that a user would give to the command line: nothing in it is connected yet.
import { Pool } from 'pg';
import * as typeorm from 'typeorm';
import { Column, DataSource, Engine, t, Table } from '../../../src';
import { PostgresOutboxStorage, Sync, SyncFrom, TypeOrmSource } from '../../../src/sync';

// The shop's own classes would load MikroORM in each process.
@typeorm.Entity('accounts')
class Account {
  @typeorm.PrimaryColumn('int') id!: number;
  @typeorm.Column('int') tier!: number;
}

@Table('replaced')
@Engine('ReplacingMergeTree', { orderBy: ['id'], partitionBy: 'tier', version: 'version', isDeleted: 'isDeleted' })
@SyncFrom(() => Account)
class Replaced {
  @Column(t.UInt32) id!: number;
  @Column(t.UInt8) tier!: number;
  @Column(t.UInt64) version!: bigint;
  @Column(t.UInt8) isDeleted!: number;
}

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
