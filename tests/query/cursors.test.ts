import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { Column, Engine, F, sql, Table, t, ValidationError, type RunnableQuery } from '../../src';
import { useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';
import { runs } from '../support/run-mode';

@Table('readings')
@Engine('MergeTree', { orderBy: ['id'] })
class Reading {
  @Column(t.UInt64) id!: bigint;
  @Column(t.Nullable(t.Float32)) level!: number | null;
  @Column(t.DateTime64(6).asDate()) at!: Date;
  @Column(t.LowCardinality(t.Nullable(t.String))) site!: string | null;
  @Column(t.String) raw!: string;
  @Column(t.Enum8({ low: 2, high: -1, mid: 7 })) band!: 'low' | 'high' | 'mid';
  @Column(t.Decimal(38, 18)) cost!: string;
  @Column(t.UUID) device!: string;
  @Column(t.FixedString(3)) code!: string;
  @Column(t.Bool) isOn!: boolean;
  @Column(t.Array(t.Int8)) path!: number[];
  @Column(t.Tuple({ day: t.Date, ip: t.IPv6 })) origin!: { day: string; ip: string };
}

@Table('events')
@Engine('MergeTree', { orderBy: ['at', 'id'], settings: { index_granularity: 100 } })
class Event {
  @Column(t.DateTime64(6)) at!: string;
  @Column(t.UInt64) id!: bigint;
}

async function allPages<Row>(query: RunnableQuery<Row>, pageSize: number): Promise<Row[]> {
  const rows: Row[] = [];
  let after: string | null = null;
  do {
    const page: { items: Row[]; next: string | null } = await query.paginateByCursor({ pageSize, after });
    expect(page.next === null || page.items.length === pageSize).toBe(true);
    expect(rows.push(...page.items)).toBeLessThan(100);
    after = page.next;
  } while (after !== null);
  return rows;
}

describe.each(engines)('cursors on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Reading, Event] });
  const readings = db.from(Reading);
  // Neighbours differ only in digits and bytes that the entity's own values do not show.
  beforeAll(() =>
    db.command(sql`INSERT INTO ${Reading} SELECT 9007199254740992 + number,
      [1.61, 1.6100001, NULL, nan, 0, -0., inf, -inf][1 + number % 8], toDateTime64('2024-01-01', 6) + toIntervalMicrosecond(number % 3),
      [NULL, '', 'a''b', 'é'][1 + number % 4], unhex(['FF', 'FE', 'EFBFBD', '00', ''][1 + number % 5]), [2, -1, 7][1 + number % 3],
      concat('1.00000000000000000', toString(number % 2)), reinterpretAsUUID(MD5(toString(number % 5))), ['a', 'ab', ''][1 + number % 3],
      number % 2, range(number % 3), (toDate(number % 2), toIPv6(['::1', '1::'][1 + intDiv(number, 2) % 2])) FROM numbers(18)`),
  );

  it('gives the rows of any order once each, in pages of any size', async () => {
    const key = fc.record({
      name: fc.constantFrom(
        ...([
          'level',
          'level',
          'at',
          'site',
          'raw',
          'band',
          'cost',
          'device',
          'code',
          'isOn',
          'path',
          'origin',
        ] as const),
      ),
      direction: fc.constantFrom('ASC' as const, 'DESC' as const),
      nulls: fc.constantFrom('FIRST' as const, 'LAST' as const),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.array(key, { minLength: 1, maxLength: 3 }),
        fc.integer({ min: 2, max: 9 }),
        async (keys, size) => {
          const sorted = keys
            .reduce((query, { name, ...order }) => query.orderBy(name, order), readings.select('id'))
            .orderBy('id', 'DESC');
          expect(await allPages(sorted, size)).toEqual(await sorted.getMany());
        },
      ),
      { numRuns: runs(20) },
    );
  });

  const groups = readings.select((r) => ({ site: r.site, rows: F.countIf(r.isOn), cost: F.sum(r.cost) }));
  const ranked = readings.select((r) => ({ id: r.id, place: F.rank().over({ orderBy: r.band }) }));
  const others = db.from(Reading).where({ isOn: true });
  const joined = readings
    .leftJoin(others, 'o', (r, { o }) => r.id.eq(o.id))
    .select((r, { o }) => ({ id: r.id, other: o.id }));
  it.each<[string, RunnableQuery<object>]>([
    ['aggregates', groups.orderBy({ rows: 'DESC', cost: 'ASC', site: 'DESC' })],
    ['an aggregate that is not selected', groups.orderBy((r) => F.max(r.id))],
    ['a window function', ranked.orderBy({ place: 'DESC', id: 'ASC' })],
    ['a slice', readings.select('id', 'band').orderBy('id').offset(3).limit(7)],
    ['limitBy', readings.select('id').orderBy('id').limitBy(2, 'band')],
    ['distinct rows', readings.orderBy('site').select('site').distinct()],
    ["an outer join's side", joined.orderBy({ other: 'DESC', id: 'ASC' })],
    ['a union', groups.unionAll(groups.where({ id: 1 })).orderBy('site')],
  ])('pages through %s', async (_, query) => {
    expect(await allPages(query, 2)).toEqual(await query.getMany());
  });

  it("pages a repository's entities, by the sorting key unless told otherwise", async () => {
    const repository = db.getRepository(Reading);
    const options = { where: { isOn: true }, select: ['id' as const], pageSize: 5 };
    const first = await repository.paginateByCursor(options);
    const second = await repository.paginateByCursor({ ...options, after: first.next });
    expect([...first.items, ...second.items].map(({ id }) => Number(id - 2n ** 53n))).toEqual([
      1, 3, 5, 7, 9, 11, 13, 15, 17,
    ]);
    expect([first.items[0] instanceof Reading, second.next]).toEqual([true, null]);
  });

  it('asks for a unique key when a page would end within a tie, and not otherwise', async () => {
    const byState = readings.select('id').orderBy('isOn');
    await expect(byState.paginateByCursor({ pageSize: 4 })).rejects.toThrow(/Add a unique key/);
    expect(await allPages(byState, 9)).toHaveLength(18);
  });

  it('reads no more for a deep page than for the first', async () => {
    await db.command(sql`INSERT INTO ${Event} SELECT intDiv(number, 7), number FROM numbers(50000)`);
    const options = { pageSize: 20, settings: { max_rows_to_read: 1000, max_threads: 1, max_block_size: 100 } };
    const events = db.from(Event).orderBy({ at: 'ASC', id: 'ASC' });
    const { next } = await events.where((e) => e.id.gte(49_500)).paginateByCursor({ pageSize: 1 });
    const { items } = await events.paginateByCursor({ ...options, after: next });
    expect(items[0].id).toBe(49_501n);
  });
});

