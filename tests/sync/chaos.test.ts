import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MoreThan, type EntityManager } from 'typeorm';
import { MikroOrmSource, TypeOrmSource, type Sync, type SyncSource } from '../../src/sync';
import { projectRoot } from '../support/folders';
import { server } from '../support/engines';
import { runs } from '../support/run-mode';
import { interfering, interferingSource, interferingTarget, seededRandom, type Interference } from './support/faults';
import { releases } from './support/releases';
import { drain, Rig, storageNames, type StorageName } from './support/rig';
import { Scene } from './support/scene';
import { describeWithStorages } from './support/servers';
import { account, Account } from './support/shop';

const STORAGE_STEPS = ['getOperations', 'getState', 'acquireLease', 'checkpoint', 'finishRound', 'setLastSyncTime'];
const STEPS = [...STORAGE_STEPS, 'read', 'insert'];
const CITIES = ['Oslo', 'Rome', 'Riga', 'Bern'];
const IDS = 40;

/** Fails each step of a round in turn: once before it has had its effect, and once after. */
class Saboteur {
  /** A round makes two checkpoints and four inserts. `skip` reaches the later ones. */
  private readonly plan = STEPS.flatMap((step) =>
    Array.from({ length: { checkpoint: 2, insert: 3 }[step] ?? 1 }, (_, skip) => [
      { step, skip, after: false },
      { step, skip, after: true },
    ]).flat(),
  );

  get isDone(): boolean {
    return this.plan.length === 0;
  }

  readonly interfere: Interference = async (step, call) => {
    const fault = this.plan[0];
    if (fault?.step !== step || fault.skip-- > 0) return call();
    this.plan.shift();
    if (fault.after) await call();
    throw new Error('sabotage');
  };
}

jest.setTimeout(240_000);

describeWithStorages('under random writes, two workers, a failure at each step and a SIGKILL,', () => {
  const rig = new Rig(server);

  async function write(manager: EntityManager, random: (below: number) => number): Promise<unknown> {
    const id = 1 + random(IDS);
    const values = { city: CITIES[random(CITIES.length)], balance: random(1000), tier: random(3) };
    const writes = [
      () => manager.upsert(Account, account(`a${id}`, { id, ...values }), ['name']),
      () => manager.insert(Account, account(randomUUID(), values)),
      () => manager.update(Account, id, { balance: values.balance }),
      () => manager.update(Account, id, { city: values.city }),
      () => manager.update(Account, id, { tier: values.tier }),
      () => manager.increment(Account, { city: values.city, balance: MoreThan(500) }, 'balance', 1),
      () => manager.delete(Account, id),
      () => manager.delete(Account, { ...values, balance: MoreThan(800) }),
    ];
    return writes[random(writes.length)]();
  }

  async function transact(random: (below: number) => number): Promise<void> {
    const rollBack = new Error('roll back');
    await rig.typeOrm
      .transaction(async (manager) => {
        for (let count = 1 + random(3); count > 0; count--) await write(manager, random);
        if (random(4) === 0) throw rollBack;
      })
      .catch((error) => expect(error).toBe(rollBack));
  }

  async function killWorkerHalfway(name: StorageName): Promise<void> {
    const [{ database }] = await rig.db.query<{ database: string }>('SELECT currentDatabase() AS database');
    const urls = [server!.url, database, rig.servers.postgresUrl, name === 'Redis' ? rig.servers.redisServer.url : ''];
    const worker = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'support/doomed-worker.ts'), ...urls], {
      env: { ...process.env, TSX_TSCONFIG_PATH: join(projectRoot, 'tests/tsconfig.json') },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(worker, 'exit');
    await Promise.race([once(worker.stdout, 'data'), exited]);
    worker.kill('SIGKILL');
    expect(await exited).toEqual([null, 'SIGKILL']);
  }

  it.each(storageNames)('every engine equals the source once the queue in %s is empty', async (name) => {
    const random = seededRandom();
    await rig.seed(IDS);
    const application = await rig.capturing({ storage: rig.storage(name) });
    await application.backfill();
    for (let count = 0; count < 30; count++) await transact(random);
    await killWorkerHalfway(name);

    const saboteur = new Saboteur();
    const worker = (source: SyncSource): Sync =>
      rig.sync({
        target: interferingTarget(rig.db, saboteur.interfere),
        source: interferingSource(source, saboteur.interfere),
        storage: interfering(rig.storage(name), saboteur.interfere),
        batchSize: 40,
        leaseMs: 600,
        recheckAfterMs: 100,
      });
    let isOver = false;
    const failures: string[] = [];
    const workers = [new TypeOrmSource(rig.typeOrm), new MikroOrmSource(rig.mikroOrm)].map(worker).map(async (sync) => {
      for (; !isOver; await sleep(15)) await sync.runOnce().catch((error: Error) => failures.push(error.message));
    });

    try {
      for (; !saboteur.isDone; await sleep(25)) await transact(random);
      for (let status; !status || status.pending + status.unconfirmed > 0; await sleep(50)) {
        [status] = await application.status();
      }
    } finally {
      isOver = true;
      await Promise.all(workers);
    }

    // On a busy machine a lease also runs out by itself.
    expect(new Set(failures.filter((message) => !/ran out|did not answer/.test(message)))).toEqual(
      new Set(['sabotage']),
    );
    await rig.expectInStepForGood();
    const logged = (await rig.db.query<{ id: number }>('SELECT id FROM logged')).map(({ id }) => id);
    expect(logged).toEqual(expect.arrayContaining((await rig.sql('SELECT id FROM accounts')).map(({ id }) => id)));
    expect(new Set(logged).size).toBe(logged.length);
  });
});

