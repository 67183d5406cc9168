import { Engine, MaterializedView, sql, View, type EntityDecorator, type MaterializedViewOptions } from '../../../src';
import { localize } from '../../../src/schema/definition/localize';
import { expand } from '../../../src/schema/apply/statement';
import { embedded } from '../../support/engines';
import { apply, descriptions, entity, planOf, withSchema, type Columns, type Row } from '../support/schemas';

const tree: EntityDecorator<Row> = Engine('MergeTree', { orderBy: 'id' });
const table = (name: string, columns: Columns) => entity(name, { id: 'UInt8', ...columns }, tree);
const feed = (options: Partial<MaterializedViewOptions> = {}) =>
  entity('feed', { id: 'UInt8' }, MaterializedView({ to: 'target', query: sql`SELECT * FROM $db.source`, ...options }));
const chain = (source: Columns, target: Columns) => [table('source', source), table('target', target), feed()];

describe('a table that feeds a materialized view', () => {
  it('is not widened or renamed by synchronize past a view that stays as it is', async () => {
    await withSchema(embedded, { entities: chain({ a: 'UInt8' }, { a: 'UInt8' }) }, async (_, reopen) => {
      const changes: [Columns, string][] = [
        [{ a: 'UInt16' }, 'writes a to target.a, which stays UInt8'],
        [{ z: ['UInt8', { renamedFrom: 'a' }] }, 'feed writes z, which target would not have'],
      ];
      for (const [columns, reason] of changes) {
        const db = await reopen([table('source', columns)], { synchronize: true });
        expect(await db.diffSchema()).toMatchObject([
          { destructive: true, explanation: expect.stringContaining(reason) as string },
        ]);
      }
    });
  });

  it('waits to be widened until the table inside its view is', async () => {
    const version = (a: string) => [
      table('source', { a }),
      entity('kept', { id: 'UInt8', a }, tree, MaterializedView({ query: sql`SELECT id, a FROM $db.source` })),
    ];
    await withSchema(embedded, { entities: version('UInt8') }, async (before, reopen) => {
      await reopen(version('UInt16'), { synchronize: true });
      expect(await before.diffSchema()).toEqual([]);
    });
  });

  it('passes new labels and columns on to its view, and takes them back', async () => {
    const [few, more] = [{ e: "Enum8('a' = 1)" }, { e: "Enum8('a' = 1, 'b' = 2)", n: 'UInt8' }];
    await withSchema(embedded, { entities: chain(few, few) }, async (before, reopen) => {
      const after = await reopen(chain(more, more));
      const { down } = await planOf(after);
      await after.synchronize();
      await after.command("INSERT INTO source VALUES (1, 'b', 2)");
      expect(await after.query('SELECT toString(e) AS e, n FROM feed')).toEqual([{ e: 'b', n: 2 }]);
      for (const name of ['source', 'target']) await after.command(`TRUNCATE TABLE ${name}`);
      await apply(after, down);
      expect(await before.diffSchema()).toEqual([]);

      // The tables alone are changed by hand.
      for (const name of ['source', 'target']) await after.command(`ALTER TABLE ${name} MODIFY COLUMN e ${more.e}`);
      const same = await reopen(chain({ e: more.e }, { e: more.e }));
      expect(await descriptions(same)).toEqual(['Update the columns of feed']);
    });
  });
});

describe('a refreshable view', () => {
  const tables = [table('source', {}), table('target', {})];
  const refreshed = (append: boolean) => feed({ refresh: { every: '1 HOUR', append } });

  it('is not set by synchronize to replace the rows of a table that is there', async () => {
    await withSchema(embedded, { entities: tables }, async (_, reopen) => {
      const reader = entity('reader', { id: 'UInt8' }, View({ query: sql`SELECT id FROM $db.feed` }));
      const added = await reopen([...tables, refreshed(false), reader], { synchronize: true });
      expect(await descriptions(added)).toEqual(['! Create the materialized view feed', 'Create the view reader']);

      await reopen([...tables, refreshed(true)], { synchronize: true });
      const changed = await reopen([...tables, refreshed(false)], { synchronize: true });
      expect(await descriptions(changed)).toEqual([
        '! Drop the materialized view feed',
        '! Create the materialized view feed',
      ]);
    });
  });

  it('is created together with its target', async () => {
    await withSchema(embedded, { entities: [...tables, refreshed(false)] }, async (db) => {
      expect(await db.diffSchema()).toEqual([]);
    });
  });
});

describe("the database's name", () => {
  it.each([
    'SELECT p.e FROM $db.e AS p',
    'SELECT x, p.e, f(p.e) FROM $db.e AS p, $db.e AS q ARRAY JOIN p.e WHERE x IN ($db.e) GROUP BY x, p.e',
    'SELECT p.e, $db.p.e FROM $db.p INNER JOIN $db.e ON p.e = x',
    "SOURCE(CLICKHOUSE(TABLE 'e' INVALIDATE_QUERY 'SELECT max(id) FROM $db.e'))",
  ])('is told from a table or an alias of that name in %s', (frozen) => {
    const home = { database: 'p', tables: new Set(['e', 'p']) };
    expect(localize(frozen.replaceAll('$db', 'p'), home)).toBe(frozen);
    expect(expand(frozen, 'q')).not.toContain('$db');
  });
});
