import { Dictionary, Engine, MaterializedView, sql, View, type DataSource, type EntityDecorator } from '../../../src';
import { engines } from '../../support/engines';
import { apply, descriptions, entity, planOf, withSchema, type Columns, type Row } from '../support/schemas';

const COLUMNS: Columns = { id: 'UInt64', day: 'Date', name: 'String' };
const tree = (options: object = {}): EntityDecorator<Row> => Engine('MergeTree', { orderBy: 'id', ...options });
const table = (engine = tree(), columns = COLUMNS) => entity('t', columns, engine);
const fill = (db: DataSource, into = 't'): Promise<void> =>
  db.command(`INSERT INTO ${into} (id, day, name) VALUES (1, '2024-01-01', 'a'), (2, '2024-02-01', 'b')`);
const count = async (db: DataSource, name: string): Promise<number> =>
  Number((await db.query<{ n: bigint }>('SELECT count() AS n FROM {name:Identifier}', { params: { name } }))[0].n);

async function keptTables(db: DataSource): Promise<string[]> {
  const query = "SELECT name FROM system.tables WHERE database = currentDatabase() AND name LIKE 'colonnade%'";
  return (await db.query<{ name: string }>(query)).map(({ name }) => name);
}

describe.each(engines)('a change that ALTER cannot make on $name', (engine) => {
  it.each([
    ['its engine changes from MergeTree to ReplacingMergeTree', table(Engine('ReplacingMergeTree', { orderBy: 'id' }))],
    ['its engine changes from MergeTree to Log', table(Engine('Log'))],
    ['its sorting key changes from id to (`day`, `id`)', table(tree({ orderBy: ['day', 'id'] }))],
    ['its partition key changes from none to toYYYYMM(day)', table(tree({ partitionBy: sql`toYYYYMM(day)` }))],
    ['its setting index_granularity changes', table(tree({ settings: { index_granularity: 64 } }))],
    ['id is part of a key, and changes from UInt64 to Int64', table(tree(), { ...COLUMNS, id: 'Int64' })],
  ])('is explained, and planned as a copy that keeps the old table: %s', async (reason, Changed) => {
    await withSchema(engine, { entities: [table()] }, async (before, reopen) => {
      await fill(before);
      const after = await reopen([Changed], { synchronize: true });
      const changes = await after.diffSchema();
      expect(changes.map(({ destructive }) => destructive)).toEqual([true, true, true]);
      expect(changes[0].explanation).toContain(`ClickHouse cannot change t in place: ${reason}.`);
      expect(await before.diffSchema()).toEqual([]);

      const { down } = await planOf(after);
      for (const change of changes) await after.command(change.sql);
      expect(await after.diffSchema()).toEqual([]);
      const kept = await keptTables(after);
      expect(kept).toEqual([expect.stringMatching(/^colonnade_old_t_\d+$/)]);
      expect([await count(after, 't'), await count(after, kept[0])]).toEqual([2, 2]);

      await apply(after, down);
      expect(await before.diffSchema()).toEqual([]);
      expect(await count(before, 't')).toBe(2);
    });
  });

  it('copies renamed and materialized columns as they are stored', async () => {
    const stamp: Columns = { stamp: ['UInt64', { materialized: sql`rand64()` }] };
    await withSchema(engine, { entities: [table(tree(), { ...COLUMNS, ...stamp })] }, async (before, reopen) => {
      await fill(before);
      const rows = await before.query('SELECT id AS key, stamp FROM t ORDER BY id');
      const after = await reopen([
        table(tree({ orderBy: 'key' }), { key: ['UInt64', { renamedFrom: 'id' }], ...stamp }),
      ]);
      const { up } = await planOf(after);
      expect(up[0].explanation).toContain('Not copied: day, name.');
      await apply(after, up);
      expect(await after.query('SELECT key, stamp FROM t ORDER BY key')).toEqual(rows);
    });
  });

  it('refuses to copy twice', async () => {
    await withSchema(engine, { entities: [table()] }, async (before, reopen) => {
      await fill(before);
      const after = await reopen([table(tree({ orderBy: 'day' }))]);
      const [create, copy] = (await planOf(after)).up;
      await expect(apply(after, [create, copy, copy])).rejects.toThrow(
        engine.modern ? 'an earlier attempt' : 'throwIf',
      );
      expect(await count(after, 'colonnade_new_t')).toBe(2);
    });
  });

  it('does not keep synchronize from adding columns', async () => {
    await withSchema(engine, { entities: [table()] }, async (_, reopen) => {
      const Changed = table(tree({ orderBy: 'day' }), { ...COLUMNS, more: 'UInt8' });
      const after = await reopen([Changed], { synchronize: true });
      await after.getRepository(Changed).insert({ id: 1, more: 2 });
      expect(await after.query('SELECT more FROM t')).toEqual([{ more: 2 }]);
    });
  });

  it('leaves the materialized views from and to the table working', async () => {
    const others = [
      entity('source', COLUMNS, Engine('Null')),
      entity('target', COLUMNS, tree()),
      entity('into_t', COLUMNS, MaterializedView({ to: 't', query: sql`SELECT id, day, name FROM $db.source` })),
      entity('from_t', COLUMNS, MaterializedView({ to: 'target', query: sql`SELECT id, day, name FROM $db.t` })),
      ...(engine.modern ? [entity('lookup', COLUMNS, Dictionary({ primaryKey: 'id', source: 't' }))] : []),
    ];
    await withSchema(engine, { entities: [table(), ...others] }, async (before, reopen) => {
      await fill(before);
      const after = await reopen([table(tree({ orderBy: 'day' })), ...others]);
      await apply(after, (await planOf(after)).up);
      await fill(after);
      expect(await count(after, 'target')).toBe(4);
      await fill(after, 'source');
      const [kept] = await keptTables(after);
      expect([await count(after, 't'), await count(after, kept)]).toEqual([6, 2]);
      expect(await after.diffSchema()).toEqual([]);
      await after.command(`DROP TABLE ${kept}`);
    });
  });

  it('keeps the rows of a materialized view that holds them itself', async () => {
    const view = (orderBy: string) =>
      entity('v', COLUMNS, tree({ orderBy }), MaterializedView({ query: sql`SELECT id, day, name FROM $db.t` }));
    await withSchema(engine, { entities: [table(), view('id')] }, async (before, reopen) => {
      await fill(before);
      const after = await reopen([table(), view('day')]);
      await apply(after, (await planOf(after)).up);
      await fill(after);
      expect([await count(after, 'v'), await count(after, (await keptTables(after))[0])]).toEqual([4, 2]);
      expect(await after.diffSchema()).toEqual([]);
    });
  });

  it('keeps a table that becomes a view', async () => {
    await withSchema(engine, { entities: [table()] }, async (before, reopen) => {
      await fill(before);
      const after = await reopen([entity('t', { id: 'UInt8' }, View({ query: sql`SELECT 1 AS id` }))]);
      await apply(after, (await planOf(after)).up);
      expect([await count(after, 't'), await count(after, (await keptTables(after))[0])]).toEqual([1, 2]);
    });
  });
});

