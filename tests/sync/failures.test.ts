import { setTimeout as sleep } from 'node:timers/promises';
import { Column, DataSource, Engine, t, Table } from '../../src';
import { LeaseLostError, SyncError, SyncFrom, type SyncStorage } from '../../src/sync';
import { describeWithServer, useCurrentServer } from '../support/servers';
import { Gate, interfering, interferingTarget } from './support/faults';
import { accountMirrors, Collapsed, Logged, Replaced, Versioned } from './support/mirrors';
import { drain, Rig } from './support/rig';
import { describeWithStorages } from './support/servers';
import { account, Account } from './support/shop';

describeWithStorages('a sync', () => {
  const rig = new Rig();
  const accounts = () => rig.typeOrm.getRepository(Account);

  describe('whose insert lands after later rounds', () => {
    /** Has a worker stand still just before ClickHouse gets one entity's rows, while another moves on. */
    async function writeLate(entity: new () => object, storage: SyncStorage, recheckAfterMs: number) {
      const gate = new Gate();
      const target = interferingTarget(rig.db, async (_, _insert, [rows]) => {
        await gate.pass();
        // What has left the process is past the reach of its signal.
        await rig.db.getRepository(entity).insert(rows as object[]);
      });
      const other = await rig.capturing({ recheckAfterMs });
      const entities = [entity, ...accountMirrors.filter((each) => each !== entity)];
      await rig.seed(1);
      await drain(other);
      await rig.seed(1);
      await rig.sql(`UPDATE accounts SET city = 'Rome'`);

      const round = rig.sync({ target, storage, entities }).runOnce();
      await gate.reached;
      await rig.sql(
        `UPDATE pgcolonnade.colonnade_sync_queues SET held_until = now(); UPDATE accounts SET city = 'Bern', balance = 7`,
      );
      await drain(other);
      gate.open();
      await round.catch(() => undefined);
      return { other, round };
    }

    it.each([Logged, Replaced, Collapsed, Versioned])('has its keys synced again: %p', async (entity) => {
      const { other, round } = await writeLate(entity, rig.storage(), 60_000);
      await expect(round).rejects.toThrow(LeaseLostError);
      expect(await other.verify(Account)).toContainEqual(
        expect.objectContaining({ entity: entity.name, isEqual: false }),
      );

      await drain(other);
      expect((await other.verify()).filter(({ isEqual }) => isEqual)).toHaveLength(accountMirrors.length);
      await rig.expectInStepForGood();
    });

    it('is repaired by the recheck, when it cannot say so itself', async () => {
      const silent = interfering(rig.storage(), () => Promise.resolve(), ['registerOperations']);
      const { other } = await writeLate(Collapsed, silent, 1500);
      expect(await other.status()).toMatchObject([{ pending: 0, unconfirmed: 2 }]);

      for (; (await other.status())[0].unconfirmed > 0; await sleep(50)) await drain(other);
      await rig.expectInStepForGood();
    });
  });

  it('sends nothing once its lease has run out by its own clock', async () => {
    const storage = interfering(
      rig.storage(),
      (step, call) => (step === 'renewLease' ? Promise.reject(new Error('down')) : call().finally(() => sleep(450))),
      ['renewLease', 'checkpoint'],
    );
    const sync = await rig.capturing({ storage, leaseMs: 400 });
    await rig.seed(1);
    await expect(sync.runOnce()).rejects.toThrow(LeaseLostError);
    expect(await rig.db.getRepository(Logged).count()).toBe(0);
  });

  describe('in an outage of Redis', () => {
    it('lets the write succeed, reports it, and loses nothing', async () => {
      const { redis, redisServer } = rig.servers;
      const sync = await rig.capturing({ storage: rig.storage('Redis') });
      await accounts().save(account('before'));
      await redisServer.kill();
      try {
        await accounts().save(account('during'));
        await accounts().update({ name: 'during' }, { balance: 5 });
        expect(rig.errors[0]).toBeInstanceOf(SyncError);
        expect(rig.errors[0].message).toMatch(/1 committed changes to Account could not be registered.*kept in memory/);
        await expect(sync.runOnce()).rejects.toThrow(/could not be registered/);
      } finally {
        await redisServer.restart();
      }

      // Without any further call, the waiting key joins the one that Redis kept.
      while ((await redis.xlen('{colonnade}:operations:Account').catch(() => 0)) < 2) await sleep(50);
      await drain(sync);
      await rig.expectInStep();
    });

    it('does not hold up the write when Redis hangs, and warns when there is no onError', async () => {
      const warning = jest.spyOn(process, 'emitWarning').mockImplementation();
      const gate = new Gate();
      const storage = interfering(rig.storage('Redis'), (_, call) => gate.pass().then(call), ['registerOperations']);
      const sync = await rig.capturing({ storage, onError: undefined });
      await accounts().save(account('a'));
      expect(warning).toHaveBeenCalledWith(expect.stringMatching(/did not answer within 2000 ms/), 'SyncError');
      warning.mockRestore();

      gate.open();
      await drain(sync);
      await rig.expectInStep();
    });
  });

  describeWithServer('in an outage of ClickHouse', () => {
    const node = useCurrentServer();

    it('keeps its operations, and applies them afterwards', async () => {
      @Table('balances')
      @Engine('CollapsingMergeTree', { orderBy: ['id'], sign: 'sign' })
      @SyncFrom(() => Account)
      class Balance {
        @Column(t.UInt32) id!: number;
        @Column(t.Int32) balance!: number;
        @Column(t.Int8) sign!: number;
      }
      await using target = new DataSource({ url: node().url, entities: [Balance], synchronize: true, retry: false });
      const sync = await rig.capturing({ target: await target.initialize() });
      await rig.seed(3);
      await drain(sync);

      await node().kill();
      await rig.sql('UPDATE accounts SET balance = 1 WHERE id = 1; DELETE FROM accounts WHERE id = 2');
      await expect(sync.runOnce()).rejects.toThrow();
      await node().restart();
      expect(await sync.runOnce()).toEqual({ synced: 2, pending: 0 });
      expect(await node().query('SELECT sum(balance * sign) FROM balances')).toBe('31');
      expect(await sync.verify()).toMatchObject([{ isEqual: true }]);
    });
  });
});
