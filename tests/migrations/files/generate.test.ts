import { readdirSync, readFileSync } from 'node:fs';
import { Column, DataSource, Engine, t, Table } from '../../../src';
import { embedded, engines } from '../../support/engines';
import { temporaryFolder } from '../../support/folders';
import { failureOf, useProjects } from '../project';

@Table('visits')
@Engine('MergeTree', { orderBy: ['id'] })
class First {
  @Column(t.UInt32) id!: number;
  @Column(t.String) url!: string;
}

@Table('visits')
class Wider extends First {
  @Column(t.UInt8, { default: 7 }) status!: number;
}

@Table('visits')
@Engine('MergeTree', { orderBy: ['url', 'id'] })
class Resorted extends First {}

describe.each(engines)('generated migrations on $name', (engine) => {
  const start = useProjects(engine);

  it('bring the database to the entities, and back without them', async () => {
    const project = await start({}, { entities: [First] });
    expect(await project.db.generateMigration('start')).toMatchObject({ name: '0001_start' });
    await expect(project.db.generateMigration('again')).rejects.toThrow(/0001_start.ts is not applied/);
    await project.db.runMigrations();
    expect(await project.db.generateMigration('nothing')).toBeUndefined();

    const wider = await project.open({ entities: [Wider] });
    await wider.generateMigration('add status', { language: 'sql' });
    expect(readdirSync(project.folder)).toEqual([
      '0001_start.ts',
      '0002_add_status.down.sql',
      '0002_add_status.up.sql',
    ]);

    // Another database, and none of the classes.
    const elsewhere = await start({}, { migrations: project.folder });
    expect(await elsewhere.db.runMigrations()).toEqual(['0001_start', '0002_add_status']);
    expect(await (await elsewhere.open({ entities: [Wider] })).diffSchema()).toEqual([]);
    await elsewhere.db.revertMigration();
    expect(await (await elsewhere.open({ entities: [First] })).diffSchema()).toEqual([]);
    await elsewhere.db.revertMigration();
    expect(await elsewhere.tables()).toEqual([]);
  });

  it('copy a table whose key changes, and keep its rows both ways', async () => {
    const project = await start({}, { entities: [First], synchronize: true });
    await project.db.getRepository(First).insert({ id: 1, url: '/' });
    const db = await project.open({ entities: [Resorted], synchronize: false });
    await db.generateMigration('resort', { allowDestructive: true });
    await db.runMigrations();
    expect(await db.diffSchema()).toEqual([]);
    await db.revertMigration();
    expect(await project.db.diffSchema()).toEqual([]);
    expect(await project.values('SELECT url FROM visits')).toEqual(['/']);
  });
});

describe('generating a migration', () => {
  const start = useProjects(embedded);

  it('needs consent for a step that loses data', async () => {
    const project = await start({}, { entities: [Wider], synchronize: true });
    const db = await project.open({ entities: [First], synchronize: false });
    expect((await failureOf(db.generateMigration('drop'))).message).toMatch(
      /lose data:\n.*status[^]*--allow-destructive/,
    );
    expect(readdirSync(project.folder)).toEqual([]);
    await db.generateMigration('drop', { allowDestructive: true });
    expect(readFileSync(project.path('0001_drop.ts'), 'utf8')).toMatch(
      /Can lose data[^]*DROP COLUMN[^]*down:[^]*ADD COLUMN/,
    );
  });

  it.each(['ts', 'js', 'sql'] as const)('keeps names and comments as text in %s', async (language) => {
    const text = 'a`b\'c"d ${e} */ $db \\ ;\r\n\u2028-- colonnade: x';
    @Table({ name: `odd ${text.replace(/[\r\n]/g, '')}`, comment: text })
    @Engine('MergeTree', { orderBy: ['id'] })
    class Odd {
      @Column(t.UInt32) id!: number;
      @Column(t.String, { comment: text, default: text }) note!: string;
    }
    const project = await start({}, { entities: [Odd] });
    await project.db.generateMigration('odd', { language });
    await project.db.runMigrations();
    expect(await project.db.diffSchema()).toEqual([]);
    expect(
      await project.values("SELECT comment FROM system.columns WHERE database = currentDatabase() AND name = 'note'"),
    ).toEqual([text]);
  });
});

describe('creating a migration', () => {
  const source = (migrations: string | Record<string, string>): DataSource =>
    new DataSource({ url: 'embedded:', migrations });

  it("follows the folder's numbers and language, without a connection", async () => {
    const folder = temporaryFolder({ '099_old.up.sql': '' });
    await source(folder).createMigration('next one');
    await source(folder).createMigration('unwritten', { dryRun: true });
    expect(readdirSync(folder)).toEqual(['099_old.up.sql', '100_next_one.down.sql', '100_next_one.up.sql']);
  });

  it('refuses a path for a name, and asks which module', async () => {
    const folder = temporaryFolder();
    await expect(source(folder).createMigration('../up')).rejects.toThrow(/cannot name a migration/);
    const modular = source({ shop: `${folder}/shop`, ads: `${folder}/ads` });
    await expect(modular.createMigration('a')).rejects.toThrow(/--module.*shop, ads/);
    expect(await modular.createMigration('a', { module: 'ads' })).toMatchObject({ name: 'ads/0001_a' });
    expect(readdirSync(folder, { recursive: true })).toEqual(['ads', 'ads/0001_a.ts']);
  });
});
