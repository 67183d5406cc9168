import { setTimeout as sleep } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { MoreThan } from 'typeorm';
import { MikroOrmSource, TypeOrmSource, type RoundReport } from '../../src/sync';
import { Gate, interfering, interferingSource } from './support/faults';
import { accountMirrors, Replaced } from './support/mirrors';
import { drain, Rig, storageNames } from './support/rig';
import { describeWithStorages } from './support/servers';
import { account, Account } from './support/shop';

describeWithStorages('rounds', () => {
  const rig = new Rig();
  const accounts = () => rig.typeOrm.getRepository(Account);

  describe.each(storageNames)('through %s', (name) => {
    it("follow TypeORM's inserts, updates and deletes on every engine", async () => {
      const sync = await rig.capturing({ storage: rig.storage(name) });
      await accounts().save(['a', 'b', 'c', 'd'].map((each) => account(each)));
      expect(await sync.runOnce()).toEqual({ synced: 4, pending: 0 });
      await rig.expectInStep();

      await accounts().update({ id: MoreThan(2) }, { balance: 70 });
      await accounts().update(1, { city: 'Rome' });
      await accounts().update(3, { tier: 0 });
      await accounts().delete({ name: 'b' });
      expect(await sync.runOnce()).toEqual({ synced: 5, pending: 0 });
      await rig.expectInStepForGood();
    });

    it("follow MikroORM's, and nothing that is rolled back", async () => {
      const sync = await rig.capturing({ storage: rig.storage(name), source: new MikroOrmSource(rig.mikroOrm) });
      const em = rig.mikroOrm.em.fork();
      await em.insertMany(
        Account,
        ['a', 'b', 'c'].map((each) => account(each)),
      );
      await drain(sync);

      await em.begin();
      await em.nativeDelete(Account, {});
      await em.rollback();
      (await em.findOneOrFail(Account, 1)).city = 'Rome';
      await em.flush();
      await em.nativeDelete(Account, { name: 'b' });
      expect(await sync.runOnce()).toEqual({ synced: 2, pending: 0 });
      await rig.expectInStep();
    });

    it('keep a change that arrives during a round, and do nothing while another worker has the lease', async () => {
      const gate = new Gate();
      const source = interferingSource(new TypeOrmSource(rig.typeOrm), (_, read) => read().finally(() => gate.pass()));
      const slow = await rig.capturing({ storage: rig.storage(name), source });
      const other = rig.sync({ storage: rig.storage(name) });
      await accounts().save(account('a'));

      const round = slow.runOnce();
      await gate.reached;
      await accounts().update(1, { balance: 99 });
      expect(await other.runOnce()).toEqual({ synced: 0, pending: 2 });
      gate.open();
      expect(await round).toEqual({ synced: 1, pending: 1 });
      expect(await other.runOnce()).toEqual({ synced: 1, pending: 0 });
      await rig.expectInStep();
    });
  });

  it('leave no stale row when a row moves away and back, changes its key, or is deleted and comes again', async () => {
    const sync = await rig.capturing();
    await rig.seed(2);
    for (const change of [
      `UPDATE accounts SET city = 'Rome', tier = 2`,
      `UPDATE accounts SET city = 'Riga'`,
      `UPDATE accounts SET city = 'Oslo', tier = 1`,
      `UPDATE accounts SET id = 3 WHERE id = 2`,
      `DELETE FROM accounts WHERE id = 1`,
      `INSERT INTO accounts VALUES (1, 'a1', 'Oslo', 10, 1)`,
      `TRUNCATE accounts CASCADE`,
    ]) {
      await drain(sync);
      await rig.expectInStep();
      await rig.sql(change);
    }
    await drain(sync);
    await rig.expectInStepForGood();
  });

  it('give a MergeTree each row once, and no updates or deletes', async () => {
    const sync = await rig.capturing();
    await rig.seed(2);
    await drain(sync);
    await rig.sql('UPDATE accounts SET balance = 0; DELETE FROM accounts WHERE id = 2');
    await drain(sync);
    expect(await rig.db.query('SELECT id, balance FROM logged ORDER BY id')).toEqual([
      { id: 1, balance: 10 },
      { id: 2, balance: 20 },
    ]);
  });

  it('write nothing when they are repeated', async () => {
    const reports: RoundReport[] = [];
    const sync = await rig.capturing({ onRound: (report) => reports.push(report) });
    await rig.seed(3);
    await drain(sync);
    await rig.sql(`UPDATE accounts SET city = 'Rome' WHERE id = 1; DELETE FROM accounts WHERE id = 2`);
    await drain(sync);
    await sync.register(Account, [1, 2, { id: 3 }]);
    await drain(sync);
    expect(reports.map(({ synced, written }) => [synced, written])).toEqual([
      [3, 3 * accountMirrors.length],
      [2, 3 * 3],
      [3, 0],
    ]);
  });

  it('raise the version with each change, even after the storage has lost its counter', async () => {
    const sync = await rig.capturing({ storage: rig.storage('Redis') });
    const versions: bigint[] = [];
    for (const balance of [1, 2, 3, 4]) {
      if (balance === 4) await rig.servers.redis.flushall();
      await accounts().save(account('a', { id: 1, balance }));
      await drain(sync);
      versions.push((await rig.db.getRepository(Replaced).findOneOrFail({ where: { id: 1 }, final: true })).version);
    }
    expect(versions.filter((version, at) => at === 0 || version > versions[at - 1])).toHaveLength(4);
    await rig.expectInStep();
  });

  it('read the source once for all entities, a batch at a time', async () => {
    const reads: unknown[] = [];
    const source = interferingSource(new TypeOrmSource(rig.typeOrm), (_, read, [keys]) => (reads.push(keys), read()));
    const sync = await rig.capturing({ source, batchSize: 2 });
    await rig.seed(3);
    expect(await sync.runOnce()).toEqual({ synced: 2, pending: 1 });
    expect(reads).toEqual([[[1], [2]]]);
  });

  it('renew the lease while they last', async () => {
    const source = interferingSource(new TypeOrmSource(rig.typeOrm), (_, read) => sleep(1300).then(read));
    const sync = await rig.capturing({ source, leaseMs: 1000 });
    await rig.seed(1);
    expect(await sync.runOnce()).toEqual({ synced: 1, pending: 0 });
  });

  it('wait while they are disabled, and status shows the length, the lag and the last round', async () => {
    let enabled = false;
    const sync = await rig.capturing({ enabled: () => enabled });
    await rig.seed(2);
    await rig.sql(`UPDATE pgcolonnade.colonnade_outbox SET registered_at = now() - interval '1 hour'`);
    expect(await sync.runOnce()).toEqual({ synced: 0, pending: 0 });
    const [waiting] = await sync.status();
    expect(waiting).toMatchObject({ queue: 'Account', enabled: false, pending: 2, lastSyncTime: undefined });
    expect(waiting.lagMs).toBeGreaterThan(3_500_000);

    enabled = true;
    await drain(sync);
    expect(await sync.status()).toMatchObject([
      {
        pending: 0,
        lagMs: 0,
        lastSyncTime: expect.anything(),
        lastRound: { operations: 2, durationMs: expect.any(Number) },
      },
    ]);
  });

  it('record metrics of the queue, the lag and the round', async () => {
    const reader = new (class extends MetricReader {
      protected async onForceFlush(): Promise<void> {}
      protected async onShutdown(): Promise<void> {}
    })();
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    const sync = await rig.capturing({ batchSize: 2 });
    await rig.seed(5);
    await rig.sql(
      `UPDATE accounts SET tier = 300 WHERE id = 1; UPDATE pgcolonnade.colonnade_outbox SET registered_at = now() - interval '1 hour'`,
    );
    await sync.runOnce().finally(() => metrics.disable());

    const recorded = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    const points = Object.fromEntries(recorded.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints[0]]));
    expect(points).toMatchObject({
      'colonnade.sync.queue.length': { value: 4, attributes: { queue: 'Account' } },
      'colonnade.sync.lag': { value: expect.closeTo(3600, -3) },
      'colonnade.sync.round.duration': { value: { count: 1 } },
      'colonnade.sync.operations': { value: 1 },
      'colonnade.sync.dead_letters': { value: 1 },
      'colonnade.sync.errors': { value: 1, attributes: { kind: 'dead_letter' } },
    });
  });

  it('run in the background from start to stop, through failures', async () => {
    let failures = 0;
    const storage = interfering(
      rig.storage(),
      (_, call) => (failures-- > 0 ? Promise.reject(new Error('down')) : call()),
      ['acquireLease'],
    );
    const emptied = new Gate();
    const sync = await rig.capturing({
      storage,
      batchSize: 2,
      intervalMs: 10,
      onRound: ({ pending }) => pending || emptied.pass(),
    });
    await rig.seed(5);
    failures = 2;
    await sync.start();
    await emptied.reached;
    await sync.stop();
    await rig.expectInStep();
    expect(rig.errors.map(({ message }) => message)).toEqual(
      Array(2).fill('A round of Account failed, and will be repeated: down'),
    );

    await rig.seed(1);
    await sleep(50);
    expect(await sync.status()).toMatchObject([{ pending: 1 }]);
  });

  it('say what to do when the table is missing, and keep their operations', async () => {
    const sync = await rig.capturing();
    await rig.seed(1);
    await rig.db.dropTable(Replaced);
    const round = sync.runOnce().finally(() => rig.db.createTable(Replaced));
    await expect(round).rejects.toThrow('ClickHouse has no table replaced for Replaced. Create it with a migration');
    expect(await sync.runOnce()).toEqual({ synced: 1, pending: 0 });
  });

  it('install nothing when install is false, until the SQL has been run', async () => {
    const sync = rig.sync();
    await expect(sync.capture({ install: false })).rejects.toThrow(/getInstallSql/);
    for (const statement of sync.getInstallSql()) await rig.sql(statement);
    await sync.capture({ install: false });
    await rig.seed(1);
    expect(await sync.runOnce()).toEqual({ synced: 1, pending: 0 });

    for (const statement of sync.getRemovalSql()) await rig.sql(statement);
    await rig.seed(1);
    expect(await rig.sql(`SELECT to_regclass('colonnade_outbox') AS outbox`)).toEqual([{ outbox: null }]);
  });
});
