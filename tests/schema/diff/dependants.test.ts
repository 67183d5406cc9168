import { defineMigrations, Dictionary, Engine, MaterializedView, op, sql, Table, View } from '../../../src';
import type { DataSource, EntityClass, EntityDecorator, Logger } from '../../../src';
import { embedded } from '../../support/engines';
import { temporaryFolder } from '../../support/folders';
import { apply, descriptions, entity, planOf, withSchema, type Columns, type Row } from '../support/schemas';

const tree: EntityDecorator<Row> = Engine('MergeTree', { orderBy: 'id' });
const stock = (columns: Columns, name: Parameters<typeof entity>[0] = 'stock') =>
  entity(name, { id: 'UInt64', ...columns }, tree);
const STOCK = 'CREATE TABLE stock (id UInt64, units UInt16) ENGINE = MergeTree ORDER BY id';
const TARGET = 'CREATE TABLE target (id UInt64, units UInt16) ENGINE = MergeTree ORDER BY id';
const FEED = 'CREATE MATERIALIZED VIEW feed TO target AS SELECT id, units FROM stock';
const LOOKUP =
  "CREATE DICTIONARY lookup (id UInt64, units UInt16) PRIMARY KEY id SOURCE(CLICKHOUSE(DB $db TABLE 'stock')) LAYOUT(DIRECT())";
const USER =
  "CREATE TABLE user (id UInt64, n UInt16 ALIAS dictGet('lookup', 'units', id)) ENGINE = MergeTree ORDER BY id";
const [wide, renamed]: Columns[] = [{ units: 'UInt32' }, { pieces: ['UInt16', { renamedFrom: 'units' }] }];
const lookup = (columns: Columns, name: Parameters<typeof entity>[0] = 'lookup', source = 'stock') =>
  entity(name, { id: 'UInt64', ...columns }, Dictionary({ primaryKey: 'id', source, layout: 'DIRECT()' }));
const feed = (name: Parameters<typeof entity>[0], query = 'SELECT id, units FROM $db.stock') =>
  entity(name, { id: 'UInt64', units: 'UInt16' }, MaterializedView({ to: 'target', query: sql.raw(query) }));

/** Runs a test on a database in which the statements have run, with these entities. It is given the warnings too. */
function adopting(
  statements: string[],
  entities: EntityClass[],
  work: (db: DataSource, warnings: () => string) => Promise<void>,
  options: object = {},
): Promise<void> {
  return withSchema(embedded, {}, async (before, reopen) => {
    for (const statement of [STOCK, ...statements])
      await before.command(statement.replace('DB $db', `DB '${before.database}'`));
    const warn = jest.fn();
    const logger: Logger = { debug: jest.fn(), info: jest.fn(), warn, error: jest.fn() };
    await work(await reopen(entities, { logger, ...options }), () => JSON.stringify(warn.mock.calls));
  });
}

const values = async (db: DataSource, query: string): Promise<string[]> =>
  (await db.query(query)).map((row) => Object.values(row).join());

