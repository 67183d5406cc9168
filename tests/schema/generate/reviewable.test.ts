import { Column, Engine, F, sql, t, Table, View, type DataSource, type Logger } from '../../../src';
import { settingsFor } from '../../../src/schema/apply/statement';
import { LiveSchema } from '../../../src/schema/live/live-schema';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { temporaryFolder } from '../../support/folders';
import { descriptions, entity, loadEntities, statementsOf, withSchema } from '../support/schemas';

const ITEMS = Array.from(
  { length: 30 },
  (_, index) => `countIf(\`a note\` LIKE '\${${index}}\\\\_') AS like_${index}`,
).join(', ');
const longestLine = (source: string): number => Math.max(...source.split('\n').map(({ length }) => length));

describe('generated code', () => {
  const db = useDatabase(embedded, { settings: { allow_experimental_time_series_table: 1 } });
  const sourceOf = async (table: string): Promise<string> =>
    (await db.generateEntities()).files.find((file) => file.table === table)!.source;

  beforeAll(async () => {
    for (const statement of [
      'CREATE TABLE calls (project String, `a note` String CODEC(ZSTD(1)), ms UInt32 DEFAULT 1) ENGINE = MergeTree ORDER BY project',
      'CREATE TABLE waiting AS calls ENGINE = Buffer(currentDatabase(), calls, 1, 10, 100, 10000, 1000000, 10000000, 100000000)',
      'CREATE VIEW slow AS SELECT *, ms / 1000 AS seconds FROM calls WHERE ms > 100',
      `CREATE VIEW likes AS SELECT project, ${ITEMS} FROM calls GROUP BY project`,
      `CREATE DICTIONARY liked (project String, like_0 UInt64) PRIMARY KEY project LAYOUT(COMPLEX_KEY_DIRECT()) SOURCE(CLICKHOUSE(QUERY 'SELECT project, 0${' + count()'.repeat(30)} AS like_0 FROM ${db.database}.calls GROUP BY project'))`,
      'CREATE VIEW of_project AS SELECT sum(ms) AS total FROM calls WHERE project IN {projects:Array(String)} LIMIT {n:UInt8}',
      'CREATE VIEW of_column AS SELECT {name:Identifier} FROM calls',
      'CREATE TABLE gauges ENGINE = TimeSeries',
    ])
      await db.command(statement);
  });

  it('extends the class of a table instead of repeating it', async () => {
    expect(await sourceOf('waiting')).toContain('export class Waiting extends Calls {}');
    expect(await sourceOf('slow')).toContain("extends Calls {\n  @Column('Float64')\n  seconds!: number;\n}");
    expect((await db.generateEntities({ tables: ['slow'] })).files[0].source).toContain('project!: string');
  });

  it('declares the parameters and the columns of a view with parameters', async () => {
    expect(await sourceOf('of_project')).toMatch(
      /params: \{ projects: 'Array\(String\)', n: 'UInt8' \}[^]*total!: bigint/,
    );
  });

  it('skips what no entity can create, with the reason', async () => {
    expect((await db.generateEntities()).skipped).toEqual([
      { table: 'gauges', reason: expect.stringContaining('TimeSeries') as string },
      { table: 'of_column', reason: expect.stringContaining('parameter name') as string },
    ]);
  });

  it('has short lines, as has a migration that makes the same objects', async () => {
    const { files } = await db.generateEntities();
    expect(Math.max(...files.map(({ source }) => longestLine(source)))).toBeLessThanOrEqual(120);
    const entities = await loadEntities(files);
    await withSchema(embedded, {}, async (_, reopen) => {
      const copy = await reopen(entities, { migrations: temporaryFolder() });
      for (const language of ['ts', 'sql'] as const) {
        const migration = await copy.generateMigration('start', { language, dryRun: language === 'ts' });
        // The query of a dictionary is one literal.
        expect(longestLine(migration!.files[0].source.replace(/^.*count\(\) \+ count.*$/m, ''))).toBeLessThanOrEqual(
          120,
        );
      }
      await copy.runMigrations();
      expect(await copy.diffSchema()).toEqual([]);
      expect(await statementsOf(db)).toMatchObject(
        Object.fromEntries(Object.entries(await statementsOf(copy)).filter(([name]) => !name.startsWith('colonnade'))),
      );
    });
  });

  it('has {database} in a Keeper path', async () => {
    const live = await LiveSchema.read(db.environment.connections.default);
    const statement = `CREATE TABLE t (a UInt8) ENGINE = ReplicatedMergeTree('/ch/${db.database}/{shard}/t', '{replica}') ORDER BY a`;
    expect(live.parse(statement)?.storage?.replica).toEqual(['/ch/{database}/{shard}/t', '{replica}']);
  });

  it('leaves the Keeper path of replicated: true to a Replicated database', () => {
    const settingsOf = (replicated: true | { path: string; replica: string }): object => {
      const table = entity('t', { a: 'UInt8' }, Engine('MergeTree', { orderBy: 'a', replicated }));
      return settingsFor(db.getCreateTableSql(table), db.environment.connections.default);
    };
    expect(settingsOf(true)).toEqual({ database_replicated_allow_replicated_engine_arguments: 2 });
    expect(settingsOf({ path: '/own', replica: 'r' })).toEqual({});
  });
});

