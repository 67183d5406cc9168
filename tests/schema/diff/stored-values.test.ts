import { Engine, sql, type DataSource, type EntityDecorator } from '../../../src';
import { runStatement } from '../../../src/schema/apply/run-statement';
import { embedded, engines, type TestEngine } from '../../support/engines';
import { apply, descriptions, entity, planOf, withSchema, type Columns, type Row } from '../support/schemas';

const TREE = 'ENGINE = MergeTree ORDER BY id';
const tree = (options: object = {}): EntityDecorator<Row> => Engine('MergeTree', { orderBy: 'id', ...options });
const textOf = async (db: DataSource, columns: string): Promise<unknown[]> =>
  (await db.query(`SELECT toString(tuple(${columns})) AS text FROM t ORDER BY id`)).map(({ text }) => text);

/** Runs a test on the table `t`, made by some statements and declared with other columns. */
function changing(
  statements: string[],
  [columns, storage = tree()]: [Columns, EntityDecorator<Row>?],
  work: (db: DataSource) => Promise<void>,
  engine: TestEngine = embedded,
): Promise<void> {
  return withSchema(engine, {}, async (before, reopen) => {
    for (const statement of statements) await before.command(statement);
    await work(await reopen([entity('t', { id: 'UInt8', ...columns }, storage)]));
  });
}

const filled = (columns: string, values: string, storage = TREE): string[] => [
  `CREATE TABLE t (id UInt8, ${columns}) ${storage}`,
  `INSERT INTO t VALUES ${values}`,
];

describe.each(engines)('the stored values on $name', (engine) => {
  it('stay as they are in parts that lack a column whose default changes', async () => {
    const added = ["a String DEFAULT 'old'", 'b UInt8 MATERIALIZED id', 'c UInt8 ALIAS id', 'd UInt8'];
    const statements = [
      ...filled('x UInt8', '(7, 0)'),
      `ALTER TABLE t ${added.map((column) => `ADD COLUMN ${column}`).join(', ')}`,
      "INSERT INTO t (id, a, d) VALUES (8, 'given', 3)",
    ];
    const columns: Columns = {
      ...{ x: 'UInt8', a: 'String', c: 'UInt8' },
      b: ['UInt8', { materialized: sql`x` }],
      d: ['UInt8', { default: 5 }],
    };
    const work = async (db: DataSource): Promise<void> => {
      await db.synchronize();
      expect(await db.diffSchema()).toEqual([]);
      expect(await textOf(db, 'a, b, c, d')).toEqual(["('old',7,7,0)", "('given',8,8,3)"]);
    };
    await changing(statements, [columns], work, engine);
  });

  it('keep their labels when an enum is renumbered, and when that is undone', async () => {
    const [before, after] = ["Enum8('a' = 1, 'b' = 2)", "Enum8('a' = 1, 'new' = 2, 'b' = 3)"];
    const work = async (db: DataSource): Promise<void> => {
      const { up, down } = await planOf(db);
      for (const steps of [up, down]) {
        await apply(db, steps);
        expect(await textOf(db, 'x, y')).toEqual(["('b','a')"]);
      }
    };
    const columns = { x: after, y: "Enum8('b' = 1, 'a' = 2)" };
    await changing(filled(`x ${before}, y ${before}`, "(1, 'b', 'a')"), [columns], work, engine);
  });
});