describe('a change that a dependant does not follow', () => {
  const view = (query: string): string[] => [`CREATE VIEW v AS ${query}`];
  const declaredView = (columns: Columns, query: string) => entity('v', columns, View({ query: sql.raw(query) }));
  const cases: Record<string, [string[], EntityClass[], string]> = {
    "renames a column of a view's target": [[TARGET, FEED], [stock(renamed, 'target')], 'feed writes units'],
    'widens a column that a view writes from the right of a join': [
      [
        TARGET,
        'CREATE TABLE ids (id UInt64) ENGINE = Null',
        'CREATE MATERIALIZED VIEW feed TO target AS SELECT ids.id AS id, x AS units FROM ids JOIN (SELECT id, units AS x FROM stock) AS s ON s.id = ids.id',
      ],
      [stock(wide)],
      'target.units, which stays UInt16',
    ],
    'widens a column under a declared view': [
      view('SELECT units FROM stock PREWHERE id > 0 WHERE units > 0'),
      [stock(wide), declaredView({ units: 'UInt16' }, 'SELECT units FROM $db.stock PREWHERE id > 0 WHERE units > 0')],
      'The view v gives UInt32 values as units',
    ],
    'widens a column that a view casts': [view('SELECT toUInt16(units) AS n FROM stock'), [stock(wide)], 'v casts'],
    'renames a column that a view filters by': [
      view('SELECT id FROM stock WHERE units > 0'),
      [stock(renamed)],
      'v still reads units',
    ],
    'renames a column under a view with virtual columns': [
      view('SELECT _part, units FROM stock'),
      [stock(renamed)],
      'v still reads units',
    ],
    'renames a column under a view with parameters': [
      view('SELECT id FROM stock WHERE units > {n:UInt8}'),
      [stock(renamed)],
      'v still reads units',
    ],
    'renames a column under a Merge table': [
      ["CREATE TABLE m AS stock ENGINE = Merge(currentDatabase(), '^stock')"],
      [stock(renamed)],
      'Merge table m has the column units',
    ],
    'widens a column under a dictionary': [[LOOKUP], [stock(wide)], 'The dictionary lookup gives UInt32'],
    'widens an attribute that a column looks up': [
      [LOOKUP, USER],
      [stock(wide), lookup(wide)],
      'The column user.n gives UInt32',
    ],
    'removes an attribute that a column looks up': [
      [
        LOOKUP.replace('units UInt16', 'units UInt16, twice UInt32 EXPRESSION units * 2'),
        USER.replace("'units'", "'twice'"),
      ],
      [lookup({ units: 'UInt16' })],
      'user.n looks up twice',
    ],
    'widens a column that another is computed from': [
      ['ALTER TABLE stock ADD COLUMN copy UInt16 MATERIALIZED units'],
      [stock({ ...wide, copy: ['UInt16', { materialized: sql`units` }] })],
      'The column stock.copy gives UInt32',
    ],
    'gives a view a query that its table does not fit': [
      view('SELECT units FROM stock'),
      [declaredView({ pieces: 'UInt16' }, 'SELECT pieces FROM $db.stock')],
      'The view v would fail',
    ],
    'gives a Buffer a column that its table lacks': [
      [
        'CREATE TABLE b AS stock ENGINE = Buffer(currentDatabase(), stock, 1, 10, 100, 10000, 1000000, 10000000, 100000000)',
      ],
      [entity('b', { id: 'UInt64', units: 'UInt16', note: 'String' }, Engine('Buffer', { table: 'stock' }))],
      'has the column note, which stock would not have',
    ],
    'renames a table that a view reads': [
      view('SELECT id FROM stock'),
      [stock({ units: 'UInt16' }, ['goods', 'stock'])],
      'v needs stock',
    ],
    'renames a table out of a pattern': [
      ["CREATE TABLE m AS stock ENGINE = Merge(currentDatabase(), '^stock')"],
      [stock({ units: 'UInt16' }, ['goods', 'stock'])],
      'The pattern of m does not match goods',
    ],
    'declares a materialized view under a new name': [
      [TARGET, FEED],
      [feed('feed_two')],
      'The materialized view feed, which no entity declares',
    ],
  };

  it.each(Object.entries(cases))('is held back, and names it, when it %s', (_, [statements, entities, reason]) =>
    adopting(
      statements,
      entities,
      async (db, warnings) => {
        const schema = 'SELECT create_table_query FROM system.tables WHERE database = currentDatabase() ORDER BY name';
        const before = await values(db, schema);
        await expect(db.generateMigration('change', { dryRun: true })).rejects.toThrow(reason);
        await db.synchronize();
        expect(warnings()).toContain(reason);
        expect(await values(db, schema)).toEqual(before);
      },
      { migrations: temporaryFolder() },
    ),
  );

  it('is held back for the view of a read-only entity, and for one in another database', async () => {
    const Kept = class extends declaredView({ units: 'UInt16' }, 'SELECT units FROM $db.stock') {};
    Table('v', { readonly: true })(Kept);
    await adopting(view('SELECT units FROM stock'), [stock(wide), Kept], async (db) => {
      const other = `${db.database}_other`;
      await db.command(`CREATE DATABASE ${other}`);
      await db.command(`CREATE VIEW ${other}.w AS SELECT units FROM ${db.database}.stock`);
      const changes = await db.diffSchema().finally(() => db.command(`DROP DATABASE ${other}`));
      expect(changes).toHaveLength(1);
      expect(changes[0].explanation).toMatch(new RegExp(`The view v gives.*The view ${other}.w gives`));
    });
  });

  it('is only warned of where a second view selects other rows', () =>
    adopting(
      [TARGET, FEED],
      [feed('large', 'SELECT id, units FROM $db.stock WHERE units > 9')],
      async (db, warnings) => {
        await db.synchronize();
        expect(await db.diffSchema()).toEqual([]);
        expect(warnings()).toContain('may arrive twice');
      },
    ));
});

