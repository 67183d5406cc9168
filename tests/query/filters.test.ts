import * as orm from '../../src';
import { F, In, Not, NotIn, sql, type Where } from '../../src';
import { engines, modernEngines } from '../support/engines';
import { at, idsOf, Person, usePeople } from './people';

const cases: [string, Where<Person>, number[]][] = [
  ['a value', { city: 'Cork', id: 2 }, [2]],
  ['alternatives', [{ city: 'Rome' }, { id: 1, city: 'Cork' }], [1, 5]],
  ['no alternatives', [], []],
  ['null', { passport: null }, [2, 4]],
  ['IsNull', { passport: Not(orm.IsNull()) }, [1, 3, 5]],
  ['Not, with NULL rows', { passport: Not(5) }, [2, 3, 4, 5]],
  ['MoreThan', { born: orm.MoreThan('1990-01-07') }, [3, 4]],
  ['MoreThanOrEqual', { born: orm.MoreThanOrEqual('1990-01-07') }, [1, 3, 4]],
  ['LessThan', { passport: orm.LessThan(7) }, [1, 5]],
  ['LessThanOrEqual', { passport: orm.LessThanOrEqual(7) }, [1, 3, 5]],
  ['Between', { height: orm.Between(1.61, 1.8) }, [1, 2, 3]],
  ['And and Or', { id: orm.And(orm.MoreThan(1), orm.Or(orm.Equal(1), orm.MoreThan(3))) }, [4, 5]],
  ['Like', { name: orm.Like('_da%') }, [1, 5]],
  ['ILike', { name: orm.ILike('é%') }, [2]],
  ['Contains %', { name: orm.Contains('%') }, [4]],
  ['Contains _', { name: orm.Contains('_') }, [4]],
  ['Contains \\', { name: orm.Contains('\\') }, [4]],
  ['StartsWith', { name: orm.StartsWith("O'") }, [3]],
  ['EndsWith', { name: orm.EndsWith('a') }, [1]],
  ['IContains', { name: orm.IContains('DA') }, [1, 5]],
  ['IStartsWith', { name: orm.IStartsWith('ÉM') }, [2]],
  ['IEndsWith', { name: orm.IEndsWith('\\B') }, [4]],
  ['IExact', { name: orm.IExact('ADA') }, [1]],
  ['ArrayContains', { tags: orm.ArrayContains(['a', 'b']) }, [1]],
  ['ArrayOverlap', { tags: orm.ArrayOverlap(['a', 'c']) }, [1, 4, 5]],
  ['an empty array', { tags: [] }, [3]],
  ['In a Set', { id: In(new Set([1, 3])) }, [1, 3]],
  ['In the keys of a Map', { city: In(new Map([['Rome', 1]]).keys()) }, [5]],
  ['In nothing', { id: In([]) }, []],
  ['NotIn nothing', { passport: NotIn([]) }, [1, 2, 3, 4, 5]],
  ['In with null', { passport: In([5, null]) }, [1, 2, 4]],
  ['NotIn, with NULL rows', { passport: NotIn([5]) }, [2, 3, 4, 5]],
  ['NotIn with null', { passport: NotIn([5, null]) }, [3, 5]],
  ['In with expressions', (p) => p.id.isIn([p.passport.plus(5), 1]), [1, 5]],
  ['In a fragment', { id: In(sql`SELECT toUInt8(${2})`) }, [2]],
  ['a Float32 that was read', { height: 1.61 }, [1]],
  ['In on Float32', { height: In([1.61, 1.9]) }, [1, 4]],
  ['a Float32 as a bound', (p) => p.height.gt(1.61), [2, 3, 4]],
  ['a bound beyond the type', (p) => p.id.lt(300).and(p.id.gt(-1)), [1, 2, 3, 4, 5]],
  ['a bound between integers', (p) => p.id.gte(2.5).and(p.id.lte(3.5)), [3]],
  ['a bound with milliseconds, from below', (p) => p.seen.gte(at('10:00:00.500')), [2, 3, 4, 5]],
  ['a bound with milliseconds, from above', (p) => p.seen.lt(at('10:00:00.500')), [1]],
  ['a bound with a time, on a day', (p) => p.born.lt('1990-01-07 12:00').and(p.born.gte('1985-06-15 12:00')), [1]],
  ['a Date as the bound of a day', (p) => p.born.gte(new Date('1990-03-01T12:00Z')), [3, 4]],
  ['a bound before the first day', (p) => p.born.gt('1922-05-31'), [1, 2, 3, 4, 5]],
  ['OR inside AND', (p) => p.id.eq(1).or(p.id.eq(3)).and(p.city.eq('Oslo')), [3]],
  ['AND inside OR', (p) => p.id.eq(1).or(p.id.eq(3).and(p.city.eq('Oslo'))), [1, 3]],
  ['NOT over OR', (p) => p.passport.eq(5).or(p.id.eq(3)).not(), [2, 4, 5]],
  ['a function', (p) => F.toYear(p.born).eq(1990), [1, 3]],
  ['an operator with an expression', { seen: orm.LessThan(F.now()) }, [1, 2, 3, 4, 5]],
  ['arithmetic', (p) => p.id.minus(-1).times(2).modulo(4).eq(0), [1, 3, 5]],
  ['a fragment, kept in brackets', (p) => sql`${p.id} = 1 OR ${p.id} = ${3}`.and(p.city.eq('Oslo')), [3]],
];

