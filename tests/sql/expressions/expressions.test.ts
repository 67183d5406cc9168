import * as typeorm from 'typeorm';
import { Column, Engine, F, sql, Table, t, ValidationError, type Columns, type Expression } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';

@Table('sales')
@Engine('MergeTree', { orderBy: ['id'] })
class Sale {
  @Column(t.UInt8) id!: number;
  @Column(t.UInt8) shop!: number;
  @Column(t.UInt64) bytes!: bigint;
  @Column(t.Decimal(12, 2)) price!: string;
  @Column(t.Decimal(38, 18)) tokens!: string;
  @Column(t.Decimal(9, 2).asNumber()) tax!: number;
  @Column(t.FixedString(6)) code!: string;
  @Column(t.Date) day!: string;
  @Column(t.DateTime64(3, 'UTC')) at!: Date;
  @Column(t.Tuple([t.UInt8, t.Nullable(t.UInt8)])) pair!: [number, number | null];
  @Column(t.JSON()) doc!: Record<string, unknown>;
}

type Item = (p: Columns<Sale>) => Expression;

const db = useDatabase(embedded, { entities: [Sale] });
const common = { price: '1000.00', tokens: '120000.5', tax: 19.99, day: '2025-04-01', at: '2025-04-01 15:30:00' };
const at = '2025-04-01T15:30:00.250Z';

beforeAll(() =>
  db.getRepository(Sale).insert([
    {
      ...common,
      id: 1,
      shop: 1,
      bytes: 100,
      code: 'ab',
      pair: [1, null],
      doc: { n: 1.5, at, user: { name: 'Ada' }, plan: '' },
    },
    {
      ...common,
      id: 2,
      shop: 1,
      bytes: 5,
      code: 'cab',
      pair: [1, 2],
      doc: { n: 2n ** 53n + 1n, at: '3', plan: 'pro' },
    },
    { ...common, id: 3, shop: 2, bytes: 2n ** 60n + 2n, code: 'abcabc', pair: [1, 9], doc: { user: 7 } },
  ]),
);

const valueOf = async (item: Item, id = 1): Promise<unknown> =>
  (
    await db
      .from(Sale)
      .where({ id })
      .select((p) => ({ value: item(p) }))
      .getOneOrFail()
  ).value;
const idsWhere = async (condition: Item): Promise<number[]> =>
  (await db.from(Sale).where(condition).select('id').orderBy('id').getMany()).map(({ id }) => id);

describe('arithmetic', () => {
  it.each<[Item, unknown, number?]>([
    [(p) => p.tokens.times(1 / 3), '40000.1666666666626666500000000000000000'],
    [(p) => p.price.times(1 - 0.07), '929.999999999999900000'],
    [(p) => p.price.dividedBy(1.075), '930.232'],
    [(p) => p.price.dividedBy(4), '250.00'],
    [(p) => p.price.modulo(300), '100.00'],
    [(p) => p.tax.times(1 / 3), 6.663333333333333],
    [(p) => F.multiply(0.1, p.tokens), '12000.05'],
    [(p) => p.bytes.times(2), 200n],
    [(p) => p.bytes.times(0.07), 7n],
    [(p) => p.bytes.times(3).times(1 / 3), 100n],
    [(p) => p.bytes.times(0.5), 2.5, 2],
    [(p) => p.bytes.times(0.5), 2n ** 59n + 1n, 3],
    [(p) => p.bytes.minus(1.1e18), 2n ** 60n + 2n - 11n * 10n ** 17n, 3],
    [(p) => p.bytes.times(0.5).dividedBy(4), 0.625, 2],
    [(p) => p.bytes.times(0.5).plus(p.id), 4.5, 2],
    [(p) => F.round(p.bytes.times(0.5)), 2n, 2],
    [(p) => F.sum(p.bytes.times(0.07)), 0.35, 2],
    [(p) => F.sum(p.bytes).gt(4.5 as never), true, 2],
    [(p) => p.bytes.times(0.07).isIn([7n, 0.001]), true],
    [(p) => F.if(p.id.eq(1), p.price.times(0.5), p.price).times(1 / 3), '166.6666666666666500000'],
    [(p) => p.price.dividedBy(db.from(Sale).select(() => ({ n: F.count() }))), '333.33'],
    [(p) => F.intDiv(p.id.times(0).plus(200).cast(t.UInt8), -1), -200],
    [(p) => F.intDiv(p.id.cast(t.Int8).plus(99).cast(t.Int8), 200), 0],
    [(p) => F.dotProduct(F.array(p.id, F.toUInt8(200), F.toUInt8(200)), [1, 200, 200]), 80001],
    [(p) => p.bytes.times(1e30).cast(t.Decimal(38, 0)).gt(p.tokens), true],
    [(p) => p.at.plus(0.25), new Date(at)],
  ])('%s is %p', async (item, expected, id = 1) => {
    expect(await valueOf(item, id)).toEqual(expected);
  });

  it('is refused in an update where it would wrap', async () => {
    const update = db.getRepository(Sale).update({ id: 3 }, { bytes: (p) => F.multiply(p.bytes, 16) });
    await expect(update).rejects.toThrow(/cannot hold/);
  });

  it('is refused where digits would be lost', async () => {
    await expect(valueOf((p) => p.bytes.times(0.25), 3)).rejects.toThrow(/beyond 2\^53/);
    expect(await valueOf((p) => p.bytes.times(0.25).as(t.Decimal(38, 2)), 3)).toBe('288230376151711744.50');
    await expect(valueOf((p) => p.day.plus(0.5))).rejects.toThrow(/finer than a step of Date/);
    await expect(
      valueOf((p) => p.tokens.times(p.tokens).times(p.tokens).times(p.tokens).times(p.tokens)),
    ).rejects.toThrow(/90 decimal places/);
  });
});

