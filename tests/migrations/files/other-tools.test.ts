import { createTable, failureOf, quickest, script, useProjects } from '../project';

const start = useProjects(quickest);

const up = (name: string): string => createTable(name).slice(0, -1);
const down = (name: string): string => `DROP TABLE ${name}`;

describe('a file with both directions', () => {
  const forms: Record<string, (name: string) => string> = {
    goose: (name) =>
      `-- +goose NO TRANSACTION\n-- +goose Up\n-- +goose StatementBegin\n${up(name)}\n-- +goose StatementEnd\nSELECT 1;\n-- +goose down\n${down(name)};`,
    dbmate: (name) => `-- migrate:up transaction:false\r\n${up(name)}\r\n\r\n--migrate:down\r\n${down(name)}`,
    sql_migrate: (name) => `-- +migrate Up notransaction\n${up(name)};\n-- +migrate Down\n${down(name)};`,
    tern: (name) => `${up(name)};\n\n---- create above / drop below ----\n\n${down(name)};`,
    pasted: (name) => `${up(name)};\n---- create\u00a0above /  drop\u200b below ----\n${down(name)};`,
    mybatis: (name) => `-- // Create it\n${up(name)};\n--//@UNDO\n${down(name)};`,
    node_pg_migrate: (name) => `-- Up Migration\n${up(name)};\n-- Down Migration\n${down(name)};`,
    down_first: (name) => `--- down migration: drops it\n${down(name)};\n--- up migration: makes it\n${up(name)};`,
  };

  it("runs one section on the way up and the other on the way down, by any tool's markers", async () => {
    const names = Object.keys(forms);
    const project = await start(
      Object.fromEntries(names.map((name, at) => [`${at + 1}_${name}.sql`, forms[name](name)])),
    );
    await project.db.runMigrations();
    for (let left = names.length; left > 0; left--) {
      expect(await project.tables()).toEqual(names.slice(0, left).sort());
      await project.db.revertMigration();
    }
    expect([await project.tables(), project.warnings]).toEqual([[], []]);
  });

  it('may have its down corrected after it was applied, but not its up', async () => {
    const project = await start({ '1_a.sql': `-- +goose Up\n${up('a')};\n-- +goose Down\nDROP TABLE typo;` });
    await project.db.runMigrations();
    project.write({ '1_a.sql': forms.tern('b') });
    expect(await project.states()).toEqual(['1_a edited']);
    project.write({ '1_a.sql': forms.tern('a') });
    expect(await project.states()).toEqual(['1_a applied']);
    await project.db.revertMigration();
    expect(await project.tables()).toEqual([]);
  });

  it('is not made by prose, or by the heading of a .down.sql', async () => {
    const project = await start({
      '1_a.up.sql': `-- Down migration is in the other file.\n${up('a')}`,
      '1_a.down.sql': `-- Down Migration\n${down('a')}`,
    });
    await project.db.runMigrations();
    expect(await project.tables()).toEqual(['a']);
    await project.db.revertMigration();
    expect(await project.tables()).toEqual([]);
  });
});

describe('the names of other tools', () => {
  it("include Flyway's, in the order of their versions, with their undo files", async () => {
    const stems = ['V1__a', 'V1.2__b', 'V1_10__c', 'V2__d'];
    const files = Object.fromEntries(stems.map((stem) => [`${stem}.sql`, up(stem.at(-1)!)]));
    const project = await start({ ...files, 'U2__remove_d.sql': down('d') });
    expect(await project.db.runMigrations({ to: '1.10' })).toEqual(stems.slice(0, 3));
    expect(await project.db.runMigrations()).toEqual(['V2__d']);
    await project.db.revertMigration();
    expect(await project.tables()).toEqual(['a', 'b', 'c']);
    expect((await project.db.createMigration('e')).name).toBe('V3__e');
    expect(await project.states()).toContain('V3__e pending');
  });

  it('include a folder for each migration', async () => {
    const project = await start({
      '20240105093000_a/migration.sql': up('a'),
      '2024-01-06-093000_b/up.sql': up('b'),
      '2024-01-07-093000_c/migration.ts': script(`up: [op.sql('${up('c')}')]`),
      '2024-01-08-093000_d/up.sql': up('d'),
      '2024-01-08-093000_d/down.sql': down('d'),
      'migration_lock.toml': '',
    });
    expect((await project.db.runMigrations()).map((name) => name.at(-1))).toEqual(['a', 'b', 'c', 'd']);
    await project.db.revertMigration();
    expect([await project.tables(), project.warnings]).toEqual([['a', 'b', 'c'], []]);
  });
});

describe('what looks like a migration and cannot be run', () => {
  it.each([
    ['2_a/tables.sql', 'SELECT 1', /2_a is named as a migration, and holds tables.sql/],
    ['V2_a.sql', 'SELECT 1', /V2_a.sql is not named as a migration/],
    ['U2__a.sql', 'SELECT 1', /U2__a.sql has no V2__a.sql beside it/],
    ['V1.0__a.sql', 'SELECT 1', /Two migrations have the number 1/],
    ['V2__a.sql', "SELECT '${user}'", /V2__a.sql:1: \$\{user\} is a placeholder/],
    ['2_a.sql', "-- +goose Up\n-- +goose ENVSUB ON\nSELECT '$REGION';", /2_a.sql:3: \$REGION is a placeholder/],
    ['2_a.sql', "SELECT '{{.user}}';\n---- create above / drop below ----", /is a placeholder/],
    ['2_a.sql', 'SELECT 1;\n-- Down migration: drop it\nDROP TABLE a', /2_a.sql:2: this comment may or may not start/],
  ])('stops the run before anything changes: %s holding %j', async (name, text, message) => {
    const project = await start({ '1_good.sql': up('good'), [name]: text });
    expect((await failureOf(project.db.runMigrations())).message).toMatch(message);
    expect(await project.tables()).toEqual([]);
  });

  it('is named in a warning, where it may be there for another reason', async () => {
    const named = [
      '2_fill.go',
      '3_b.sql.tmpl',
      'R__views.sql',
      'afterMigrate.sql',
      'add_users.sql',
      '2023/7_old.sql',
      'up/9_c.sql',
    ];
    const quiet = ['README.md', 'schema.sql', '_notes.sql', '_archive/1_old.sql', '1_rows.csv', 'ads/1_b.sql'];
    const project = await start({
      ...Object.fromEntries([...named, ...quiet].map((name) => [name, ''])),
      '1_a.sql': '',
    });
    const db = await project.open({ migrations: { default: project.folder, ads: project.path('ads') } });
    expect(await db.runMigrations()).toEqual(['1_a', 'ads/1_b']);
    const paths = project.warnings.map((warning) => warning.split(' is not run')[0]);
    expect(paths.sort()).toEqual(named.map((name) => project.path(name)).sort());
  });
});
