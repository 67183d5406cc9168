import { QueryError, ReadonlyError, sql, type MigrationEvent } from '../../../src';
import { embedded, engines } from '../../support/engines';
import { createTable, failureOf, quickest, script, useProjects } from '../project';

describe.each(engines)('migrations on $name', (engine) => {
  const start = useProjects(engine);

  it('applies SQL, TypeScript and JavaScript files in the order of their numbers, once', async () => {
    const project = await start({
      '1_log.up.sql': createTable('log'),
      '2_typed.ts': script('up: [op.sql(sql`INSERT INTO $db.log VALUES (${2 as number})`)]'),
      '10_plain.js': `const { op } = require('colonnade-orm');
        module.exports = { up: [op.run((db) => db.command('INSERT INTO log SELECT toUInt32(max(id) * 5) FROM log'))] };`,
      'README.md': 'Not a migration.',
    });
    expect(await project.db.runMigrations()).toEqual(['1_log', '2_typed', '10_plain']);
    expect(await project.db.runMigrations()).toEqual([]);
    expect(await project.values('SELECT id FROM log ORDER BY id')).toEqual([2, 10]);
    expect((await project.db.showMigrations())[0]).toEqual({
      name: '1_log',
      applied: true,
      state: 'applied',
      appliedAt: expect.anything(),
      pendingAliases: [],
      path: project.path('1_log.up.sql'),
    });
  });

  it('names the step that failed, and resumes there once it is corrected', async () => {
    const steps = (last: string): string => `${createTable('log')}\nINSERT INTO log VALUES (1);\n${last}`;
    const project = await start({ '0001_log.up.sql': steps('INSERT INTO absent VALUES (2)') });
    const error = await failureOf(project.db.runMigrations());
    expect(error).toMatchObject({ migration: '0001_log', step: 3, cause: expect.any(QueryError) });
    expect(error.message).toMatch(
      /0001_log failed at step 3 of 3 .*0001_log.up.sql:3.*\n {2}INSERT INTO absent .*\n.*exist/,
    );
    expect(await project.db.showMigrations()).toMatchObject([{ state: 'partial', applied: false, failedStep: 3 }]);

    project.write({ '0001_log.up.sql': steps('INSERT INTO log VALUES (2)') });
    expect(await project.db.runMigrations()).toEqual(['0001_log']);
    expect(await project.values('SELECT id FROM log ORDER BY id')).toEqual([1, 2]);
  });

  it('reverts the last migration, which can then be applied again', async () => {
    const project = await start({
      '0001_a.up.sql': createTable('a'),
      '0001_a.down.sql': 'DROP TABLE a',
      '0002_b.ts': script(`up: [op.sql('${createTable('b')}')], down: [op.sql('DROP TABLE b')]`),
    });
    await project.db.runMigrations();
    expect(await project.db.revertMigration()).toBe('0002_b');
    expect(await project.states()).toEqual(['0001_a applied', '0002_b pending']);
    expect(await project.db.revertMigration()).toBe('0001_a');
    expect(await project.db.revertMigration()).toBeUndefined();
    expect(await project.tables()).toEqual([]);
    expect(await project.db.runMigrations()).toEqual(['0001_a', '0002_b']);
    expect(await project.tables()).toEqual(['a', 'b']);
  });

  it('waits for the mutations of statements and of callbacks', async () => {
    const slow = 'WHERE sleep(0.2) = 0';
    const project = await start({
      '0001_fill.up.sql': `CREATE TABLE t (id UInt32, n UInt32) ENGINE = MergeTree ORDER BY id;
        INSERT INTO t VALUES (1, 1); ALTER TABLE t UPDATE n = 2 ${slow}; INSERT INTO t SELECT toUInt32(2), n FROM t`,
      '0002_code.ts': script(`up: [op.run((db) => db.command('ALTER TABLE t UPDATE n = n * 10 ${slow}'))]`),
    });
    await project.db.runMigrations();
    expect(await project.values('SELECT n FROM t')).toEqual([20, 20]);
  });

  it('creates, alters and drops the table of a class', async () => {
    const entity = (columns: string): string => `import { Column, Engine, Table, t } from 'colonnade-orm';
      @Table('visits') @Engine('MergeTree', { orderBy: ['id'] }) class Visit { @Column(t.UInt32) id!: number; ${columns} }`;
    const project = await start({
      '0001_create.ts': script(
        'up: [op.createTable(Visit)], down: [op.dropTable(Visit)]',
        entity('@Column(t.String) old!: string;'),
      ),
      '0002_alter.ts': script(
        'up: [op.alterTable(Visit, { allowDestructive: false })]',
        entity('@Column(t.String) url!: string;'),
      ),
    });
    const columns = (): Promise<unknown[]> => project.values('DESCRIBE TABLE visits');
    expect((await failureOf(project.db.runMigrations())).message).toMatch(/can lose data: .*old/);
    expect(await columns()).toEqual(['id', 'old']);

    project.write({
      '0002_alter.ts': script('up: [op.alterTable(Visit)], down: []', entity('@Column(t.String) url!: string;')),
    });
    await project.db.runMigrations();
    expect(await columns()).toEqual(['id', 'url']);
    await project.db.revertMigration();
    await project.db.revertMigration();
    expect(await project.tables()).toEqual([]);
  });

  it('migrates in initialize() with migrationsRun', async () => {
    const project = await start({ '0001_a.sql': createTable('a') }, { migrationsRun: true });
    expect(await project.tables()).toEqual(['a']);
  });

  it('keeps the history in a table of another name and engine', async () => {
    const project = await start(
      { '0001_a.sql': createTable('a') },
      { migrationsTableName: 'schema log', migrationsTableEngine: sql`MergeTree SETTINGS index_granularity = 64` },
    );
    await project.db.runMigrations();
    expect(await project.tables()).toEqual(['a', 'schema log', 'schema log_lock']);
    expect(await project.values('SHOW CREATE TABLE `schema log`')).toEqual([
      expect.stringContaining('index_granularity = 64'),
    ]);
    expect(await project.values('SELECT DISTINCT format FROM `schema log`')).toEqual([1]);
  });
});

