import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';
import { MoreThan, type DataSource } from 'typeorm';
import { MikroOrmSource } from '../../../src/sync/sources/mikro-orm/source';
import type { SourceKey, SourceTable, SyncSource } from '../../../src/sync/sources/source';
import { TypeOrmSource } from '../../../src/sync/sources/typeorm/source';
import { describeWithStorages, useServers } from '../support/servers';
import { account, Account, EMPTY_SHOP, Note, openMikroOrm, openTypeOrm, Reading } from '../support/shop';

describeWithStorages('a source', () => {
  const servers = useServers();
  let typeOrm: DataSource;
  let mikroOrm: MikroORM;
  let reported: string[];
  let stop = (): void => undefined;

  beforeAll(async () => {
    typeOrm = await openTypeOrm(servers().postgresUrl);
    mikroOrm = await openMikroOrm(servers().postgresUrl);
  });
  afterAll(() => Promise.all([typeOrm.destroy(), mikroOrm.close()]));
  beforeEach(() => servers().pool.query(EMPTY_SHOP));
  afterEach(() => stop());

  function capture(source: SyncSource, into: string[] = (reported = [])): () => void {
    return (stop = source.capture([Account, Reading, Note], {
      async committed(changes) {
        for (const { entity, kind, keys } of changes) {
          const { key } = source.getTable(entity)!;
          for (const values of keys) into.push(`${kind} ${key.map((part, at) => part.format(values[at])).join('/')}`);
        }
      },
      missed: (_, reason) => into.push(reason),
    }));
  }

  /** What was reported since the last call. */
  const news = (): string => reported.splice(0).sort().join(', ');
  const seed = () =>
    servers().pool.query(
      `INSERT INTO accounts (name, city, balance, tier) SELECT 'a' || n, 'Oslo', n * 10, 1 FROM generate_series(1, 3) n`,
    );
  const time = new Date('2024-05-01T10:00:00.123Z');
  const rollBack = new Error('roll back');

  describe.each([
    { name: 'TypeORM', create: (): SyncSource => new TypeOrmSource(typeOrm) },
    { name: 'MikroORM', create: (): SyncSource => new MikroOrmSource(mikroOrm) },
  ])('reading through $name', ({ create }) => {
    const keyOf = (table: SourceTable, row: object): SourceKey =>
      table.key.map((part) => table.getter(part.property)!(row));

    it('describes an entity, and knows no other class', () => {
      const table = create().getTable(Reading)!;
      expect([table.name, table.table, table.key.map(({ column }) => column)]).toEqual([
        'Reading',
        'readings',
        ['time', 'sensor'],
      ]);
      expect(table.getter('nothing')).toBeUndefined();
      expect(create().getTable(Date)).toBeUndefined();
    });

    it('reads hidden columns, foreign keys, getters and soft-deleted rows', async () => {
      await seed();
      await servers().pool.query(
        `INSERT INTO notes (id, body, account_id, removed) VALUES (9007199254740993, 'hi', 2, now()), (5, '', NULL, NULL)`,
      );
      const notes = create().getTable(Note)!;
      const rows = await notes.read([['9007199254740993'], ['5'], ['6']]);
      expect(rows.map((row) => ['id', 'body', 'accountId'].map((name) => notes.getter(name)!(row)))).toEqual([
        ['5', '', null],
        ['9007199254740993', 'hi', 2],
      ]);
      const accounts = create().getTable(Account)!;
      expect((await accounts.read([[1]])).map(accounts.getter('label')!)).toEqual(['a1 of Oslo']);
    });

    it.each([2, 7, 500])(
      'scans and finds each row of a composite key with microseconds, %i at a time',
      async (limit) => {
        await servers().pool.query(
          `INSERT INTO readings (time, sensor, value) SELECT '2024-05-01'::timestamptz + n * interval '330 microseconds', 's' || (999 - n), n
         FROM generate_series(1, 40) n`,
        );
        const table = create().getTable(Reading)!;
        const keys: SourceKey[] = [];
        for (
          let rows = await table.scan(undefined, limit);
          rows.length > 0;
          rows = await table.scan(keys.at(-1), limit)
        ) {
          keys.push(...rows.map((row) => keyOf(table, row)));
        }
        expect(keys.map(([, sensor]) => sensor)).toEqual(Array.from({ length: 40 }, (_, n) => `s${998 - n}`));
        expect(await table.read(keys)).toHaveLength(40);
      },
    );

    it("parses a trigger's text for a key, and refuses text that the database would", () => {
      const [part] = create().getTable(Reading)!.key;
      expect(part.format(part.parse('2024-05-01T12:00:00.123456+02:00'))).toBe(time.toISOString());
      expect(() => create().getTable(Account)!.key[0].parse('seven')).toThrow('"seven" is not a key of type number');
    });
  });

  describe('capturing TypeORM', () => {
    const accounts = () => typeOrm.getRepository(Account);
    beforeEach(async () => {
      await seed();
      capture(new TypeOrmSource(typeOrm));
    });

    it('sees save and remove', async () => {
      const [first, second] = await accounts().save([account('b'), account('c')]);
      expect(news()).toBe('insert 4, insert 5');
      await accounts().save({ ...first, city: 'Rome' });
      await accounts().remove(accounts().create(second));
      expect(news()).toBe('delete 5, update 4');
    });

    it('finds the keys of writes by criteria, and leaves their results as they were', async () => {
      expect(await accounts().update({ balance: MoreThan(10) }, { balance: 0 })).toMatchObject({
        affected: 2,
        raw: [],
      });
      expect(news()).toBe('update 2, update 3');
      await accounts().increment({ name: 'a1' }, 'balance', 1);
      await typeOrm.manager.delete(Account, { balance: 0 });
      expect(news()).toBe('delete 2, delete 3, update 1');
    });

    it('sees bulk inserts, and the existing row that an upsert hits', async () => {
      expect((await accounts().insert([account('b'), account('c')])).raw).toEqual([{ id: 4 }, { id: 5 }]);
      await accounts().upsert(account('a2', { city: 'Rome' }), ['name']);
      await accounts().createQueryBuilder().insert().values(account('a1')).orIgnore().execute();
      expect(news()).toBe('insert 2, insert 4, insert 5');
    });

    it('sees query builders, their clones and table names', async () => {
      const update = accounts().createQueryBuilder().update().set({ tier: 2 }).where('balance = :n', { n: 20 });
      expect((await update.clone().returning('name').execute()).raw).toEqual([{ name: 'a2' }]);
      await typeOrm.createQueryBuilder().delete().from('accounts').where('id = 3').execute();
      expect(news()).toBe('delete 3, update 2');
    });

    it('sees both keys when a key changes', async () => {
      await accounts().update({ name: 'a1' }, { id: 70 });
      expect(news()).toBe('delete 1, update 70');
    });

    it('sees the key that an upsert replaces, or says that it cannot', async () => {
      await accounts().upsert([account('a1', { id: 1 }), account('b', { id: 9 })], ['name']);
      expect(news()).toBe('delete 1, insert 4, insert 5');
      const computed = { ...account('', { id: 2 }), name: () => "'a2'" };
      await accounts().upsert(computed, ['name']);
      expect(news()).toMatch(/^an upsert may have replaced a primary key/);
    });

    it('sees composite keys, soft deletes, relations and clear', async () => {
      await typeOrm.manager.insert(Reading, { time, sensor: 'x', value: 1 });
      await typeOrm.manager.clear(Reading);
      expect(news()).toBe(`delete ${time.toISOString()}/x, insert ${time.toISOString()}/x`);

      await typeOrm.manager.insert(Note, { id: '9007199254740993', body: '' });
      await typeOrm.manager.softDelete(Note, { body: '' });
      await typeOrm.manager.restore(Note, { body: '' });
      await typeOrm.createQueryBuilder().relation(Note, 'account').of('9007199254740993').set(1);
      expect(news()).toBe(`insert 9007199254740993${', update 9007199254740993'.repeat(3)}`);
    });

    it('reports after the commit, without what a savepoint or the transaction rolled back', async () => {
      await typeOrm.transaction(async (outer) => {
        await outer.transaction((inner) => inner.delete(Account, 1));
        const undone = outer.transaction((inner) => inner.delete(Account, 2).then(() => Promise.reject(rollBack)));
        await expect(undone).rejects.toBe(rollBack);
        expect(news()).toBe('');
      });
      expect(news()).toBe('delete 1');

      const undone = typeOrm.transaction((manager) => manager.delete(Account, 3).then(() => Promise.reject(rollBack)));
      await expect(undone).rejects.toBe(rollBack);
      expect(news()).toBe('');
    });

    it('serves two captures at once, each until it is stopped', async () => {
      const [stopFirst, second] = [stop, [] as string[]];
      capture(new TypeOrmSource(typeOrm), second);
      await accounts().delete(1);
      stopFirst();
      await accounts().delete(2);
      expect([news(), second]).toEqual(['delete 1', ['delete 1', 'delete 2']]);
    });
  });

  describe('capturing MikroORM', () => {
    let em: EntityManager;
    beforeEach(async () => {
      await seed();
      capture(new MikroOrmSource(mikroOrm));
      em = mikroOrm.em.fork();
    });

    it('sees a flush of one entity and of many', async () => {
      const created = ['b', 'c'].map((name) => em.create(Account, account(name) as Account));
      await em.flush();
      expect(news()).toBe('insert 4, insert 5');
      for (const each of created) each.city = 'Rome';
      await em.flush();
      expect(news()).toBe('update 4, update 5');
      created[0].tier = 2;
      em.create(Account, account('d') as Account);
      await em.remove(created[1]).flush();
      expect(news()).toBe('delete 5, insert 6, update 4');
    });

    it('finds the keys of writes by criteria, and leaves their results as they were', async () => {
      expect(await em.nativeUpdate(Account, { balance: { $gt: 10 } }, { balance: 0 })).toBe(2);
      expect(news()).toBe('update 2, update 3');
      expect(await em.nativeDelete(Account, { balance: 0 })).toBe(2);
      expect(news()).toBe('delete 2, delete 3');
    });

    it('sees bulk inserts, and the existing row that an upsert hits', async () => {
      expect(await em.insert(Account, account('b'))).toBe(4);
      await em.insertMany(Account, [account('c')]);
      await em.insertMany(Account, [account('d', { id: 50 }), account('e', { id: 51 })]);
      expect(news()).toBe('insert 4, insert 5, insert 50, insert 51');
      expect((await em.upsert(Account, account('a2', { city: 'Rome' }))).id).toBe(2);
      await em.upsertMany(Account, [account('a1'), account('a3')]);
      expect(news()).toBe('insert 1, insert 2, insert 3');
    });

    it('sees query builders, however they are run', async () => {
      const update = () =>
        em
          .createQueryBuilder(Account)
          .update({ tier: 2 })
          .where({ balance: { $gt: 10 } });
      expect(await update().clone().returning('name').execute('all')).toEqual([{ name: 'a2' }, { name: 'a3' }]);
      expect(news()).toBe('update 2, update 3');
      await update().execute('get');
      await em.createQueryBuilder(Account).delete().where({ name: 'a1' });
      expect(news()).toBe('delete 1, update 2, update 3');
    });

    it('sees both keys when a key changes', async () => {
      await em.nativeUpdate(Account, { name: 'a1' }, { id: 70 });
      expect(news()).toBe('delete 1, update 70');
    });

    it('sees the key that an upsert replaces', async () => {
      await em.upsert(Account, account('a1', { id: 70 }), {
        onConflictFields: ['name'],
        onConflictMergeFields: ['id'],
      });
      expect(news()).toBe('delete 1, insert 70');
      const rows = [account('a2', { id: 71 }), account('a3', { id: 3 })] as Account[];
      await em.createQueryBuilder(Account).insert(rows).onConflict('name').merge().execute();
      expect(news()).toBe('delete 2, insert 3, insert 71');
    });

    it('sees composite keys and TRUNCATE', async () => {
      const readings = ['x', 'y'].map((sensor) => em.create(Reading, { time, sensor, value: 1 }));
      await em.flush();
      for (const reading of readings) reading.value = 2;
      await em.flush();
      await em.createQueryBuilder(Reading).truncate().execute();
      const expected = ['delete', 'insert', 'update'].flatMap((kind) =>
        ['x', 'y'].map((id) => `${kind} ${time.toISOString()}/${id}`),
      );
      expect(news()).toBe(expected.join(', '));
    });

    it('reports after the commit, without what a savepoint or the transaction rolled back', async () => {
      const fail = (id: number) => (inner: EntityManager) =>
        inner.nativeDelete(Account, id).then(() => Promise.reject(rollBack));
      await em.transactional(async (outer) => {
        await outer.transactional((inner) => inner.nativeDelete(Account, 1));
        await expect(outer.transactional(fail(2))).rejects.toBe(rollBack);
        expect(news()).toBe('');
      });
      expect(news()).toBe('delete 1');
      await expect(em.transactional(fail(3))).rejects.toBe(rollBack);
      expect(news()).toBe('');
    });
  });
});
