import type { MigrationEvent } from '../../../src';
import { engines } from '../../support/engines';
import { createTable, failureOf, quickest, script, useProjects, type Project } from '../project';

const start = useProjects(quickest);

const LOG = 'CREATE TABLE log (n UInt8) ENGINE = MergeTree ORDER BY n';
const GOLANG = 'CREATE TABLE schema_migrations (version Int64, dirty UInt8, sequence UInt64) ENGINE = TinyLog';
const GOOSE =
  'CREATE TABLE goose_db_version (version_id Int64, is_applied UInt8, date Date DEFAULT now(), tstamp DateTime DEFAULT now()) ' +
  'ENGINE = MergeTree ORDER BY date';
const FLYWAY =
  'CREATE TABLE flyway_schema_history (installed_rank Int32, version Nullable(String), description String, type String, ' +
  'script String, checksum Nullable(Int32), installed_by String, installed_on DateTime, execution_time Int32, success Bool) ENGINE = TinyLog';
const flywayRows = (rows: string): string =>
  `INSERT INTO flyway_schema_history (installed_rank, version, type, script, success) VALUES ${rows}`;

const fill = (n: number): string => `INSERT INTO log VALUES (${n});`;
const filesNamed = (name: (n: number) => string, text = fill): Record<string, string> =>
  Object.fromEntries([1, 2, 3].map((n) => [name(n), text(n)]));
const PLAIN = filesNamed((n) => `00${n}_fill.up.sql`);

async function existing(files: Record<string, string>, statements: string[], open = start): Promise<Project> {
  const project = await open(files);
  for (const statement of [LOG, ...statements]) await project.db.command(statement);
  return project;
}
const ran = (project: Project): Promise<unknown[]> => project.values('SELECT n FROM log ORDER BY n');

/** Each has applied 1 and 2. Those that can revert have applied 3 and reverted it. */
const TOOLS: [tool: string, files: Record<string, string>, statements: string[]][] = [
  [
    'golang-migrate',
    PLAIN,
    [GOLANG, 'INSERT INTO schema_migrations VALUES (2, 0, 10), (3, 1, 7), (3, 0, 8), (2, 1, 9)'],
  ],
  [
    'goose',
    filesNamed(
      (n) => `0000${n}_fill.sql`,
      (n) => `-- +goose Up\n${fill(n)}\n-- +goose Down\nTRUNCATE TABLE log;`,
    ),
    [
      GOOSE,
      'INSERT INTO goose_db_version (version_id, is_applied, tstamp) VALUES (0, 1, 1), (1, 1, 2), (2, 1, 3), (3, 0, 4), (3, 1, 4)',
    ],
  ],
  [
    'dbmate',
    filesNamed(
      (n) => `2024010500000${n}_fill.sql`,
      (n) => `-- migrate:up\n${fill(n)}\n-- migrate:down\n`,
    ),
    [
      'CREATE TABLE versions (version String, ts DateTime DEFAULT 5, applied UInt8 DEFAULT 1) ENGINE = ReplacingMergeTree(ts) ORDER BY version',
      'SYSTEM STOP MERGES versions',
      "INSERT INTO versions (version, applied) VALUES ('20240105000001', 1), ('20240105000002', 0), ('20240105000003', 1)",
      "INSERT INTO versions (version, applied) VALUES ('20240105000002', 1), ('20240105000003', 0)",
    ],
  ],
  [
    'Flyway',
    filesNamed((n) => `V${n}__fill.sql`),
    [
      FLYWAY,
      flywayRows(
        "(1, '1', 'BASELINE', '<< Flyway Baseline >>', 1), (2, '2', 'SQL', 'V2__fill.sql', 1), (3, NULL, 'SQL', 'R__v.sql', 1), " +
          "(4, '3', 'SQL', 'V3__fill.sql', 1), (5, '3', 'UNDO_SQL', 'U3__fill.sql', 1)",
      ),
    ],
  ],
  [
    'clickhouse-migrations',
    filesNamed((n) => `${n}_fill.sql`),
    [
      'CREATE TABLE _migrations (uid UUID, version UInt32, checksum String, migration_name String, applied_at DateTime) ENGINE = MergeTree ORDER BY applied_at',
      "INSERT INTO _migrations (version, migration_name) VALUES (1, '1_fill.sql'), (2, '2_fill.sql')",
    ],
  ],
  [
    'clickhouse-migrations',
    filesNamed((n) => `00${n}_fill.sql`),
    [
      'CREATE TABLE schema_versions (version UInt32, md5 String, script String, created_at DateTime) ENGINE = MergeTree ORDER BY created_at',
      'INSERT INTO schema_versions (version) VALUES (1), (2)',
    ],
  ],
];

