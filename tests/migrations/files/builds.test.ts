import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { Column, DataSource, defineMigration, defineMigrations, Engine, op, t, Table } from '../../../src';
import { createTable, failureOf, quickest, script, useProjects } from '../project';

const start = useProjects(quickest);

describe('a compiled migration', () => {
  const source = (table: string, value: number): string =>
    script(`up: [
      op.sql('${createTable(table)}'),
      op.sql(sql\`INSERT INTO $db.${table} VALUES (\${${value}})\`),
      op.sql(sql\`SELECT \${Date.now()}\`),
      op.run(async (db) => { const rows = await db.query('SELECT * FROM late'); return rows?.length; }),
    ]`);
  const compiled = (text: string, options = {}): Record<string, string> => ({
    '1_a.js': transformSync(text, { loader: 'ts', format: 'cjs', ...options }).code,
  });
  const OTHER = { minify: true, target: 'es2016', sourcemap: 'inline' };

  it('is the same after another compiler, and edited once its SQL or a value changes', async () => {
    const project = await start(compiled(source('a', 1)));
    await project.db.command(createTable('late'));
    await project.db.runMigrations();
    for (const [text, state] of [
      [source('a', 1), 'applied'],
      [source('b', 1), 'edited'],
      [source('a', 2), 'edited'],
    ]) {
      project.write(compiled(text, OTHER));
      expect(await project.states()).toEqual([`1_a ${state}`]);
    }
  });

  it('resumes after another compiler', async () => {
    const text = script(
      "up: [op.run(async () => { const name = await 1; return name; }), op.sql('SELECT * FROM late')]",
    );
    const project = await start(compiled(text));
    await failureOf(project.db.runMigrations());
    project.write(compiled(text, OTHER));
    await project.db.command(createTable('late'));
    expect(await project.db.runMigrations()).toEqual(['1_a']);
  });
});

describe('a gap in the numbers', () => {
  const warningsOf = async (...numbers: number[]): Promise<string[]> => {
    const project = await start(Object.fromEntries(numbers.map((number) => [`${number}_a.sql`, ''])));
    await project.db.runMigrations();
    await (await project.open()).runMigrations();
    return project.warnings;
  };

  it('is a warning for the run that passes it, which says what to configure', async () => {
    expect(await warningsOf(2, 3, 6)).toEqual([
      expect.stringMatching(/no migration 1 before 2_a, and no migrations 4 to 5 before 6_a.*nest-cli.json.*assets/),
    ]);
  });

  it('is none between times or tens', async () => {
    expect([await warningsOf(20240105, 20240311), await warningsOf(10, 20)]).toEqual([[], []]);
  });
});

describe('defineMigrations', () => {
  const FILES = {
    '0001_start.ts': script(`up: [op.sql('${createTable('a')}')]`),
    '0002_fill.up.sql': '-- The first row\r\nINSERT INTO a VALUES (1);\r\n',
    '0002_fill.down.sql': 'TRUNCATE TABLE a',
  };
  const list = (table = 'a', row = 1) =>
    defineMigrations({
      '0002_fill': { up: `INSERT INTO a VALUES (${row})`, down: 'TRUNCATE TABLE a' },
      '0001_start': defineMigration({ up: [op.sql(createTable(table))] }),
    });

  it.each(['folder', 'list'])('shares a history with its folder, when the %s came first', async (first) => {
    const project = await start(FILES);
    const both = [project.db, await project.open({ migrations: list() })];
    const [one, other] = first === 'folder' ? both : both.reverse();
    expect([await one.runMigrations(), await other.runMigrations()]).toEqual([['0001_start', '0002_fill'], []]);
    expect(await project.values('SELECT id FROM a')).toEqual([1]);
    const edited = await project.open({ migrations: list('b', 2) });
    expect(await project.states(edited)).toEqual(['0001_start edited', '0002_fill edited']);
    expect(await other.revertMigration()).toBe('0002_fill');
    expect(await project.values('SELECT id FROM a')).toEqual([]);
  });

  it('serves a module', async () => {
    const project = await start({}, { migrations: { shop: list() } });
    expect(await project.db.runMigrations()).toEqual(['shop/0001_start', 'shop/0002_fill']);
  });

  it('names a wrong entry, and a missing folder to write to', async () => {
    const project = await start();
    const open = (entries: object): Promise<DataSource> =>
      project.open({ migrations: defineMigrations(entries as never) });
    await expect((await open({ '1_a.ts': { up: [] } })).runMigrations()).rejects.toThrow(/without the extension/);
    await expect((await open({ '1_a': undefined })).runMigrations()).rejects.toThrow(
      /1_a must be what its file exports/,
    );
    await expect((await open({})).createMigration('a')).rejects.toThrow(/names no folder/);
    expect(() => defineMigrations([] as never)).toThrow(/takes \{ '0001_name'/);
  });

  it('is written by indexMigrations, which new migrations keep up to date', async () => {
    const text = "INSERT INTO a VALUES (length('`${x}\\\\ \"\u2028'))";
    const project = await start({ ...FILES, '0003_odd.sql': text });
    const [{ path, changed }] = await project.db.indexMigrations();
    expect([path, changed]).toEqual([project.path('index.ts'), true]);
    const db = await project.open({ migrations: jest.requireActual(path).default });
    project.write({ '0004_late.sql': '' });
    expect(await db.runMigrations()).toEqual(['0001_start', '0002_fill', '0003_odd']);
    expect(await project.values('SELECT id FROM a ORDER BY id')).toEqual([1, 11]);
    expect(project.warnings).toEqual([expect.stringMatching(/0004_late.sql is not run.*migration:index/)]);

    await db.createMigration('next');
    expect(readFileSync(path, 'utf8')).toContain('0005_next');
    expect(await project.db.indexMigrations({ dryRun: true })).toMatchObject([{ changed: false }]);
    project.write({ 'index.ts': '// mine' });
    await expect(project.db.indexMigrations()).rejects.toThrow(/left alone/);
  });
});

it("lets a migration see every tenant's rows, inside a scope or outside", async () => {
  @Table('notes')
  @Engine('MergeTree', { orderBy: ['tenant'] })
  class Note {
    @Column(t.UInt8, { scope: 'tenant' }) tenant!: number;
  }
  const counts: number[] = [];
  const count = op.run(async (db) => counts.push(await db.getRepository(Note).count()));
  const up = [op.createTable(Note), op.run((db) => db.command('INSERT INTO notes VALUES (1), (2)')), count];
  const { db } = await start({}, { migrations: defineMigrations({ '1_a': { up, down: [count] } }) });
  await db.withScope({ tenant: 1 }, () => db.runMigrations());
  await db.revertMigration();
  expect(counts).toEqual([2, 2]);
});
