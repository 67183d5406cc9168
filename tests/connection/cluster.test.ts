import { Column, DataSource, Engine, F, InsertError, t, Table, type DataSourceOptions } from '../../src';
import { checkHostAnswers } from '../../src/connection/calls/cluster';
import type { DriverRequest } from '../../src/drivers/driver';
import { readBlocks } from '../../src/native/block-reader';
import { encodeColumns } from '../../src/native/block-writer';
import { parseType } from '../../src/types/names/parse-type';
import { uniqueDatabaseName } from '../support/database';
import { events, storedIds, type Event } from '../support/events';
import { breakingAThird, INSERT, startFaultProxy } from '../support/fault-proxy';
import { describeWithCluster, useCluster, useServer } from '../support/servers';
import { failureOf, until } from '../support/transports';

@Table('events')
@Engine('MergeTree', { orderBy: ['id'], replicated: true })
class Replicated {
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
}

@Table({ name: 'events', routing: { write: ['default', 'second'] } })
class OnBoth extends Replicated {}

// Here each node is a shard with one replica.
@Table('on_shard')
@Engine('MergeTree', {
  orderBy: ['id'],
  replicated: { path: '/clickhouse/on_shard/{replica}/{database}', replica: 'only' },
})
class OnShard extends Replicated {}

@Table('on_all_shards')
@Engine('Distributed', { table: () => OnShard, shardingKey: 'id' })
class OnAllShards extends Replicated {}

@Table('scattered')
@Engine('Distributed', { table: () => OnShard, shardingKey: () => F.rand() })
class Scattered extends Replicated {}

const ROWS = 200_000;
const STUBBORN = { attempts: 500, minDelayMs: 1, maxDelayMs: 50 };

function* load(onRow?: (id: number) => void): Generator<Event> {
  for (let id = 0; id < ROWS; id++) {
    onRow?.(id);
    yield { id, name: `event ${id}` };
  }
}

describe("the hosts' answers to ON CLUSTER", () => {
  it('fail the statement when a host failed or never answered', async () => {
    const columns = Object.entries({
      host: ['String', 'a', 'b', 'c'],
      port: ['UInt16', 9000, 9000, 9000],
      status: ['Nullable(Int64)', 0n, 57n, null],
      error: ['Nullable(String)', '', 'Code: 57. DB::Exception: Table exists. (TABLE_ALREADY_EXISTS)', null],
    }).map(([name, [type, ...values]]) => ({ name, type: parseType(type as string), values }));
    async function* answer(): AsyncGenerator<Uint8Array> {
      yield* encodeColumns(columns);
    }
    const request = { statement: { redacted: 'CREATE' } } as DriverRequest;
    await expect(checkHostAnswers(readBlocks(answer()), request)).rejects.toMatchObject({
      code: 57,
      message: expect.stringMatching(/2 of 3 hosts.*b:9000: Table exists.*c:9000: it did not answer/),
    });
  });
});

