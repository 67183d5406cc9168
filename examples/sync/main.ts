// npm run example:sync
import { setTimeout as sleep } from 'node:timers/promises';
import { and, eq, lt, sum } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { Pool } from 'pg';
import { DataSource } from 'colonnade-orm';
import { PostgresOutboxStorage, PostgresSource, Sync } from 'colonnade-orm/sync';
import { startPostgres } from '../../tests/support/postgres';
import { OrderRow, Revenue } from './entities';
import { CREATE_TABLES, orders, shops } from './schema';

async function demonstrate(pool: Pool): Promise<void> {
  const postgres = drizzle(pool);
  await using db = new DataSource({ url: 'embedded:', entities: [OrderRow, Revenue], synchronize: true });
  await db.initialize();
  await using sync = new Sync({
    target: db,
    source: new PostgresSource(pool),
    storage: new PostgresOutboxStorage(pool),
    intervalMs: 100,
  });

  await pool.query(CREATE_TABLES);
  await postgres.insert(shops).values(['DE', 'FR', 'NO', 'SE'].map((country, id) => ({ id, country })));
  await pool.query(`
    INSERT INTO orders (shop_id, status, total)
    SELECT n % 3, (ARRAY['paid', 'paid', 'paid', 'open'])[1 + n % 4], n % 500 + 0.99
    FROM generate_series(1, 30000) AS n`);

  await sync.capture();
  await sync.backfill('orders', { onProgress: ({ rows }) => console.log(`Backfill: ${rows} orders`) });
  await sync.start();

  await postgres.insert(orders).values({ shopId: 3, status: 'paid', total: '120.50' });
  await postgres
    .update(orders)
    .set({ status: 'paid' })
    .where(and(eq(orders.status, 'open'), eq(orders.shopId, 2)));
  await postgres.delete(orders).where(lt(orders.total, '10'));
  // No order changes here, and yet a third of them move to another country.
  await postgres.update(shops).set({ country: 'AT' }).where(eq(shops.country, 'DE'));
  while ((await sync.status())[0].pending > 0) await sleep(100);

  console.log('\nRevenue in PostgreSQL');
  console.table(
    await postgres
      .select({ country: shops.country, revenue: sum(orders.total) })
      .from(orders)
      .innerJoin(shops, eq(shops.id, orders.shopId))
      .where(eq(orders.status, 'paid'))
      .groupBy(shops.country)
      .orderBy(shops.country),
  );
  console.log('Revenue in ClickHouse');
  console.table(
    await db.query(
      'SELECT country, sum(total * sign) AS revenue FROM revenue GROUP BY 1 HAVING sum(sign) > 0 ORDER BY 1',
    ),
  );

  for (const { entity, rows, isEqual } of await sync.verify()) {
    console.log(`${entity}: ${isEqual ? 'equal to' : 'differs from'} the ${rows} orders in PostgreSQL`);
  }
}

async function main(): Promise<void> {
  // A PostgreSQL server in a temporary folder, so that the example needs nothing installed.
  const server = await startPostgres();
  const url = await server.createDatabase();
  const pool = new Pool({ connectionString: url });
  try {
    await demonstrate(pool);
  } finally {
    await pool.end();
    await server.stop();
  }
}

void main();