describe("another tool's history", () => {
  it.each(TOOLS)('of %s stops the run, until it is adopted', async (tool, files, statements) => {
    const project = await existing(files, statements);
    const { db } = project;
    expect((await failureOf(db.runMigrations())).message).toMatch(
      new RegExp(`\\(${tool}\\) .*1_+fill to .*2_+fill .*--adopt`),
    );
    expect(await db.runMigrations({ adopt: true, dryRun: true })).toHaveLength(1);
    expect(await project.values("SHOW TABLES LIKE 'colonnade%'")).toEqual([]);

    const sources: unknown[] = [];
    const onProgress = (event: MigrationEvent): void => void (event.type === 'done' && sources.push(event.adoptedFrom));
    expect(await db.runMigrations({ adopt: true, onProgress })).toEqual([expect.stringMatching(/3_+fill/)]);
    expect([await ran(project), sources, project.warnings]).toEqual([[3], [tool, tool, undefined], []]);
    expect((await db.showMigrations()).map(({ state }) => state)).toEqual(['applied', 'applied', 'applied']);
    expect([await db.runMigrations(), await db.runMigrations({ adopt: true })]).toEqual([[], []]);
  });

  it('leaves an adopted migration free to be reverted and run again', async () => {
    const project = await existing(TOOLS[1][1], [...TOOLS[1][2], fill(7)]);
    await project.db.runMigrations({ adopt: true, to: 2 });
    expect(await project.db.revertMigration()).toBe('00002_fill');
    await project.db.runMigrations();
    expect(await ran(project)).toEqual([2, 3]);
  });

  it('stops the run again if that tool goes on after the adoption', async () => {
    const project = await existing(PLAIN, TOOLS[0][2]);
    await project.db.runMigrations({ adopt: true, to: 2 });
    await project.db.command('INSERT INTO schema_migrations VALUES (3, 0, 11)');
    expect((await failureOf(project.db.runMigrations())).message).toContain('003_fill ran already');
  });

  it.each([
    [[GOLANG, 'INSERT INTO schema_migrations VALUES (2, 1, 1)'], /002_fill stopped midway.*migrate force/],
    [[FLYWAY, flywayRows("(1, '1', 'SQL', '001_fill.sql', 0)")], /001_fill stopped midway.*flyway repair/],
    [[FLYWAY, flywayRows("(1, '1', 'SQL', 'V1__other.sql', 1)")], /has V1__other.sql under the number of/],
    [[GOOSE, 'INSERT INTO goose_db_version (version_id, is_applied) VALUES (2, 1)'], /001_fill.*older than 002_fill/],
    [[], /There is no history of .*--adopt <database.table>.*--baseline/],
  ])('is not adopted where that could be wrong: %j', async (statements, message) => {
    const project = await existing(PLAIN, statements);
    expect((await failureOf(project.db.runMigrations({ adopt: true }))).message).toMatch(message);
    expect(await project.states()).toEqual(['001_fill pending', '002_fill pending', '003_fill pending']);
  });

  it('is named where there are two, or where it is in another database', async () => {
    const older = [GOOSE, 'INSERT INTO goose_db_version (version_id, is_applied) VALUES (1, 1)'];
    const project = await existing(PLAIN, [...TOOLS[0][2], ...older]);
    await expect(project.db.runMigrations({ adopt: true })).rejects.toThrow(/disagree.*--adopt <table>/);
    expect(await project.db.runMigrations({ adopt: 'schema_migrations' })).toEqual(['003_fill']);
    const other = await existing(PLAIN, []);
    await other.db.runMigrations({ adopt: `${project.db.database}.goose_db_version` });
    expect(await ran(other)).toEqual([2, 3]);
  });

  it('may have applied a file that Colonnade cannot run, or one that is gone', async () => {
    const files = { '1_a.sql': 'USE shop; SELECT 1', '3_b.sql': fill(3) };
    const project = await existing(files, [
      GOOSE,
      'INSERT INTO goose_db_version (version_id, is_applied) VALUES (1, 1), (2, 1)',
    ]);
    expect(await project.db.runMigrations({ adopt: true })).toEqual(['3_b']);
    expect(project.warnings.join('\n')).toMatch(
      /versions without a file here: 2[^]*1_a could not be run on a new database/,
    );
  });

  it('does not stop migrations that it is not about', async () => {
    const history = (version: number): string[] => [GOLANG, `INSERT INTO schema_migrations VALUES (${version}, 0, 1)`];
    const scripted = await existing({ '1_a.ts': script(`up: [op.sql('${fill(1)}')]`) }, history(1));
    expect([await scripted.db.runMigrations(), scripted.warnings]).toEqual([['1_a'], []]);
    const beyond = await existing(PLAIN, history(20240105));
    expect(await beyond.db.runMigrations()).toHaveLength(3);
    expect(beyond.warnings).toEqual([expect.stringContaining('taken to be about other files')]);
    const ignored = await existing(PLAIN, history(2));
    expect(await ignored.db.runMigrations({ adopt: false, to: 1 })).toEqual(['001_fill']);
    expect(await ignored.db.runMigrations()).toEqual(['002_fill', '003_fill']);
  });

  it('is not needed by adopt on a new database', async () => {
    const project = await start({ '1_a.sql': createTable('a') });
    expect(await project.db.runMigrations({ adopt: true })).toEqual(['1_a']);
  });
});

describe.each(engines)('a baseline on $name', (engine) => {
  const open = useProjects(engine);

  it('is recorded without running, and reverted without running', async () => {
    const files = {
      '1_a.up.sql': fill(1),
      '1_a.down.sql': 'DROP TABLE log',
      '2_b.up.sql': fill(2),
      '2_b.down.sql': fill(9),
    };
    const project = await existing(files, [], open);
    const { db } = project;
    await expect(db.runMigrations({ baseline: true, fake: true })).rejects.toThrow(/only one of/);
    expect(await db.runMigrations({ baseline: true, to: 1 })).toEqual(['1_a']);
    await db.runMigrations();
    expect((await db.showMigrations()).map(({ baseline }) => baseline)).toEqual([true, undefined]);
    expect([await db.revertMigration(), await db.revertMigration()]).toEqual(['2_b', '1_a']);
    expect([await ran(project), await project.states()]).toEqual([
      [2, 9],
      ['1_a pending', '2_b pending'],
    ]);
  });
});
