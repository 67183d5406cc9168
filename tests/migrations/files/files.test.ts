import { renameSync, writeFileSync } from 'node:fs';
import { DataSource, DefinitionError } from '../../../src';
import { createTable, failureOf, quickest, script, useProjects, type Project } from '../project';

const start = useProjects(quickest);

const messageOfRun = async ({ db }: Project): Promise<string> => (await failureOf(db.runMigrations())).message;

describe('a SQL file', () => {
  const source = [
    "-- A comment; with 'a quote",
    'CREATE TABLE IF NOT EXISTS notes (`odd;name` String) /* ; */ ENGINE = Log;;',
    "INSERT INTO notes VALUES ('é;-- it''s \\' $db",
    "二') -- the end",
  ].join('\n');
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
  const forms = {
    clean: `${source}\n;\n`,
    withoutFinalSemicolon: source,
    byteOrderMark: `\uFEFF${source}`,
    crlf: source.replaceAll('\n', '\r\n'),
    cr: source.replaceAll('\n', '\r'),
    utf16: utf16(`\uFEFF${source.replaceAll('\n', '\r\n')}`),
    utf16BigEndian: utf16(`\uFEFF${source}`).swap16(),
    utf16WithoutMark: utf16(source),
  };

  it('runs the same however it was saved', async () => {
    const project = await start();
    Object.entries(forms).forEach(([name, content], index) =>
      writeFileSync(project.path(`${index}_${name}.up.sql`), content),
    );
    await project.db.runMigrations();
    expect(await project.values('SELECT * FROM notes')).toEqual(Object.keys(forms).map(() => "é;-- it's ' $db\n二"));
  });

  it('is not edited by being saved in another way', async () => {
    const project = await start({ '1_notes.sql': source });
    await project.db.runMigrations();
    for (const content of Object.values(forms).slice(1)) {
      writeFileSync(project.path('1_notes.sql'), content);
      expect(await project.states()).toEqual(['1_notes applied']);
    }
  });
});

describe('a fault in the files', () => {
  it('is named with its fix before anything changes', async () => {
    const project = await start({ '0001_good.sql': createTable('good') });
    const cases: [name: string, content: string | Buffer, message: RegExp][] = [
      ['1_twin.sql', 'SELECT 1', /Two migrations have the number .*0001_good.sql and .*1_twin.sql. Give the one/],
      ['0002_a.down.sql', 'SELECT 1', /0002_a.down.sql has no 0002_a.up.sql/],
      ['add_users.up.sql', 'SELECT 1', /add_users.up.sql is not named as a migration. Rename/],
      ['0002_a.sql', "SELECT 1;\nSELECT 'open", /0002_a.sql:2: a string starts here and never ends/],
      ['0002_a.sql', Buffer.from("SELECT 1;\nSELECT 'caf\xe9'", 'latin1'), /0002_a.sql:2 is not UTF-8.* Save/],
      ['0002_a.sql', 'USE other; SELECT 1', /0002_a.sql:1: USE has no effect/],
      ['0002_a.sql', 'INSERT INTO good FORMAT CSV\n1,http://a', /0002_a.sql:1: .* Write them as VALUES/],
      ['0002_a.sql', '-- colonnade: { "format": 2 }\nSELECT 1', /0002_a.sql:2 has format 2.* Upgrade/],
      ['0002_a.sql', '-- colonnade: replicated\nSELECT 1', /write a directive as JSON/],
      ['0002_a.ts', 'export default {', /Cannot load .*0002_a.ts/],
      ['0002_a.ts', 'export const other = 1;', /0002_a.ts exports no migration/],
      ['0002_a.ts', script('format: 2, up: []'), /0002_a.ts has format 2/],
      ['0002_a.ts', script('up: async () => {}'), /up must be a list of steps.*op.run/],
      ['0002_a.ts', script("up: ['SELECT 1']"), /0002_a.ts, up\[0\]: "SELECT 1" is not a step/],
      ['0002_a.ts', script("up: [op.sql('SELECT 1', { alias: 'eu' })]"), /op.sql has no option alias/],
      ['0002_a.ts', script("up: [op.sql('SELECT 1', { aliases: ['eu'] })]"), /up\[0\]: There is no alias "eu"/],
      ['0002_a.ts', script('up: [op.createTable(class Plain {})]'), /0002_a.ts, up\[0\]: .*Plain/],
    ];
    for (const [name, content, message] of cases) {
      writeFileSync(project.path(name), content);
      expect(await messageOfRun(project)).toMatch(message);
      project.remove(name);
    }
    expect(await project.values('SHOW TABLES')).toEqual([]);
  });

  it('can be a folder that is not there, or none', async () => {
    const project = await start();
    const lost = await project.open({ migrations: project.path('absent') });
    await expect(lost.runMigrations()).rejects.toThrow(/absent does not exist. Create it/);
    await expect((await project.open({ migrations: undefined })).runMigrations()).rejects.toThrow(/Add migrations:/);
    expect(() => new DataSource({ url: 'embedded:', migrations: 'migrations/*.ts' })).toThrow(DefinitionError);
  });
});

