// npx tsx benchmarks/sync.ts
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Redis } from 'ioredis';
import { Pool } from 'pg';
import * as typeorm from 'typeorm';
import { Column, DataSource, Engine, t, Table } from '../src';
import {
  PostgresOutboxStorage,
  PostgresSource,
  postgresTable,
  RedisStorage,
  Sync,
  SyncFrom,
  TypeOrmSource,
  type SyncStorage,
} from '../src/sync';
import { startPostgres } from '../tests/support/postgres';
import { startRedis } from '../tests/support/redis';

const BATCH_SIZE = 10_000;
const RUNS = 5;
const SCALE = Number(process.env.BENCH_SCALE ?? 1);

@typeorm.Entity('customers')
class Customer {
  @typeorm.PrimaryColumn('int') id!: number;
  @typeorm.Column('text') name!: string;
  @typeorm.Column('text') email!: string;
  @typeorm.Column('text') country!: string;
  @typeorm.Column('numeric', { precision: 12, scale: 2 }) balance!: string;
  @typeorm.Column('boolean') active!: boolean;
  @typeorm.Column('timestamptz') joined!: Date;
}

@Engine('ReplacingMergeTree', { orderBy: ['id'], version: 'version', isDeleted: 'isDeleted' })
class CustomerColumns {
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
  @Column(t.String) email!: string;
  @Column(t.LowCardinality(t.String)) country!: string;
  @Column(t.Decimal(12, 2)) balance!: string;
  @Column(t.Bool) active!: boolean;
  @Column(t.DateTime64(3)) joined!: Date;
  @Column(t.UInt64) version!: bigint;
  @Column(t.UInt8) isDeleted!: number;
}

@Table('customers')
@SyncFrom(() => Customer, { batchSize: BATCH_SIZE })
class CustomerRow extends CustomerColumns {}

@Table('customers_direct')
@SyncFrom(() => postgresTable('customers'), { batchSize: BATCH_SIZE })
class DirectRow extends CustomerColumns {}

/** Medians of alternating runs. */
export interface SyncBenchmark {
  /** In rows per second. `read` is TypeORM alone, reading the same pages. */
  backfill: { rows: number; read: number; throughTypeOrm: number; throughPostgresSource: number };
  triggers: { statement: string; plainMs: number; capturedMs: number }[];
  /** One round of 10,000 operations. `heapMb` is how far the heap grows during it. */
  rounds: { storage: string; waiting: number; milliseconds: number; heapMb: number }[];
}

interface Databases {
  db: DataSource;
  postgres: typeorm.DataSource;
}

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

async function measure(work: () => Promise<unknown>): Promise<{ milliseconds: number; heapMb: number }> {
  collectGarbage();
  const before = process.memoryUsage().heapUsed;
  let peak = before;
  const sampler = setInterval(() => (peak = Math.max(peak, process.memoryUsage().heapUsed)), 5);
  const started = performance.now();
  await work().finally(() => clearInterval(sampler));
  return { milliseconds: performance.now() - started, heapMb: (peak - before) / 2 ** 20 };
}

async function readAll({ postgres }: Databases): Promise<void> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const where = { id: typeorm.MoreThan<number>(after) };
    const page: Customer[] = await postgres.manager.find(Customer, { where, order: { id: 'ASC' }, take: BATCH_SIZE });
    after = page.at(-1)?.id;
  }
}

async function measureBackfill(databases: Databases, pool: Pool, rows: number): Promise<SyncBenchmark['backfill']> {
  const { db, postgres } = databases;
  const storage = new PostgresOutboxStorage(pool);
  const contenders = [
    { entity: CustomerRow, source: new TypeOrmSource(postgres) },
    { entity: DirectRow, source: new PostgresSource(pool) },
  ].map(({ entity, source }) => ({
    entity,
    sync: new Sync({ target: db, source, storage, entities: [entity] }),
    times: [] as number[],
  }));
  const reads: number[] = [];
  for (let run = 0; run < RUNS; run++) {
    reads.push((await measure(() => readAll(databases))).milliseconds);
    for (const { entity, sync, times } of contenders) {
      await db.getRepository(entity).clear();
      times.push((await measure(() => sync.backfill())).milliseconds);
    }
  }
  for (const { sync } of contenders) {
    const [report] = await sync.verify();
    if (!report.isEqual || report.rows !== rows) throw new Error(`The backfill is wrong: ${JSON.stringify(report)}`);
  }
  const rates = [reads, ...contenders.map(({ times }) => times)].map((times) => rows / (median(times) / 1000));
  return { rows, read: rates[0], throughTypeOrm: rates[1], throughPostgresSource: rates[2] };
}