describe('the options of a run', () => {
  const start = useProjects(quickest);
  const files = {
    '0001_a.up.sql': createTable('a'),
    '0001_a.down.sql': 'DROP TABLE a',
    '0002_b.sql': createTable('b'),
  };

  it('shows the statements of a dry run, and creates nothing', async () => {
    const project = await start({
      '0001_a.ts': script("up: [op.sql('DROP TABLE $db.a'), op.run(() => { throw 1; })]"),
    });
    const events: MigrationEvent[] = [];
    expect(await project.db.runMigrations({ dryRun: true, onProgress: (event) => events.push(event) })).toEqual([
      '0001_a',
    ]);
    expect(events).toMatchObject([
      { type: 'step', step: 1, steps: 2, alias: 'default', sql: `DROP TABLE \`${project.db.database}\`.a` },
      { type: 'step', step: 2, sql: undefined },
      { type: 'done', migration: '0001_a' },
    ]);
    expect(await project.values('SHOW TABLES')).toEqual([]);
  });

  it('changes only the history with fake', async () => {
    const project = await start(files);
    expect(await project.db.runMigrations({ fake: true, to: 1 })).toEqual(['0001_a']);
    expect(await project.db.runMigrations()).toEqual(['0002_b']);
    expect(await project.db.revertMigration({ fake: true })).toBe('0002_b');
    expect(await project.tables()).toEqual(['b']);
    expect(await project.states()).toEqual(['0001_a applied', '0002_b pending']);
  });

  it('runs modules in the order given, and reverts in the order applied', async () => {
    const project = await start({
      'shop/0001_a.sql': createTable('a'),
      'shop/0001_a.down.sql': 'DROP TABLE a',
      'ads/0001_b.sql': createTable('b'),
    });
    const db = await project.open({ migrations: { shop: project.path('shop'), ads: project.path('ads') } });
    expect(await db.runMigrations({ dryRun: true })).toEqual(['shop/0001_a', 'ads/0001_b']);
    expect((await failureOf(db.runMigrations({ to: 1 }))).message).toContain('shop/0001_a or ads/0001_b');
    expect(await db.runMigrations({ module: 'ads' })).toEqual(['ads/0001_b']);
    expect(await db.runMigrations()).toEqual(['shop/0001_a']);
    expect(await db.revertMigration()).toBe('shop/0001_a');

    const other = await project.open({ migrations: { shop: project.path('shop') } });
    expect(await other.runMigrations()).toEqual(['shop/0001_a']);
  });

  it('resumes a revert that failed, and runs nothing until it has', async () => {
    const project = await start({
      '0001_a.up.sql': createTable('a') + createTable('b'),
      '0001_a.down.sql': 'DROP TABLE b; DROP TABLE absent',
    });
    await project.db.runMigrations();
    expect((await failureOf(project.db.revertMigration())).message).toContain('The revert of 0001_a failed at step 2');
    expect(await project.states()).toEqual(['0001_a reverting']);
    expect((await failureOf(project.db.runMigrations())).message).toContain('partly reverted');
    project.write({ '0001_a.down.sql': 'DROP TABLE b; DROP TABLE a' });
    expect(await project.db.revertMigration()).toBe('0001_a');
    expect(await project.tables()).toEqual([]);
  });

  it('stops at a signal, and resumes', async () => {
    const project = await start({ '0001_a.sql': createTable('a') + createTable('b') });
    const stop = new AbortController();
    const onProgress = (event: MigrationEvent): void =>
      void (event.type === 'step' && event.step === 2 && stop.abort());
    const error = await failureOf(project.db.runMigrations({ signal: stop.signal, onProgress }));
    expect(error.message).toContain('was stopped at step 2');
    await project.db.runMigrations();
    expect(await project.tables()).toEqual(['a', 'b']);
  });

  it('lets a readonly DataSource look but not migrate', async () => {
    const project = await start(files);
    await project.db.runMigrations({ to: '0001_a' });
    const reader = await project.open({ readonly: true });
    expect(await project.states(reader)).toEqual(['0001_a applied', '0002_b pending']);
    expect(await reader.runMigrations({ dryRun: true })).toEqual(['0002_b']);
    await expect(reader.runMigrations()).rejects.toThrow(ReadonlyError);
    await expect(reader.revertMigration()).rejects.toThrow(ReadonlyError);
  });
});