describe('files that disagree with the history', () => {
  const applied = async (files: Record<string, string>): Promise<Project> => {
    const project = await start(files);
    await project.db.runMigrations();
    project.write({ '0009_next.sql': createTable('next') });
    return project;
  };

  it('stop the run when an applied one was edited, until that is accepted', async () => {
    const project = await applied({ '0001_a.sql': createTable('a') });
    project.write({ '0001_a.sql': `-- Why\n${createTable('a')}` });
    expect(await messageOfRun(project)).toMatch(/0001_a.sql was edited after it was applied.* new migration/);
    expect(await project.states()).toEqual(['0001_a edited', '0009_next pending']);
    expect(await project.db.runMigrations({ acceptEdits: true })).toEqual(['0009_next']);
    expect(await project.states()).toEqual(['0001_a applied', '0009_next applied']);
  });

  it('stop the run when one was applied before it was filled in', async () => {
    const project = await start({ '0001_a.sql': '' }, { migrationsRun: true });
    project.write({ '0001_a.sql': createTable('a') });
    expect(await messageOfRun(project)).toMatch(/applied without any step.*migration:revert --fake/);
    await project.db.revertMigration({ fake: true });
    expect(await project.db.runMigrations()).toEqual(['0001_a']);
  });

  it('stop the run when a finished step of a failed one was edited', async () => {
    const project = await start({ '0001_a.sql': `${createTable('a')} nonsense` });
    await failureOf(project.db.runMigrations());
    expect((await failureOf(project.db.revertMigration())).message).toContain('is partly applied');
    project.write({ '0001_a.sql': createTable('b') + createTable('c') });
    expect(await messageOfRun(project)).toMatch(/Step 1 of .*0001_a.sql has run, and was edited/);
    expect(await project.tables()).toEqual(['a']);
  });

  it('do not include a finished step whose values differ on each run', async () => {
    const up = "op.sql(sql`SELECT ${Math.random()}`), op.sql('SELECT * FROM late')";
    const project = await start({ '0001_a.ts': script(`up: [${up}]`) });
    await failureOf(project.db.runMigrations());
    await project.db.command(createTable('late'));
    expect(await project.db.runMigrations()).toEqual(['0001_a']);
  });

  it('stop the run when one is missing or renamed, unless that is allowed', async () => {
    const project = await applied({ '0001_a.sql': createTable('a') });
    renameSync(project.path('0001_a.sql'), project.path('0002_a.sql'));
    expect(await messageOfRun(project)).toMatch(/0001_a has run.* seems to be .*0002_a.sql now/);
    project.remove('0002_a.sql');
    expect(await messageOfRun(project)).toContain(`${project.path('0001_a')}.* is missing. Restore it`);
    expect((await failureOf(project.db.revertMigration())).message).toMatch(/is missing.*--fake/);
    expect(await project.states()).toEqual(['0001_a missing', '0009_next pending']);
    expect(await (await project.open({ migrationsAllowMissing: true })).runMigrations()).toEqual(['0009_next']);
  });

  it('stop the run when one is older than the last applied, unless that is allowed', async () => {
    const project = await applied({ '0002_b.sql': createTable('b') });
    project.write({ '0001_a.sql': createTable('a') });
    expect(await messageOfRun(project)).toMatch(
      /0001_a.sql has not been applied, and is older than 0002_b.* number above 2/,
    );
    expect(await project.db.runMigrations({ outOfOrder: true })).toEqual(['0001_a', '0009_next']);
  });

  it('stop the run when their folder has become another module', async () => {
    const project = await applied({ '0001_a.sql': createTable('a') });
    const db = await project.open({ migrations: { core: project.folder } });
    await expect(db.runMigrations()).rejects.toThrow(/applied in the module default, and is now in core/);
  });

  it('stop a revert without a down, which may be added then', async () => {
    const up = `up: [op.sql('${createTable('b')}')]`;
    const project = await applied({ '0001_a.up.sql': createTable('a'), '0002_b.ts': script(up) });
    await expect(project.db.revertMigration()).rejects.toThrow(/0002_b.ts has no down.* Add down/);
    project.write({ '0002_b.ts': script(`${up}, down: [op.sql('DROP TABLE b')]`) });
    expect(await project.db.revertMigration()).toBe('0002_b');
    await expect(project.db.revertMigration()).rejects.toThrow(/0001_a.up.sql has no down.* Add 0001_a.down.sql/);
    expect(await project.tables()).toEqual(['a']);
  });

  it('do not include the compiled form of an applied file, or an old file that no longer loads', async () => {
    const body = `up: [op.sql('${createTable('a')}')]`;
    const project = await applied({
      '0001_a.ts': script(body),
      '0002_b.ts': script('up: []', "import './entity';"),
      'entity.ts': '',
    });
    project.remove('entity.ts');
    project.remove('0001_a.ts');
    project.write({
      '0001_a.js': `const { op } = require('colonnade-orm'); exports.default = { ${body} }; exports.__esModule = true;`,
    });
    expect(await project.db.runMigrations()).toEqual(['0009_next']);
    project.write({ '0001_a.js': 'module.exports = { up: [] };' });
    expect(await messageOfRun(project)).toContain('0001_a.js was edited');
  });

  it('include a history of a newer format, and a table that is not ours', async () => {
    const project = await applied({ '0001_a.sql': createTable('a') });
    await expect((await project.open({ migrationsTableName: 'a' })).runMigrations()).rejects.toThrow(/not Colonnade's/);
    await project.db.command('INSERT INTO colonnade_migrations (format) VALUES (2)');
    expect(await messageOfRun(project)).toMatch(/colonnade_migrations has format 2.* Upgrade/);
  });
});
