// npx tsx benchmarks/sync.ts
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Redis } from 'ioredis';
import { Pool } from 'pg';
import * as typeorm from 'typeorm';
import { Column, DataSource, Engine, t, Table } from '../src';
import { PostgresOutboxStorage, RedisStorage, Sync, SyncFrom, TypeOrmSource, type SyncStorage } from '../src/sync';
import { startPostgres } from '../tests/support/postgres';
import { startRedis } from '../tests/support/redis';

const BATCH_SIZE = 10_000;
const RUNS = 5;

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

@Table('customers')
@Engine('ReplacingMergeTree', { orderBy: ['id'], version: 'version', isDeleted: 'isDeleted' })
@SyncFrom(() => Customer, { batchSize: BATCH_SIZE })
class CustomerRow {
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

/** Medians of alternating runs. */
export interface SyncBenchmark {
  /** `ratio` is the backfill's rate over the rate at which TypeORM alone reads the same pages. */
  backfill: { rows: number; readRowsPerSecond: number; backfillRowsPerSecond: number; ratio: number };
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

async function measureBackfill(databases: Databases, sync: Sync, rows: number): Promise<SyncBenchmark['backfill']> {
  const [reads, backfills]: number[][] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    reads.push((await measure(() => readAll(databases))).milliseconds);
    await databases.db.getRepository(CustomerRow).clear();
    backfills.push((await measure(() => sync.backfill(Customer))).milliseconds);
  }
  const [report] = await sync.verify(Customer);
  if (!report.isEqual || report.rows !== rows) throw new Error(`The backfill is wrong: ${JSON.stringify(report)}`);
  const [read, backfill] = [reads, backfills].map((times) => rows / (median(times) / 1000));
  return { rows, readRowsPerSecond: read, backfillRowsPerSecond: backfill, ratio: backfill / read };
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
    const sync = new Sync({ target: db, source: new TypeOrmSource(postgres), storage });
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
export async function benchmarkSync({ rows = 300_000, lengths = [100_000, 1_000_000] } = {}): Promise<SyncBenchmark> {
  const [server, redisServer] = await Promise.all([startPostgres(), startRedis()]);
  const url = await server.createDatabase();
  const [pool, redis] = [new Pool({ connectionString: url }), new Redis(redisServer.url)];
  const postgres = new typeorm.DataSource({ type: 'postgres', url, entities: [Customer], synchronize: true });
  const db = new DataSource({
    url: 'embedded:',
    database: 'sync_benchmark',
    entities: [CustomerRow],
    synchronize: true,
  });
  try {
    const databases = { db: await db.initialize(), postgres: await postgres.initialize() };
    await pool.query(`
      INSERT INTO customers
      SELECT n, 'Customer ' || n, md5(n::text) || '@example.com', chr(65 + n % 26) || chr(65 + n % 7), n % 100000 / 100.0,
        n % 5 > 0, '2020-01-01'::timestamptz + n * interval '61 seconds'
      FROM generate_series(1, ${rows}) AS n; ANALYZE customers`);
    const sync = new Sync({
      target: db,
      source: new TypeOrmSource(postgres),
      storage: new PostgresOutboxStorage(pool),
    });
    return {
      backfill: await measureBackfill(databases, sync, rows),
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
export function formatSyncBenchmark({ backfill, rounds }: SyncBenchmark): string {
  const whole = (value: number): string => Math.round(value).toLocaleString('en-US');
  return [
    `Backfill of ${whole(backfill.rows)} rows: ${whole(backfill.backfillRowsPerSecond)} rows/s, which is ` +
      `${backfill.ratio.toFixed(2)} of the ${whole(backfill.readRowsPerSecond)} rows/s at which TypeORM reads them.`,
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