describeWithStorages('under random SQL, a rolling deploy, a restart of PostgreSQL and a rebuilt table,', () => {
  const scene = new Scene(server);
  const CREATE = 'CREATE TABLE boxes (id int8 PRIMARY KEY, price numeric, sent timestamp, fees numeric[], label jsonb)';

  function statement(random: (below: number) => number): string {
    const digits = (count: number): string => Array.from({ length: count }, () => 1 + random(9)).join('');
    const amount = (): string => `${digits(15)}.${digits(4)}`;
    // Around the hour that the worker's zone skips.
    const sent = `'2024-03-10 0${1 + random(3)}:${10 + random(50)}:00.${digits(6)}'::timestamp`;
    const first = `9007199254740000 + ${random(300)}`;
    const last = `${first} + ${random(2) === 0 ? 0 : random(120)}`;
    const some = `WHERE id BETWEEN ${first} AND ${last}`;
    const insert = `INSERT INTO boxes SELECT n, ${amount()}, ${sent}, ARRAY[${amount()}, ${amount()}], '{"scan": ${digits(18)}}'
      FROM generate_series(${first}, ${last}) n ON CONFLICT (id) DO UPDATE SET label = excluded.label`;
    const statements = [
      insert,
      insert,
      `UPDATE boxes SET price = ${amount()}, sent = ${sent} ${some}`,
      `UPDATE boxes SET id = id + 1000 ${some} AND id + 1000 NOT IN (SELECT id FROM boxes)`,
      `DELETE FROM boxes ${some} AND id % 3 = ${random(3)}`,
      `BEGIN; DELETE FROM boxes ${some}; ROLLBACK`,
    ];
    return statements[random(statements.length)];
  }

  it("a worker in another zone leaves PostgreSQL's own text in ClickHouse, and is never quiet while wrong", async () => {
    const random = seededRandom();
    const write = async (): Promise<void> => {
      for (let count = runs(8); count > 0; count--) await scene.sql(statement(random)).then(() => sleep(random(30)));
    };
    const settle = async (sync: Sync): Promise<readonly string[]> => {
      for (; ; await sleep(50)) {
        const [{ pending, unconfirmed, deadLetters, problems }] = await sync.status();
        if (pending + unconfirmed === 0) return deadLetters > 0 ? ['dead letters'] : problems;
      }
    };
    const expectEqualTexts = async (): Promise<void> => {
      const texts = await scene.sql(
        `SELECT id, price, sent, translate(fees::text, '{}', '[]'), label->>'scan' FROM boxes ORDER BY id`,
      );
      expect(texts.length).toBeGreaterThan(0);
      expect(await scene.copied('id, price, sent, fees, label.scan::UInt64')).toEqual(texts);
      expect(await scene.values('SELECT sum(sign) FROM copy')).toEqual([String(texts.length)]);
    };

    await scene.sql(CREATE);
    const timing = { intervalMs: 10, leaseMs: 2000, recheckAfterMs: 100, batchSize: 70 };
    const old = await scene.capturing([releases.old()], timing);
    await old.start();
    await write();

    await scene.db.command('ALTER TABLE copy ADD COLUMN fees Array(Decimal(38, 4))');
    const worker = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'support/next-worker.ts')], {
      env: {
        ...process.env,
        TZ: 'America/New_York',
        TSX_TSCONFIG_PATH: join(projectRoot, 'tests/tsconfig.json'),
        WORKER: JSON.stringify({
          url: server?.url,
          database: scene.db.database,
          postgres: scene.servers.postgresUrl,
          timing,
        }),
      },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(worker, 'exit');
    scene.own(worker, () => worker.kill('SIGKILL') && exited);
    await Promise.all([write(), Promise.race([once(worker.stdout, 'data'), exited])]);
    await write();
    await scene.servers.postgres.restart();
    await write();

    const next = await scene.sync([releases.next()], timing);
    expect(await settle(next)).toEqual([]);
    await expectEqualTexts();
    await expect(drain(old)).rejects.toThrow(/stands down/);

    await scene.sql(`BEGIN; ALTER TABLE boxes RENAME TO former; ALTER INDEX boxes_pkey RENAME TO former_pkey; ${CREATE};
      INSERT INTO boxes SELECT * FROM former WHERE id % 5 > 0; DROP TABLE former; COMMIT`);
    await write();
    expect((await settle(next)).join()).toMatch(/not recorded.*may have missed changes/);
    await Promise.all([next.verify(undefined, { repair: true }), write()]);
    expect([await settle(next), worker.exitCode]).toEqual([[], null]);
    await expectEqualTexts();
  });
});
