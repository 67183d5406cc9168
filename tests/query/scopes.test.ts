import { Column, Dictionary, Engine, F, ScopeError, sql, Table, t, type Columns } from '../../src';
import { useDatabase } from '../support/database';
import { engines } from '../support/engines';

@Table('visits')
@Engine('ReplacingMergeTree', { orderBy: ['site', 'id'], settings: { index_granularity: 10 } })
class Visit {
  @Column(t.String, { scope: 'site' }) site!: string;
  @Column(t.UInt32) id!: number;
  @Column(t.UInt32, { materialized: (v: Columns<Visit>) => v.id.times(2) }) readonly double!: number;
}

@Table('merged')
class Merged {
  @Column(t.String, { scope: 'site' }) site!: string;
  @Column(t.UInt32) id!: number;
}

@Table('pages')
@Engine('MergeTree', { orderBy: ['id'] })
class Page {
  @Column(t.UInt32) id!: number;
}

@Table('visit_sites')
@Dictionary({ primaryKey: 'id', source: Visit, lifetime: 0 })
class VisitSite {
  @Column(t.UInt32) id!: number;
  @Column(t.String, { scope: 'site' }) site!: string;
}

describe.each(engines)('scoped reads on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Visit, Page] });
  const repository = db.getRepository(Visit);
  const visits = db.from(Visit);
  const asOwn = <Result>(work: () => Result) => db.withScope({ site: "o'wn" }, work);
  beforeAll(async () => {
    await db.command(sql`SYSTEM STOP MERGES ${sql.identifier(db.database, 'visits')}`);
    await db.getRepository(Page).insert([{ id: 1 }, { id: 3 }]);
    await db.withScope({ site: 'a' }, () => repository.insert(Array.from({ length: 500 }, (_, id) => ({ id }))));
    await asOwn(() => repository.insert([{ id: 1 }, { id: 2 }]));
    await asOwn(() => repository.insert({ id: 2 }));
  });

  const samePage = (v: Columns<Visit>, { p }: { p: Columns<Page> }) => v.id.eq(p.id);
  const count = async (text: ReturnType<typeof sql>, options = {}) => (await db.query(text, options)).length;
  const reads: [string, () => Promise<unknown>, unknown][] = [
    ['count', () => repository.count({ final: true }), 2],
    ['sum', () => repository.sum('id'), 5],
    ['maximum', () => repository.maximum('id'), 2],
    ['exists', () => repository.existsBy({ site: 'a' }), false],
    ['a filter with OR', () => repository.countBy(sql`id = 1 OR 1`), 3],
    ['paginate', async () => (await repository.paginate()).total, 3],
    ['a cursor', async () => (await repository.paginateByCursor()).items.length, 3],
    [
      'totals',
      async () =>
        (
          await visits
            .select((v) => ({ id: v.id, n: F.count() }))
            .having({ n: 2 })
            .getManyWithTotals()
        ).totals,
      { n: 2 },
    ],
    [
      "an item under the scoped column's name",
      () =>
        visits
          .select(() => ({ site: 'a' }))
          .asSubquery()
          .getCount(),
      3,
    ],
    ['an ANY join', () => visits.innerJoin(Page, 'p', samePage, { any: true }).getCount(), 1],
    [
      'a right join with PREWHERE',
      () => visits.prewhere({ id: 3 }).rightJoin(Page, 'p', samePage).where({ id: null }).getCount(),
      2,
    ],
    ['a joined table with FINAL', () => db.from(Page).crossJoin(Visit, 'v', { final: true }).getCount(), 4],
    [
      'an anti join',
      () =>
        db
          .from(Page)
          .antiJoin(Visit, 'v', (p, { v }) => p.id.eq(v.id))
          .getCount(),
      1,
    ],
    [
      'a WITH query that a fragment names',
      () =>
        db
          .from(Page)
          .with('seen', visits.select('id'))
          .where(sql`id IN seen`)
          .getCount(),
      1,
    ],
    ['a class in a fragment', () => count(sql`SELECT visits.id FROM ${Visit}`), 3],
    ['a class with an alias and FINAL', () => count(sql`SELECT v.double FROM ${Visit} v FINAL WHERE id > 0`), 2],
    ['a class in nested fragments', () => count(sql`SELECT 1 FROM ${sql`/* all */ ${Visit}`} ${sql`FINAL`}`), 2],
    [
      'a class that is joined',
      () => count(sql`SELECT 1 FROM ${Page} AS p LEFT JOIN ${Visit} USING id WHERE site = ''`),
      1,
    ],
    ["a class under a WITH of the column's name", () => count(sql`WITH ${"o'wn"} AS site SELECT id FROM ${Visit}`), 3],
    ['a class after IN', () => count(sql`SELECT 1 FROM ${Page} WHERE ('a', id) IN ${Visit}`), 0],
    ['$table', () => count(sql`SELECT * FROM $table`, { entity: Visit }), 3],
    ['a builder in a fragment', () => count(sql`SELECT * FROM ${visits}`), 3],
  ];

  it.each(reads)('keeps %s to the scope, and refuses it without one', async (_, read, expected) => {
    expect(await asOwn(read)).toEqual(expected);
    await expect(read()).rejects.toThrow(ScopeError);
    await expect(db.withScope({ site: undefined }, read)).rejects.toThrow(ScopeError);
  });

  it('refuses what it cannot keep to the scope', async () => {
    const refused: (() => Promise<unknown>)[] = [
      () => db.query('SELECT 1'),
      () => db.command('SELECT 1'),
      () => db.query(sql.raw('SELECT 1')),
      () => db.command(sql`TRUNCATE TABLE ${Visit}`),
      () => db.command(sql`DELETE FROM ${Visit} WHERE 1`),
      () => db.command(sql`INSERT INTO ${Visit} (site, id) VALUES ('a', 1)`),
      () => db.query(sql`SELECT * FROM $db.$table`, { entity: Visit }),
      () => db.query(sql`SELECT 1 FROM ${Page} WHERE hasColumnInTable('a', ${Visit})`),
      () =>
        db
          .from(Page)
          .select((p) => ({ site: F.dictGet(VisitSite, 'site', p.id) }))
          .getMany(),
    ];
    for (const run of refused) await expect(asOwn(run)).rejects.toThrow(ScopeError);
    await expect(db.query('SELECT * FROM visits', { entity: Visit })).rejects.toThrow(ScopeError);
    expect(await db.withoutScope(() => db.query('SELECT * FROM $table', { entity: Visit }))).toHaveLength(503);
  });

  it('keeps for a stream the scope that it began with', async () => {
    const streams: AsyncIterable<unknown>[] = asOwn(() => [
      visits[Symbol.asyncIterator](),
      visits.stream(),
      visits.streamBatches({ batchSize: 1 }),
      db.stream(sql`SELECT * FROM ${Visit}`),
    ]);
    await db.withScope({ site: 'a' }, async () => {
      for (const stream of streams) {
        const rows = [];
        for await (const row of stream) rows.push(row);
        expect(rows).toHaveLength(3);
      }
    });
    const early = visits.streamBatches();
    await expect(asOwn(() => early.next())).rejects.toThrow(ScopeError);
  });

  it("tests no condition on another's rows, which an error could quote", async () => {
    // Only the other site has the id 499, in a granule that the two share once their parts have merged.
    await db.withoutScope(() =>
      db.command('CREATE TABLE $db.merged ENGINE = MergeTree ORDER BY (site, id) AS SELECT site, id FROM $db.visits'),
    );
    const fails = sql`throwIf(id = 499) = 0`;
    await asOwn(async () => {
      expect(await db.from(Merged).where(fails).getCount()).toBe(3);
      expect(await db.from(Merged).prewhere(fails).getCount()).toBe(3);
      expect(await count(sql`SELECT id FROM ${Merged} WHERE ${fails}`)).toBe(3);
    });
  });

  it('reads only the granules of the scope', async () => {
    const settings = { max_rows_to_read: 50 };
    expect(await asOwn(() => repository.find({ settings }))).toHaveLength(3);
    expect(
      await asOwn(() =>
        db
          .from(Page)
          .leftJoin(Visit, 'v', (p, { v }) => p.id.plus(1).eq(v.id))
          .getCount({ settings }),
      ),
    ).toBe(3);
  });

  it('leaves the SQL of other entities as it is', () => {
    expect(asOwn(() => db.from(Page).getSql())).toBe(db.from(Page).getSql());
  });
});
