import { Engine, sql, type DataSource, type EngineOptions } from '../../../src';
import { isVolatile } from '../../../src/schema/diff/columns/volatile';
import { embedded } from '../../support/engines';
import { temporaryFolder } from '../../support/folders';
import { apply, descriptions, entity, planOf, withSchema, type Columns } from '../support/schemas';

const COLUMNS: Columns = { k: 'UInt8', g: 'UInt8', p: 'UInt8', v: 'UInt8', flag: 'UInt8', sign: 'Int8' };
const table = (engine: string, options: EngineOptions, columns: Columns = {}) =>
  entity('t', { ...COLUMNS, ...columns }, Engine(engine as 'MergeTree', { orderBy: ['k', 'g'], ...options } as never));
type Table = ReturnType<typeof table>;

const values = async (db: DataSource, query: string): Promise<string[]> =>
  (await db.query(query)).map((row) => Object.values(row).join());

/** Fills a table with one unmerged part for each row of `k, p, v, flag, sign`, and opens it as another. */
function changing(from: Table, rows: string[], to: Table, work: (db: DataSource) => Promise<void>): Promise<void> {
  return withSchema(embedded, { entities: [from] }, async (before, reopen) => {
    for (const row of rows) await before.command(`INSERT INTO t (k, p, v, flag, sign) VALUES (${row})`);
    await work(await reopen([to]));
  });
}

describe('a copy', () => {
  const byPart = { partitionBy: 'p' };
  const reordered = { ...byPart, orderBy: ['g', 'k'] };
  const deleting = { version: 'v', isDeleted: 'flag' };
  const cases: Record<string, [engine: string, EngineOptions, EngineOptions, rows: string[], stored: string[]]> = {
    'keeps the last row without a version': [
      'Replacing',
      {},
      { orderBy: ['g', 'k'] },
      ['1,0,9,0,1', '1,0,3,0,1'],
      ['1,0,3'],
    ],
    'keeps the row of each partition': ['Replacing', byPart, reordered, ['1,1,9,0,1', '1,2,3,0,1'], ['1,1,9', '1,2,3']],
    'brings no old version back under a longer key': [
      ...(['Replacing', { ...byPart, version: 'v' }, { version: 'v', orderBy: ['k', 'g', 'p'] }] as [
        'Replacing',
        object,
        object,
      ]),
      ['1,2,1,0,1', '1,1,2,0,1'],
      ['1,1,2'],
    ],
    'keeps a deletion that lies in another partition': [
      'Replacing',
      { ...byPart, ...deleting },
      { ...reordered, ...deleting },
      ['1,1,1,0,1', '1,0,2,1,1', '2,1,1,1,1', '2,1,2,0,1'],
      ['1,0,2', '1,1,1', '2,1,2'],
    ],
    'keeps the totals of each partition': [
      'Summing',
      { ...byPart, sum: ['v'] },
      { ...reordered, sum: ['v'] },
      ['1,1,4,0,1', '1,2,5,0,1'],
      ['1,1,4', '1,2,5'],
    ],
    'keeps a row that cancels in another partition': [
      'Collapsing',
      { ...byPart, sign: 'sign' },
      { ...reordered, sign: 'sign' },
      ['1,1,4,0,1', '1,2,4,0,-1', '2,1,7,0,1'],
      ['1,1,4', '1,2,4', '2,1,7'],
    ],
  };

  it.each(Object.entries(cases))('%s, and what FINAL reads', (_, [kind, from, to, rows, stored]) =>
    changing(table(`${kind}MergeTree`, from), rows, table(`${kind}MergeTree`, to), async (db) => {
      const final = await values(db, 'SELECT k, v FROM t FINAL ORDER BY k');
      await apply(db, (await planOf(db)).up);
      expect(await values(db, 'SELECT k, v FROM t FINAL ORDER BY k')).toEqual(final);
      expect(await values(db, 'SELECT k, p, v FROM t ORDER BY ALL')).toEqual(stored);
    }),
  );

  it('lets the last insert win where a plain table starts to replace', () => {
    const rows = Array.from({ length: 12 }, (_, index) => `1,0,${index},0,1`);
    return changing(table('MergeTree', {}), rows, table('ReplacingMergeTree', {}), async (db) => {
      const { up } = await planOf(db);
      expect(up[0].explanation).toContain('merge into one row');
      await apply(db, up);
      expect(await values(db, 'SELECT v FROM t FINAL')).toEqual(['11']);
    });
  });

  it('says what a shorter key, a new TTL and the pattern of a Merge table do', () =>
    changing(
      table('ReplacingMergeTree', {}),
      [],
      table('ReplacingMergeTree', { orderBy: 'k', ttl: sql`toDate(v)` }),
      async (db) => {
        await db.command("CREATE TABLE m AS t ENGINE = Merge(currentDatabase(), 't')");
        const [{ explanation }] = await db.diffSchema();
        expect(explanation).toMatch(/merge into one row.*expired under the new TTL are deleted.*pattern of m/);
      },
    ));
});

