import { Column, Engine, F, sql, Table, t, ValidationError } from '../../src';
import { embedded } from '../support/engines';
import { idsOf, Order, Person, usePeople } from './people';

/** Leaves out the table's column `city`. */
@Table('people')
@Engine('MergeTree', { orderBy: ['id'] })
class Named {
  @Column(t.UInt8) id!: number;
  @Column(t.String, { name: 'first name' }) name!: string;
}

describe('names in subqueries', () => {
  const { db, query, people, orders } = usePeople(embedded);
  const ids = async (builder: { getMany(): Promise<{ id: unknown }[]> }) => idsOf(await builder.getMany()).sort();

  it("tells a join from the outer query's join of that name", async () => {
    const placed = db.from(Order).innerJoin(Person, 'p', (o, { p }) => o.personId.eq(p.id));
    const largestOfTheirCity = placed.where((o, outer) =>
      o.total.eq(placed.where((_, { p }) => p.city.eq(outer.p.city)).select((i) => ({ most: F.max(i.total) }))),
    );
    expect(await ids(largestOfTheirCity)).toEqual([10n, 12n]);
  });

  it("tells an array's element from a column that the subquery's entity does not declare", async () => {
    const guesses = query.where({ id: 1 }).arrayJoin(F.array('Ada', 'Bo'), 'city');
    const named = guesses.where((_, { city }) => F.exists(db.from(Named).where((n) => n.name.eq(city))));
    expect(await named.select((_, { city }) => ({ city })).getMany()).toEqual([{ city: 'Ada' }]);
  });

  it("tells an array's element from a joined table's column", async () => {
    const tagged = db
      .from(Order)
      .arrayJoin('tags', 'city')
      .innerJoin(Person, 'p', (o, { p }) => o.personId.eq(p.id));
    const rows = tagged.select((_, { city, p }) => ({ tag: city, city: p.city }));
    expect(await rows.getMany()).toEqual([{ tag: 'gift', city: 'Cork' }]);
  });

  it("tells a selected item from the outer query's same item", async () => {
    const sizes = query.select((p) => ({ id: p.id, size: p.height.times(100) }));
    const tallest = sizes.where((_, outer) => F.exists(sizes.where((_, { size }) => size.gt(outer.size))).not());
    expect(await ids(tallest)).toEqual([4]);
  });

  it('counts each inner row once, however many outer rows have the same value', async () => {
    const rows = query.select((p) => {
      const before = query.where((other) => other.city.lt(p.city).and(other.id.gt(1)));
      return {
        id: p.id,
        people: before.select(() => ({ n: F.count() })),
        ids: before.select((other) => ({ sum: F.sum(other.id) })),
        counted: before
          .select('id')
          .asSubquery()
          .select(() => ({ n: F.count() })),
        letters: query.select(() => ({ sum: F.sum(F.length(p.city)) })),
      };
    });
    expect((await rows.orderBy('id').getMany())[2]).toEqual({ id: 3, people: 1, ids: 2, counted: 1, letters: 20 });
  });

  it('counts each row of a joined subquery once too', async () => {
    const buyers = query.innerJoin(Order, 'o', (p, { o }) => p.id.eq(o.personId));
    const rows = query.select((p) => ({ n: buyers.where((b) => b.city.ne(p.city)).select(() => ({ n: F.count() })) }));
    expect((await rows.orderBy('id').getMany()).map(({ n }) => n)).toEqual([1, 1, 2, 2, 3]);
  });

  it('finds the inner rows for an outer NULL', async () => {
    const others = query.select((p) => ({
      n: query.where((other) => other.id.ne(p.passport)).select(() => ({ n: F.count() })),
    }));
    expect((await others.orderBy('id').getMany()).map(({ n }) => n)).toEqual([4, 5, 5, 5, 5]);
  });

  it("refuses the outer query's aggregate, which would be taken for the subquery's", () => {
    const cities = query.select((p) => ({ city: p.city, people: F.count() }));
    const rows = cities.having((_, { people }) => F.exists(query.select(() => ({ people }))));
    expect(() => rows.getSql()).toThrow(/aggregate of the query around it/);
  });

  it("tells a WITH query from the outer query's of that name", async () => {
    const [cork, oslo] = ['Cork', 'Oslo'].map((city) => query.where({ city }).select('id'));
    const inner = query.with('chosen', oslo).where((p) => p.id.isIn(cork));
    expect(await ids(query.with('chosen', cork).where((p) => p.id.isIn(inner.select('id'))))).toEqual([1, 2]);
  });

  it("keeps the WITH of a union's first side from its other sides", async () => {
    const [cork, oslo] = ['Cork', 'Oslo'].map((city) => query.where({ city }).select('id'));
    const both = db.from(oslo).with('chosen', oslo).unionAll(db.from(cork));
    expect(await ids(db.from(both).with('chosen', cork))).toEqual([1, 2, 3, 4]);
  });

  it("keeps an item under a WITH query's name", async () => {
    expect(await ids(query.with('id', query).select('id').asSubquery())).toHaveLength(5);
  });

  it('refuses one WITH name for two queries', () => {
    expect(() => query.with('a', query).with('a', query.limit(1))).toThrow(ValidationError);
  });

  it('keeps the names that fragments use', async () => {
    const joined = query.leftJoin(Order, 'o', (p, { o }) => p.id.eq(o.personId)).arrayJoin('tags', 'tag');
    expect(await ids(joined.where(sql`o.total > 1 AND tag = 'a'`))).toEqual([1]);
  });

  it("refuses a changed row's column in a subquery, which would be taken for the subquery's", async () => {
    const deleting = people.delete((p) => F.exists(orders.createQueryBuilder().where((o) => o.id.eq(p.id))));
    await expect(deleting).rejects.toThrow(/cannot use id/);
    expect(await people.count()).toBe(5);
  });

  it('refuses queries and expressions that nest beyond what a server takes', () => {
    const deep = Array.from({ length: 5000 }).reduce<typeof query>((inner) => inner.asSubquery(), query);
    expect(() => deep.getSql()).toThrow(/nests more than/);
    const long = query.where((p) =>
      Array.from({ length: 5000 })
        .reduce<typeof p.name>((name) => F.lower(name), p.name)
        .eq(''),
    );
    expect(() => long.getSql()).toThrow(/nests more than/);
  });
});