describe('a view with parameters', () => {
  @Table('calls')
  @Engine('MergeTree', { orderBy: 'project' })
  class Call {
    @Column(t.String, { scope: 'project' }) project!: string;
    @Column(t.UInt32) ms!: number;
  }

  @Table('totals')
  @View({
    params: { least: t.UInt32 },
    query: (from, { least }) =>
      from(Call)
        .where((call) => call.ms.gte(least))
        .select((call) => ({ total: F.sum(call.ms) })),
  })
  class Total {
    @Column(t.UInt64) total!: bigint;
  }

  const written = (params: Record<string, string>, query: string) =>
    entity('totals', { total: 'UInt64' }, View({ params, query: sql.raw(query) }));

  it('is built over a scoped entity, read, compared and replaced', () =>
    withSchema(embedded, { entities: [Total, Call] }, async (db, reopen) => {
      await db.command("INSERT INTO calls VALUES ('a', 5), ('b', 50), ('c', 500)");
      expect(await db.from(Total, { params: { least: 10 } }).getMany()).toEqual([{ total: 550n }]);
      expect(await db.diffSchema()).toEqual([]);
      const next = await reopen([
        written({ most: 'UInt32' }, 'SELECT sum(ms) AS total FROM $db.calls WHERE ms < {most: UInt32}'),
      ]);
      expect(await descriptions(next)).toEqual(['Replace the view totals']);
      await next.synchronize();
      expect(await next.diffSchema()).toEqual([]);
    }));

  it.each([
    [{ a: 'UInt8' }, 'SELECT {a:UInt8} + {b:UInt8} AS total', 'Add b to params'],
    [{ a: 'UInt16' }, 'SELECT {a:UInt8} AS total', 'UInt16 in params and UInt8 in its query'],
    [{ a: 'UInt8' }, 'SELECT 1 AS total', 'does not use the parameter a'],
  ])('is refused with the params %j and %s', (params, query, message) =>
    withSchema(embedded, {}, async (db: DataSource) => {
      expect(() => db.getCreateTableSql(written(params, query))).toThrow(message);
    }),
  );
});

describe('a table that is named after a minified class', () => {
  it('is created with a warning, unless it has a name of its own', async () => {
    @Engine('Memory')
    class $r {
      @Column(t.UInt8) id!: number;
    }
    const warn = jest.fn();
    const logger: Logger = { debug: jest.fn(), info: jest.fn(), warn, error: jest.fn() };
    await withSchema(embedded, { logger, entities: [$r, entity('t', { id: 'UInt8' }, Engine('Memory'))] }, (db) =>
      db.synchronize(),
    );
    expect(warn.mock.calls).toEqual([[{ entity: '$r', table: '$r' }, expect.stringContaining('minified')]]);
  });
});