describe('a cursor from a request', () => {
  const db = useDatabase(embedded, { entities: [Event] });
  const events = db.from(Event).orderBy('id');
  let cursor: string;
  beforeAll(async () => {
    await db.getRepository(Event).insert([{ id: 1 }, { id: 2 }]);
    cursor = (await events.paginateByCursor({ pageSize: 1 })).next!;
  });

  it('is refused with any character changed, or of another shape', async () => {
    const changed = Array.from(
      cursor,
      (char, at) => cursor.slice(0, at) + (char === 'A' ? 'B' : 'A') + cursor.slice(at + 1),
    );
    for (const after of [...changed, cursor.slice(0, -1), `${cursor}=`, '', '1 OR 1', 5, [cursor], {}])
      await expect(events.paginateByCursor({ after: after as string })).rejects.toThrow(ValidationError);
  });

  it('is refused for another order', async () => {
    for (const other of [db.from(Event).orderBy('id', 'DESC'), db.from(Event).orderBy('at'), events.orderBy('at')])
      await expect(other.paginateByCursor({ after: cursor })).rejects.toThrow(/another sort order/);
  });

  it('holds only values, even with a valid check', async () => {
    const written = (...keys: unknown[]) => {
      const body = Buffer.from(JSON.stringify([1, ...keys]));
      const check = createHash('sha256').update('events  ORDER BY _t.`id` ASC\0').update(body).digest();
      return events.paginateByCursor({ after: Buffer.concat([check.subarray(0, 9), body]).toString('base64url') });
    };
    expect((await written(['UInt64', '1'])).items).toMatchObject([{ id: 2n }]);
    for (const key of [['UInt64', '1 OR 1'], ['UInt64) OR (1', '1'], ['Dynamic', 1], ['UInt64', { a: 1 }], null])
      await expect(written(key)).rejects.toThrow(ValidationError);
  });

  it('is refused where it would change which rows there are', async () => {
    await expect(events.settings({ offset: 1 }).paginateByCursor()).rejects.toThrow(/limit and offset/);
    const joined = events.innerJoin(Event, 'e', (a, { e }) => a.at.eq(e.at), { any: true });
    await expect(joined.paginateByCursor()).rejects.toThrow(/join with any/);
  });

  it('needs an order that a row can be found by', async () => {
    await expect(
      db
        .from(Event)
        .select((e) => ({ id: e.id }))
        .paginateByCursor(),
    ).rejects.toThrow(/needs an order/);
    await expect(events.select('at').distinct().paginateByCursor()).rejects.toThrow(/not selected/);
    await expect(db.from(Event).orderBy('id', { fill: true }).paginateByCursor()).rejects.toThrow(/fill/);
  });
});