describe('on a current engine, a migration', () => {
  const start = useProjects(embedded);

  it('sends what SET sets with the statements after it', async () => {
    const project = await start({
      '0001_a.sql': `${createTable('a')} SET max_block_size = 77; INSERT INTO a SELECT getSetting('max_block_size')`,
    });
    await project.db.runMigrations();
    expect(await project.values('SELECT id FROM a')).toEqual([77]);
  });

  it('says how to get past a mutation that fails', async () => {
    const steps = (value: string): string => `CREATE TABLE t (id UInt32, n String) ENGINE = MergeTree ORDER BY id;
      INSERT INTO t VALUES (1, 'x'); ALTER TABLE t UPDATE n = ${value} WHERE 1`;
    const project = await start({ '0001_a.sql': steps('toString(toUInt8(n))') });
    const { message } = await failureOf(project.db.runMigrations());
    expect(message).toMatch(/step 3[^]*Cannot parse[^]*KILL MUTATION WHERE/);
    expect(message).not.toMatch(/Stack trace|0x0000/);

    project.write({ '0001_a.sql': steps("'mended'") });
    expect((await failureOf(project.db.runMigrations())).message).toContain('blocks later ones');
    await project.db.command(/KILL MUTATION WHERE.*/.exec(message)![0]);
    await project.db.runMigrations();
    expect(await project.values('SELECT n FROM t')).toEqual(['mended']);
  });

  it('gives what SET param_ sets to the parameters after it', async () => {
    const project = await start({
      '0001_a.sql': `CREATE TABLE t (id UInt32, n String) ENGINE = Memory;
        SET param_id = 7, param_n = 'it\\'s'; INSERT INTO t SELECT {id:UInt32}, {n:String}`,
    });
    await project.db.runMigrations();
    expect(await project.db.query('SELECT * FROM t')).toEqual([{ id: 7, n: "it's" }]);
  });
});
