import { Migration, Migrator } from '@mikro-orm/migrations';
import * as typeorm from 'typeorm';
import { DataSource } from '../../src';
import { MikroOrmSource, RedisStorage, Sync, TypeOrmSource, type SyncOptions } from '../../src/sync';
import { uniqueDatabaseName } from '../support/database';
import { temporaryFolder } from '../support/folders';
import { describeWithStorages, useServers } from './support/servers';
import { openMikroOrm } from './support/shop';

class First1718000000000 implements typeorm.MigrationInterface {
  async up(runner: typeorm.QueryRunner): Promise<void> {
    await runner.query('CREATE TABLE first (id int)');
  }
  async down(): Promise<void> {}
}

class First extends Migration {
  up(): void {
    this.addSql('CREATE TABLE first (id int)');
  }
}

describeWithStorages('migrateWithSource', () => {
  const servers = useServers();
  const cleanUps: (() => Promise<unknown>)[] = [];
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  });

  /** Gives the target, which is not initialized. */
  function follow(source: SyncOptions['source'], sql = 'CREATE TABLE visits (id UInt8) ENGINE = Memory'): DataSource {
    const migrations = temporaryFolder({ '0001_visits.up.sql': sql });
    const target = new DataSource({ url: 'embedded:', database: uniqueDatabaseName(), migrations });
    new Sync({ target, source, storage: new RedisStorage(servers().redis), migrateWithSource: true });
    cleanUps.push(() => target.destroy());
    return target;
  }

  async function typeOrm(migrationsRun = false): Promise<typeorm.DataSource> {
    const url = await servers().createDatabase();
    const postgres = new typeorm.DataSource({ type: 'postgres', url, migrations: [First1718000000000], migrationsRun });
    cleanUps.push(async () => postgres.isInitialized && postgres.destroy());
    return postgres;
  }

  const isMigrated = async (target: DataSource): Promise<boolean> =>
    (await (await target.initialize()).query(`SHOW TABLES LIKE 'visits'`)).length > 0;

  it("follows TypeORM's migrationsRun", async () => {
    const postgres = await typeOrm(true);
    const target = follow(new TypeOrmSource(postgres));
    await postgres.initialize();
    expect(await isMigrated(target)).toBe(true);
  });

  it('follows the default database alone, even when that has nothing to apply', async () => {
    const [main, other] = [await (await typeOrm(true)).initialize(), await (await typeOrm()).initialize()];
    const target = follow({ other: new TypeOrmSource(other), default: new TypeOrmSource(main) });
    expect(await other.runMigrations()).toHaveLength(1);
    expect(await isMigrated(target)).toBe(false);
    expect(await main.runMigrations()).toEqual([]);
    expect(await isMigrated(target)).toBe(true);
  });

  it("fails the application's run when a ClickHouse migration fails", async () => {
    const postgres = await (await typeOrm()).initialize();
    follow(new TypeOrmSource(postgres), 'CREATE NOTHING');
    await expect(postgres.runMigrations()).rejects.toMatchObject({ name: 'MigrationError' });
  });

  it("follows MikroORM's migrator", async () => {
    const migrations = { migrationsList: [First], path: temporaryFolder(), snapshot: false, silent: true };
    const orm = await openMikroOrm(await servers().createDatabase(), { extensions: [Migrator], migrations });
    cleanUps.push(() => orm.close());
    const target = follow(new MikroOrmSource(orm));
    expect(await orm.migrator.up()).toHaveLength(1);
    expect(await isMigrated(target)).toBe(true);
  });
});
