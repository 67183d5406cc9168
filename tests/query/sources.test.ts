import { Column, Engine, F, In, sql, Table, t, ValidationError, View } from '../../src';
import { useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';

@Table('parts')
@Engine('MergeTree', { orderBy: ['id'] })
class Part {
  @Column(t.UInt32) id!: number;
  @Column(t.Nullable(t.UInt32)) parentId!: number | null;
  @Column(t.String) name!: string;
  @Column(t.Enum8(['left', 'right'])) side!: 'left' | 'right';
  @Column(t.UInt8) units!: number;
}

@Table('named_parts')
@View({
  params: {
    name: t.String,
    ids: t.Array(t.UInt32),
    at: t.DateTime64(3),
    ratio: t.Float32,
    cost: t.Decimal(38, 18),
    note: t.Nullable(t.String),
  },
  query: sql`SELECT id, toString(({at:DateTime64(3)}::DateTime64(3, 'UTC'), {ratio:Float32}, {cost:Decimal(38, 18)}, {note:Nullable(String)})) AS given
    FROM $db.parts WHERE name = {name:String} AND id IN {ids:Array(UInt32)}`,
})
class NamedPart {
  @Column(t.UInt32) id!: number;
  @Column(t.String) given!: string;
}

const AWKWARD = "a\\tb\t'\\N\n";
const PARTS = [
  { id: 1, parentId: null, name: 'bike', side: 'left', units: 1 },
  { id: 2, parentId: 1, name: 'wheel', side: 'left', units: 2 },
  { id: 5, parentId: 2, name: 'spoke', side: 'right', units: 250 },
  { id: 6, parentId: null, name: AWKWARD, side: 'right', units: 1 },
] as const;
const rowsOf = async (query: { getMany(): Promise<object[]> }) => (await query.getMany()).map(Object.values);

describe.each(engines)('sources on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Part, NamedPart] });
  const parts = db.from(Part);
  beforeAll(() => db.getRepository(Part).insert(PARTS));
  const numbers = sql`numbers(${3})`.rows({ number: t.UInt64 });

  it('reads and joins a table function or a SELECT', async () => {
    expect(
      await db
        .from(numbers)
        .where({ number: In([1, 2, 3]) })
        .getMany(),
    ).toEqual([{ number: 1n }, { number: 2n }]);
    const names = sql`SELECT id, upper(name) AS name FROM ${Part} WHERE id < ${3}`.rows({
      id: t.UInt32,
      name: t.String,
    });
    const joined = db.from(numbers).leftJoin(names, 'p', (n, { p }) => n.number.eq(p.id));
    expect(await rowsOf(joined.select((_, { p }) => ({ name: p.name })).orderBy('number'))).toEqual([
      [null],
      ['BIKE'],
      ['WHEEL'],
    ]);
  });

  it('refuses a value that does not fit its declared type', async () => {
    await expect(db.from(sql`SELECT 300 AS n`.rows({ n: t.UInt8 })).getMany()).rejects.toThrow(/rows\.n: 300/);
  });

  it('reads a view with the exact values of its parameters', async () => {
    const params = {
      name: AWKWARD,
      ids: [1, 6],
      at: new Date('2024-01-01T00:00:00.123Z'),
      ratio: 1.61,
      cost: '1.000000000000000001',
      note: null,
    };
    expect(await db.from(NamedPart, { params }).getMany()).toEqual([
      { id: 6, given: "('2024-01-01 00:00:00.123',1.61,1.000000000000000001,NULL)" },
    ]);
    expect(() => db.from(NamedPart)).toThrow(/name has no value.*db\.from\(NamedPart, \{ params/);
    expect(() => db.from(NamedPart, { params: { ...params, ids: [-1] } })).toThrow(/params\.ids\[0\]/);
    expect(() => db.from(NamedPart, { params: { ...params, more: 1 } })).toThrow(/no parameter "more"/);
  });

  it('follows a tree, and widens the types that its rounds outgrow', async () => {
    const seed = parts
      .where({ id: 1 })
      .select((p) => ({ id: p.id, path: F.array(p.name), units: p.units, share: 1, above: null }));
    const tree = db.recursive(seed, (self) =>
      parts
        .innerJoin(self, 'up', (p, { up }) => p.parentId.eq(up.id))
        .select((p, { up }) => ({
          id: p.id,
          path: F.arrayPushBack(up.path, p.name),
          units: up.units.times(p.units),
          share: up.share.dividedBy(2),
          above: up.id,
        })),
    );
    expect(await rowsOf(tree.orderBy('id'))).toEqual([
      [1, ['bike'], 1, 1, null],
      [2, ['bike', 'wheel'], 2, 0.5, 1],
      [5, ['bike', 'wheel', 'spoke'], 500, 0.25, 2],
    ]);
    expect(await parts.where({ id: In(tree.select('id')) }).getCount()).toBe(3);
  });

  it('counts past the type of its seed, in either direction', async () => {
    const start = db
      .from(numbers)
      .where({ number: 0 })
      .select((n) => ({ up: 0, down: n.number }));
    const series = db.recursive(start, (self) =>
      self.where((s) => s.up.lt(300)).select((s) => ({ up: s.up.plus(1), down: s.down.minus(1) })),
    );
    expect(await series.orderBy('up', 'DESC').getOne()).toEqual({ up: 300, down: -300n });
  });

  it('stores hand-written rows', async () => {
    await db.getRepository(Part).insertFrom(sql`SELECT number + 100 AS id FROM numbers(2)`.rows({ id: t.UInt64 }));
    expect(await parts.where((p) => p.id.gte(100)).getCount()).toBe(2);
  });
});

describe('subtotals and filled rows', () => {
  const db = useDatabase(embedded, { entities: [Part] });
  const parts = db.from(Part);
  beforeAll(() => db.getRepository(Part).insert(PARTS));

  it('groups by each set, together with the keys of groupBy', async () => {
    const totals = parts.select((p) => ({
      isRoot: p.parentId.isNull(),
      side: F.lower(F.toString(p.side)),
      units: F.sum(p.units),
    }));
    const sets = totals.groupingSets(['isRoot'], ['side'], []).orderBy('units');
    expect(await rowsOf(sets)).toEqual([
      [true, '', 2],
      [false, 'left', 3],
      [false, 'right', 251],
      [false, '', 252],
      [false, '', 254],
    ]);
    expect([await sets.getCount(), (await sets.getManyWithTotals()).totals]).toEqual([5, { units: 254 }]);
    expect(await totals.groupBy('side').groupingSets(['isRoot'], []).getCount()).toBe(6);
    expect(() => totals.groupingSets('side' as never)).toThrow(/lists of keys/);
    expect(() => totals.rollup('side').groupingSets([])).toThrow(ValidationError);
  });

  const filled = parts.where((p) => p.id.between(2, 5)).orderBy('id', { fill: true });

  it('carries items on into filled rows, as they are or computed', async () => {
    const rows = filled.select((p) => ({ id: p.id, name: p.name, units: p.units, kept: p.units }));
    expect(await rowsOf(rows.interpolate('name', { units: (previous) => previous.units.plus(previous.id) }))).toEqual([
      [2, 'wheel', 2, 2],
      [3, 'wheel', 4, 0],
      [4, 'wheel', 7, 0],
      [5, 'spoke', 250, 250],
    ]);
    expect((await rows.interpolate().getMany())[2]).toEqual({ id: 4, name: 'wheel', units: 2, kept: 2 });
    expect((await filled.interpolate('name').getMany())[1]).toMatchObject({ id: 3, name: 'wheel', units: 0 });
    expect(await rows.interpolate('name').asSubquery().where({ name: 'wheel' }).getCount()).toBe(3);
  });

  it('stops at a computed value that the item cannot hold', async () => {
    const growing = filled.select('id', 'units').interpolate({ units: (previous) => previous.units.times(100) });
    await expect(growing.getMany()).rejects.toThrow(/UInt8/);
    const prices = filled.select((p) => ({ id: p.id, price: p.units.cast(t.Decimal(9, 2)) }));
    const stepping = (step: string) => prices.interpolate({ price: (previous) => previous.price.plus(step) }).getMany();
    expect((await stepping('0.01'))[2]).toEqual({ id: 4, price: '2.02' });
    await expect(stepping('0.001')).rejects.toThrow(/more decimal places/);
  });

  it('needs a fill, and a selected item', () => {
    expect(() => parts.orderBy('id').interpolate('name')).toThrow(/fill: true/);
    expect(() => filled.select('id').interpolate('name' as never)).toThrow(/"name" is not selected/);
  });
});
