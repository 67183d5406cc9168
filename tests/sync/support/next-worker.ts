// The worker of the next release, in a process of its own and set up as the manual says.
import { Pool } from 'pg';
import { DataSource } from '../../../src';
import { PostgresOutboxStorage, PostgresSource, Sync } from '../../../src/sync';
import { releases } from './releases';

async function main({ url, database, postgres, timing }: Record<string, string> & { timing: object }): Promise<void> {
  const pool = new Pool({ connectionString: postgres });
  const target = await new DataSource({ url, database, entities: [releases.next()] }).initialize();
  const [source, storage] = [new PostgresSource(pool), new PostgresOutboxStorage(pool)];
  const sync = new Sync({ target, source, storage, ...timing, onError: () => undefined });
  await sync.capture();
  await sync.start();
  await sync.backfill();
  process.stdout.write('deployed');
}

void main(JSON.parse(String(process.env.WORKER)));