describeWithCluster('two replicas', () => {
  const cluster = useCluster();
  const proxy = useServer(() => startFaultProxy(cluster().nodes[0].url));
  const onEachNode = (sql: string): Promise<string[]> => Promise.all(cluster().nodes.map((node) => node.query(sql)));

  async function withCluster(options: DataSourceOptions, work: (db: DataSource, name: string) => Promise<void>) {
    const database = uniqueDatabaseName();
    const aliases = { second: { url: cluster().nodes[1].url, migrate: false } };
    const common = { url: proxy().url, database, cluster: 'replicas', retry: STUBBORN, synchronize: true };
    const db = await new DataSource({ ...common, entities: [Replicated], aliases, ...options }).initialize();
    proxy().reset();
    try {
      await work(db, database);
    } finally {
      proxy().reset();
      await db.destroy();
    }
  }

  async function expectEachRowOnce(database: string): Promise<void> {
    await onEachNode(`SYSTEM SYNC REPLICA ${database}.events`);
    const counts = `SELECT count(), uniqExact(id), countIf(name = concat('event ', toString(id))) FROM ${database}.events`;
    expect(await onEachNode(counts)).toEqual(Array(2).fill(`${ROWS}\t${ROWS}\t${ROWS}`));
  }

  it('get the database and its tables, and lose them again', () =>
    withCluster({ aliases: {} }, async (db, database) => {
      const engine = `SELECT engine FROM system.tables WHERE database = '${database}'`;
      expect(await onEachNode(engine)).toEqual(['ReplicatedMergeTree', 'ReplicatedMergeTree']);
      await db.dropDatabase();
      expect(await onEachNode(`SELECT count() FROM system.databases WHERE name = '${database}'`)).toEqual(['0', '0']);
    }));

  it('both get a database that only one of them had', async () => {
    await cluster().nodes[0].query('CREATE DATABASE half');
    await withCluster({ database: 'half', aliases: {} }, async () => {
      expect(await onEachNode('EXISTS TABLE half.events')).toEqual(['1', '1']);
    });
  });

  it('fail a statement that fails on the other host only', () =>
    withCluster({ entities: [] }, async (db, database) => {
      await cluster().nodes[1].query(`CREATE TABLE ${database}.taken (x UInt8) ENGINE = Memory`);
      const creating = db.command('CREATE TABLE $db.taken ON CLUSTER replicas (x UInt8) ENGINE = Memory');
      await expect(creating).rejects.toMatchObject({ name: 'QueryError', code: 57 });
    }));

  it('store each of 200,000 inserted rows once, with a third of the requests broken', () =>
    withCluster({}, async (_, database) => {
      proxy().rule = breakingAThird('stall-after', 'stall-before');
      const db = await new DataSource({ url: proxy().url, database, retry: STUBBORN, idleTimeoutMs: 700 }).initialize();
      const result = await db.getRepository(Replicated).insert(load(), { batchSize: 4000 });
      expect([result.rows, await db.getRepository(Replicated).count()]).toEqual([ROWS, ROWS]);
      await db.destroy();
      expect(proxy().inserts.length).toBeGreaterThan(70);
      await expectEachRowOnce(database);
    }));

  it('store each of 200,000 written rows once, when one replica is killed and restarted mid-load', () =>
    withCluster({ router: { forWrite: () => ['default', 'second'] } }, async (db, database) => {
      const [first] = cluster().nodes;
      let restarted: Promise<void> | undefined;
      // The replica dies with a batch stored and unacknowledged, so the other one has to know that batch again.
      proxy().rule = async ({ sql }) => {
        if (!INSERT.test(sql) || restarted) return undefined;
        if (proxy().inserts.length === 10) return 'stall-after';
        return undefined;
      };
      const killing = until(async () => (await first.query(`SELECT count() FROM ${database}.events`)) === '40000').then(
        async () => {
          await first.kill();
          for (const socket of proxy().sockets) socket.destroy();
          await until(() => writer.stats.rowsWritten > 60_000);
          await (restarted = first.restart());
        },
      );
      const writer = db.getRepository(OnBoth).createWriter({ maxRows: 4000, flushIntervalMs: Infinity });
      for (const row of load()) await writer.write(row);
      await writer.close();
      await killing;
      await until(async () => (await first.query('SELECT sum(is_readonly) FROM system.replicas')) === '0');
      await expectEachRowOnce(database);
    }));

  it('store each row once when the only replica in use is killed at any moment, and comes back', () =>
    withCluster({ url: cluster().nodes[0].url, aliases: {} }, async (db, database) => {
      let restarted: Promise<void> | undefined;
      const source = load((id) => id === 82_000 && void (restarted = cluster().nodes[0].restart()));
      await db.getRepository(Replicated).insert(source, { batchSize: 4000 });
      await restarted;
      await expectEachRowOnce(database);
    }));

  it('answer reads through the other replica while one is down', () =>
    withCluster({ router: { forRead: () => ['default', 'second'] }, retry: false }, async (db, database) => {
      await db.getRepository(Replicated).insert(events(2));
      await onEachNode(`SYSTEM SYNC REPLICA ${database}.events`);
      proxy().rule = () => 'drop-before';
      expect(await db.getRepository(Replicated).find({ order: { id: 'ASC' } })).toEqual(events(2));
    }));

  it('store each row once through a Distributed table, with a third of the requests broken', () =>
    withCluster({ cluster: 'shards', entities: [OnShard, OnAllShards], aliases: {} }, async (db, database) => {
      const repository = db.getRepository(OnAllShards);
      proxy().rule = breakingAThird();
      await repository.insert(events(100), { batchSize: 10 });
      expect(await repository.find({ order: { id: 'ASC' } })).toEqual(events(100));
      expect(await onEachNode(`SELECT count() FROM ${database}.on_shard`)).toEqual(['50', '50']);
    }));

  it('are not sent a retry that a random sharding key would send to another shard', () =>
    withCluster({ cluster: 'shards', entities: [OnShard, Scattered], aliases: {} }, async (db) => {
      proxy().breakNext(INSERT, 'drop-after');
      await expect(db.getRepository(Scattered).insert(events(9))).rejects.toThrow(
        /sharding key that depends only on the row/,
      );
      expect(await db.getRepository(Scattered).count()).toBe(9);
    }));

  it('fetch a partition from one shard to the other', () =>
    withCluster({ cluster: 'shards', entities: [OnShard], aliases: {} }, async (db, database) => {
      await db.getRepository(OnShard).insert(events(1));
      await cluster().nodes[1].query(`INSERT INTO ${database}.on_shard VALUES (7, 'far')`);
      const [part] = await db.getParts({ entity: OnShard });
      await part.fetch(`/clickhouse/on_shard/node2/${database}`);
      await part.attach();
      expect(await onEachNode(`SELECT id FROM ${database}.on_shard ORDER BY id`)).toEqual(['0\n7', '7']);
    }));

  it('keep honest repeats, although this server has no tokens', () =>
    withCluster({}, async (db) => {
      for (let round = 0; round < 3; round++) await db.getRepository(Replicated).insert(events(1));
      expect(await storedIds(db)).toEqual([0, 0, 0]);
      proxy().breakNext(INSERT, 'drop-after');
      await expect(db.getRepository(Replicated).insert(events(1))).rejects.toThrow(/equal an earlier insert/);
    }));

  it('are not sent a retry that a default would make look new', async () => {
    @Table('salted')
    class Salted extends Replicated {
      @Column(t.UInt32, { default: F.rand() }) salt!: number;
    }
    await withCluster({ entities: [Salted] }, async (db) => {
      proxy().breakNext(INSERT, 'drop-after');
      const error = await failureOf(db.getRepository(Salted).insert(events(1)));
      expect([error instanceof InsertError, error.message]).toEqual([
        true,
        expect.stringContaining('gives salt a new value'),
      ]);
      expect(await storedIds(db, 'salted')).toEqual([0]);
    });
  });
});
