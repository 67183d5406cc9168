import { Column, Dictionary, Engine, F, MaterializedView, ReadonlyError, sql, t, Table, View } from '../../../src';
import { uniqueDatabaseName, useDatabase } from '../../support/database';
import { engines, modernEngines } from '../../support/engines';
import { apply, descriptions, entity, planOf, withSchema, type Columns } from '../support/schemas';

@Engine('MergeTree', { orderBy: 'pageId' })
class PageView {
  @Column(t.UInt64) pageId!: bigint;
  @Column(t.String) pageTitle!: string;
  @Column(t.UInt32) seconds!: number;
}

@Engine('SummingMergeTree', { orderBy: 'pageId' })
class PageTotal {
  @Column(t.UInt64) pageId!: bigint;
  @Column(t.UInt64) seconds!: bigint;
}

@MaterializedView({
  to: PageTotal,
  query: (from) => from(PageView).select((p) => ({ pageId: p.pageId, seconds: F.sum(p.seconds) })),
})
class PageTotalFeed extends PageTotal {}

@View({
  query: (from) =>
    from(PageView)
      .where((p) => p.seconds.gt(10).and(p.pageTitle.ne("it's")))
      .select('pageId', 'pageTitle'),
})
class LongView {
  @Column(t.UInt64) pageId!: bigint;
  @Column(t.String) pageTitle!: string;
}

@Table('a_count')
@View({ query: sql`select COUNT(*) long_views from ${LongView} where (page_id > 0) -- all of them` })
class LongCount {
  @Column(t.UInt64) longViews!: bigint;
}

@Dictionary({ primaryKey: 'pageId', source: PageView })
class Titles {
  @Column(t.UInt64) pageId!: bigint;
  @Column(t.String, { default: 'untitled' }) pageTitle!: string;
}

@Dictionary({
  primaryKey: 'pageTitle',
  lifetime: 0,
  source: { query: (from) => from(PageView).select('pageTitle', 'seconds') },
})
class SecondsByTitle {
  @Column(t.String) pageTitle!: string;
  @Column(t.UInt32) seconds!: number;
}

const ROWS = [
  { pageId: 1n, pageTitle: 'home', seconds: 5 },
  { pageId: 1n, pageTitle: 'home', seconds: 20 },
];

describe.each(engines)('views on $name', (engine) => {
  const entities = [LongCount, PageTotalFeed, LongView, PageTotal, PageView];
  const db = useDatabase(engine, { entities, namingStrategy: 'snake_case' });

  beforeAll(() => db.getRepository(PageView).insert(ROWS));

  it('are created after what they read, and then differ in nothing', async () => {
    expect(await db.diffSchema()).toEqual([]);
  });

  it('are read like tables, under the naming strategy', async () => {
    expect(await db.getRepository(LongView).find()).toEqual([{ pageId: 1n, pageTitle: 'home' }]);
    expect(await db.getRepository(LongCount).find()).toEqual([{ longViews: 1n }]);
    expect(await db.getRepository(PageTotal).find()).toEqual([{ pageId: 1n, seconds: 25n }]);
  });

  it('refuse writes', async () => {
    await expect(db.getRepository(LongView).insert({ pageId: 1n })).rejects.toThrow(ReadonlyError);
  });

  const source = (columns: Columns) => entity('source', columns, Engine('MergeTree', { orderBy: 'id' }));
  const Target = entity('target', { id: 'UInt8' }, Engine('Log'));
  const readers = (column: string) => {
    const query = sql`SELECT ${sql.identifier(column)} AS id FROM $db.source`;
    return [
      entity('plain', { id: 'UInt8' }, View({ query })),
      entity('feed', { id: 'UInt8' }, MaterializedView({ to: Target, query })),
    ];
  };

  it('change between the adding of a column and the dropping of another', async () => {
    const first = [Target, source({ id: 'UInt8', a: 'UInt8' }), ...readers('a')];
    await withSchema(engine, { entities: first }, async (before, reopen) => {
      const after = await reopen([Target, source({ id: 'UInt8', b: 'UInt8' }), ...readers('b')]);
      expect(await descriptions(after)).toEqual([
        'Add the column source.b',
        ...(engine.modern
          ? ['Replace the view plain', 'Change the query of feed']
          : [
              'Drop the view plain',
              'Create the view plain',
              '! Drop the materialized view feed',
              '! Create the materialized view feed',
            ]),
        '! Drop the column source.a',
      ]);
      const { up, down } = await planOf(after);
      await apply(after, up);
      await after.command('INSERT INTO source (b) VALUES (9)');
      expect(await after.query('SELECT id FROM plain UNION ALL SELECT id FROM target')).toEqual([{ id: 9 }, { id: 9 }]);
      expect(await after.diffSchema()).toEqual([]);
      await apply(after, down);
      expect(await before.diffSchema()).toEqual([]);
    });
  });

  it('are dropped before what they read, when a plan is undone', async () => {
    await withSchema(engine, { namingStrategy: 'snake_case' }, async (empty, reopen) => {
      const full = await reopen(engine.modern ? [Titles, ...entities] : entities);
      const { up, down } = await planOf(full);
      await apply(full, [...up, ...down]);
      expect(await empty.query('SHOW TABLES')).toEqual([]);
    });
  });
});

