import { MikroOrmSource, TypeOrmSource, type BackfillProgress } from '../../src/sync';
import { interferingSource } from './support/faults';
import { accountMirrors, Collapsed, Replaced } from './support/mirrors';
import { drain, Rig, storageNames } from './support/rig';
import { describeWithStorages } from './support/servers';
import { Account } from './support/shop';

describeWithStorages('with rows from before the capture,', () => {
  const rig = new Rig();
  beforeEach(() => rig.seed(10));

  describe('backfill', () => {
    it.each(storageNames)('copies them page by page through %s, and writes nothing the second time', async (name) => {
      const source = name === 'Redis' ? new MikroOrmSource(rig.mikroOrm) : new TypeOrmSource(rig.typeOrm);
      const sync = rig.sync({ storage: rig.storage(name), source, batchSize: 4 });
      const progress: BackfillProgress[] = [];
      const result = await sync.backfill(Account, { onProgress: (each) => progress.push(each) });

      expect(result).toEqual({ rows: 10, written: 10 * accountMirrors.length, deadLetters: 0 });
      expect(progress.map(({ rows, lastKey }) => `${rows} ${lastKey}`)).toEqual(['4 ["4"]', '8 ["8"]', '10 ["10"]']);
      await rig.expectInStep();
      expect(await sync.backfill(Account)).toEqual({ rows: 10, written: 0, deadLetters: 0 });
    });

    it('does not write again what a round has put among or after its pages', async () => {
      const sync = await rig.capturing({ batchSize: 2 });
      await rig.sql('UPDATE accounts SET balance = 1 WHERE id IN (3, 7)');
      await drain(sync);
      expect(await sync.backfill()).toMatchObject({ rows: 10, written: 8 * accountMirrors.length });
      await rig.expectInStepForGood();
    });

    it('sets aside the rows that cannot be converted, and copies the rest of their pages', async () => {
      await rig.sql('UPDATE accounts SET tier = 300 WHERE id IN (2, 3, 10)');
      const sync = rig.sync({ entities: [Collapsed], batchSize: 3 });
      expect(await sync.backfill()).toEqual({ rows: 10, written: 7, deadLetters: 3 });
      const letter = { reason: expect.stringMatching(/^Collapsed.tier: 300 is out of range/) };
      expect(await sync.getDeadLetters()).toMatchObject([letter, letter, letter]);
    });

    async function interrupted(options = {}): Promise<void> {
      const stop = new AbortController();
      const run = rig
        .sync({ batchSize: 4, ...options })
        .backfill(Account, { signal: stop.signal, onProgress: () => stop.abort() });
      await expect(run).rejects.toThrow(/aborted/);
    }

    it('resumes in another process where it was interrupted', async () => {
      await interrupted();
      const scans: unknown[] = [];
      const source = interferingSource(
        new TypeOrmSource(rig.typeOrm),
        (_, scan, [after]) => (scans.push(after), scan()),
      );
      const sync = rig.sync({ source });
      expect(await sync.status()).toMatchObject([{ backfilledRows: 4 }]);

      expect(await sync.backfill(Account)).toMatchObject({ rows: 10, written: 6 * accountMirrors.length });
      expect(scans[0]).toEqual([4]);
      expect(await sync.status()).toMatchObject([{ backfilledRows: undefined }]);
      await rig.expectInStep();
    });

    it('starts over when another entity has come to follow the source', async () => {
      await interrupted({ entities: [Replaced] });
      await rig.sync().backfill(Account);
      await rig.expectInStep();
    });

    it('is safe when rows change after it has read them, with a worker running', async () => {
      const worker = await rig.capturing({ intervalMs: 5 });
      await worker.start();
      const source = interferingSource(new TypeOrmSource(rig.typeOrm), async (step, call) => {
        const rows = (await call()) as Account[];
        if (step !== 'scan' || rows.length < 2) return rows;
        await rig.sql(`UPDATE accounts SET city = 'Rome', tier = 2 WHERE id = ${rows[0].id};
                       DELETE FROM accounts WHERE id = ${rows[1].id}`);
        return rows;
      });
      await rig.sync({ source, batchSize: 3 }).backfill(Account);
      await worker.stop();
      await drain(worker);
      await rig.expectInStepForGood();
    });
  });

  describe('verify', () => {
    it('finds missing, different and extra rows, and repairs them when asked', async () => {
      const sync = rig.sync({ storage: rig.storage('Redis'), batchSize: 4 });
      await sync.backfill();
      expect((await sync.verify()).map(({ isEqual, rows }) => [isEqual, rows])).toEqual(Array(4).fill([true, 10]));

      await rig.seed(1);
      await rig.sql(`UPDATE accounts SET city = 'Rome' WHERE id = 2; DELETE FROM accounts WHERE id IN (4, 9)`);
      const found = {
        missing: 1,
        different: 1,
        extra: 2,
        examples: ['["2"]', '["11"]', '["4"]', '["9"]'],
        isEqual: false,
      };
      const expected = (repaired: number) => [
        { entity: 'Logged', missing: 1, different: 0, extra: 0 },
        ...['Replaced', 'Collapsed', 'Versioned'].map((entity) => ({ entity, ...found, repaired })),
      ];
      expect(await sync.verify()).toMatchObject(expected(0));
      expect(await sync.verify(Account, { repair: true })).toMatchObject(expected(4));

      expect((await sync.verify()).every(({ isEqual }) => isEqual)).toBe(true);
      await rig.expectInStepForGood();
    });

    it('repairs rows that were written twice, and keeps a materialized view of the sums right', async () => {
      await rig.db.command(`CREATE MATERIALIZED VIEW totals ENGINE = SummingMergeTree ORDER BY city
                            AS SELECT city, sum(balance * sign) AS total FROM collapsed GROUP BY city`);
      const sync = rig.sync();
      await sync.backfill();
      await rig.db.command('INSERT INTO logged SELECT * FROM logged WHERE id = 1');
      await rig.db.command('INSERT INTO versioned SELECT * FROM versioned WHERE id = 1');
      await rig.db
        .getRepository(Collapsed)
        .insert({ id: 1, name: 'stale', city: 'Rome', balance: 5, tier: 1, sign: -1 });

      expect((await sync.verify(Account, { repair: true })).map(({ repaired }) => repaired)).toEqual([1, 0, 1, 1]);
      await rig.expectInStepForGood();
      expect(await rig.db.query('SELECT toInt32(sum(total)) AS total FROM totals')).toEqual([{ total: 550 }]);
      expect(await rig.db.query('SELECT balance FROM logged WHERE id = 1')).toEqual([{ balance: 10 }]);
      await rig.db.command('DROP VIEW totals');
    });
  });
});