describe.each(engines)('filters on $name', (engine) => {
  const { query, orders } = usePeople(engine);
  const ordered = query.orderBy('id');

  it.each(cases)('finds %s, and whereNot the other rows', async (_, where, ids) => {
    expect(idsOf(await ordered.where(where).getMany())).toEqual(ids);
    expect(idsOf(await ordered.whereNot(where).getMany())).toEqual([1, 2, 3, 4, 5].filter((id) => !ids.includes(id)));
  });

  it('adds each where with AND, and leaves the earlier builder as it was', async () => {
    const oslo = ordered.where({ city: 'Oslo' });
    expect(idsOf(await oslo.where([{ id: 1 }, { id: 3 }]).getMany())).toEqual([3]);
    expect(idsOf(await oslo.getMany())).toEqual([3, 4]);
  });

  it('filters with PREWHERE', async () => {
    const filtered = ordered.prewhere({ city: 'Oslo' }).where({ passport: null });
    expect(filtered.getSql()).toContain('PREWHERE');
    expect(idsOf(await filtered.getMany())).toEqual([4]);
  });

  it('reads a generator once, so that the builder can run twice', async () => {
    const filtered = ordered.where({
      id: In(
        (function* () {
          yield* [2, 4];
        })(),
      ),
    });
    expect([await filtered.getCount(), idsOf(await filtered.getMany())]).toEqual([2, [2, 4]]);
  });

  it('takes a subquery as a list and as a value', async () => {
    const buyers = orders.createQueryBuilder().select('personId');
    expect(idsOf(await ordered.where({ id: In(buyers) }).getMany())).toEqual([1, 3]);
    expect(idsOf(await ordered.where((p) => p.id.isNotIn(buyers, { global: true })).getMany())).toEqual([2, 4, 5]);
    const tallest = query.select((p) => ({ height: F.max(p.height) }));
    expect(idsOf(await ordered.where((p) => p.height.eq(tallest)).getMany())).toEqual([4]);
  });

  it('takes a list of 200,000 ids', async () => {
    const ids = Array.from({ length: 200_000 }, (_, index) => BigInt(index + 12));
    expect(idsOf(await orders.find({ where: { id: In(ids) }, order: { id: 'ASC' } }))).toEqual([12n, 13n]);
    expect(await orders.countBy({ id: NotIn(ids), personId: In(ids.map((id) => Number(id) % 2)) })).toBe(2);
  });

  it('compares decimals exactly', async () => {
    expect(idsOf(await orders.findBy({ total: '10.5' }))).toEqual([10n]);
    expect(await orders.countBy((o) => o.total.gt('0.249'))).toBe(3);
    expect(await orders.countBy({ total: In(['0.25', '99']) })).toBe(2);
  });

  it('applies a step only when its condition holds', async () => {
    const inCity = (city?: string) => ordered.when(city, (builder, given) => builder.where({ city: given }));
    expect([await inCity().getCount(), await inCity('Rome').getCount()]).toEqual([5, 1]);
  });
});

describe.each(modernEngines)('filters on $name', (engine) => {
  const { query, orders } = usePeople(engine);

  it('takes lists of tuples, short and long', async () => {
    const pairs: [string, number | null][] = [
      ['Cork', 5],
      ['Oslo', null],
      ['Rome', 9],
    ];
    const many = Array.from({ length: 50_000 }, (_, index): [string, number] => ['Nowhere', index]);
    for (const list of [pairs, [...pairs, ...many]]) {
      expect(
        idsOf(
          await query
            .where((p) => F.tuple(p.city, p.passport).isIn(list))
            .orderBy('id')
            .getMany(),
        ),
      ).toEqual([1, 4]);
    }
  });

  it("matches NULL among a subquery's rows, as in a list", async () => {
    const passports = (city: string) => query.where({ city }).select('passport');
    const ordered = query.orderBy('id');
    expect(idsOf(await ordered.where({ passport: In(passports('Cork')) }).getMany())).toEqual([1, 2, 4]);
    expect(
      idsOf(await ordered.where((p) => p.passport.isNotIn(passports('Cork'), { global: true })).getMany()),
    ).toEqual([3, 5]);
    expect(idsOf(await ordered.where({ passport: In(passports('Rome')) }).getMany())).toEqual([5]);
  });

  it('counts zero in a correlated subquery that matches no row', async () => {
    const bought = (p: orm.Columns<Person>) =>
      orders
        .createQueryBuilder()
        .where((o) => o.personId.eq(p.id))
        .select(() => ({ orders: F.count() }));
    expect(
      idsOf(
        await query
          .where((p) => p.id.gt(bought(p)))
          .orderBy('id')
          .getMany(),
      ),
    ).toEqual([2, 3, 4, 5]);
  });

  it('takes a long list for an expression', async () => {
    const years = Array.from({ length: 60_000 }, (_, index) => index + 1990);
    expect(await query.where((p) => F.toYear(p.born).isIn(years)).getCount()).toBe(3);
    expect(await query.where((p) => p.id.plus(1989).isIn(years)).getCount()).toBe(5);
    expect(await query.where((p) => sql`lower(${p.city})`.isIn([...years.map(String), 'rome'])).getCount()).toBe(1);
  });

  it('lets the primary key serve a filter', async () => {
    expect(await query.where({ id: In([1, 2]), passport: 5 }).explain()).toMatch(
      /PrimaryKey[^]*Condition: .*id in 2-element set/,
    );
  });
});
