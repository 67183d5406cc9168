import { runInThisContext } from 'node:vm';
import { Pool } from 'pg';
import type { DataSource } from '../../../src';
import { PostgresOutboxStorage, PostgresSource, Sync, type SyncOptions } from '../../../src/sync';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { follower, type Follower } from './follower';
import { useServers, type Servers } from './servers';

/** For tests that bring their own tables: PostgreSQL, Redis and ClickHouse, all empty at the start of each. */
export class Scene {
  readonly db: DataSource;
  /** The messages that the syncs of this test gave to `onError`. */
  errors: string[] = [];
  private readonly cleanUps: (() => unknown)[] = [];
  private readonly started: () => Servers = useServers();

  constructor(engine = embedded) {
    this.db = useDatabase(engine);
    afterEach(async () => {
      for (const cleanUp of this.cleanUps.splice(0).reverse()) await cleanUp();
      const schemas = await this.sql(
        `SELECT oid::regnamespace FROM pg_namespace WHERE nspname !~ '^(pg_|information_)'`,
      );
      await this.sql(
        `DROP SCHEMA ${schemas.join()} CASCADE; CREATE SCHEMA public; GRANT ALL ON SCHEMA public TO PUBLIC`,
      );
      await this.servers.redis.flushall();
      for (const table of await this.values('SHOW TABLES')) await this.db.command(`DROP TABLE IF EXISTS \`${table}\``);
      this.errors = [];
    });
  }

  get servers(): Servers {
    return this.started();
  }

  /** Runs `cleanUp` after the test, and gives the resource. */
  own<Resource>(resource: Resource, cleanUp: (resource: Resource) => unknown): Resource {
    this.cleanUps.push(() => cleanUp(resource));
    return resource;
  }

  /** A pool of its own, on the scene's database unless the URL is changed. */
  pool(change: Partial<Pick<URL, 'username' | 'port' | 'pathname' | 'search'>> = {}): Pool {
    const connectionString = Object.assign(new URL(this.servers.postgresUrl), change).href;
    return this.own(new Pool({ connectionString }), (pool) => pool.end());
  }

  /** Creates the entities' tables where they are missing. The source is a PostgresSource unless the options say otherwise. */
  async sync(entities: Follower[], options: Partial<SyncOptions> = {}): Promise<Sync> {
    const tables = await this.values('SHOW TABLES');
    for (const entity of entities) {
      if (!tables.includes(this.db.getMetadata(entity).tableName)) await this.db.createTable(entity);
    }
    const { pool } = this.servers;
    const defaults = { target: this.db, source: new PostgresSource(pool), storage: new PostgresOutboxStorage(pool) };
    const sync = new Sync({ ...defaults, entities, onError: ({ message }) => this.errors.push(message), ...options });
    return this.own(sync, () => sync.close());
  }

  async capturing(entities: Follower[] = [follower()], options: Partial<SyncOptions> = {}): Promise<Sync> {
    const sync = await this.sync(entities, options);
    await sync.capture();
    return sync;
  }

  /** Each row of PostgreSQL's answer to the last statement, as its own texts with spaces between. */
  async sql(text: string): Promise<string[]> {
    const types = { getTypeParser: () => String };
    const results = [await this.servers.pool.query({ text, rowMode: 'array', types })].flat();
    return results[results.length - 1].rows.map((row) => row.map(String).join(' '));
  }

  /** The same for ClickHouse. */
  async values(query: string): Promise<string[]> {
    return (await this.db.query<object>(query)).map((row) => Object.values(row).map(String).join(' '));
  }

  /** ClickHouse's own text of the rows that stand in a follower's table. */
  copied(columns = 'id, weight', table = 'copy'): Promise<string[]> {
    const texts = columns.split(', ').map((column, at) => `toString(${column}) AS text${at}`);
    return this.values(`SELECT ${texts.join()} FROM ${table} FINAL ORDER BY ${columns.split(', ')[0]}`);
  }
}

/** Runs `work` with the process in another time zone. Jest gives tests a copy of `process.env`, so it takes the real one. */
export async function inZone<Result>(zone: string, work: () => Promise<Result>): Promise<Result> {
  const env = runInThisContext('process.env') as NodeJS.ProcessEnv;
  const before = env.TZ;
  env.TZ = zone;
  try {
    expect(Intl.DateTimeFormat().resolvedOptions().timeZone).toBe(zone);
    return await work();
  } finally {
    if (before === undefined) delete env.TZ;
    else env.TZ = before;
  }
}
