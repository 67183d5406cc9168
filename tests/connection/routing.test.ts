import { Column, DataSource, DefinitionError, Engine, ReadonlyError, t, Table, type Router } from '../../src';
import { ConnectionSet } from '../../src/connection/connection-set';
import { uniqueDatabaseName } from '../support/database';
import { Event, events, storedIds } from '../support/events';
import { INSERT } from '../support/fault-proxy';
import { QUICK_RETRY, useProxiedServer } from '../support/transports';

@Table({ name: 'events', routing: { read: ['eu', 'us'], write: ['eu', 'us'] } })
@Engine('MergeTree', { orderBy: ['id'] })
class Spread {
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
}

@Table({ name: 'events', routing: { read: ['us'], write: ['eu'] } })
class Split extends Spread {}

@Table({ name: 'events', routing: { migrateReplicated: ['eu'], migrateNonReplicated: ['default', 'us'] } })
class Pinned extends Spread {}

const ALIASES = ['default', 'eu', 'us'];
const url = 'embedded:';

describe('routing', () => {
  const { proxy } = useProxiedServer();
  const euFirst: Router = { forRead: () => ['eu', 'us'], forWrite: () => ['eu', 'us'] };

  /** Three databases with an events table each. `eu` is behind the proxy. */
  async function withAliases(router: Router | undefined, work: (db: DataSource) => Promise<void>): Promise<void> {
    const [database, eu, us] = ALIASES.map(uniqueDatabaseName);
    const aliases = { eu: { url: proxy().url, database: eu }, us: { database: us } };
    const db = await new DataSource({ url, database, aliases, router, retry: QUICK_RETRY }).initialize();
    try {
      const create = 'CREATE TABLE events (id UInt32, name String) ENGINE = MergeTree ORDER BY id';
      for (const using of ALIASES)
        await db.command(`${create} SETTINGS non_replicated_deduplication_window = 9`, { using });
      proxy().reset();
      await work(db);
    } finally {
      await db.destroy();
    }
  }

  const everywhere = (db: DataSource): Promise<number[][]> =>
    Promise.all(ALIASES.map((alias) => storedIds(db, 'events', alias)));

  it("follows the entity's aliases, and `using` before them", () =>
    withAliases(undefined, async (db) => {
      await db.getRepository(Event).insert(events(1, 1));
      await db.getRepository(Split).insert(events(1, 2));
      await db.getRepository(Split).using('us').insert(events(1, 3));
      expect(await everywhere(db)).toEqual([[1], [2], [3]]);
      expect(await db.getRepository(Split).find()).toEqual(events(1, 3));
      expect(await db.getRepository(Split).createQueryBuilder().using('eu').getMany()).toEqual(events(1, 2));
      await expect(db.query('SELECT 1', { using: 'asia' })).rejects.toThrow(/no alias "asia".*default, eu, us/);
    }));

  it('takes `using` as an option of an insert and of a writer', () =>
    withAliases(undefined, async (db) => {
      const repository = db.getRepository(Split);
      await repository.insert(events(1, 1), { using: 'default' });
      const writer = repository.createWriter({ using: 'us' });
      await writer.write(events(1, 2)[0]);
      await writer.close();
      expect(await everywhere(db)).toEqual([[1], [], [2]]);
      expect(() => repository.createWriter({ using: 'asia' })).toThrow(/no alias "asia"/);
    }));

  it('spreads reads over a list', () =>
    withAliases(undefined, async (db) => {
      await db.getRepository(Spread).using('eu').insert(events(1));
      const counts = await Promise.all(Array.from({ length: 30 }, () => db.getRepository(Spread).count()));
      expect(new Set(counts)).toEqual(new Set([0, 1]));
    }));

  it('asks a router when the statement runs, with the class and the hints', () => {
    let alias: string | undefined = 'eu';
    const asked: unknown[] = [];
    const answer: Router['forRead'] = (entity, hints) => (asked.push([entity, hints]), alias);
    return withAliases({ forRead: answer, forWrite: answer }, async (db) => {
      const query = db.getRepository(Event).createQueryBuilder();
      expect(asked).toEqual([]);
      await db.getRepository(Event).insert(events(1), { hints: { tenant: 7 } });
      expect(await query.getCount()).toBe(1);
      alias = undefined;
      expect(await query.getCount()).toBe(0);
      expect(asked).toEqual([
        [Event, { tenant: 7 }],
        [Event, {}],
        [Event, {}],
      ]);
    });
  });

  it('refuses a router that answers with a promise', () =>
    withAliases({ forRead: (async () => 'eu') as never }, async (db) => {
      await expect(db.getRepository(Event).find()).rejects.toBeInstanceOf(DefinitionError);
    }));

  it('fails reads and unsent writes over to the next alias, and then avoids the one that failed', () =>
    withAliases(euFirst, async (db) => {
      proxy().rule = () => 'unavailable';
      await db.getRepository(Event).insert(events(1));
      expect(await db.getRepository(Event).count()).toBe(1);
      expect(proxy().requests).toHaveLength(1);
      proxy().reset();
      expect(await everywhere(db)).toEqual([[], [], [0]]);
    }));

  it('runs a mutation on the first of its aliases that answers', () =>
    withAliases(euFirst, async (db) => {
      const repository = db.getRepository(Event);
      for (const using of ['eu', 'us']) await repository.insert(events(2), { using });
      await repository.delete({ id: 0 });
      proxy().rule = () => 'drop-before';
      await repository.delete({ id: 1 });
      proxy().reset();
      expect(await everywhere(db)).toEqual([[], [1], [0]]);
    }));

  it('keeps a write of unknown outcome on its alias, since the next one would not know the rows', () =>
    withAliases(euFirst, async (db) => {
      proxy().breakNext(INSERT, 'drop-after', 'unavailable');
      await db.getRepository(Event).insert(events(1));
      expect(await everywhere(db)).toEqual([[], [0], []]);
    }));

  it('opens a readonly alias after the one that creates its database', async () => {
    const database = uniqueDatabaseName();
    const db = new DataSource({ url, aliases: { reports: { database, readonly: true }, eu: { database } } });
    await db.initialize();
    const read = db.query('SELECT currentDatabase() AS database', { using: 'reports' });
    expect(await read.finally(() => db.destroy())).toEqual([{ database }]);
  });

  it('starts while an alias is down, and takes it up when it is back', async () => {
    proxy().rule = () => 'drop-before';
    const aliases = { eu: { url: proxy().url, database: 'late' }, us: {} };
    const db = await new DataSource({ url, aliases, router: euFirst, retry: false }).initialize();
    try {
      await expect(db.query('SELECT 1', { using: 'eu' })).rejects.toThrow(/connection/);
      proxy().reset();
      expect(await db.query('SELECT currentDatabase() AS name', { using: 'eu' })).toEqual([{ name: 'late' }]);
    } finally {
      await db.destroy();
    }
  });
});

