import { F, type Columns } from '../../src';
import { modernEngines } from '../support/engines';
import { idsOf, Order, ORDERS, PEOPLE, Person, usePeople } from './people';

type Sides = [Columns<Person>, { o: Columns<Order> }];
const bought = (...[p, { o }]: Sides) => p.id.eq(o.personId);
const rowsOf = async (query: { getMany(): Promise<object[]> }) => (await query.getMany()).map(Object.values);

describe.each(modernEngines)('joins on $name', (engine) => {
  const { db, query, orders } = usePeople(engine);

  it('pairs the rows that match', async () => {
    const joined = query
      .innerJoin(Order, 'o', bought)
      .select((p, { o }) => ({ name: p.name, id: o.id, total: o.total }));
    expect(await rowsOf(joined.orderBy('id'))).toEqual([
      ['Ada', 10n, '10.50'],
      ['Ada', 11n, '0.25'],
      ["O'Neil", 12n, '0.00'],
    ]);
  });

  it('gives entities when nothing is selected', async () => {
    const joined = query.innerJoin(Order, 'o', bought).where((_, { o }) => o.total.gt(1));
    expect(await joined.getMany()).toEqual([PEOPLE[0]]);
  });

  it('tells an unmatched row from a row of zeros', async () => {
    const joined = query
      .leftJoin(Order, 'o', bought)
      .where((p) => p.id.between(2, 3))
      .orderBy('id');
    expect(await rowsOf(joined.select((_, { o }) => ({ total: o.total, at: o.at, tags: o.tags })))).toEqual([
      [null, null, []],
      ['0.00', ORDERS[2].at, []],
    ]);
    expect(idsOf(await joined.where((_, { o }) => o.total.isNull()).getMany())).toEqual([2]);
    expect(idsOf(await joined.where((_, { o }) => o.total.eq('0')).getMany())).toEqual([3]);
  });

  it('leaves unmatched rows out of aggregates', async () => {
    const counts = query
      .leftJoin(Order, 'o', bought)
      .select((p, { o }) => ({ city: p.city, orders: F.count(o.id), spent: F.sum(o.total) }));
    expect(await rowsOf(counts.orderBy('city'))).toEqual([
      ['Cork', 2, '10.75'],
      ['Oslo', 1, '0.00'],
      ['Rome', 0, null],
    ]);
  });

  it('keeps the unmatched rows of the right side, or of both', async () => {
    const right = query.rightJoin(Order, 'o', bought).select((p, { o }) => ({ person: p.id, order: o.id }));
    expect(await rowsOf(right.orderBy('order'))).toEqual([
      [1, 10n],
      [1, 11n],
      [3, 12n],
      [null, 13n],
    ]);
    const full = query.fullJoin(Order, 'o', bought).select((p, { o }) => ({ person: p.id, order: o.id }));
    expect(await rowsOf(full.orderBy({ person: 'DESC', order: 'ASC' }))).toEqual([
      [5, null],
      [4, null],
      [3, 12n],
      [2, null],
      [1, 10n],
      [1, 11n],
      [null, 13n],
    ]);
    expect(await full.getCount()).toBe(7);
  });

  it('gives the same rows when join_use_nulls is on', async () => {
    const joined = query
      .leftJoin(Order, 'o', bought)
      .select((p, { o }) => ({ id: p.id, order: o.id }))
      .orderBy({ id: 'ASC', order: 'ASC' });
    expect(await joined.settings({ join_use_nulls: 1 }).getMany()).toEqual(await joined.getMany());
  });

  it('does not match an unmatched row in a later join', async () => {
    const joined = query
      .leftJoin(Order, 'o', bought)
      .leftJoin(Person, 'q', (_, { o, q }) => F.toUInt32(o.total).eq(q.passport))
      .where((_, { q }) => q.id.isNotNull())
      .select((p, { q }) => ({ id: p.id, other: q.name }));
    expect(await rowsOf(joined.orderBy('id'))).toEqual([
      [1, 'adam'],
      [3, 'adam'],
    ]);
  });

  it('joins CROSS, ANY, SEMI, ANTI and GLOBAL', async () => {
    expect(await query.crossJoin(Order, 'o').getCount()).toBe(20);
    expect(await query.leftJoin(Order, 'o', bought, { any: true }).getCount()).toBe(5);
    expect(await query.innerJoin(Order, 'o', bought, { global: true }).getCount()).toBe(3);
    expect(idsOf(await query.semiJoin(Order, 'o', bought).orderBy('id').getMany())).toEqual([1, 3]);
    expect(idsOf(await query.antiJoin(Order, 'o', bought).orderBy('id').getMany())).toEqual([2, 4, 5]);
  });

  it('joins the nearest earlier row with ASOF', async () => {
    const latest = (...[p, { o }]: Sides) => p.id.eq(o.personId).and(p.seen.gte(o.at));
    expect(await rowsOf(query.asofJoin(Order, 'o', latest).select((p, { o }) => ({ id: p.id, order: o.id })))).toEqual([
      [1, 11n],
    ]);
    const all = query.asofLeftJoin(Order, 'o', latest).select((_, { o }) => ({ order: o.id }));
    expect(await rowsOf(all.orderBy('id').limit(3))).toEqual([[11n], [null], [null]]);
  });

  it('joins a query, and a table with itself', async () => {
    const spent = orders.createQueryBuilder().select((o) => ({ id: o.personId, total: F.sum(o.total) }));
    const joined = query
      .leftJoin(spent, 's', (p, { s }) => p.id.eq(s.id))
      .select((p, { s }) => ({ id: p.id, total: s.total }));
    expect(await rowsOf(joined.orderBy('id').limit(2))).toEqual([
      [1, '10.75'],
      [2, null],
    ]);
    const neighbours = query
      .innerJoin(Person, 'other', (p, { other }) => p.city.eq(other.city))
      .where((p, { other }) => p.id.lt(other.id));
    expect(
      await rowsOf(
        neighbours
          .select((p, { other }) => ({ a: p.name, other: other.name }))
          .orderBy('id')
          .limit(1),
      ),
    ).toEqual([['Ada', 'Émile']]);
  });

  it('repeats a row for each element of an array', async () => {
    const tags = query.arrayJoin('tags', 'tag').select((_, { tag }) => ({ tag, people: F.count() }));
    expect(await rowsOf(tags.orderBy('tag'))).toEqual([
      ['a', 2],
      ['b', 2],
      ['c', 1],
    ]);
    expect(await query.leftArrayJoin('tags', 'tag').getCount()).toBe(6);
    const numbered = query.where({ id: 1 }).arrayJoin((p) => ({ tags: p.tags, place: F.arrayEnumerate(p.tags) }));
    expect(await rowsOf(numbered.select((p, { tags, place }) => ({ all: p.tags, tags, place })))).toEqual([
      [['a', 'b'], 'a', 1],
      [['a', 'b'], 'b', 2],
    ]);
  });

  it('reads each table with or without FINAL', async () => {
    await db.command('SYSTEM STOP MERGES $table', { entity: Order });
    await orders.insert(ORDERS[2]);
    expect(await query.innerJoin(Order, 'o', bought).getCount()).toBe(4);
    expect(await query.innerJoin(Order, 'o', bought, { final: true }).getCount()).toBe(3);
    expect(await query.leftJoin(Order, 'o', bought, { final: true }).getCount()).toBe(6);
    expect(
      await db
        .from(Order)
        .final()
        .innerJoin(Person, 'p', (o, { p }) => o.personId.eq(p.id))
        .getCount(),
    ).toBe(3);
  });
});