describe('an item beside an aggregate', () => {
  const counts = async (item: Item, minimum = 0): Promise<number[]> => {
    const query = db.from(Sale).where((p) => p.id.gt(minimum));
    return (
      await query
        .select((p) => ({ item: item(p), n: F.count() }))
        .orderBy('n')
        .getMany()
    ).map(({ n }) => n);
  };

  it.each<Item>([
    () => F.today(),
    () => F.toStartOfHour(F.now()),
    () => F.generateUUIDv7(),
    () => F.toString(F.generateUUIDv4()),
    () => F.rand(),
    () => sql`now() - INTERVAL 1 DAY`,
    () => sql`CAST(NULL AS Nullable(String))`,
    () => sql`CASE WHEN true THEN '1'::UInt8 END`,
    () => sql`(SELECT max(id) FROM ${Sale})`,
    () => sql`generateUUIDv4()`,
  ])('is no key if it is %s', async (item) => {
    expect([await counts(item), await counts(item, 9)]).toEqual([[3], [0]]);
  });

  it.each<Item>([
    (p) => F.today().minus(p.shop),
    () => sql`shop + 1`,
    () => sql.identifier('shop'),
    () => sql`day + INTERVAL shop DAY`,
  ])('is a key if it is %s', async (item) => expect(await counts(item)).toEqual([1, 2]));

  it('is refused if it has both a column and a generated id', async () => {
    await expect(counts((p) => F.concat(p.shop, F.generateUUIDv4()))).rejects.toThrow(/Name the keys with groupBy/);
  });

  it('is not grouped by where a fragment puts the aggregate over a window', async () => {
    const query = db.from(Sale).select((p) => ({ shop: p.shop, rows: sql`${F.count()} OVER ()` }));
    expect((await query.getMany()).map(({ rows }) => rows)).toEqual([3n, 3n, 3n]);
  });
});

