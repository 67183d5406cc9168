import { Check, Engine, F, Index, Projection, sql, Table, type EntityDecorator } from '../../../src';
import { engines } from '../../support/engines';
import { apply, descriptions, entity, planOf, withSchema, type Columns, type Row } from '../support/schemas';

type Version = [columns: Columns, ...decorators: EntityDecorator<Row>[]];
interface Case {
  readonly from: Version;
  readonly to: Version;
  /** Destructive ones start with `!`. */
  readonly steps: string[];
  /** What synchronize leaves. Default: the destructive steps. */
  readonly held?: string[];
  readonly modern?: boolean;
}

const tree = (options: object = {}): EntityDecorator<Row> => Engine('MergeTree', { orderBy: 'id', ...options });
const plain = (columns: Columns, ...decorators: EntityDecorator<Row>[]): Version => [columns, tree(), ...decorators];
const column = (from: Columns[string], to: Columns[string]) => ({ from: plain({ x: from }), to: plain({ x: to }) });
const expiry = sql`at + INTERVAL 50 YEAR`;

const CASES: Record<string, Case> = {
  'adds columns, each after those that it uses': {
    from: plain({}),
    to: plain({ b: ['UInt64', { materialized: sql`a + 1` }], a: ['UInt32', { default: 4 }] }),
    steps: ['Add the column t.a', 'Add the column t.b'],
  },
  'drops columns, each before those that it uses': {
    from: plain({ a: 'UInt8', b: ['UInt8', { default: sql`a` }] }),
    to: plain({}),
    steps: ['! Drop the column t.b', '! Drop the column t.a'],
  },
  'widens a type': { ...column('UInt8', 'UInt32'), steps: ['Change t.x from UInt8 to UInt32'] },
  'narrows a type': { ...column('UInt32', 'UInt8'), steps: ['! Change t.x from UInt32 to UInt8'] },
  'adds a label': {
    ...column("Enum8('a' = 1)", "Enum8('a' = 1, 'b' = 2)"),
    steps: ["Change t.x from Enum8('a' = 1) to Enum8('a' = 1, 'b' = 2)"],
  },
  'takes NULL away': {
    ...column('Nullable(UInt8)', 'UInt8'),
    steps: ['! Change t.x from Nullable(UInt8) to UInt8', 'Remove the DEFAULT of t.x'],
    held: ['! Change t.x from Nullable(UInt8) to UInt8', 'Remove the DEFAULT of t.x'],
    modern: true,
  },
  'changes a default': {
    ...column(['UInt32', { default: 1 }], ['UInt32', { default: 2 }]),
    steps: ['Store t.x in the parts that lack it', 'Change the default of t.x'],
  },
  'changes a comment': { ...column('String', ['String', { comment: "it's" }]), steps: ['Change the comment of t.x'] },
  'removes what MODIFY COLUMN would keep': {
    ...column(['UInt8', { default: 1, codec: 'ZSTD', ttl: expiry, comment: 'c' }], 'UInt16'),
    steps: [
      'Store t.x in the parts that lack it',
      ...['Remove the DEFAULT of t.x', 'Remove the CODEC of t.x', 'Remove the TTL of t.x'],
      ...['Change t.x from UInt8 to UInt16', 'Change the comment of t.x'],
    ],
    modern: true,
  },
  'changes a codec': {
    ...column(['UInt8', { codec: 'ZSTD(3)', default: 1 }], ['UInt8', { codec: 'ZSTD', default: 1 }]),
    steps: ['Change the codec of t.x'],
    modern: true,
  },
  'gives a column a TTL': {
    ...column(['UInt8', { default: 3 }], ['UInt8', { default: 3, ttl: expiry }]),
    steps: ['! Change the TTL of t.x'],
    modern: true,
  },
  'turns a stored column into an alias': {
    ...column('UInt32', ['UInt32', { alias: sql`id` }]),
    steps: ['! Change the default of t.x'],
  },
  'stores an ephemeral column': {
    ...column(['UInt8', { ephemeral: true }], 'UInt8'),
    steps: ['Replace the ephemeral column t.x'],
    modern: true,
  },
  'renames a column, with the expressions that use it': {
    from: plain({ x: 'UInt8', y: ['UInt16', { default: sql`x + 1` }] }, Index('i', { on: 'x', type: 'minmax' })),
    to: plain(
      { z: ['UInt8', { renamedFrom: 'x' }], y: ['UInt16', { default: sql`z + 1` }] },
      Index('i', { on: 'z', type: 'minmax' }),
    ),
    steps: ['Rename t.x to z'],
    modern: true,
  },
  'replaces, adds and drops indexes': {
    from: plain({}, Index('a', { on: 'at', type: 'minmax' }), Index('b', { on: 'at', type: 'set(1)' })),
    to: plain({}, Index('a', { on: 'at', type: 'minmax', granularity: 2 }), Index('c', { on: 'at', type: 'set(0)' })),
    steps: ['Drop the index a of t', 'Drop the index b of t', 'Add the index a of t', 'Add the index c of t'],
    held: ['Drop the index b of t'],
    modern: true,
  },
  'takes an index and a projection off a column while its type changes': {
    from: plain({ x: 'UInt8' }, Index('i', { on: 'x', type: 'minmax' }), Projection('p', { orderBy: 'x' })),
    to: plain({ x: 'UInt16' }, Index('i', { on: 'x', type: 'minmax' }), Projection('p', { orderBy: 'x' })),
    steps: [
      ...['Drop the index i of t', 'Drop the projection p of t', 'Change t.x from UInt8 to UInt16'],
      ...['Add the index i of t', 'Add the projection p of t'],
    ],
    modern: true,
  },
  'adds a constraint and a projection': {
    from: plain({}),
    to: plain({}, Check('c', sql`id > 0`), Projection('p', { groupBy: 'at', select: F.count() })),
    steps: ['Add the constraint c of t', 'Add the projection p of t'],
    modern: true,
  },
  'gives the table a TTL': {
    from: plain({}),
    to: [{}, tree({ ttl: expiry })],
    steps: ['! Change the TTL of t'],
    modern: true,
  },
  'recompresses old rows': {
    from: [{}, tree({ ttl: expiry })],
    to: [{}, tree({ ttl: [expiry, sql`at + INTERVAL 1 DAY RECOMPRESS CODEC(ZSTD(5))`] })],
    steps: ['Change the TTL of t'],
    modern: true,
  },
  'sets and resets settings': {
    from: [{}, tree({ settings: { merge_with_ttl_timeout: 5 } })],
    to: [{}, tree({ settings: { ttl_only_drop_parts: true } })],
    steps: ['Change the settings of t', 'Change the settings of t'],
    held: ['Change the settings of t'],
    modern: true,
  },
  'changes the statistics and settings of a column': {
    from: [{ x: 'UInt32' }, tree({ statistics: { x: 'uniq' } })],
    to: [
      { x: 'UInt32' },
      tree({ statistics: { x: 'tdigest' }, columnSettings: { x: { min_compress_block_size: 1024 } } }),
    ],
    steps: ['Drop the statistics of t.x', 'Add statistics for t.x', 'Change the settings of t.x'],
    modern: true,
  },
  'adds a sampling key': {
    from: plain({}),
    to: [{}, tree({ sampleBy: 'id' })],
    steps: ['Change the sampling key of t'],
    modern: true,
  },
  'extends the sorting key by a new column': {
    from: plain({}),
    to: [{ x: 'UInt8' }, tree({ primaryKey: 'id', orderBy: ['id', 'x'] })],
    steps: ['Add x to the sorting key of t'],
    modern: true,
  },
  'adds a column to a Memory table': {
    from: [{}, Engine('Memory')],
    to: [{ x: 'UInt8' }, Engine('Memory')],
    steps: ['Add the column t.x'],
    modern: true,
  },
};