describe('choosing aliases', () => {
  const metadata = (entity: typeof Event): ReturnType<DataSource['getMetadata']> =>
    new DataSource({ url }).getMetadata(entity);
  const chosen = (set: ConnectionSet, entity: typeof Event | undefined, replicated: boolean, hints = {}): string[] =>
    set
      .forMigration({ entity: entity && metadata(entity), module: 'app', operation: 'sql', replicated, hints })
      .map(({ alias }) => alias);
  const open = new ConnectionSet({ url, aliases: { eu: {}, us: {} } });
  const guarded = new ConnectionSet({ url, aliases: { eu: { readonly: true }, us: {}, asia: { migrate: false } } });

  it('sends a replicated statement to one alias of its list, and another to all', () => {
    expect(chosen(open, Event, false)).toEqual(['default']);
    expect(chosen(open, Split, false)).toEqual(['eu', 'us']);
    expect(chosen(open, Spread, true)).toEqual([expect.stringMatching(/^(eu|us)$/)]);
    expect([chosen(open, Pinned, true), chosen(open, Pinned, false)]).toEqual([['eu'], ['default', 'us']]);
    expect(chosen(open, undefined, false, { aliases: ['us'] })).toEqual(['us']);
  });

  it('skips aliases that are readonly or do not migrate', () => {
    expect(chosen(guarded, undefined, false)).toEqual(['default', 'us']);
    expect(guarded.writeCandidates({ entity: metadata(Spread) }).map(({ alias }) => alias)).toEqual(['us']);
    expect(() => guarded.forWrite({ entity: metadata(Split) }).assertWritable('write')).toThrow(ReadonlyError);
  });

  it('lets a router decide where a migration runs', () => {
    const allowMigrate = jest.fn((alias: string) => alias === 'us');
    const set = new ConnectionSet({ url, aliases: { us: {} }, router: { allowMigrate } });
    expect(chosen(set, Event, false, { urgent: true })).toEqual(['us']);
    expect(allowMigrate).toHaveBeenCalledWith('us', 'app', 'sql', Event, { urgent: true });
  });

  it('gives an alias what it leaves out from the top level, but for the cluster', () => {
    const set = new ConnectionSet({ url, database: 'app', cluster: 'main', readonly: true, aliases: { eu: {} } });
    expect(set.get('eu')).toMatchObject({ database: 'app', cluster: undefined, readonly: true });
  });
});
