import { Pool } from 'pg';
import { Check, Column, Engine, F, t, Table } from '../../src';
import { MikroOrmSource, PostgresOutboxStorage, SyncFrom, TypeOrmSource, type SyncFromOptions } from '../../src/sync';
import { Replaced, replacing, Versions } from './support/mirrors';
import { drain, Rig, storageNames } from './support/rig';
import { describeWithStorages } from './support/servers';
import { account, Account, Note, openTypeOrm, Reading } from './support/shop';

describeWithStorages('@SyncFrom', () => {
  const rig = new Rig();
  const final = (table: string, columns: string) => rig.db.query(`SELECT ${columns} FROM ${table} FINAL ORDER BY ALL`);

  describe('maps', () => {
    function person(options: SyncFromOptions<Account>) {
      @Table('people')
      @replacing('accountId')
      @SyncFrom(() => Account, options)
      class Person extends Versions {
        @Column(t.UInt64) accountId!: bigint;
        @Column(t.String) shout!: string;
        @Column(t.String) label!: string;
        @Column(t.DateTime64(3), { default: F.now64() }) syncedAt!: Date;
      }
      return Person;
    }

    it.each<[string, SyncFromOptions<Account>]>([
      ['a function', { map: (row) => ({ accountId: BigInt(row.id), shout: row.name.toUpperCase() }) }],
      ['an object', { map: { accountId: 'id', shout: (row) => row.name.toUpperCase() } }],
      ['the key option', { key: 'accountId', map: (row) => ({ shout: row.name.toUpperCase() }) }],
    ])('a renamed key through %s, and copies the rest by name', async (_, options) => {
      const sync = await rig.following([person(options)]);
      await rig.seed(2);
      await drain(sync);
      await rig.sql('DELETE FROM accounts WHERE id = 1');
      await drain(sync);
      expect(await final('people', 'accountId, shout, label')).toEqual([
        { accountId: 2n, shout: 'A2', label: 'a2 of Oslo' },
      ]);
      expect(await sync.verify()).toMatchObject([{ isEqual: true }]);
    });

    it('a row to null to keep it out', async () => {
      const sync = await rig.following([
        person({ key: 'accountId', map: (row) => (row.balance > 10 ? { shout: '' } : null) }),
      ]);
      await rig.seed(2);
      await drain(sync);
      await rig.sql('UPDATE accounts SET balance = 30 - balance');
      await drain(sync);
      expect(await final('people', 'accountId')).toEqual([{ accountId: 1n }]);
    });

    it.each<[SyncFromOptions<Account>['map'], RegExp]>([
      [() => ({}), /Person.shout: Account has no property shout/],
      [() => ({ shout: '', shuot: '' }), /map gives shuot, which is not a column/],
      [() => ({ shout: '', accountId: 7 }), /must leave the source's key as it is/],
      [async () => ({}), /not a promise/],
      [(row) => JSON.parse(row.name), /Person: Unexpected token/],
    ])('nothing silently when a function is wrong: %#', async (map, reason) => {
      const sync = await rig.following([person({ key: 'accountId', map })]);
      await rig.seed(1);
      await drain(sync);
      expect(await sync.getDeadLetters()).toMatchObject([{ key: '["1"]', reason: expect.stringMatching(reason) }]);
    });

    it('values that ClickHouse stores in another form, and finds them equal', async () => {
      @Table('forms')
      @replacing('id')
      @SyncFrom(() => Account, {
        map: ({ balance }) => ({
          share: balance / 3,
          price: balance,
          seen: new Date(1_700_000_000_999),
          tags: { b: balance, a: 1 },
          extra: { none: null, 'a.b': balance, empty: {}, at: '2024-01-02T03:04:05Z', list: [1, 'two'] },
        }),
      })
      class Forms extends Versions {
        @Column(t.String) id!: string;
        @Column(t.Float32) share!: number;
        @Column(t.Decimal(9, 2)) price!: string;
        @Column(t.DateTime) seen!: Date;
        @Column(t.Map(t.String, t.Int32)) tags!: Record<string, number>;
        @Column(t.JSON()) extra!: object;
      }
      const sync = await rig.following([Forms]);
      await rig.seed(2);
      await drain(sync);
      expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 2 }]);
    });
  });

  describe.each(storageNames)('through %s', (name) => {
    it.each(['TypeORM', 'MikroORM'])('follows a composite key with microseconds from %s', async (orm) => {
      @Table('readings')
      @Engine('CollapsingMergeTree', { orderBy: ['sensor', 'time'], sign: 'sign' })
      @SyncFrom(() => Reading)
      class ReadingRow {
        @Column(t.String) sensor!: string;
        @Column(t.DateTime64(3)) time!: Date;
        @Column(t.Int32) value!: number;
        @Column(t.Int8) sign!: number;
      }
      await rig.sql(
        `INSERT INTO readings (time, sensor, value) SELECT '2024-05-01 10:00:00.123456Z', 's:"' || n, n FROM generate_series(1, 5) n`,
      );
      const source = orm === 'TypeORM' ? new TypeOrmSource(rig.typeOrm) : new MikroOrmSource(rig.mikroOrm);
      const sync = await rig.following([ReadingRow], { source, storage: rig.storage(name), batchSize: 2 });
      await sync.backfill(Reading);

      if (orm === 'TypeORM') {
        await rig.typeOrm.manager.update(Reading, { value: 1 }, { value: 100 });
        await rig.typeOrm.manager.delete(Reading, { value: 2 });
      } else {
        await rig.mikroOrm.em.fork().nativeUpdate(Reading, { value: 1 }, { value: 100 });
        await rig.mikroOrm.em.fork().nativeDelete(Reading, { value: 2 });
      }
      await drain(sync);
      expect(await rig.db.query('SELECT toInt32(sum(value * sign)) AS total FROM readings')).toEqual([{ total: 112 }]);
      expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 4 }]);
    });

    it('puts rows that cannot be stored on the dead-letter list, where they block no other and can be retried', async () => {
      let cap = Infinity;
      @Table('small')
      @replacing('id')
      @Check('not_thirteen', (p) => p.balance.ne(13))
      @SyncFrom(() => Account, { map: { balance: (row) => Math.min(row.balance, cap) } })
      class Small extends Versions {
        @Column(t.UInt32) id!: number;
        @Column(t.UInt8) balance!: number;
      }
      const sync = await rig.following([Small, Replaced], { storage: rig.storage(name) });
      const accounts = rig.typeOrm.getRepository(Account);
      await accounts.save([1, 300, 3, 13, 5].map((balance) => account(`a${balance}`, { balance })));

      expect(await sync.runOnce()).toEqual({ synced: 3, pending: 0 });
      expect(await final('small', 'id')).toEqual([{ id: 1 }, { id: 3 }, { id: 5 }]);
      expect(await final('replaced', 'id')).toHaveLength(5);
      expect((await sync.getDeadLetters()).sort((a, b) => a.key.localeCompare(b.key))).toMatchObject([
        { queue: 'Account', key: '["2"]', reason: expect.stringMatching(/Small.balance: 300 is out of range/) },
        { queue: 'Account', key: '["4"]', reason: expect.stringMatching(/not_thirteen/) },
      ]);
      expect(rig.errors.map(String)).toEqual([expect.stringMatching(/2 rows of Account went to the dead-letter list/)]);

      await accounts.update(4, { balance: 14 });
      await drain(sync);
      cap = 255;
      expect(await sync.retryDeadLetters()).toBe(1);
      await drain(sync);
      expect(await sync.status()).toMatchObject([{ deadLetters: 0, unconfirmed: 0 }]);
      expect(await final('small', 'id')).toHaveLength(5);
    });
  });

  it('lets no malformed key block the queue', async () => {
    const storage = rig.storage();
    const sync = await rig.capturing({ storage });
    await storage.registerOperations('Account', 'update', ['["seven"]', '["1","2"]', 'nonsense']);
    await rig.seed(1);
    expect(await sync.runOnce()).toEqual({ synced: 1, pending: 0 });
    expect(await sync.getDeadLetters()).toHaveLength(3);
    await expect(sync.register(Account, ['seven'])).rejects.toThrow(/not a key/);
  });

  it('removes a soft-deleted row, unless the entity has the time of the delete, and follows a cascade', async () => {
    @Table('live_notes')
    @replacing('id')
    @SyncFrom(() => Note)
    class LiveNote extends Versions {
      @Column(t.Int64) id!: bigint;
      @Column(t.Nullable(t.UInt32)) accountId!: number | null;
    }
    @Table('all_notes')
    @SyncFrom(() => Note)
    class AnyNote extends LiveNote {
      @Column(t.Nullable(t.DateTime)) removed!: Date | null;
    }
    const sync = await rig.following([LiveNote, AnyNote]);
    await rig.seed(2);
    await rig.sql(`INSERT INTO notes (id, body, account_id) VALUES (1, '', 1), (2, '', 2), (3, '', NULL)`);
    await drain(sync);
    await rig.typeOrm.manager.softDelete(Note, '3');
    await rig.typeOrm.manager.delete(Account, 2);
    await drain(sync);
    expect(await final('live_notes', 'id, accountId')).toEqual([{ id: 1n, accountId: 1 }]);
    expect(await final('all_notes', 'id, removed IS NULL AS live')).toEqual([
      { id: 1n, live: 1 },
      { id: 3n, live: 0 },
    ]);
  });

  it('follows one entity in several databases', async () => {
    @Table('everywhere')
    @replacing('region', 'id')
    @SyncFrom(() => Account, { sourceColumn: 'region' })
    class Everywhere extends Versions {
      @Column(t.String) region!: string;
      @Column(t.UInt32) id!: number;
    }
    @Table('american')
    @replacing('id')
    @SyncFrom(() => Account, { source: 'us' })
    class American extends Versions {
      @Column(t.UInt32) id!: number;
    }
    const url = await rig.servers.createDatabase();
    const [us, pool] = [await openTypeOrm(url), new Pool({ connectionString: url })];
    try {
      const sync = await rig.following([Everywhere, American], {
        source: { eu: new MikroOrmSource(rig.mikroOrm), us: new TypeOrmSource(us) },
        storage: { eu: rig.storage(), us: new PostgresOutboxStorage(pool) },
      });
      await rig.seed(1);
      await us.manager.save(Account, [account('a'), account('b')]);
      await drain(sync);
      await us.manager.delete(Account, 1);
      await drain(sync);

      expect(await final('everywhere', 'region, id')).toEqual([
        { region: 'eu', id: 1 },
        { region: 'us', id: 2 },
      ]);
      expect(await final('american', 'id')).toEqual([{ id: 2 }]);
      expect((await sync.verify()).map(({ queue, isEqual }) => `${queue} ${isEqual}`)).toEqual([
        'Account@eu true',
        'Account@us true',
        'Account@us true',
      ]);
    } finally {
      await Promise.all([us.destroy(), pool.end()]);
    }
  });
});