describe('a plan and its undoing', () => {
  const renamed = (type: string, renamedFrom: string): Columns[string] => [type, { renamedFrom }];
  const computed = sql`length(s)`;
  type Case = [from: string[], to: [Columns, EntityDecorator<Row>?], before: string, after: string, isSafe: boolean];
  const CASES: Record<string, Case> = {
    'take NULL from columns whose defaults read another': [
      filled(
        's String, a Nullable(UInt64) DEFAULT length(s), b Nullable(UInt64) MATERIALIZED length(s)',
        "(1, 'abc', 9)",
      ),
      [{ s: 'String', a: ['UInt64', { default: computed }], b: ['UInt64', { materialized: computed }] }],
      ...(['a, b', 'a, b', false] as const),
    ],
    'rename a chain of columns, and give a new one a name that is free': [
      filled('a String, b String', "(1, 'A', 'B')"),
      [{ a: 'UInt8', b: renamed('String', 'a'), c: renamed('String', 'b') }],
      ...(['a, b', 'b, c', true] as const),
    ],
    'rename a column of a Memory table': [
      filled('a UInt8', '(1, 5)', 'ENGINE = Memory'),
      [{ z: renamed('UInt8', 'a') }, Engine('Memory')],
      ...(['a', 'z', false] as const),
    ],
    'rename a Nested': [
      filled('n Nested(a UInt8)', '(1, [5])'),
      [{ m: renamed('Nested(a UInt8)', 'n') }],
      ...(['n.a', 'm.a', false] as const),
    ],
    'renumber an enum in the key, and take a member from a Variant': [
      filled("e Enum8('a' = 1, 'b' = 2), v Variant(Date, String, UInt8)", "(1, 'b', 5)", `${TREE} PARTITION BY e`),
      [{ e: "Enum8('b' = 1, 'a' = 2)", v: 'Variant(String, UInt8)' }, tree({ partitionBy: 'e' })],
      ...(['e, v', 'e, v', false] as const),
    ],
    'lengthen a FixedString': [
      filled('x FixedString(2)', "(1, 'ab')"),
      [{ x: 'FixedString(4)' }],
      ...(['toStringCutToZero(x)', 'toStringCutToZero(x)', true] as const),
    ],
    'add a column to a File table that has no file yet': [
      ['CREATE TABLE t (id UInt8) ENGINE = File(CSV)'],
      [{ x: 'UInt8' }, Engine('File', { args: ['CSV'] })],
      ...(['', '', false] as const),
    ],
  };

  it.each(Object.entries(CASES))('%s', (_, [statements, version, before, after, isSafe]) =>
    changing(statements, version, async (db) => {
      const valuesOf = async (columns: string): Promise<unknown[]> => (columns ? textOf(db, columns) : []);
      const values = await valuesOf(before);
      const { up, down } = await planOf(db);
      expect(up.every(({ destructive }) => !destructive)).toBe(isSafe);
      await apply(db, up);
      expect(await db.diffSchema()).toEqual([]);
      expect(await valuesOf(after)).toEqual(values);
      await apply(db, down);
      expect(await valuesOf(before)).toEqual(values);
    }),
  );

  it('refuse names that are swapped', () =>
    changing([], [{ a: renamed('String', 'b'), b: renamed('String', 'a') }], async (db) => {
      await expect(db.synchronize()).rejects.toThrow('b and a of t swap their names');
    }));

  it('mark a new default that old rows would take', () =>
    changing(
      filled('e UInt8 EPHEMERAL, x UInt8 DEFAULT e', '(1, 1)'),
      [{ e: ['UInt8', { ephemeral: true }], x: 'UInt8' }],
      async (db) => {
        await db.synchronize();
        expect(await descriptions(db)).toEqual(['! Remove the DEFAULT of t.x']);
      },
    ));
});

describe('a TTL', () => {
  it('is not put back on a column until that has values again', () =>
    changing(filled('d Date', '(1, today())', `${TREE} TTL d + INTERVAL 1 YEAR`), [{}], async (db) => {
      const { up, down } = await planOf(db);
      await expect(apply(db, [...up, ...down])).rejects.toThrow('t.d has no values yet');
      await db.command('ALTER TABLE t UPDATE d = today() WHERE 1 SETTINGS mutations_sync = 2');
      await apply(db, down);
      expect(await textOf(db, 'id')).toEqual(['(1)']);
    }));

  it('deletes nothing when it gains a rule that recompresses', () =>
    changing(
      [
        ...filled('d Date', "(1, '2000-01-01')"),
        'ALTER TABLE t MODIFY TTL d + INTERVAL 1 YEAR SETTINGS materialize_ttl_after_modify = 0',
      ],
      [{ d: 'Date' }, tree({ ttl: [sql`d + INTERVAL 1 YEAR`, sql`d + INTERVAL 1 DAY RECOMPRESS CODEC(ZSTD(3))`] })],
      async (db) => {
        await db.synchronize();
        expect(await db.diffSchema()).toEqual([]);
        expect(await textOf(db, 'id')).toEqual(['(1)']);
      },
    ));
});

describe('a conversion', () => {
  const run = (db: DataSource, text: string): Promise<void> => runStatement(text, db.environment.connections.default);

  it('is refused where its mutation would stick on a default', () =>
    changing(filled('x Nullable(UInt8)', '(1, 1)'), [{}], async (db) => {
      await expect(run(db, 'ALTER TABLE t MODIFY COLUMN x UInt8 DEFAULT id')).rejects.toThrow('nothing was changed');
    }));

  it('that is stuck or was killed does not pass for done', () =>
    changing(filled('x String', "(1, 'one')"), [{ x: 'UInt8' }], async (db) => {
      const alter = 'ALTER TABLE t MODIFY COLUMN x UInt8';
      await expect(db.command(`${alter} SETTINGS alter_sync = 2`)).rejects.toThrow('Cannot parse');
      await expect(db.diffSchema()).rejects.toThrow('KILL MUTATION WHERE');
      await expect(run(db, alter)).rejects.toThrow('KILL MUTATION WHERE');
      await db.command('KILL MUTATION WHERE database = currentDatabase()');
      await expect(run(db, alter)).rejects.toThrow('Give it the type String again');
      await run(db, 'ALTER TABLE t MODIFY COLUMN x String');
      expect(await textOf(db, 'x')).toEqual(["('one')"]);
    }));
});