const version = ([columns, ...decorators]: Version) =>
  entity('t', { id: 'UInt32', at: 'DateTime', ...columns }, ...decorators);

describe.each(engines)('a change in place on $name', (engine) => {
  const cases = Object.entries(CASES).filter(([, { modern }]) => engine.modern || !modern);

  it.each(cases)('%s', async (_, { from, to, steps, held }) => {
    await withSchema(engine, { entities: [version(from)] }, async (before, reopen) => {
      await before.command('INSERT INTO t (id, at) SELECT 7, now()');
      const after = await reopen([version(to)]);
      expect(await before.diffSchema()).toEqual([]);
      expect(await descriptions(after)).toEqual(steps);

      const { up, down } = await planOf(after);
      await apply(after, up);
      expect(await after.diffSchema()).toEqual([]);
      await apply(after, down);
      expect(await before.diffSchema()).toEqual([]);

      await after.synchronize();
      expect(await descriptions(after)).toEqual(held ?? steps.filter((step) => step.startsWith('!')));
      expect(await after.query('SELECT id FROM t')).toEqual([{ id: 7 }]);
    });
  });

  it('refuses a type that a stored value does not convert to, and leaves the column readable', async () => {
    await withSchema(engine, { entities: [version(plain({ x: 'String' }))] }, async (before, reopen) => {
      await before.command("INSERT INTO t (id, x) VALUES (1, '12'), (2, 'twelve')");
      const after = await reopen([version(plain({ x: 'UInt32' }))]);
      await expect(apply(after, (await planOf(after)).up)).rejects.toThrow(
        't.x cannot become UInt32, so nothing was changed',
      );
      expect(await before.query('SELECT x FROM t ORDER BY id')).toEqual([{ x: '12' }, { x: 'twelve' }]);
    });
  });

  it('adds a column with its comment, in its declared place', async () => {
    await withSchema(engine, { entities: [version(plain({ z: 'UInt8' }))] }, async (_, reopen) => {
      const after = await reopen([version(plain({ y: ['UInt8', { comment: 'new' }], z: 'UInt8' }))], {
        synchronize: true,
      });
      expect(await after.diffSchema()).toEqual([]);
      expect((await after.query('DESCRIBE t')).map(({ name }) => name)).toEqual(['id', 'at', 'y', 'z']);
    });
  });

  it('has converted the stored values by the time it resolves', async () => {
    await withSchema(engine, { entities: [version(plain({ x: 'UInt8' }))] }, async (before, reopen) => {
      await before.command('INSERT INTO t (id, x) SELECT number, 200 FROM numbers(50000)');
      const after = await reopen([version(plain({ x: 'UInt64' }))], { synchronize: true });
      const pending = 'SELECT count() AS n FROM system.mutations WHERE database = currentDatabase() AND NOT is_done';
      expect(await after.query(pending)).toEqual([{ n: 0n }]);
      expect(await after.query('SELECT max(x) AS x FROM t')).toEqual([{ x: 200n }]);
    });
  });

  it('leaves alone the tables that no entity declares, read-only ones and its own', async () => {
    await withSchema(engine, { entities: [version(plain({}))] }, async (_, reopen) => {
      const Foreign = class extends entity('foreign', { id: 'UInt8' }) {};
      Table('foreign', { readonly: true })(Foreign);
      const own = ['colonnade_migrations', 'history', 'history_lock'].map((name) =>
        entity(name, { id: 'UInt8' }, tree()),
      );
      expect(await (await reopen([Foreign, ...own], { migrationsTableName: 'history' })).diffSchema()).toEqual([]);
    });
  });
});