describe.each(engines)('a Buffer on $name', (engine) => {
  const buffer = (columns: Columns) =>
    entity('b', columns, Engine('Buffer', { table: 't', minTime: 1000, maxTime: 1000 }));
  const wider = { ...COLUMNS, more: 'UInt8' };

  it.each([
    ['declared', [buffer(wider)]],
    ['undeclared', []],
  ])('is flushed and made anew around a change of its table, when it is %s', async (_, buffers) => {
    await withSchema(engine, { entities: [buffer(COLUMNS), table()] }, async (before, reopen) => {
      await fill(before, 'b');
      expect(await count(before, 't')).toBe(0);
      const after = await reopen([...buffers, table(tree(), wider)]);
      expect(await descriptions(after)).toEqual(['Drop the table b', 'Add the column t.more', 'Create the table b']);
      const { down } = await planOf(after);
      await after.synchronize();
      expect(await count(after, 't')).toBe(2);
      expect(await after.query('SELECT max(more) AS most FROM b')).toEqual([{ most: 0 }]);
      expect(await after.diffSchema()).toEqual([]);
      await apply(after, down);
      expect(await before.diffSchema()).toEqual([]);
    });
  });

  it('is not narrowed by synchronize, and takes new thresholds', async () => {
    await withSchema(engine, { entities: [buffer(wider), table(tree(), wider)] }, async (_, reopen) => {
      const narrower = { ...COLUMNS, more: 'Int8' };
      const Quick = entity('b', narrower, Engine('Buffer', { table: 't', maxRows: 777_777 }));
      const after = await reopen([Quick, table(tree(), narrower)], { synchronize: true });
      const [{ statement }] = await after.query<{ statement: string }>('SHOW CREATE TABLE b');
      expect(statement).toMatch(/more`? UInt8.*777777/s);
    });
  });

  it('loses no row to a swap', async () => {
    await withSchema(engine, { entities: [buffer(COLUMNS), table()] }, async (before, reopen) => {
      await fill(before, 'b');
      const after = await reopen([buffer(COLUMNS), table(tree({ orderBy: 'day' }))]);
      await apply(after, (await planOf(after)).up);
      expect([await count(after, 't'), await count(after, 'b')]).toEqual([2, 2]);
    });
  });
});
