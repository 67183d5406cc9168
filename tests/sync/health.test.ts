import { setTimeout as sleep } from 'node:timers/promises';
import { t } from '../../src';
import { PostgresOutboxStorage, PostgresSource, postgresTable, RedisStorage, type Sync } from '../../src/sync';
import { BOX, BOXES, follower } from './support/follower';
import { drain } from './support/rig';
import { Scene } from './support/scene';
import { describeWithStorages } from './support/servers';

describeWithStorages('a sync', () => {
  const scene = new Scene();
  const problemsOf = async (sync: Sync): Promise<string> => (await sync.status())[0].problems.join('\n');
  const expectInStep = async (): Promise<void> =>
    expect(await scene.copied()).toEqual(await scene.sql('SELECT id, weight FROM boxes ORDER BY id'));

  describe('whose triggers miss changes', () => {
    const PARTITIONED = `${BOXES} PARTITION BY RANGE (id); CREATE TABLE low PARTITION OF boxes FOR VALUES FROM (0) TO (10)`;
    const CHANGES = 'DELETE FROM boxes WHERE id = 1; INSERT INTO boxes VALUES (3, 30)';

    it.each([
      [
        'a rebuilt table',
        BOXES,
        `ALTER TABLE boxes RENAME TO old; ${BOXES}; INSERT INTO boxes SELECT * FROM old; ${CHANGES}`,
        false,
      ],
      ['disabled triggers', BOXES, `ALTER TABLE boxes DISABLE TRIGGER USER; ${CHANGES}`, false],
      ['a dropped outbox', BOXES, `DROP TABLE pgcolonnade.colonnade_outbox CASCADE; ${CHANGES}`, false],
      ['a new child', BOXES, 'CREATE TABLE child () INHERITS (boxes); INSERT INTO child VALUES (3, 30)', false],
      ['a truncated partition', PARTITIONED, 'TRUNCATE low', true],
      [
        'an attached partition',
        PARTITIONED,
        `BEGIN; CREATE TABLE high (LIKE boxes); INSERT INTO high VALUES (11, 1); COMMIT;
         ALTER TABLE boxes ATTACH PARTITION high FOR VALUES FROM (10) TO (20)`,
        true,
      ],
    ])('says so after %s, until verify has repaired it', async (_, create, mishap, captured) => {
      await scene.sql(`${create}; INSERT INTO boxes VALUES (1, 10), (2, 20)`);
      const sync = await scene.sync([follower()]);
      await sync.backfill();
      expect(await sync.status()).toMatchObject([{ captured: true, problems: [] }]);

      await scene.sql(mishap);
      expect(await sync.status()).toMatchObject([{ captured, pending: 0 }]);
      await drain(sync);
      await drain(sync);
      expect(
        scene.errors.filter((message) => /may have missed changes.*sync:verify --repair/.test(message)),
      ).toHaveLength(1);
      await sync.verify();
      expect(await problemsOf(sync)).toMatch(/may have missed changes/);

      await sync.verify(undefined, { repair: true });
      expect(await sync.status()).toMatchObject([{ captured: true, problems: [] }]);
      await scene.sql('UPDATE boxes SET weight = weight + 1');
      await drain(sync);
      await expectInStep();
    });

    it.each([
      ['disabled', 'ALTER TABLE boxes DISABLE TRIGGER USER'],
      ['dropped with the whole outbox', 'DROP SCHEMA pgcolonnade CASCADE'],
    ])('reports the gap when triggers that were %s have been installed again unseen', async (_, mishap) => {
      await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 10)`);
      const before = await scene.sync([follower()]);
      await before.backfill();
      await scene.sql(`${mishap}; ${CHANGES}; ${before.getInstallSql().join(';')}`);

      const after = await scene.capturing();
      await drain(after);
      expect(await after.status()).toMatchObject([
        { captured: true, problems: [expect.stringMatching(/missed changes/)] },
      ]);
      expect(scene.errors).toEqual([await problemsOf(after)]);
      await after.dismissGaps();
      expect(await problemsOf(after)).toBe('');
    });

    it('raises no alarm for a table that has never been captured', async () => {
      await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 10)`);
      const sync = await scene.sync([follower()]);
      await sync.register('boxes', [1]);
      await drain(sync);
      expect(await sync.status()).toMatchObject([
        { captured: false, problems: [expect.stringMatching(/Call capture/)] },
      ]);
      expect(scene.errors).toEqual([]);
    });

    it('sees no gap in a repeated install, a new partition or a restart of PostgreSQL', async () => {
      await scene.sql(PARTITIONED);
      const pool = scene.pool();
      const options = { source: new PostgresSource(pool), storage: new PostgresOutboxStorage(pool) };
      const sync = await scene.capturing([follower()], options);
      await scene.sql(`${sync.getInstallSql().join(';')}; CREATE TABLE high PARTITION OF boxes FOR VALUES FROM (10) TO (20);
        INSERT INTO high VALUES (11, 1)`);
      expect(pool.idleCount).toBeGreaterThan(0);
      await scene.servers.postgres.restart();
      await drain(sync);
      expect([await problemsOf(sync), scene.errors]).toEqual(['', []]);
      await expectInStep();
    });
  });

  it('follows the tables that inherit, and a child that is written through its parent', async () => {
    await scene.sql(
      `${BOXES}; CREATE TABLE child (PRIMARY KEY (id)) INHERITS (boxes); CREATE TABLE grandchild () INHERITS (child)`,
    );
    const sync = await scene.capturing([follower(), follower(BOX, { from: postgresTable('child'), table: 'young' })]);
    await scene.sql(
      'INSERT INTO boxes VALUES (1, 1); INSERT INTO child VALUES (2, 2); INSERT INTO grandchild VALUES (3, 3), (4, 4)',
    );
    await drain(sync);
    await scene.sql('UPDATE boxes SET weight = 9; DELETE FROM grandchild WHERE id = 4');
    await drain(sync);
    await expectInStep();
    expect(await scene.copied('id, weight', 'young')).toEqual(['2 9', '3 9']);
  });

  describe('in a rolling deploy', () => {
    const wider = () => follower({ ...BOX, label: t.String });
    beforeEach(() =>
      scene.sql(
        `CREATE TABLE boxes (id int PRIMARY KEY, weight int, label text); INSERT INTO boxes VALUES (1, 10, 'a')`,
      ),
    );

    it('stands down when it lacks a column, until that is dropped', async () => {
      const old = await scene.sync([follower()]);
      await old.backfill();
      await scene.db.command('ALTER TABLE copy ADD COLUMN label String');
      const next = await scene.sync([wider()]);
      await next.backfill();

      await scene.sql('UPDATE boxes SET weight = 11');
      await old.capture();
      await expect(old.runOnce()).rejects.toThrow(/stands down: the queue boxes also serves \w+.copy.label, which/);
      expect(await problemsOf(old)).toMatch(/stands down/);
      await drain(next);
      expect(await scene.copied('weight, label')).toEqual(['11 a']);

      await scene.db.command('ALTER TABLE copy DROP COLUMN label');
      await scene.sql('UPDATE boxes SET weight = 12');
      await drain(old);
      await expectInStep();
    });

    it('starts an interrupted backfill over for a new column', async () => {
      await scene.sql(`INSERT INTO boxes VALUES (2, 20, 'b')`);
      const stop = new AbortController();
      const old = await scene.sync([follower()], { batchSize: 1 });
      await expect(old.backfill(undefined, { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow();
      await scene.db.command('ALTER TABLE copy ADD COLUMN label String');
      await (await scene.sync([wider()])).backfill();
      expect(await scene.copied('id, label')).toEqual(['1 a', '2 b']);
    });

    it('stands down when it lacks a follower, until it adopts the queue, which leaves that follower a gap', async () => {
      const old = await scene.capturing();
      const next = await scene.capturing([follower(), follower(BOX, { table: 'report' })]);
      await next.runOnce();
      await scene.sql('UPDATE boxes SET weight = 11');
      await expect(old.runOnce()).rejects.toThrow(/also serves \w+.report, which.*sync:adopt/);

      await old.adopt();
      await drain(old);
      await expectInStep();
      expect(await problemsOf(old)).toBe('');
      expect(await problemsOf(next)).toMatch(/did not serve \w+.report for a time/);
      await next.verify(undefined, { repair: true });
      expect([await scene.copied('weight', 'report'), await problemsOf(next)]).toEqual([['11'], '']);
    });

    it('keeps the queue and its waiting changes when the entity gets another name', async () => {
      await scene.capturing([follower(BOX, { importKey: 'Box' })]).then((sync) => sync.backfill());
      await scene.sql('UPDATE boxes SET weight = 11');
      const renamed = await scene.capturing();
      expect(await renamed.status('boxes')).toMatchObject([{ queue: 'Box', pending: 1, problems: [] }]);
      await drain(renamed);
      await expectInStep();
    });
  });

  it('refuses the queue of another service before it touches the triggers', async () => {
    await scene.sql(`${BOXES}; CREATE TABLE crates (LIKE boxes INCLUDING ALL)`);
    const first = await scene.capturing([follower(BOX, { importKey: 'Item' })]);
    const second = await scene.sync([
      follower(BOX, { importKey: 'Item', from: postgresTable('crates'), table: 'other' }),
    ]);
    await scene.sql('INSERT INTO boxes VALUES (1, 10)');
    for (const step of [() => second.capture(), () => second.runOnce()]) {
      await expect(step()).rejects.toThrow(/Item carries boxes to \w+.copy, so it cannot carry crates too.*importKey/);
    }
    await drain(first);
    await expectInStep();
  });

  it.each([
    ['refuses a row', 'SELECT intDiv(10, weight) AS n FROM copy', 'SELECT 1'],
    ['cannot parse a row', `SELECT toInt64(if(weight = 0, 'none', '1')) AS n FROM copy`, 'SELECT 1'],
    ['has lost its table', 'SELECT weight AS n FROM copy', 'DROP TABLE sink'],
  ])('keeps saying that a materialized view lacks rows when it %s', async (_, query, mishap) => {
    await scene.sql(BOXES);
    const sync = await scene.capturing();
    await scene.db.command('CREATE TABLE sink (n Int64) ENGINE = Memory');
    await scene.db.command(`CREATE MATERIALIZED VIEW totals TO sink AS ${query}`);
    await scene.db.command(mishap);
    await scene.sql('INSERT INTO boxes VALUES (1, 1), (2, 0), (3, 1)');
    await sync.runOnce().catch(() => undefined);
    await sync.verify();
    expect(await problemsOf(sync)).toMatch(/A materialized view may lack rows of boxes.*failed in/);
  });

  describe('reads no rows', () => {
    const refused = async (source: PostgresSource, message: RegExp): Promise<void> => {
      const sync = await scene.sync([follower()], { source });
      for (const step of [
        () => sync.runOnce(),
        () => sync.backfill(),
        () => sync.verify(undefined, { repair: true }),
      ]) {
        await expect(step()).rejects.toThrow(message);
      }
      expect([await scene.copied(), await sync.status()]).toMatchObject([['1 10'], [{ pending: 1, deadLetters: 0 }]]);
    };
    beforeEach(async () => {
      await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 10)`);
      await (await scene.sync([follower()])).backfill();
      await scene.sql('UPDATE boxes SET weight = 11');
    });

    it('through row-level security, unless it is told to', async () => {
      await scene.sql(
        `CREATE ROLE clerk LOGIN; GRANT SELECT ON boxes TO clerk; ALTER TABLE boxes ENABLE ROW LEVEL SECURITY`,
      );
      const pool = scene.pool({ username: 'clerk' });
      await refused(new PostgresSource(pool), /Row-level security applies.*BYPASSRLS/);
      await scene.sql('CREATE POLICY everything ON boxes USING (true)');
      await drain(await scene.sync([follower()], { source: new PostgresSource(pool, { rowSecurity: true }) }));
      await expectInStep();
    });

    it('from a standby', async () => {
      const standby = scene.own(await scene.servers.postgres.startStandby(), (server) => server.stop());
      await refused(new PostgresSource(scene.pool({ port: String(standby.port) })), /is a standby.*primary/);
    });

    it('from another database than the outbox is in', async () => {
      const other = scene.pool({ pathname: new URL(await scene.servers.createDatabase()).pathname });
      await other.query(BOXES);
      await refused(new PostgresSource(other), /in another database or schema than the outbox/);
    });

    it('for ever from a source that hangs, and lets another worker have the queue', async () => {
      const locker = scene.own(await scene.servers.pool.connect(), (client) => client.release());
      const hung = await scene.capturing([follower()], { sourceTimeoutMs: 1500 });
      await locker.query('BEGIN; LOCK boxes');
      await expect(hung.runOnce()).rejects.toThrow(/did not answer a read of boxes within 1500 ms|statement timeout/);
      await locker.query('COMMIT');
      expect(await (await scene.sync([follower()])).runOnce()).toEqual({ synced: 1, pending: 0 });
    });
  });

  it('lets the application write while capture waits for an open transaction', async () => {
    await scene.sql(BOXES);
    const slow = scene.own(await scene.servers.pool.connect(), (client) => client.release());
    await slow.query('BEGIN; INSERT INTO boxes VALUES (1, 10)');
    let isInstalled = false;
    const capturing = scene.capturing().finally(() => (isInstalled = true));
    while ((await scene.sql(`SELECT 1 FROM pg_locks WHERE relation = 'boxes'::regclass AND NOT granted`)).length === 0)
      await sleep(10);
    await scene.sql('INSERT INTO boxes VALUES (2, 20)');
    expect(isInstalled).toBe(false);
    await slow.query('COMMIT');
    expect(await (await capturing).status()).toMatchObject([{ captured: true }]);
  });

  it('drains a Redis that is full', async () => {
    const { redis } = scene.servers;
    await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 10)`);
    const sync = await scene.sync([follower()], { storage: new RedisStorage(redis) });
    await sync.register('boxes', [1]);
    await redis.config('SET', 'maxmemory', 1);
    scene.own(redis, () => redis.config('SET', 'maxmemory', 0));
    await expect(sync.register('boxes', [1])).rejects.toThrow(/OOM/);
    await drain(sync);
    await expectInStep();
  });

  it('follows an entity with a scoped column, inside a scope or outside', async () => {
    await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 10), (2, 20)`);
    const sync = await scene.sync([follower({ ...BOX, weight: [t.Int32, { scope: 'tenant' }] })]);
    await sync.backfill();
    await scene.sql('UPDATE boxes SET weight = 30');
    await scene.db.withScope({ tenant: 10 }, () => drain(sync));
    await expectInStep();
    expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 2 }]);
  });
});
