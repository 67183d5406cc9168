import { Column, Engine, F, sql, Table, t, type Columns, type Condition } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';

@Table('readings')
@Engine('MergeTree', { orderBy: ['id'] })
class Reading {
  @Column(t.UInt32) id!: number;
  @Column(t.String) code!: string;
  @Column(t.JSON<{ kind: string }>('kind String')) doc!: { kind: string };
}

describe('the optional side of an outer join', () => {
  const db = useDatabase(embedded, { settings: { use_query_condition_cache: 0 } });
  beforeAll(async () => {
    await db.command(`CREATE TABLE readings (id UInt32, code String, doc JSON(kind String), INDEX a code TYPE bloom_filter(0.001) GRANULARITY 1)
      ENGINE = MergeTree ORDER BY id SETTINGS index_granularity = 100, min_bytes_for_wide_part = 0`);
    await db.command(`INSERT INTO readings SELECT number, toString(number),
      concat('{"kind":"k', toString(number), '","padding":"', repeat('x', 500), '"}') FROM numbers(5000)`);
  });
  const few = db.from(sql`SELECT toUInt32(arrayJoin([2, 3, 9000])) AS id`.rows({ id: t.UInt32 }));
  const joined = few.leftJoin(Reading, 'r', (n, { r }) => n.id.eq(r.id));

  it.each<[string, (r: Columns<{ id: number | null; code: string | null }>) => Condition]>([
    ['its key', (r) => r.id.eq(2)],
    ['its key, in a list or a range', (r) => r.id.isIn([2, 7]).or(r.id.between(10, 20))],
    ['its key, in a fragment', (r) => sql`${r.id} = 2`.as(t.Bool)],
    ['a skip index', (r) => r.code.eq('2')],
  ])('is filtered by %s', async (_, test) => {
    expect(await joined.where((_, { r }) => test(r)).getCount({ settings: { max_rows_to_read: 500 } })).toBe(1);
  });

  it('gives a path of a document without reading the rest', async () => {
    const rows = joined.select((_, { r }) => ({ id: r.id, kind: r.doc.get('kind') })).orderBy('id');
    expect(await rows.getMany({ settings: { max_bytes_to_read: 500_000 } })).toEqual([
      { id: 2, kind: 'k2' },
      { id: 3, kind: 'k3' },
      { id: null, kind: '' },
    ]);
  });

  it('has an enum that can be compared with text', async () => {
    const labels = few
      .where({ id: 2 })
      .select((n) => ({ id: n.id, label: sql`materialize('a')`.cast(t.Enum8(['a'])) }));
    const rows = few
      .leftJoin(labels, 'l', (n, { l }) => n.id.eq(l.id))
      .select((n, { l }) => ({ isLater: l.label.gt(F.toString(n.id)) }));
    expect(await rows.orderBy('id').getMany()).toEqual([{ isLater: true }, { isLater: false }, { isLater: false }]);
  });

  it('is NULL or empty in an item of unknown type', async () => {
    const untyped = few
      .where({ id: 2 })
      .select((n) => ({ id: n.id, map: sql`map('a', 1)`, one: sql`1`, word: sql`toLowCardinality('a')` }));
    const rows = few.where({ id: 3 }).leftJoin(untyped, 'u', (n, { u }) => n.id.eq(u.id));
    expect(await rows.select((_, { u }) => ({ ...u, none: F.isNull(u.one) })).getMany()).toEqual([
      { id: null, map: {}, one: null, word: null, none: true },
    ]);
  });
});
