import { drain, Rig, storageNames } from './support/rig';
import { describeWithStorages } from './support/servers';
import { Account } from './support/shop';
// What version 0.1 left in PostgreSQL, Redis and ClickHouse after half a backfill, a dead letter and a lost insert.
import stored from './support/version-0.1.json';

describeWithStorages('what version 0.1 has stored', () => {
  const rig = new Rig();
  const triggers = async (): Promise<number> =>
    (await rig.sql(`SELECT FROM pg_trigger WHERE tgname LIKE 'colonnade%'`)).length;

  async function restore({ postgres, redis, clickHouse }: typeof stored.redis): Promise<void> {
    await rig.sql(postgres.join(';'));
    for (const [command, ...values] of redis) await rig.servers.redis.call(command, ...values);
    for (const [table, rows] of Object.entries(clickHouse)) await rig.db.command(`INSERT INTO ${table} VALUES ${rows}`);
  }

  it.each(storageNames)('in %s opens whole, and is carried on', async (name) => {
    await restore(name === 'Redis' ? stored.redis : stored.outbox);
    const sync = await rig.capturing({ storage: rig.storage(name), recheckAfterMs: 0 });
    expect(await sync.status()).toMatchObject([
      {
        queue: 'Account',
        pending: 2,
        unconfirmed: 2,
        deadLetters: 1,
        backfilledRows: 3,
        problems: [],
        lastRound: { operations: 1 },
      },
    ]);

    await rig.typeOrm.manager.update(Account, 2, { tier: 2 });
    await drain(sync);
    expect(await sync.backfill()).toEqual({ rows: 6, written: 12, deadLetters: 0 });
    expect(await sync.status()).toMatchObject([{ pending: 0, unconfirmed: 0, deadLetters: 0, problems: [] }]);
    expect(rig.errors).toEqual([]);
    await rig.expectInStepForGood();
  });

  it('keeps its triggers when install is false, and has them upgraded in place by a migration, with no gap', async () => {
    await restore(stored.outbox);
    const sync = rig.sync();
    await sync.capture({ install: false });
    expect(await triggers()).toBe(2);

    await rig.sql(sync.getInstallSql().join(';'));
    await rig.sql('UPDATE accounts SET balance = 1');
    expect(await triggers()).toBe(5);
    expect(await sync.status()).toMatchObject([{ captured: true, problems: [], pending: 7 }]);
    expect(await rig.sql(`SELECT to_regnamespace('pgcolonnade') AS schema`)).toEqual([{ schema: null }]);
  });

  it('stops no write when its outbox is dropped after the upgrade', async () => {
    await restore(stored.outbox);
    const sync = await rig.capturing();
    await rig.sql(
      'DROP TABLE colonnade_outbox, colonnade_sync_queues, colonnade_sync_state, colonnade_dead_letters CASCADE',
    );
    await rig.sql('UPDATE accounts SET balance = 1; TRUNCATE accounts CASCADE');
    await sync.runOnce();
    expect(await sync.status()).toMatchObject([{ captured: false }]);
    expect(rig.errors.map(String).join()).toMatch(/Changes to accounts are not recorded/);
  });

  it('has a gap if its triggers were lost before the upgrade', async () => {
    await restore(stored.outbox);
    await rig.sql('ALTER TABLE accounts DISABLE TRIGGER USER');
    const sync = await rig.capturing();
    expect(await sync.status()).toMatchObject([
      { captured: true, problems: [expect.stringMatching(/missed changes/)] },
    ]);
  });
});