describe("a user's own settings", () => {
  it('change neither the tables that a migration makes nor the rows that it copies', () => {
    const [from, to] = [
      ['k', 'g'],
      ['g', 'k'],
    ].map((orderBy) => table('MergeTree', { orderBy }));
    return withSchema(embedded, { entities: [from] }, async (before, reopen) => {
      await before.command('INSERT INTO t (k) SELECT number FROM numbers(5)');
      const settings = { limit: 2, data_type_default_nullable: 1 };
      const db = await reopen([to], { settings, migrations: temporaryFolder() });
      await db.generateMigration('reorder', { allowDestructive: true, language: 'sql' });
      await db.runMigrations();
      expect(await db.diffSchema()).toEqual([]);
      expect(await values(before, 'SELECT count() FROM t')).toEqual(['5']);
    });
  });
});

describe('convert', () => {
  const converted = (type: string, convert = sql`toUInt32(v) * 1000`) =>
    table('MergeTree', {}, { v: [type, { convert }] });

  it('gives the stored values their new type once, and never under synchronize', () =>
    changing(table('MergeTree', {}), ['1,0,7,0,1'], converted('UInt32'), async (db) => {
      await db.synchronize();
      const { up, down } = await planOf(db);
      await apply(db, up);
      expect(await values(db, 'SELECT v FROM t')).toEqual(['7000']);
      expect(await db.diffSchema()).toEqual([]);
      expect(down[0].explanation).toContain('does not undo their convert expression');
    }));

  it('stops before the swap where a value does not fit', () =>
    changing(table('MergeTree', {}), ['1,0,70,0,1'], converted('UInt16'), async (db) => {
      await expect(apply(db, (await planOf(db)).up)).rejects.toThrow('cannot be safely converted');
      expect(await values(db, 'SELECT v FROM t')).toEqual(['70']);
    }));
});

describe('a column of a key', () => {
  const keyed = (type: string, options: EngineOptions) => table('ReplacingMergeTree', options, { x: type });
  const zoned = "DateTime('Asia/Tokyo')";

  it.each<[string, string, EngineOptions, boolean]>([
    ['String', 'LowCardinality(String)', { orderBy: ['x', 'k'], partitionBy: 'x' }, true],
    ['LowCardinality(String)', 'String', { orderBy: ['x', 'k'] }, true],
    ['DateTime', zoned, { orderBy: ['x', 'k'] }, true],
    ['DateTime64(3)', "DateTime64(3, 'UTC')", { version: 'x' }, true],
    ['UInt32', 'UInt64', { version: 'x' }, true],
    ['DateTime', zoned, { partitionBy: sql`toDate(x)` }, false],
    ['String', 'LowCardinality(String)', { orderBy: sql`cityHash64(x)` }, false],
    ['UInt32', 'Int64', { version: 'x' }, false],
  ])('goes from %s to %s under %j in place: %s', (from, to, options, isInPlace) =>
    changing(keyed(from, options), ['1,0,7,0,1'], keyed(to, options), async (db) => {
      const { up } = await planOf(db);
      expect(up.every(({ destructive }) => !destructive)).toBe(isInPlace);
      await apply(db, up);
      expect(await db.diffSchema()).toEqual([]);
      expect(await values(db, 'SELECT v FROM t FINAL WHERE x = defaultValueOfTypeName(toTypeName(x))')).toEqual(['7']);
    }),
  );
});

describe('an added column', () => {
  it('whose default is volatile has one value in each old row', () => {
    const added: Columns = {
      next: ['UInt64', { materialized: sql`dice + 1` }],
      dice: ['UInt32', { alias: sql`rand()` }],
      given: ['String', { ephemeral: true }],
      token: ['UUID', { default: sql`if(given = '', generateUUIDv4(), toUUIDOrZero(given))` }],
      twice: ['UInt16', { default: sql`v * 2` }],
    };
    return changing(table('MergeTree', {}), ['1,0,7,0,1'], table('MergeTree', {}, added), async (db) => {
      expect((await descriptions(db)).filter((text) => text.startsWith('Store'))).toHaveLength(2);
      await db.synchronize();
      expect(await db.diffSchema()).toEqual([]);
      expect(await values(db, 'SELECT next, token FROM t')).toEqual(await values(db, 'SELECT next, token FROM t'));
    });
  });

  it('counts as volatile with each function of time or chance that the server has', () =>
    withSchema(embedded, {}, async (db) => {
      const names = await values(
        db,
        "SELECT name FROM system.functions WHERE deterministic = 0 AND match(name, '(?i)now|rand|uuidv|shuffle|generate|dict')",
      );
      const isSteady = (name: string): boolean =>
        !isVolatile({ name: 'x', type: 'String', expression: `${name}(1)` }, { columns: [] });
      expect(names.length).toBeGreaterThan(30);
      expect(names.filter(isSteady)).toEqual([]);
    }));
});
