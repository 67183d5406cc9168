import { F, sql, t, ValidationError, type Columns, type FieldType, type QueryBuilder } from '../../src';
import { embedded } from '../support/engines';
import { idsOf, Order, type Person, usePeople } from './people';

type Rows = QueryBuilder<{ v: unknown }>;

describe('unions', () => {
  const { db, query } = usePeople(embedded);
  const one = query.where({ id: 1 });
  const side = (v: unknown, from = one) =>
    from.select((p) => ({ v: typeof v === 'function' ? v(p) : v })) as unknown as Rows;
  /** A column of this type, as a table would give it. */
  const column = (type: FieldType, literal: string) =>
    db.from(sql.raw(`SELECT materialize(CAST(${literal} AS ${String(type)})) AS v`).rows({ v: type }));
  const valuesOf = async (rows: { getMany(): Promise<{ v: unknown }[]> }) => (await rows.getMany()).map(({ v }) => v);
  const plain = (value: unknown) =>
    String(value)
      .replace(/(\.\d*?)0+$/, '$1')
      .replace(/\.$/, '');

  // In ascending order.
  const NUMBERS: [FieldType, string][] = [
    [t.Int64, '-9007199254740993'],
    [t.Int8, '-1'],
    [t.Decimal(18, 10), '0.0000000005'],
    [t.Float64, '0.1'],
    [t.Float32, '1.61'],
    [t.Decimal(9, 2).asNumber(), '2.25'],
    [t.UInt8, '5'],
    [t.Int64.asNumber(), '70000'],
    [t.UInt32, '4294967295'],
    [t.Decimal(18, 2), '123456789012345.67'],
    [t.UInt64, '18446744073709551615'],
    [t.Decimal(38, 18), '99999999999999999999.000000000000000001'],
    [t.Int128, '170141183460469231731687303715884105727'],
  ];

  it('gives any two kinds of number exactly and in order, unless one is a float that cannot hold the other', async () => {
    for (const [index, low] of NUMBERS.entries()) {
      for (const high of NUMBERS.slice(index + 1)) {
        const pair = index % 2 === 0 ? [low, high] : [high, low];
        const [first, second] = pair.map(([type, text]) => column(type, `'${text}'`));
        const values = valuesOf(first.unionAll(second).orderBy('v'));
        const isLong = pair.some(([, text]) => text.length > 15);
        if (isLong && pair.some(([type]) => String(type).startsWith('Float')))
          await expect(values).rejects.toThrow(ValidationError);
        else
          expect((await values).map((value) => (value === 5e-10 || value === '5e-10' ? low[1] : plain(value)))).toEqual(
            [low[1], high[1]],
          );
      }
    }
  });

  const [second, milli] = [new Date('2025-04-01T15:30:00Z'), new Date('2025-04-01T15:30:00.750Z')];
  const atSecond = column(t.DateTime.in('UTC'), "'2025-04-01 15:30:00'");
  const channel = column(t.Enum8(['web']), "'web'");
  it.each<[string, Rows, Rows, unknown[]]>([
    [
      'seconds and milliseconds',
      atSecond,
      column(t.DateTime64(3, 'UTC'), "'2025-04-01 15:30:00.750'"),
      [second, milli],
    ],
    ['seconds and a Date', atSecond, side(milli), [second, milli]],
    ['seconds and a fragment', atSecond, side(sql`toDateTime64('2025-04-01 15:30:00.750', 3, 'UTC')`), [second, milli]],
    [
      'seconds and microseconds',
      atSecond,
      column(t.DateTime64(6, 'UTC'), "'2025-04-01 15:30:00.000001'"),
      ['2025-04-01T15:30:00.000000Z', '2025-04-01T15:30:00.000001Z'],
    ],
    ['a day and a time', column(t.Date, "'2149-01-01'"), atSecond, [second, new Date('2149-01-01')]],
    [
      'short and long days',
      column(t.Date, "'2024-01-01'"),
      column(t.Date32, "'1950-01-01'"),
      ['1950-01-01', '2024-01-01'],
    ],
    [
      'times of day',
      column(t.Time, "'100:00:00'"),
      column(t.Time64(3), "'99:00:00.5'"),
      ['99:00:00.500', '100:00:00.000'],
    ],
    ['an enum and other text', channel, side('total'), ['total', 'web']],
    ['two enums', channel, column(t.Enum8(['till']), "'till'"), ['till', 'web']],
    ['fixed and free text', column(t.FixedString(2), "'PT'"), side('World'), ['PT', 'World']],
    ['a day and a label', column(t.Date, "'2024-01-01'"), side('total'), ['2024-01-01', 'total']],
    ['a decimal and a longer one', column(t.Decimal(9, 2), "'1.5'"), side('0.125'), ['0.125', '1.500']],
    ['text and bytes', side('a'), column(t.Bytes, "unhex('FF')"), [Uint8Array.of(97), Uint8Array.of(255)]],
    [
      'a count and a mean',
      side(F.count(), query),
      side((p: Columns<Person>) => F.avg(p.height.gt(1.7)), query),
      [0.6, 5],
    ],
    ['a count and a negative number', side(F.count(), query), side(-1), [-1, 5]],
    ['a number and a flag', column(t.UInt8, '5'), column(t.Bool, 'true'), [1, 5]],
    ['a value and null', side(null), side(1.5), [1.5, null]],
    [
      'arrays',
      column(t.Array(t.Float32), '[1.61]'),
      column(t.Array(t.Nullable(t.Int32)), '[2, NULL]'),
      [[1.61], [2, null]],
    ],
    [
      'maps',
      column(t.Map(t.String, t.UInt64), "map('a', 1)"),
      column(t.Map(t.String, t.Int8), "map('b', -1)"),
      [{ a: 1n }, { b: -1n }],
    ],
    [
      'tuples, by name',
      column(t.Tuple({ a: t.UInt8, b: t.String }), "(1, 'x')"),
      column(t.Tuple({ b: t.String, a: t.Int16 }), "('y', 300)"),
      [
        { a: 1, b: 'x' },
        { a: 300, b: 'y' },
      ],
    ],
  ])('keeps and sorts %s', async (_, left, right, expected) => {
    expect(await valuesOf(left.unionAll(right).orderBy('v'))).toEqual(expected);
    expect(await right.union(left, right).getCount()).toBe(2);
  });

  it('refuses items that have no common type, and names them', () => {
    expect(() => side(1).unionAll(channel)).not.toThrow();
    expect(() => column(t.UInt8, '1').unionAll(channel)).toThrow(/rows\.v: .*UInt8 and Enum8.*no common type/);
  });

  it('gives the distinct rows of either, of both, or of the first alone', async () => {
    const [ids, buyers] = [query.select('id'), db.from(Order).select((o) => ({ id: o.personId }))];
    const sorted = async (rows: QueryBuilder<{ id: number }>) => idsOf(await rows.orderBy('id').getMany());
    expect(await sorted(buyers.union(ids))).toEqual([1, 2, 3, 4, 5, 9]);
    expect(await sorted(buyers.intersect(ids))).toEqual([1, 3]);
    expect(await sorted(buyers.except(ids.where({ id: 3 })))).toEqual([1, 9]);
    expect(await sorted(buyers.except(buyers.except(ids)))).toEqual([1, 3]);
    expect(await sorted(buyers.unionAll(ids).intersect(ids.where({ id: 2 })))).toEqual([2]);
    expect(await side(null).intersect(side(null)).getCount()).toBe(1);
  });

  it('writes a long chain as one flat union', async () => {
    const chain = (length: number) =>
      Array.from({ length }, (_, n) =>
        query.select(() => ({ label: `${n}`, v: n % 2 ? F.count() : F.count().minus(n) })).asSubquery(),
      ).reduce((all, next) => all.unionAll(next));
    expect(
      chain(2000)
        .getSql()
        .match(/UNION ALL/g),
    ).toHaveLength(1999);
    expect(await chain(150).getCount()).toBe(150);
  });

  it('keeps the clauses of a union that is a side of another', async () => {
    const both = query.select('id').unionAll(query.select('id'));
    expect(await both.where({ id: 1 }).unionAll(both.limit(3), both.distinct()).getCount()).toBe(10);
  });
});
