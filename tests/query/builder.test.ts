import { Column, Engine, EntityNotFoundError, F, sql, t, Table } from '../../src';
import { engines, modernEngines } from '../support/engines';
import { holderOf } from '../support/entities';
import { idsOf, PEOPLE, Person, usePeople } from './people';

describe.each(engines)('the builder on $name', (engine) => {
  const { query, orders } = usePeople(engine);
  const byCity = query.select((p) => ({ city: p.city, people: F.count(), height: F.max(p.height) })).orderBy('city');

  it('gives whole entities', async () => {
    const rows = await query.orderBy('id').getMany();
    expect(rows).toEqual(PEOPLE);
    expect(rows[0]).toBeInstanceOf(Person);
  });

  it('gives entities with only the chosen properties', async () => {
    const person = await query.select('name', 'id').orderBy('id').getOneOrFail();
    expect(person).toBeInstanceOf(Person);
    expect(Object.entries(person).sort()).toEqual([
      ['id', 1],
      ['name', 'Ada'],
    ]);
  });

  it('sorts by several keys, expressions and the place of NULLs', async () => {
    expect(idsOf(await query.orderBy('city', 'desc').orderBy('height').getMany())).toEqual([5, 3, 4, 1, 2]);
    expect(idsOf(await query.orderBy({ city: 'ASC', id: 'DESC' }).getMany())).toEqual([2, 1, 4, 3, 5]);
    expect(idsOf(await query.orderBy((p) => p.id.negate()).getMany())).toEqual([5, 4, 3, 2, 1]);
    expect(
      idsOf(await query.orderBy('passport', { direction: 'DESC', nulls: 'FIRST' }).orderBy('id').getMany()),
    ).toEqual([2, 4, 3, 1, 5]);
  });

  it('slices', async () => {
    const ordered = query.orderBy('id');
    expect(idsOf(await ordered.offset(1).limit(2).getMany())).toEqual([2, 3]);
    expect(idsOf(await ordered.offset(3).getMany())).toEqual([4, 5]);
    expect(await ordered.limit(0).getOne()).toBeNull();
    await expect(ordered.offset(5).getOneOrFail()).rejects.toThrow(EntityNotFoundError);
  });

  it('pages, with -1 as the last page', async () => {
    const page = async (number: number, builder = query) => {
      const { items, ...rest } = await builder.orderBy('id').paginate({ page: number, pageSize: 2 });
      return { ids: idsOf(items), ...rest };
    };
    expect(await page(2)).toEqual({ ids: [3, 4], total: 5, pages: 3, page: 2, pageSize: 2 });
    expect(await page(-1)).toMatchObject({ ids: [5], page: 3 });
    expect(await page(9)).toMatchObject({ ids: [], page: 9 });
    expect(await page(-1, query.offset(1).limit(3))).toMatchObject({ ids: [4], total: 3 });
    expect(await page(-1, query.where({ id: 0 }))).toEqual({ ids: [], total: 0, pages: 0, page: 1, pageSize: 2 });
  });

  it('groups by the items that are not aggregates', async () => {
    expect(await byCity.getMany()).toEqual([
      { city: 'Cork', people: 2, height: 1.8 },
      { city: 'Oslo', people: 2, height: 1.9 },
      { city: 'Rome', people: 1, height: 1.5 },
    ]);
    expect(await byCity.getCount()).toBe(3);
  });

  it('groups by keys that are not selected', async () => {
    const sizes = query.select(() => ({ people: F.count() })).groupBy((p) => F.toYear(p.born));
    expect(await sizes.orderBy('people', 'DESC').limit(2).getMany()).toEqual([{ people: 2 }, { people: 1 }]);
  });

  it('lets an item take the name of a column without hiding it', async () => {
    const short = byCity.where((p) => p.height.lt(1.8)).having((_, { height }) => height.gt(1.6));
    const expected = [
      { city: 'Cork', people: 1, height: 1.61 },
      { city: 'Oslo', people: 1, height: 1.75 },
    ];
    expect(await short.getMany()).toEqual(expected);
    expect(await short.asSubquery().orderBy('height').getMany()).toEqual(expected);
    expect(
      await query
        .select((p) => ({ id: p.city, city: p.id }))
        .where({ id: 5 })
        .getMany(),
    ).toEqual([{ id: 'Rome', city: 5 }]);
  });

  it('gives totals over the groups that pass HAVING, whatever the limit', async () => {
    expect(await byCity.limit(1).getManyWithTotals()).toEqual({
      rows: [{ city: 'Cork', people: 2, height: 1.8 }],
      totals: { people: 5, height: 1.9 },
    });
    expect((await byCity.having({ people: 1 }).getManyWithTotals()).totals).toEqual({ people: 1, height: 1.5 });
  });

  it('keeps FINAL when counting', async () => {
    await orders.insert({ id: 13n, personId: 9 });
    expect(await orders.createQueryBuilder().final().getCount()).toBe(4);
  });

  it('takes the first rows of each group', async () => {
    expect(idsOf(await query.orderBy('height', 'DESC').limitBy(1, 'city').getMany())).toEqual([4, 2, 5]);
  });

  it('converts a fragment to its declared type, or throws', async () => {
    const typed = (type: typeof t.UInt8) =>
      query.where({ id: 5 }).select((p) => ({ n: sql`${p.id} * ${100}`.as(type) }));
    expect(await typed(t.UInt16).getMany()).toEqual([{ n: 500 }]);
    await expect(typed(t.UInt8).getMany()).rejects.toThrow(/n: 500 is out of range for UInt8/);
  });

  it('applies settings and a query id', async () => {
    const limited = query.settings({ max_result_rows: 1 }).options({ queryId: 'mine' });
    await expect(limited.getMany()).rejects.toMatchObject({ name: 'QueryError', code: 396, queryId: 'mine' });
  });

  it('sends nothing once its signal has fired', async () => {
    await expect(query.getMany({ signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
  });
});

@Table('hits')
@Engine('MergeTree', { orderBy: [(h) => F.intHash32(h.user)], sampleBy: (h) => F.intHash32(h.user) })
class Hit {
  @Column(t.UInt32) user!: number;
}

describe.each(modernEngines)('the builder on $name', (engine) => {
  const { db, query, orders } = usePeople(engine);

  it('gives SQL that runs as it is', async () => {
    const text = query
      .select((p) => ({ who: p.name }))
      .where({ name: "O'Neil" })
      .settings({ max_threads: 1 })
      .getSql();
    expect(await db.query(text)).toEqual([{ who: "O'Neil" }]);
  });

  it('skips rows of each group', async () => {
    expect(idsOf(await query.orderBy('id').limitBy({ limit: 1, offset: 1 }, 'city').getMany())).toEqual([2, 4]);
  });

  it('counts a NULL group in the totals', async () => {
    const groups = query.select((p) => ({ passport: p.passport, people: F.count() })).having({ people: 2 });
    expect(await groups.getManyWithTotals()).toEqual({ rows: [{ passport: null, people: 2 }], totals: { people: 2 } });
  });

  it('adds subtotals', async () => {
    const counts = query.where({ city: 'Cork' }).select((p) => ({ city: p.city, id: p.id, people: F.count() }));
    expect(await counts.rollup('city', 'id').orderBy({ city: 'ASC', id: 'ASC' }).getMany()).toEqual([
      { city: '', id: 0, people: 2 },
      { city: 'Cork', id: 0, people: 2 },
      { city: 'Cork', id: 1, people: 1 },
      { city: 'Cork', id: 2, people: 1 },
    ]);
    expect(await counts.cube('city', 'id').getCount()).toBe(6);
  });

  it('fills gaps, and counts the rows that it adds', async () => {
    const days = query
      .where({ id: 1 })
      .select((p) => ({ day: p.born, people: F.count() }))
      .orderBy('day', { fill: { from: '1990-01-06', to: '1990-01-09' } });
    expect((await days.getMany()).map(Object.values)).toEqual([
      ['1990-01-06', 0],
      ['1990-01-07', 1],
      ['1990-01-08', 0],
    ]);
    expect(await days.getCount()).toBe(3);
  });

  it('fills gaps between moments', async () => {
    const hours = query
      .select((p) => ({ hour: F.toStartOfHour(p.seen), people: F.count() }))
      .orderBy('hour', { fill: { from: '2024-05-01 09:00', to: '2024-05-01 15:00', step: F.toIntervalHour(1) } });
    expect((await hours.getMany()).map(({ people }) => people)).toEqual([0, 2, 1, 1, 1, 0]);
  });

  it('counts the rows that a function multiplies', async () => {
    const tags = query.select((p) => ({ tag: F.arrayJoin(p.tags) })).where((p) => p.id.lt(4));
    expect([(await tags.getMany()).length, await tags.where({ id: 1 }).getCount()]).toEqual([3, 2]);
  });

  it('samples', async () => {
    await db.createTable(Hit);
    const hits = db.getRepository(Hit);
    await hits.insertColumns({ user: Uint32Array.from({ length: 1000 }, (_, user) => user) });
    const halves = await Promise.all(
      [0, 0.5].map((offset) => hits.createQueryBuilder().sample(0.5, offset).getCount()),
    );
    expect(halves[0] + halves[1]).toBe(1000);
    expect(Math.abs(halves[0] - 500)).toBeLessThan(100);
  });

  it('runs window functions, and filters on them', async () => {
    const ranked = query
      .select((p) => ({
        id: p.id,
        place: F.rank().over({ partitionBy: p.city, orderBy: [p.height, 'DESC'] }),
        running: F.sum(p.id).over({ orderBy: p.id, rows: [-1, 'current'] }),
      }))
      .orderBy('id');
    expect((await ranked.getMany()).map(Object.values)).toEqual([
      [1, 2, 1],
      [2, 1, 3],
      [3, 2, 5],
      [4, 1, 7],
      [5, 1, 9],
    ]);
    expect(idsOf(await ranked.qualify({ place: 1 }).getMany())).toEqual([2, 4, 5]);
    expect(await ranked.qualify({ place: 1 }).getCount()).toBe(3);
  });

  it('runs lambdas that see the row', async () => {
    const row = query.where({ id: 1 }).select((p) => ({ labels: F.arrayMap((tag) => F.concat(p.name, tag), p.tags) }));
    expect(await row.getMany()).toEqual([{ labels: ['Adaa', 'Adab'] }]);
  });

  it('reads from a subquery and from a WITH query', async () => {
    const sizes = query.select((p) => ({ city: p.city, people: F.count() }));
    expect(
      await db
        .from(sizes)
        .select((s) => ({ most: F.max(s.people) }))
        .getMany(),
    ).toEqual([{ most: 2 }]);
    const joined = query
      .with('sizes', sizes)
      .innerJoin(sizes, 's', (p, { s }) => p.city.eq(s.city).and(s.people.eq(1)));
    expect(joined.getSql().match(/count\(\)/g)).toHaveLength(1);
    expect(idsOf(await joined.getMany())).toEqual([5]);
    expect(
      await query
        .with('sizes', sizes)
        .where(sql`city IN (SELECT city FROM sizes WHERE people = 2)`)
        .getCount(),
    ).toBe(4);
  });

  it('unites queries by the names of their items', async () => {
    const people = query.where({ id: 1 }).select((p) => ({ id: p.id, kind: 'person' }));
    const bought = orders
      .createQueryBuilder()
      .orderBy('id')
      .limit(1)
      .select((o) => ({ kind: 'order', id: o.personId }));
    expect(await people.unionAll(bought).orderBy('kind').getMany()).toEqual([
      { id: 1, kind: 'order' },
      { id: 1, kind: 'person' },
    ]);
    const twice = await query.unionAll(query).where({ id: 2 }).getMany();
    expect(twice).toEqual([PEOPLE[1], PEOPLE[1]]);
    expect(twice[0]).toBeInstanceOf(Person);
  });

  it('reaches into maps, tuples, arrays and documents', async () => {
    const Holder = holderOf(
      t.Tuple({ counts: t.Map(t.String, t.UInt64), pair: t.Tuple([t.Date, t.Array(t.Float32)]) }),
    );
    const Document = holderOf(t.JSON<{ user: { name: string; age: number }; 'a b'?: boolean }>());
    await Promise.all([db.createTable(Holder), db.createTable(Document)]);
    await db.getRepository(Holder).insert({ value: { counts: { a: 2n }, pair: ['2024-01-01', [1.61, 2]] } });
    await db.getRepository(Document).insert([{ value: { user: { name: 'Ada', age: 36 }, 'a b': true } }, { id: 1 }]);

    const parts = db
      .from(Holder)
      .select(({ value }) => ({ a: value.get('counts').get('a'), first: value.get('pair').get(2).get(1) }));
    expect(await parts.where(({ value }) => value.get('pair').get(2).get(1).eq(1.61)).getMany()).toEqual([
      { a: 2n, first: 1.61 },
    ]);
    const paths = db
      .from(Document)
      .select(({ value }) => ({ user: value.get('user'), age: value.get('user').get('age'), odd: value.get('a b') }));
    expect(await paths.where(({ value }) => value.get('user').get('age').gt(35.5)).getMany()).toEqual([
      { user: { name: 'Ada', age: 36 }, age: 36, odd: true },
    ]);
    expect(await paths.where(({ value }) => value.get('user').get('name').ne('Ada')).getCount()).toBe(1);
  });

  it('groups, sorts and adds the paths of a document that have a declared type', async () => {
    const Document = holderOf(t.JSON());
    await db.createTable(Document);
    await db
      .getRepository(Document)
      .insert([{ kind: 'a', n: 200 }, { kind: 'a', n: 300 }, { n: 1 }].map((value) => ({ value })));
    const sums = (type: typeof t.UInt8) =>
      db.from(Document).select(({ value }) => ({
        kind: value.get('kind').as(t.Nullable(t.String)),
        n: F.sum(value.get('n').as(type)),
      }));
    expect(await sums(t.UInt16).orderBy('kind').getMany()).toEqual([
      { kind: 'a', n: 500 },
      { kind: null, n: 1 },
    ]);
    await expect(sums(t.UInt8).getMany()).rejects.toThrow(/UInt8/);
  });

  it("gives an enum's default in filled rows and before the first row", async () => {
    const Holder = holderOf(t.Enum8(['open', 'shut']));
    await db.createTable(Holder);
    await db.getRepository(Holder).insert([1, 3].map((id) => ({ id, value: 'shut' as const })));
    const filled = await db.from(Holder).orderBy('id', { fill: true }).getMany();
    expect(filled.map(({ value }) => value)).toEqual(['shut', 'open', 'shut']);
    const before = db
      .from(Holder)
      .select((h) => ({ plain: F.lagInFrame(h.value).over(), given: F.lagInFrame(h.value, 1, 'shut').over() }));
    expect(await before.getOne()).toEqual({ plain: 'open', given: 'shut' });
  });

  it('explains', async () => {
    expect(await query.explain()).toContain('ReadFromMergeTree');
    expect(await query.explain({ kind: 'ESTIMATE' })).toMatch(/table: people.*rows: 5/);
  });
});