describe('conditions', () => {
  it.each<[Item, number[]]>([
    [(p) => p.code.endsWith('ab'), [1, 2]],
    [(p) => p.code.like('ab_%'), [3]],
    [(p) => p.code.like('ab'), [1]],
    [(p) => p.code.contains('b\0'), []],
    [(p) => p.code.iExact('CAB'), [2]],
    [(p) => p.pair.gt([1, 2]).not(), [1, 2]],
    [(p) => F.tuple(p.id.plus(1), p.price.times(2)).lt([3, '2000.01']), [1, 2]],
    [(p) => F.tuple(p.id.plus(1), p.day).eq([3, '2025-04-01']), [2]],
    [(p) => F.tuple(p.shop, p.id).gt([1.5, 0]), [3]],
    [(p) => F.tuple(F.toDateTime(p.at), p.id).gte([new Date(at), 0]), []],
    [(p) => F.arrayMap((id) => p.price.times(id), F.array(p.id)).has('2000'), [2]],
    [(p) => p.pair.ne([1, 2]), [1, 3]],
    [(p) => p.pair.eq([1, null]), [1]],
    [(p) => p.doc.get('n').gt(1), [1, 2]],
    [(p) => p.doc.get('n').gt(1n), [1, 2]],
    [(p) => p.doc.get('n').gte(2n ** 53n + 2n), []],
    [(p) => p.doc.get('at').gt(new Date(0)), [1]],
    [(p) => p.doc.get('user').isNull(), [2]],
    [(p) => p.doc.get('user').ne(null), [1, 3]],
    [(p) => p.doc.get('plan').eq(''), [1]],
    [(p) => p.doc.get('plan').ne(''), [2, 3]],
    [(p) => p.doc.get('plan').lt('z').not(), [3]],
    [(p) => p.doc.get('plan').as(t.String).ne('pro'), [1, 3]],
    [(p) => p.doc.get('user').get('name').eq('Ada').or(p.id.eq(2)), [1, 2]],
  ])('%s finds %p', async (condition, ids) => {
    expect(await idsWhere(condition)).toEqual(ids);
  });

  it("read a document's ISO text as a timestamp or a day, whatever the settings", async () => {
    const query = db.from(Sale).select((p) => ({
      at: p.doc.get('at').as(t.Nullable(t.DateTime64(3))),
      day: p.doc.get('at').as(t.Nullable(t.Date)),
    }));
    const settings = { cast_string_to_date_time_mode: 'basic', session_timezone: 'Asia/Tokyo' };
    expect(await query.orderBy('id').limit(2).getMany({ settings })).toEqual([
      { at: new Date(at), day: '2025-04-01' },
      { at: null, day: null },
    ]);
  });

  it('on a path that is a grouping key work in HAVING', async () => {
    const plan = (p: Columns<Sale>) => p.doc.get('plan').as(t.Nullable(t.String));
    const query = db.from(Sale).select((p) => ({ plan: plan(p), n: F.count() }));
    expect(await query.having((p) => plan(p).eq('pro'), { plan: 'pro' }).getMany()).toEqual([{ plan: 'pro', n: 1 }]);
  });

  it('refuse a fragment that closes the bracket around it', async () => {
    await expect(idsWhere(() => sql`id = 1) OR (id = 2`)).rejects.toThrow(/brackets/);
    await expect(db.getRepository(Sale).delete((p) => p.id.eq(sql`9) OR (1`))).rejects.toThrow(/brackets/);
    expect(await idsWhere(() => sql`${sql`id IN (`} 1, length(')') + 1)`)).toEqual([1, 2]);
  });

  it.each<Item>([
    (p) => p.id.eq(typeorm.MoreThan(1) as never),
    (p) => p.id.gt(typeorm.Equal(1) as never),
    (p) => p.id.isIn(typeorm.In([1]) as never),
    (p) => p.code.contains(typeorm.Like('a%') as never),
    () => sql`id = ${typeorm.MoreThan(1)}`,
  ])('say that the operator in %s is from TypeORM', async (condition) => {
    await expect(idsWhere(condition)).rejects.toThrow(/comes from TypeORM.*'colonnade-orm'/);
  });
});

describe('what grows in a loop', () => {
  const steps = Array.from({ length: 20_000 }, (_, index) => index + 3);

  it('stays flat as a chain of or', async () => {
    const chain =
      (length: number): Item =>
      (p) =>
        steps.slice(0, length).reduce((all, id) => all.or(p.bytes.eq(id)), p.id.eq(3));
    expect(db.from(Sale).where(chain(20_000)).getSql().split(' OR ')).toHaveLength(20_001);
    expect(await idsWhere(chain(2000))).toEqual([1, 2, 3]);
  });

  it('stays flat as a fragment', async () => {
    const chain =
      (length: number): Item =>
      (p) =>
        steps.slice(0, length).reduce((all, id) => sql`${all} OR ${p.id} = ${id}`, sql`0`);
    const long = db.from(Sale).select((p) => ({ hit: chain(20_000)(p), n: F.count() }));
    expect(long.getSql()).toContain('= 20002)');
    expect(await idsWhere(chain(2000))).toEqual([3]);
  });
});

describe('a parameter as the value of a setting', () => {
  it('is a bare literal', async () => {
    const text = `SELECT toUInt8(getSetting('max_block_size')) AS size, getSetting('log_comment') AS note, {size:UInt8} AS again
      SETTINGS max_threads = 1, max_block_size = {size:UInt8}, os_thread_priority = -0, log_comment = {note:String}, use_skip_indexes = {on:Bool}`;
    const params = { size: '77', note: "', limit = '0", on: false };
    expect(await db.query(text, { params })).toEqual([{ size: 77, note: params.note, again: 77 }]);
  });

  it('is checked by its type', async () => {
    const params = { size: 300 };
    await expect(db.query('SELECT 1 SETTINGS max_block_size = {size:UInt8}', { params })).rejects.toThrow(
      /params\.size.*range/,
    );
  });
});

it('rows() refuses what is no list of typed columns', () => {
  expect(() => sql`numbers(3)`.rows({})).toThrow(ValidationError);
  expect(() => sql`numbers(3)`.rows({ number: 'UInt64' as never })).toThrow(/number.*column type/);
  expect(() => sql``.rows({ number: t.UInt64 })).toThrow(/empty/);
});