describe('a change', () => {
  it('is carried through undeclared views and a Merge table, and back', () =>
    adopting(
      [
        'CREATE VIEW v AS SELECT id, n * 2 AS twice FROM (SELECT id, units AS n FROM stock)',
        "CREATE TABLE m AS stock ENGINE = Merge(currentDatabase(), '^stock$')",
        'CREATE VIEW w AS SELECT * FROM v JOIN m USING id',
      ],
      [stock({ units: 'UInt64' })],
      async (db) => {
        const { down } = await planOf(db);
        await db.synchronize();
        await db.command('INSERT INTO stock VALUES (1, 5000000000)');
        expect(await values(db, 'SELECT twice, units FROM w')).toEqual(['10000000000,5000000000']);
        await apply(db, down);
        expect(await values(db, 'SELECT toTypeName(twice), toTypeName(units) FROM w')).toEqual(['UInt32,UInt16']);
      },
    ));

  it('that was already lossy for a dependant is not held back for it', () =>
    adopting(
      ['CREATE VIEW v (big UInt8, n UInt32) AS SELECT units > 9 AS big, count() AS n FROM stock GROUP BY big'],
      [stock(wide)],
      async (db) => {
        expect(await descriptions(db)).toEqual(['Change stock.units from UInt16 to UInt32']);
      },
    ));

  it('renames an attribute, its dictionary and its source under the column that looks it up', () => {
    const user = entity('user', { id: 'UInt64', n: ['UInt16', { alias: sql`dictGet('finder', 'pieces', id)` }] }, tree);
    const entities = [
      user,
      lookup({ pieces: 'UInt16' }, ['finder', 'lookup'], 'goods'),
      stock(renamed, ['goods', 'stock']),
    ];
    return adopting(
      [LOOKUP, USER, 'INSERT INTO stock VALUES (1, 5)', 'INSERT INTO user VALUES (1)'],
      entities,
      async (db) => {
        const { up, down } = await planOf(db);
        for (const [steps, tables] of [
          [up, 'finder,goods,user'],
          [down, 'lookup,stock,user'],
        ] as const) {
          await apply(db, steps);
          expect(String(await values(db, 'SHOW TABLES'))).toBe(tables);
          expect(await values(db, 'SELECT n FROM user')).toEqual(['5']);
        }
      },
    );
  });

  it('of a Buffer alone, by op.alterTable, reaches the table behind it', () => {
    const Stock = stock({ units: 'UInt16', note: 'String' });
    const Buffered = entity('b', { id: 'UInt64', units: 'UInt16', note: 'String' }, Engine('Buffer', { table: Stock }));
    const buffer =
      'CREATE TABLE b AS stock ENGINE = Buffer(currentDatabase(), stock, 1, 10, 100, 10000, 1000000, 10000000, 100000000)';
    const work = async (db: DataSource): Promise<void> => {
      await db.runMigrations();
      await db.command("INSERT INTO b VALUES (1, 2, 'kept')");
      await db.command('OPTIMIZE TABLE b');
      expect(await values(db, 'SELECT note FROM stock')).toEqual(['kept']);
    };
    return adopting([buffer], [], work, {
      migrations: defineMigrations({ '0001_note': { up: [op.alterTable(Buffered)] } }),
    });
  });
});

describe('the rows that wait in a Buffer', () => {
  it("arrive before a column of a view's target is renamed", () => {
    const buffer = (name: string, table: string): string =>
      `CREATE TABLE ${name} AS stock ENGINE = Buffer(currentDatabase(), ${table}, 1, 1000, 1000, 10000, 1000000, 10000000, 100000000)`;
    const statements = [TARGET, FEED, buffer('near', 'stock'), buffer('far', 'near'), 'INSERT INTO far VALUES (1, 5)'];
    const entities = [stock(renamed, 'target'), stock(renamed), feed('feed', 'SELECT id, pieces FROM $db.stock')];
    return adopting(statements, entities, async (db) => {
      await db.synchronize();
      expect(await values(db, 'SELECT pieces FROM target')).toEqual(['5']);
    });
  });
});

