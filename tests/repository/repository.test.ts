import {
  Column,
  Engine,
  EntityNotFoundError,
  F,
  In,
  MoreThan,
  Projection,
  Repository,
  sql,
  t,
  Table,
  type FieldType,
} from '../../src';
import { idsOf, Order, ORDERS, PEOPLE, Person, usePeople } from '../query/people';
import { engines, modernEngines } from '../support/engines';
import { holderOf } from '../support/entities';

describe.each(engines)('reading through a repository on $name', (engine) => {
  const { db, people, orders } = usePeople(engine);

  it('finds by options', async () => {
    expect(
      idsOf(await people.find({ where: { id: MoreThan(1) }, order: { height: 'desc' }, skip: 1, take: 2 })),
    ).toEqual([2, 3]);
    expect(await people.find({ select: { name: true, id: false }, where: { id: 1 } })).toEqual([{ name: 'Ada' }]);
    expect(await orders.find({ final: true, order: { id: 'ASC' } })).toEqual(ORDERS);
  });

  it('finds one, or null, or fails', async () => {
    expect(await people.findOne({ order: { id: 'DESC' } })).toEqual(PEOPLE[4]);
    expect(await people.findOneBy({ id: 0 })).toBeNull();
    expect(await people.findOneOrFail({ where: { id: 2 } })).toEqual(PEOPLE[1]);
    await expect(people.findOneByOrFail({ id: 0 })).rejects.toThrow(EntityNotFoundError);
  });

  it('counts without skip and take', async () => {
    const [rows, total] = await people.findAndCount({
      where: { id: MoreThan(1) },
      order: { id: 'ASC' },
      skip: 1,
      take: 1,
    });
    expect([idsOf(rows), total, await people.count({ take: 1 })]).toEqual([[3], 4, 5]);
    expect([await people.exists(), await people.existsBy({ id: 0 })]).toEqual([true, false]);
  });

  it('pages', async () => {
    expect(await people.paginate({ page: -1, pageSize: 2, order: { id: 'ASC' } })).toMatchObject({
      items: [{ id: 5 }],
      total: 5,
    });
  });

  it("sums in the property's own form", async () => {
    expect([await people.sum('passport'), await orders.sum('id'), await orders.sum('total', { personId: 1 })]).toEqual([
      12,
      46n,
      '10.75',
    ]);
    expect([await people.sum('passport', { id: 2 }), await orders.sum('total', { id: 0 })]).toEqual([0, '0.00']);
  });

  it('gives the mean, the least and the greatest, and null for no rows', async () => {
    expect([await people.average('id'), await people.minimum('born'), await people.maximum('height')]).toEqual([
      3,
      '1970-01-02',
      1.9,
    ]);
    for (const method of ['average', 'minimum', 'maximum'] as const) {
      expect([await people[method]('id', { id: 0 }), await people[method]('passport', { id: 2 })]).toEqual([
        null,
        null,
      ]);
    }
  });

  it('takes methods of your own, through extend or a subclass', async () => {
    const extended = people.extend({
      inCity(city: string) {
        return this.countBy({ city });
      },
    });
    class People extends Repository<Person> {
      tallest = () => this.maximum('height');
    }
    expect([await extended.using('default').inCity('Cork'), await new People(Person, db).tallest()]).toEqual([2, 1.9]);
    expect('inCity' in people).toBe(false);
  });
});

describe.each(engines)('writing through a repository on $name', (engine) => {
  const { people, orders } = usePeople(engine);

  it('saves whole rows and gives the entities, never updating in place', async () => {
    const saved = await people.save({ id: 5, name: 'Eve', height: 1.590000033 });
    expect(saved).toBeInstanceOf(Person);
    expect(await people.findOneBy({ name: 'Eve' })).toEqual(saved);
    expect(await people.save([saved])).toEqual([saved]);
    expect(await people.countBy({ id: 5 })).toBe(3);
  });

  it('refuses to insert an entity that was partly loaded', async () => {
    const [partial] = await people.find({ select: ['id', 'name'], take: 1 });
    await expect(people.insert(partial)).rejects.toThrow(/Person\.city \(row 0\): the entity was loaded without it/);
    await expect(people.save(partial)).rejects.toThrow(/loaded without it/);
  });

  it('updates with values and expressions, and returns when that is visible', async () => {
    await people.update({ city: 'Cork' }, { name: "it's", height: 1.61, tags: ['x'], passport: (p) => p.id.plus(100) });
    expect(
      await people.find({ select: ['passport', 'tags'], where: { name: "it's", height: 1.61 }, order: { id: 'ASC' } }),
    ).toEqual([
      { passport: 101, tags: ['x'] },
      { passport: 102, tags: ['x'] },
    ]);
    await people.update({ id: 1 }, { passport: null });
    expect(await people.countBy({ id: 1, passport: null })).toBe(1);
  });

  it('refuses an update that would wrap, before it changes any row', async () => {
    await expect(orders.update({ id: 10 }, { personId: 300 })).rejects.toThrow(/Order\.personId: 300 is out of range/);
    await expect(orders.update(sql`1`, (o) => ({ personId: o.personId.times(100) }))).rejects.toThrow(
      /UInt8 cannot hold/,
    );
    expect(await orders.sum('personId')).toBe(14);
  });

  it('deletes, and returns when that is visible', async () => {
    await people.delete({ passport: In([7, null]) });
    expect(idsOf(await people.find({ order: { id: 'ASC' } }))).toEqual([2, 5]);
  });

  it('merges parts, and clears', async () => {
    await orders.insert(ORDERS);
    await orders.optimize({ final: true });
    expect(await orders.count()).toBe(4);
    await orders.clear();
    expect(await orders.count()).toBe(0);
  });
});

