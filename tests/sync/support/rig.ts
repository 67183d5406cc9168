import type { MikroORM } from '@mikro-orm/postgresql';
import type { DataSource as TypeOrm } from 'typeorm';
import type { DataSource } from '../../../src';
import {
  PostgresOutboxStorage,
  RedisStorage,
  Sync,
  TypeOrmSource,
  type SyncOptions,
  type SyncStorage,
} from '../../../src/sync';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { accountMirrors, SOURCE_ROWS, views } from './mirrors';
import { useServers, type Servers } from './servers';
import { EMPTY_SHOP, openMikroOrm, openTypeOrm } from './shop';

export type StorageName = 'Redis' | 'the outbox';
export const storageNames: StorageName[] = ['Redis', 'the outbox'];

/** The shop in PostgreSQL, its mirrors in ClickHouse, and Redis, all emptied before each test. */
export class Rig {
  readonly db: DataSource;
  typeOrm!: TypeOrm;
  mikroOrm!: MikroORM;
  /** What the syncs of this test gave to `onError`. */
  errors: Error[] = [];
  private syncs: Sync[] = [];
  private readonly started: () => Servers;

  /** @param engine A server, for tests whose other processes must reach the mirrors. */
  constructor(engine = embedded) {
    this.db = useDatabase(engine, { entities: accountMirrors });
    // Before the servers, because hooks run in the order of their declaration.
    afterAll(() => Promise.all([this.typeOrm?.destroy(), this.mikroOrm?.close()]));
    this.started = useServers();
    beforeAll(async () => {
      this.typeOrm = await openTypeOrm(this.servers.postgresUrl);
      this.mikroOrm = await openMikroOrm(this.servers.postgresUrl);
    });
    afterEach(async () => {
      for (const sync of this.syncs.splice(0)) await sync.close();
      const routines = await this.sql(
        `SELECT oid::regprocedure::text AS routine FROM pg_proc WHERE proname LIKE 'colonnade_outbox%'`,
      );
      for (const { routine } of routines) await this.sql(`DROP FUNCTION ${routine} CASCADE`);
      await this.sql([EMPTY_SHOP, ...new PostgresOutboxStorage(this.servers.pool).getRemovalSql([])].join(';'));
      await this.servers.redis.flushall();
      for (const entity of accountMirrors) await this.db.getRepository<object>(entity).clear();
      this.errors = [];
    });
  }

  get servers(): Servers {
    return this.started();
  }

  storage(name: StorageName = 'the outbox'): SyncStorage {
    return name === 'Redis' ? new RedisStorage(this.servers.redis) : new PostgresOutboxStorage(this.servers.pool);
  }

  /** From TypeORM through the outbox, unless the options say otherwise. It is closed after the test. */
  sync(options: Partial<SyncOptions> = {}): Sync {
    const defaults = { target: this.db, source: new TypeOrmSource(this.typeOrm), storage: this.storage() };
    const sync = new Sync({ ...defaults, onError: (error) => this.errors.push(error), ...options });
    this.syncs.push(sync);
    return sync;
  }

  async capturing(options: Partial<SyncOptions> = {}): Promise<Sync> {
    const sync = this.sync(options);
    await sync.capture();
    return sync;
  }

  /** Creates the entities' tables, and captures for them alone. */
  async following(entities: (new () => object)[], options: Partial<SyncOptions> = {}): Promise<Sync> {
    for (const entity of entities) {
      await this.db.dropTable(entity);
      await this.db.createTable(entity);
    }
    return this.capturing({ entities, ...options });
  }

  async sql(text: string): Promise<Record<string, unknown>[]> {
    return (await this.servers.pool.query(text)).rows;
  }

  /** Accounts with the next ids, written past the ORM. */
  async seed(count: number): Promise<void> {
    await this.sql(
      `INSERT INTO accounts (id, name, city, balance, tier)
       SELECT id, 'a' || id, 'Oslo', id * 10, 1 FROM (SELECT nextval('accounts_id_seq') AS id FROM generate_series(1, ${count})) ids`,
    );
  }

  async expectInStep(): Promise<void> {
    const rows = await this.sql(SOURCE_ROWS);
    const seen = await views(this.db);
    expect(seen).toEqual(Object.fromEntries(Object.keys(seen).map((view) => [view, rows])));
  }

  /** Also after ClickHouse has merged what it can. */
  async expectInStepForGood(): Promise<void> {
    await this.expectInStep();
    for (const table of ['replaced', 'collapsed', 'versioned']) await this.db.command(`OPTIMIZE TABLE ${table} FINAL`);
    await this.expectInStep();
  }
}

export async function drain(sync: Sync): Promise<void> {
  while ((await sync.runOnce()).pending > 0);
}