describe('a widened target', () => {
  const sums =
    'CREATE MATERIALIZED VIEW sums TO target (id UInt64, units UInt16) AS SELECT id, sum(units) AS units FROM stock GROUP BY id';

  it('is read whole through a view whose query is wide enough, and the others are warned of', () =>
    adopting([TARGET, FEED, sums], [stock(wide, 'target')], async (db, warnings) => {
      await db.synchronize();
      await db.command('INSERT INTO target VALUES (1, 70000)');
      expect(await values(db, 'SELECT units FROM sums')).toEqual(['70000']);
      expect(warnings().match(/view \w+ is read through/g)).toEqual(['view feed is read through']);
    }));
});

describe('renamedFrom of a table', () => {
  it('renames a materialized view, so that rows arrive once', () =>
    adopting([TARGET, FEED], [feed(['feed_two', 'feed'])], async (db) => {
      expect(await descriptions(db)).toEqual(['Rename the materialized view feed to feed_two']);
      await db.synchronize();
      await db.command('INSERT INTO stock VALUES (1, 5)');
      expect(await values(db, 'SELECT units FROM target')).toEqual(['5']);
      expect(await db.diffSchema()).toEqual([]);
    }));

  it('frees the name for a new table, which the views of that name then read', () => {
    const entities = [stock({ units: 'UInt16' }), stock({ units: 'UInt16' }, ['archive', 'stock'])];
    return adopting([TARGET, FEED, 'INSERT INTO stock VALUES (1, 5)'], entities, async (db) => {
      const { up, down } = await planOf(db);
      await apply(db, up);
      expect(await db.diffSchema()).toEqual([]);
      await db.command('INSERT INTO stock VALUES (2, 6)');
      await db.command('INSERT INTO archive VALUES (3, 7)');
      await apply(db, down);
      await db.command('INSERT INTO stock VALUES (4, 8)');
      expect(await values(db, 'SELECT id FROM target ORDER BY id')).toEqual(['1', '2', '4']);
      expect(await values(db, 'SELECT id FROM stock ORDER BY id')).toEqual(['1', '3', '4']);
    });
  });

  it('refuses two tables that swap their names', () =>
    adopting([TARGET], [stock({}, ['stock', 'target']), stock({}, ['target', 'stock'])], async (db) => {
      await expect(db.diffSchema()).rejects.toThrow('swap their names');
    }));
});

describe('drop', () => {
  it('drops each object after those that use it, and the undoing creates them again', () =>
    adopting([TARGET, FEED, LOOKUP, USER], [], async (db) => {
      expect((await planOf(db)).notes).toEqual([expect.stringContaining('feed, lookup, stock, target, user.')]);
      const { up, down, notes } = await planOf(db, { drop: ['stock', 'lookup', 'feed', 'user'] });
      expect(notes).toEqual([expect.stringContaining('No entity declares target.')]);
      expect(up.filter(({ destructive }) => destructive).map(({ table }) => table)).toEqual(['user', 'stock']);
      await apply(db, up);
      expect(await values(db, 'SHOW TABLES')).toEqual(['target']);
      await apply(db, down);
      await db.command('INSERT INTO stock VALUES (1, 5)');
      expect(await values(db, 'SELECT units FROM target')).toEqual(['5']);
    }));

  it('refuses what is declared or missing, and marks what is still used', () =>
    adopting([LOOKUP, USER], [stock({ units: 'UInt16' })], async (db) => {
      await expect(planOf(db, { drop: ['stock'] })).rejects.toThrow('stock declares it');
      await expect(planOf(db, { drop: ['typo'] })).rejects.toThrow('no such object');
      const [step] = (await planOf(db, { drop: ['lookup'] })).up;
      expect([step.destructive, step.explanation]).toEqual([true, expect.stringContaining('user.n needs lookup')]);
    }));
});