/** The same statements on two tables that differ only in the outbox's triggers. */
async function measureTriggers(pool: Pool, rows: number): Promise<SyncBenchmark['triggers']> {
  const storage = new PostgresOutboxStorage(pool);
  const tables = ['plain', 'captured'];
  for (const table of tables) await pool.query(`CREATE TABLE ${table} (LIKE customers INCLUDING ALL)`);
  await storage.captureTables([{ queue: 'captured', table: 'captured', keyColumns: ['id'] }]);

  const singles = Math.ceil(rows / 100);
  const oneByOne = (text: string) => async (table: string) => {
    for (let id = 1; id <= singles; id++) await pool.query(text.replace('%', table), [id]);
  };
  const atOnce = (text: string) => (table: string) => pool.query(text.replace('%', table));
  const count = (value: number): string => value.toLocaleString('en-US');
  const steps = Object.entries({
    [`One \`INSERT\` of ${count(rows)} rows`]: atOnce(`INSERT INTO % SELECT * FROM customers WHERE id <= ${rows}`),
    [`One \`UPDATE\` of ${count(rows)} rows`]: atOnce('UPDATE % SET balance = balance + 1'),
    [`One \`DELETE\` of ${count(rows)} rows`]: atOnce('DELETE FROM %'),
    [`${count(singles)} \`INSERT\`s of one row`]: oneByOne('INSERT INTO % SELECT * FROM customers WHERE id = $1'),
    [`${count(singles)} \`UPDATE\`s of one row`]: oneByOne('UPDATE % SET balance = 0 WHERE id = $1'),
  }).map(([statement, work]) => ({ statement, work, times: tables.map((): number[] => []) }));

  for (let run = 0; run < RUNS; run++) {
    await pool.query(`TRUNCATE ${tables.join()}`);
    await storage.flush('captured');
    await pool.query('CHECKPOINT');
    for (const { work, times } of steps) {
      for (const [at, table] of tables.entries()) times[at].push((await measure(() => work(table))).milliseconds);
    }
    if ((await storage.countOperations('captured')) !== 3 * rows + 2 * singles) throw new Error('The outbox is wrong.');
  }
  return steps.map(({ statement, times }) => ({ statement, plainMs: median(times[0]), capturedMs: median(times[1]) }));
}

/** Both lengths wait in storages of their own, so that their rounds can alternate. */
async function measureRounds(
  { db, postgres }: Databases,
  name: string,
  createStorage: (name: string) => SyncStorage,
  lengths: readonly number[],
): Promise<SyncBenchmark['rounds']> {
  const keys = Array.from({ length: BATCH_SIZE }, (_, index) => `["${index + 1}"]`);
  const queues = [];
  for (const waiting of lengths) {
    const storage = createStorage(`waiting_${waiting}`);
    for (let count = 0; count < waiting; count += BATCH_SIZE)
      await storage.registerOperations('Customer', 'update', keys);
    const sync = new Sync({ target: db, source: new TypeOrmSource(postgres), storage, entities: [CustomerRow] });
    queues.push({ waiting, storage, sync, runs: [] as Awaited<ReturnType<typeof measure>>[] });
  }
  for (let run = 0; run < RUNS; run++) {
    for (const { storage, sync, runs } of queues) {
      await db.getRepository(CustomerRow).clear();
      runs.push(await measure(() => sync.runOnce()));
      if ((await db.getRepository(CustomerRow).count()) !== BATCH_SIZE) throw new Error('The round is wrong.');
      await storage.registerOperations('Customer', 'update', keys);
    }
  }
  return queues.map(({ waiting, runs }) => ({
    storage: name,
    waiting,
    milliseconds: median(runs.map(({ milliseconds }) => milliseconds)),
    heapMb: median(runs.map(({ heapMb }) => heapMb)),
  }));
}

