import { Column, DataSource, Engine, t, Table, type DataSourceOptions } from '../../../src';
import { temporaryFolder } from '../../support/folders';
import { useCurrentServer } from '../../support/servers';

const AWKWARD = {
  limit: 1,
  offset: 1,
  max_result_rows: 1,
  result_overflow_mode: 'break',
  data_type_default_nullable: 1,
  aggregate_functions_null_for_empty: 1,
  empty_result_for_aggregation_by_empty_set: 1,
  prefer_column_name_to_alias: 1,
  force_primary_key: 1,
  async_insert: 1,
  wait_for_async_insert: 0,
  session_timezone: 'Asia/Tokyo',
};

const server = useCurrentServer({
  users: {
    profiled: { grants: ['ALL ON profiled.*', 'TABLE ENGINE ON MergeTree'], settings: AWKWARD },
    plain: { grants: ['ALL ON plain.*', 'ALL ON replicated.*', 'TABLE ENGINE ON *'] },
    watcher: { grants: ['SELECT ON plain.*'], settings: { readonly: 1 } },
  },
});

@Table('visits')
@Engine('MergeTree', { orderBy: ['id'] })
class Visit {
  @Column(t.UInt32) id!: number;
}

const open = (user: string, options: DataSourceOptions): Promise<DataSource> =>
  new DataSource({ url: server().urlOf(user), database: user, ...options }).initialize();

it.each([
  ['profile', 'profiled', {}],
  ['DataSource', 'plain', AWKWARD],
])('migrates with grants on one database, whatever settings the %s has', async (_, user, settings) => {
  await server().query(`CREATE DATABASE ${user}`);
  await server().query(`CREATE TABLE ${user}.old (version Int64, dirty UInt8, sequence UInt64) ENGINE = TinyLog`);
  await server().query(`INSERT INTO ${user}.old VALUES (1, 0, 1), (2, 0, 2)`);
  const migrations = temporaryFolder({ '1_a.sql': 'nonsense', '2_b.sql': 'nonsense' });
  await using db = await open(user, { settings, migrations, entities: [Visit] });
  expect(await db.runMigrations({ adopt: true })).toEqual([]);
  await db.generateMigration('visits');
  expect([await db.runMigrations(), await db.runMigrations()]).toEqual([['3_visits'], []]);
  expect(await server().query(`SELECT name FROM system.columns WHERE database = '${user}' AND type LIKE 'Null%'`)).toBe(
    '',
  );
  expect(await db.revertMigration()).toBe('3_visits');

  await using reader = await open(user === 'plain' ? 'watcher' : user, { database: user, migrations });
  expect((await reader.showMigrations()).map(({ state }) => state)).toEqual(['applied', 'applied', 'pending']);
});

it('makes a replicated lock without the grants to read macros and replicas', async () => {
  await server().query('CREATE DATABASE replicated');
  const migrations = temporaryFolder({ '1_a.sql': 'SELECT 1' });
  const retry = { attempts: 1, minDelayMs: 1, maxDelayMs: 1 };
  await using db = await open('plain', {
    database: 'replicated',
    migrations,
    migrationsTableEngine: 'ReplicatedMergeTree',
    retry,
  });
  // This server's replicated tables stay read-only, which is as far as a run can get.
  await expect(db.runMigrations()).rejects.toThrow(/readonly|read-only/i);
  expect(await server().query('SHOW CREATE replicated.colonnade_migrations_lock')).toContain('{shard}-{replica}');
});
