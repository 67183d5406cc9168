import fc from 'fast-check';
import { Column, DefinitionError, Engine, Equal, F, sql, t, Table, type FieldType } from '../../../src';
import { useDatabase } from '../../support/database';
import { modernEngines } from '../../support/engines';
import { content, holderOf } from '../../support/entities';
import { texts } from '../random-types';

const triangle = [
  [0, 0],
  [1.5, 0],
  [0, -2],
];

@Table('rollup')
@Engine('AggregatingMergeTree', { orderBy: ['day'] })
class Rollup {
  @Column(t.UInt8) day!: number;
  @Column(t.SimpleAggregateFunction('sum', t.UInt64)) hits!: bigint;
  @Column(t.AggregateFunction('uniq', t.UInt32)) users!: unknown;
}

describe.each(modernEngines)('composite types on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Rollup] });

  async function stored(type: FieldType | string, values: unknown[]) {
    const Holder = holderOf(type);
    await db.createTable(Holder);
    const holders = db.getRepository(Holder);
    await holders.insert(values.map((value, id) => ({ id, value })));
    const column = async (select: string) =>
      (await db.query(sql`SELECT ${sql.raw(select)} AS it FROM ${Holder} ORDER BY id`)).map(({ it }) => it);
    return { holders, column, read: (await holders.find({ order: { id: 'ASC' } })).map(({ value }) => value) };
  }

  it.each<[FieldType, unknown, string]>([
    [t.Point, [1.5, -2], '(1.5,-2)'],
    [t.Ring, triangle, '[(0,0),(1.5,0),(0,-2)]'],
    [t.LineString, triangle, '[(0,0),(1.5,0),(0,-2)]'],
    [t.MultiLineString, [triangle, []], '[[(0,0),(1.5,0),(0,-2)],[]]'],
    [t.Polygon, [triangle], '[[(0,0),(1.5,0),(0,-2)]]'],
    [t.MultiPolygon, [[triangle]], '[[[(0,0),(1.5,0),(0,-2)]]]'],
  ])('keeps a %s', async (type, value, text) => {
    const { read, column, holders } = await stored(type, [value]);
    expect(read).toEqual([value]);
    expect(await column('toString(value)')).toEqual([text]);
    expect(await holders.countBy({ value: Equal(value) })).toBe(1);
  });

  it('keeps each shape of a Geometry', async () => {
    const shapes = [[1, 2], triangle, [triangle], [[triangle]], null];
    const { read, column } = await stored(t.Geometry, shapes);
    expect(read).toEqual(shapes);
    expect(await column('variantType(value)')).toEqual(['Point', 'LineString', 'Polygon', 'MultiPolygon', 'None']);
  });

  it('keeps a Nested as one array for each element', async () => {
    const lines = [
      { sku: 'a', price: '1.50', tags: ['x'] },
      { sku: 'b', price: '2.00', tags: [] },
    ];
    const type = t.Nested({ sku: t.LowCardinality(t.String), price: t.Decimal(9, 2), tags: t.Array(t.String) });
    const { read, column, holders } = await stored(type, [lines, []]);
    expect(read).toEqual([lines, []]);
    expect(await column('value.sku')).toEqual([['a', 'b'], []]);
    expect(await holders.countBy({ value: Equal(lines) })).toBe(1);
    expect(await holders.countBy((p) => p.value.get('sku').as(t.Array(t.String)).has('b'))).toBe(1);
  });

  it('keeps a Nested inside another type', async () => {
    const values = [[[{ a: 1 }, { a: 2 }], []]];
    expect((await stored(t.Array(t.Nested({ a: t.UInt8 })), values)).read).toEqual(values);
  });

  it('gives each value of a Variant the member that keeps it', async () => {
    const values = ['7', 7, 2n ** 40n, ['a'], null];
    const { read, column, holders } = await stored(t.Variant(t.UInt8, t.String, t.Array(t.String), t.Int64), values);
    expect(read).toEqual(values);
    expect(await column('variantType(value)')).toEqual(['String', 'UInt8', 'Int64', 'Array(String)', 'None']);
    for (const [id, value] of values.entries()) {
      expect((await holders.findBy({ value: Equal(value) })).map((row) => row.id)).toEqual([id]);
    }
  });

  const dynamicValues = fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(texts, fc.boolean(), fc.double(), fc.integer(), fc.bigInt({ min: -(2n ** 200n), max: 2n ** 200n })),
      fc.constantFrom(null, new Date('2024-02-01T12:00:00.123Z')),
      fc.array(tie('any'), { maxLength: 3 }),
      fc.dictionary(texts, tie('any'), { maxKeys: 3, noNullPrototype: true }),
    ),
  })).any;

  it.each(['Dynamic', 'Dynamic(max_types=1)', 'Dynamic(max_types=0)'])('keeps any value in a %s', async (type) => {
    const values = fc.sample(dynamicValues, 300);
    expect(content((await stored(type, values)).read)).toEqual(content(values));
  });

  it('finds a value of a Dynamic among values of other types', async () => {
    const values = ['7', 7, true, [1], null];
    const { holders } = await stored(t.Dynamic, values);
    for (const [id, value] of values.entries()) {
      expect((await holders.findBy({ value: Equal(value) })).map((row) => row.id)).toEqual([id]);
    }
  });

  it.each(['JSON', 'JSON(max_dynamic_paths=1)', 'JSON(id UInt64, max_dynamic_paths=0)'])(
    'keeps a document in a %s',
    async (type) => {
      const documents = [
        { id: 1, user: { name: "O'Brien", tags: ['a', 'b'] }, ratio: 0.1, ok: true },
        { id: 2n ** 63n + 1n, items: [{ sku: 'a' }, { sku: 'b', n: 2 }], mixed: [1, 'a', [2]] },
        JSON.parse('{"id":3,"__proto__":{"polluted":1}}'),
      ];
      expect(content((await stored(type, documents)).read)).toEqual(content(documents));
    },
  );

  it('finds a Map whatever the order of its keys', async () => {
    const { holders } = await stored(t.Map(t.String, t.UInt8), [{ a: 1, b: 2 }, { a: 1 }]);
    expect(await holders.findBy({ value: { b: 2, a: 1 } })).toEqual([{ id: 0, value: { a: 1, b: 2 } }]);
  });

  it('finds a tuple that holds NULL or NaN', async () => {
    const values = [
      [null, 1],
      [1, NaN],
      [1, 1],
    ];
    const { holders } = await stored(t.Tuple([t.Nullable(t.UInt8), t.Float64]), values);
    for (const value of values) expect(await holders.countBy((p) => p.value.eq(value))).toBe(1);
    expect(await holders.countBy((p) => p.value.isIn(values))).toBe(3);
  });

  it('writes aggregate states with -State, reads them with -Merge, and leaves them out of entities', async () => {
    const { holders } = await stored(t.UInt32, [5, 5, 6]);
    const rollups = db.getRepository(Rollup);
    const states = holders.createQueryBuilder().select((p) => ({ hits: F.count(), users: F.uniqState(p.value) }));
    await rollups.insertFrom(states);
    expect(await rollups.find()).toEqual([{ day: 0, hits: 3n }]);
    const merged = rollups.createQueryBuilder().select((p) => ({ users: F.uniqMerge(p.users) }));
    expect(await merged.getMany()).toEqual([{ users: 2 }]);
    await expect(rollups.insert({ users: 1 })).rejects.toThrow(/Rollup\.users.*-State/);
  });

  it('decodes whatever a raw query gives', async () => {
    const [row] = await db.query(`SELECT NULL AS nothing, [] AS empty, [NULL] AS nulls, tuple() AS unit, map() AS map,
      INTERVAL 3 DAY AS days, toLowCardinality(toNullable('a')) AS low, toDecimal256('-1.5', 40) AS wide,
      toDate('2024-02-01')::Dynamic(max_types=0) AS day, (1, 'a')::Tuple(n UInt8, s Enum('a'))::Dynamic(max_types=0) AS pair`);
    expect(row).toEqual({
      nothing: null,
      empty: [],
      nulls: [null],
      unit: [],
      map: new Map(),
      days: 3n,
      low: 'a',
      wide: `-1.5${'0'.repeat(39)}`,
      day: '2024-02-01',
      pair: { n: 1, s: 'a' },
    });
  });

  it('names the column that cannot be decoded, and the way round', async () => {
    await expect(db.query('SELECT uniqState(1) AS users')).rejects.toThrow(/"users" cannot be decoded.*-Merge/);
  });
});

it.each<[string, () => unknown]>([
  ['Nullable(Array)', () => t.Nullable(t.Array(t.UInt8))],
  ['Nullable(Nullable)', () => t.Nullable(t.Nullable(t.UInt8))],
  ['Nullable(LowCardinality)', () => t.Nullable(t.LowCardinality(t.String))],
  ['a Map with Nullable keys', () => t.Map(t.Nullable(t.String), t.UInt8)],
  ['Decimal(77, 0)', () => t.Decimal(77, 0)],
  ['DateTime64(10)', () => t.DateTime64(10)],
  ['FixedString(0)', () => t.FixedString(0)],
  ['an enum without labels', () => t.Enum8([])],
  ['an Enum8 with the number 128', () => t.Enum8({ a: 128 })],
  ['an aggregate whose name is SQL', () => t.AggregateFunction('sum), x UInt8 --', t.UInt8)],
])('refuses to declare %s', (_, declare) => {
  expect(declare).toThrow(DefinitionError);
});