/** Measures on PostgreSQL and Redis servers that it starts, and on the embedded ClickHouse. */
export async function benchmarkSync({
  rows = Math.max(BATCH_SIZE, 300_000 * SCALE),
  lengths = [100_000, 1_000_000].map((length) => Math.ceil(length * SCALE)),
} = {}): Promise<SyncBenchmark> {
  const [server, redisServer] = await Promise.all([startPostgres(), startRedis()]);
  const url = await server.createDatabase();
  const [pool, redis] = [new Pool({ connectionString: url }), new Redis(redisServer.url)];
  const postgres = new typeorm.DataSource({ type: 'postgres', url, entities: [Customer], synchronize: true });
  const db = new DataSource({
    url: 'embedded:',
    database: 'sync_benchmark',
    entities: [CustomerRow, DirectRow],
    synchronize: true,
  });
  try {
    const databases = { db: await db.initialize(), postgres: await postgres.initialize() };
    await pool.query(`
      INSERT INTO customers
      SELECT n, 'Customer ' || n, md5(n::text) || '@example.com', chr(65 + n % 26) || chr(65 + n % 7), n % 100000 / 100.0,
        n % 5 > 0, '2020-01-01'::timestamptz + n * interval '61 seconds'
      FROM generate_series(1, ${rows}) AS n; ANALYZE customers`);
    return {
      backfill: await measureBackfill(databases, pool, rows),
      triggers: await measureTriggers(pool, Math.ceil(rows / 3)),
      rounds: [
        ...(await measureRounds(databases, 'outbox', (schema) => new PostgresOutboxStorage(pool, { schema }), lengths)),
        ...(await measureRounds(databases, 'Redis', (prefix) => new RedisStorage(redis, { prefix }), lengths)),
      ],
    };
  } finally {
    redis.disconnect();
    await Promise.allSettled([db.destroy(), postgres.destroy(), pool.end()]);
    await Promise.all([server.stop(), redisServer.stop()]);
  }
}

/** The results as Markdown. */
export function formatSyncBenchmark({ backfill, triggers, rounds }: SyncBenchmark): string {
  const whole = (value: number): string => Math.round(value).toLocaleString('en-US');
  return [
    `A backfill of ${whole(backfill.rows)} rows of seven columns into the embedded ClickHouse:`,
    '',
    '| Work | Rows a second | Times the backfill through TypeORM |',
    '| --- | --- | --- |',
    ...Object.entries({
      'Backfill through `PostgresSource`': backfill.throughPostgresSource,
      'Backfill through `TypeOrmSource`': backfill.throughTypeOrm,
      'TypeORM only reading the rows': backfill.read,
    }).map(([work, rate]) => `| ${work} | ${whole(rate)} | ${(rate / backfill.throughTypeOrm).toFixed(2)} |`),
    '',
    "What the outbox's triggers add to the application's writes, on a table with one index and with `fsync` off:",
    '',
    '| Statements | Without triggers | With triggers | Times as long |',
    '| --- | --- | --- | --- |',
    ...triggers.map(
      ({ statement, plainMs, capturedMs }) =>
        `| ${statement} | ${whole(plainMs)} ms | ${whole(capturedMs)} ms | ${(capturedMs / plainMs).toFixed(2)} |`,
    ),
    '',
    'One round through TypeORM, at two lengths of its queue:',
    '',
    `| Storage | Waiting | A round of ${whole(BATCH_SIZE)} | Heap growth |`,
    '| --- | --- | --- | --- |',
    ...rounds.map(
      (each) =>
        `| ${each.storage} | ${whole(each.waiting)} | ${whole(each.milliseconds)} ms | ${whole(each.heapMb)} MB |`,
    ),
  ].join('\n');
}

if (require.main === module) void benchmarkSync().then((result) => console.log(formatSyncBenchmark(result)));
