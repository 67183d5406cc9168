// A worker in a process of its own. It stands still after its second insert, for the test to kill it.
import { Redis } from 'ioredis';
import { Pool } from 'pg';
import { DataSource } from '../../../src';
import { PostgresOutboxStorage, RedisStorage, Sync, TypeOrmSource } from '../../../src/sync';
import { interferingTarget } from './faults';
import { Collapsed, Logged, Replaced, Versioned } from './mirrors';
import { openTypeOrm } from './shop';

async function main([url, database, postgresUrl, redisUrl]: string[]): Promise<void> {
  const db = await new DataSource({ url, database, entities: [Logged, Collapsed, Replaced, Versioned] }).initialize();
  let inserts = 0;
  const target = interferingTarget(db, async (_, insert) => {
    await insert();
    if (++inserts < 2) return;
    process.stdout.write('halfway');
    await new Promise(() => undefined);
  });
  await new Sync({
    target,
    source: new TypeOrmSource(await openTypeOrm(postgresUrl, { synchronize: false })),
    storage: redisUrl
      ? new RedisStorage(new Redis(redisUrl))
      : new PostgresOutboxStorage(new Pool({ connectionString: postgresUrl })),
    leaseMs: 1000,
    intervalMs: 10,
  }).start();
}

void main(process.argv.slice(2));