@Table('spending')
@Engine('MergeTree', { orderBy: ['person'], partitionBy: 'person' })
class Spending {
  @Column(t.UInt8) person!: number;
  @Column(t.Decimal(4, 2), { name: 'sum' }) total!: string;
  @Column(t.String, { default: 'eur' }) currency!: string;
  @Column(t.Nested({ tag: t.String })) labels!: { tag: string }[];
}

describe.each(modernEngines)('writing on the server on $name', (engine) => {
  const { db, people, orders } = usePeople(engine);
  const spending = db.getRepository(Spending);
  const sums = orders.createQueryBuilder().select((o) => ({ total: F.sum(o.total), person: o.personId }));
  const manyIds = Array.from({ length: 200_000 }, (_, index) => index + 12);
  beforeAll(() => db.createTable(Spending));

  it("stores a query's rows by the names of its items", async () => {
    await spending.insertFrom(sums.where({ id: In(manyIds) }));
    expect(await spending.find({ order: { person: 'ASC' } })).toEqual([
      { person: 3, total: '0.00', currency: 'eur', labels: [] },
      { person: 9, total: '99.00', currency: 'eur', labels: [] },
    ]);
  });

  it('refuses rows of a query that a column would wrap, cut or default', async () => {
    await expect(
      spending.insertFrom(db.from(Order).select((o) => ({ person: o.personId.times(100) }))),
    ).rejects.toThrow(/Spending\.person: the query gave a value/);
    await expect(spending.insertFrom(db.from(Order).select((o) => ({ total: o.total.times(10) })))).rejects.toThrow(
      /Spending\.total/,
    );
    await expect(spending.insertFrom(db.from(Person).select((p) => ({ person: p.passport })))).rejects.toThrow(
      /Spending\.person/,
    );
    await expect(spending.insertFrom(db.from(Person).select('name') as never)).rejects.toThrow(
      /Spending\.name: there is no such column/,
    );
    expect(await spending.count()).toBe(2);
  });

  it('updates a Nested, and optimizes one partition', async () => {
    await spending.update({ person: 3 }, { labels: [{ tag: 'a' }] });
    await spending.insert(await spending.find());
    await spending.optimize({ partition: 3, deduplicate: true, final: true });
    expect(await spending.find({ select: ['person', 'labels'], order: { person: 'ASC' }, take: 2 })).toEqual([
      { person: 3, labels: [{ tag: 'a' }] },
      { person: 9, labels: [] },
    ]);
  });

  it('deletes from a table with a projection', async () => {
    @Engine('MergeTree', { orderBy: ['id'] })
    @Projection('by_kind', { orderBy: ['kind'] })
    class Projected {
      @Column(t.UInt8) id!: number;
      @Column(t.UInt8) kind!: number;
    }
    await db.createTable(Projected);
    const projected = db.getRepository(Projected);
    await projected.insert([{ id: 1 }, { id: 2 }]);
    await projected.delete({ id: 1 });
    expect(idsOf(await projected.findBy({ kind: 0 }))).toEqual([2]);
  });

  it('deletes by a subquery', async () => {
    await people.delete({ id: In(db.from(Order).select('personId')) });
    expect(idsOf(await people.find({ order: { id: 'ASC' } }))).toEqual([2, 4, 5]);
  });

  it('updates and deletes by a list of 200,000 ids', async () => {
    await orders.update({ id: In(manyIds) }, { total: '1' });
    expect(await orders.countBy({ total: '1' })).toBe(2);
    await orders.delete({ id: In(manyIds) });
    expect(idsOf(await orders.find({ order: { id: 'ASC' } }))).toEqual([10n, 11n]);
  });

  it.each<[FieldType, (index: number) => unknown]>([
    [t.String, (index) => `it's \\ "${index}"\n`],
    [t.DateTime.in('Asia/Tokyo'), (index) => new Date(index * 1000)],
    [t.Int128, (index) => 2n ** 100n + BigInt(index)],
    [t.Float32, (index) => index + 0.61],
  ])('deletes by a long list of %s', async (type, valueAt) => {
    const Holder = holderOf(type);
    await db.createTable(Holder);
    const holders = db.getRepository(Holder);
    await holders.insert([7, 2000].map((id) => ({ id, value: valueAt(id) })));
    await holders.delete({ value: In(Array.from({ length: 1500 }, (_, index) => valueAt(index))) });
    expect(idsOf(await holders.find())).toEqual([2000]);
  });

  it('sums past the width of a column without wrapping', async () => {
    const Holder = holderOf(t.UInt64);
    await db.createTable(Holder);
    await db.getRepository(Holder).insert([{ value: 2n ** 64n - 1n }, { value: 2n }]);
    expect(await db.getRepository(Holder).sum('value')).toBe(2n ** 64n + 1n);
  });
});
