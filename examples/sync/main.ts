// npm run example:sync
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'pg';
import { LessThan, DataSource as TypeOrm } from 'typeorm';
import { DataSource } from 'colonnade-orm';
import { PostgresOutboxStorage, Sync, TypeOrmSource } from 'colonnade-orm/sync';
import { startPostgres } from '../../tests/support/postgres';
import { Order, OrderRow, Revenue } from './entities';

async function demonstrate(postgres: TypeOrm, pool: Pool): Promise<void> {
  await using db = new DataSource({ url: 'embedded:', entities: [OrderRow, Revenue], synchronize: true });
  await db.initialize();
  await using sync = new Sync({
    target: db,
    source: new TypeOrmSource(postgres),
    storage: new PostgresOutboxStorage(pool),
    intervalMs: 100,
  });

  await postgres.query(`
    INSERT INTO orders (country, status, total)
    SELECT (ARRAY['DE', 'FR', 'NO'])[1 + n % 3], (ARRAY['paid', 'paid', 'paid', 'open'])[1 + n % 4], n % 500 + 0.99
    FROM generate_series(1, 30000) AS n`);

  await sync.capture();
  await sync.backfill(Order, { onProgress: ({ rows }) => console.log(`Backfill: ${rows} orders`) });
  await sync.start();

  const orders = postgres.getRepository(Order);
  await orders.save({ country: 'SE', status: 'paid', total: '120.50' });
  await orders.update({ status: 'open', country: 'NO' }, { status: 'paid' });
  await orders.delete({ total: LessThan('10') });
  await postgres.query(`UPDATE orders SET country = 'AT' WHERE country = 'DE' AND id % 10 = 0`);
  while ((await sync.status())[0].pending > 0) await sleep(100);

  console.log('\nRevenue in PostgreSQL');
  console.table(
    await postgres.query(
      `SELECT country, sum(total) AS revenue FROM orders WHERE status = 'paid' GROUP BY 1 ORDER BY 1`,
    ),
  );
  console.log('Revenue in ClickHouse');
  console.table(await db.query('SELECT country, sum(total * sign) AS revenue FROM revenue GROUP BY 1 ORDER BY 1'));

  for (const { entity, rows, isEqual } of await sync.verify()) {
    console.log(`${entity}: ${isEqual ? 'equal to' : 'differs from'} the ${rows} orders in PostgreSQL`);
  }
}

async function main(): Promise<void> {
  // A PostgreSQL server in a temporary folder, so that the example needs nothing installed.
  const server = await startPostgres();
  const url = await server.createDatabase();
  const pool = new Pool({ connectionString: url });
  const postgres = await new TypeOrm({ type: 'postgres', url, entities: [Order], synchronize: true }).initialize();
  try {
    await demonstrate(postgres, pool);
  } finally {
    await Promise.all([postgres.destroy(), pool.end()]);
    await server.stop();
  }
}

void main();