describe.each(modernEngines)('dictionaries and refreshable views on $name', (engine) => {
  const database = `${uniqueDatabaseName()}-a b`;
  const db = useDatabase(engine, {
    database,
    entities: [Titles, SecondsByTitle, PageView],
    namingStrategy: 'snake_case',
  });

  it('load from a table or a query, in a database whose name needs quotes', async () => {
    await db.getRepository(PageView).insert(ROWS[0]);
    expect(await db.getRepository(Titles).find()).toEqual([{ pageId: 1n, pageTitle: 'home' }]);
    expect(await db.getRepository(SecondsByTitle).find()).toEqual([{ pageTitle: 'home', seconds: 5 }]);
    expect(await db.query("SELECT dictGet('titles', 'page_title', 2) AS title")).toEqual([{ title: 'untitled' }]);
    expect(await db.diffSchema()).toEqual([]);
  });

  it('have no database in the steps that migrations keep', async () => {
    await withSchema(engine, {}, async (empty, reopen) => {
      const { up } = await planOf(await reopen([Titles, SecondsByTitle, PageView]));
      expect(up.map((step) => step.sql).join()).not.toContain(empty.database);
    });
  });

  it('are dropped with dropTable', async () => {
    await db.dropTable(Titles);
    expect(await db.hasTable(Titles)).toBe(false);
  });

  it('keep a password that the server hides, and are replaced under a table that uses them', async () => {
    const version = (lifetime: number) => [
      entity('user', { id: 'UInt64', name: ['String', { default: sql`dictGet('names', 'name', id)` }] }, Engine('Log')),
      entity('source', { id: 'UInt64', name: 'String' }, Engine('Log')),
      entity(
        'names',
        { id: 'UInt64', name: 'String' },
        Dictionary({ primaryKey: 'id', lifetime, source: sql`clickhouse(table 'source' password ${'open sesame'})` }),
      ),
    ];
    await withSchema(engine, { entities: version(10) }, async (before, reopen) => {
      expect(await before.diffSchema()).toEqual([]);
      const after = await reopen(version(20));
      expect(await after.diffSchema()).toMatchObject([
        { destructive: false, sql: expect.stringContaining('open sesame') as string },
      ]);
      await after.synchronize();
      expect(await after.diffSchema()).toEqual([]);
    });
  });

  it('change their schedule in place', async () => {
    const version = (every: string) => [
      entity('log', { n: 'UInt8' }, Engine('MergeTree', { orderBy: [] })),
      entity(
        'tick',
        { n: 'UInt8' },
        MaterializedView({ to: 'log', query: sql`SELECT 1 AS n`, refresh: { every, append: true } }),
      ),
    ];
    await withSchema(engine, { entities: version('120 minutes') }, async (before, reopen) => {
      expect(await before.diffSchema()).toEqual([]);
      const after = await reopen(version('1 DAY'));
      expect(await descriptions(after)).toEqual(['Change the refresh of tick']);
      await after.synchronize();
      expect(await after.diffSchema()).toEqual([]);
    });
  });
});
