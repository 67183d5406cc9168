import { Column, DataSource, Engine, t, Table, type DataSourceOptions, type Router } from '../../../src';
import { uniqueDatabaseName } from '../../support/database';
import { createTable, failureOf, quickest, script, useProjects } from '../project';

@Table({ name: 'orders', routing: { write: ['eu'] } })
@Engine('MergeTree', { orderBy: ['id'] })
class Order {
  @Column(t.UInt32) id!: number;
}

const start = useProjects(quickest);

const made: string[] = [];
afterAll(async () => {
  const db = await new DataSource({ url: quickest.url }).initialize();
  for (const name of made) await db.command(`DROP DATABASE IF EXISTS ${name}`);
  await db.destroy();
});

function databases(...names: string[]): NonNullable<DataSourceOptions['aliases']> {
  const entries = names.map((name) => [name, { database: uniqueDatabaseName() }] as const);
  made.push(...entries.map(([, { database }]) => database));
  return Object.fromEntries(entries);
}

it('migrates every alias but those that are readonly or opt out, and keeps the history on default', async () => {
  const { eu, off, archive } = databases('eu', 'off', 'archive');
  const project = await start(
    { '1_a.sql': createTable('a'), '1_a.down.sql': 'DROP TABLE a' },
    { aliases: { eu, off, archive } },
  );
  const db = await project.open({
    aliases: { eu, off: { ...off, migrate: false }, archive: { ...archive, readonly: true } },
  });
  await db.runMigrations();
  expect(await project.states(db)).toEqual(['1_a applied']);
  expect(await project.values('SHOW TABLES', 'eu')).toEqual(['a']);
  expect([await project.tables('off'), await project.tables('archive')]).toEqual([[], []]);
  expect(await project.values("SELECT alias FROM colonnade_migrations WHERE event = 'applied' ORDER BY alias")).toEqual(
    ['default', 'eu'],
  );
  await db.revertMigration();
  expect([await project.tables(), await project.tables('eu')]).toEqual([[], []]);
});

it('brings a new alias up to date, without running code again that ran once', async () => {
  const project = await start({
    '1_a.ts': script(`up: [op.sql('${createTable('a')}'), op.run((db) => db.command('INSERT INTO a VALUES (1)'))]`),
  });
  await project.db.runMigrations();
  const db = await project.open({ aliases: databases('eu') });
  expect(await db.showMigrations()).toMatchObject([{ applied: false, state: 'partial', pendingAliases: ['eu'] }]);
  expect(await db.runMigrations()).toEqual(['1_a']);
  expect(await db.query('SELECT id FROM a', { using: 'eu' })).toEqual([]);
  expect(await project.values('SELECT id FROM a')).toEqual([1]);
});

it('resumes on the alias where a step failed', async () => {
  const project = await start({ '1_a.sql': createTable('a') }, { aliases: databases('eu') });
  await project.db.command(createTable('a'), { using: 'eu' });
  expect((await failureOf(project.db.runMigrations())).message).toContain('step 1 of 1 on eu');
  await project.db.command('DROP TABLE a', { using: 'eu' });
  expect(await project.db.runMigrations()).toEqual(['1_a']);
});

it("follows a table's routing and a step's aliases, and runs a replicated step on one alias", async () => {
  const steps = [
    `op.sql('${createTable('orders')}', { table: 'orders' })`,
    `op.sql('${createTable('log')}')`,
    "op.sql('INSERT INTO log VALUES (1)', { replicated: true })",
    "op.run((db, { alias }) => db.command('INSERT INTO log VALUES (2)', { using: alias }), { aliases: ['eu', 'us'] })",
  ];
  const project = await start(
    { '1_a.ts': script(`up: [${steps.join()}]`) },
    { aliases: databases('eu', 'us'), entities: [Order] },
  );
  await project.db.runMigrations();
  const aliases = ['default', 'eu', 'us'];
  expect(await Promise.all(aliases.map((alias) => project.tables(alias)))).toEqual([
    ['log'],
    ['log', 'orders'],
    ['log'],
  ]);
  const logs = await Promise.all(aliases.map((alias) => project.values('SELECT id FROM log', alias)));
  expect(logs.map((ids) => ids.includes(2))).toEqual([false, true, true]);
  expect(logs.flat().filter((id) => id === 1)).toHaveLength(1);
});

it('asks the router about each step', async () => {
  const allowMigrate = jest.fn<boolean, Parameters<NonNullable<Router['allowMigrate']>>>(
    (alias) => alias === 'default',
  );
  const project = await start(
    { '1_a.sql': `-- colonnade: { "table": "orders", "hints": { "region": 1 } }\n${createTable('orders')}` },
    { aliases: databases('eu'), entities: [Order] },
  );
  await (await project.open({ router: { allowMigrate }, migrations: { shop: project.folder } })).runMigrations();
  expect(allowMigrate).toHaveBeenCalledWith('eu', 'shop', 'sql', Order, { region: 1 });
  expect([await project.tables(), await project.tables('eu')]).toEqual([['orders'], []]);
});
