import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { ConnectionError, DataSource, DefinitionError, type DataSourceOptions } from '../../src';
import { databaseOptions, uniqueDatabaseName, withDatabase } from '../support/database';
import { engines } from '../support/engines';
import { Event, events, storedIds } from '../support/events';
import { recordingLogger } from '../support/transports';

describe('connection options', () => {
  const url = 'embedded:';

  it.each<[object, RegExp]>([
    [{ url: 'clickhouse://app:hunter2@db' }, /url must be/],
    [{ url: 'http://app:hunter2@' }, /url must be/],
    [{ url: '' }, /url must be/],
    [{ url, database: '' }, /database must be a name/],
    [{ url, readonly: 'false' }, /readonly must be true or false/],
    [{ url, retry: { attempts: 0 } }, /retry.attempts must be a whole number/],
    [{ url, retry: { retries: 3 } }, /retry takes false, or an object with attempts/],
    [{ url, timeoutMs: -1 }, /timeoutMs must be/],
    [{ url, logger: 'loud' }, /pino logger/],
    [{ url, settings: { password: 'hunter2' } }, /Use the password option/],
    [{ url, settings: { insert_deduplication_token: 'x' } }, /every insert but the first/],
    [{ url, readOnly: true }, /DataSource: there is no option "readOnly".*readonly.*entities/],
    [{ url, host: 'db', port: 8123 }, /no option "host". Put it in the url/],
    [{ url, aliases: { eu: { entities: [] } } }, /Alias eu: there is no option "entities"/],
    [{ url, client: { password: 'hunter2' } }, /client.password is not used/],
    [{ url, accessToken: 'hunter2' }, /accessToken must be a function/],
    [{ url: 'http://db.invalid', password: 'hunter2', accessToken: () => '' }, /only one kind of login/],
    [{ url, compression: 'gzip' }, /compression must be true or false/],
    [{ url, router: class {} }, /router must be an object/],
    [{ url, aliases: [{ url }] }, /aliases must be an object/],
    [{ url, aliases: { default: {} } }, /top-level connection/],
    [{ url, aliases: { eu: 'http://app:hunter2@eu' } }, /alias eu must be an object/],
    [{ url, aliases: { eu: { url: 'eu' } } }, /Alias eu: url must be/],
  ])('refuses %j', (options, message) => {
    const create = (): DataSource => new DataSource(options as DataSourceOptions);
    expect(create).toThrow(DefinitionError);
    expect(create).toThrow(message);
    expect(create).not.toThrow(/hunter2/);
  });

  it('takes a url that is present and undefined for localhost, with a warning', () => {
    const emit = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    const { logger, records } = recordingLogger();
    expect(new DataSource({ logger }).endpoints[0].address).toBe('http://localhost:8123');
    expect(records).toEqual([]);
    expect(new DataSource({ url: undefined, logger }).endpoints[0].address).toBe('http://localhost:8123');
    expect(records.map(({ msg }) => msg)).toEqual([
      expect.stringMatching(/url is undefined, so http:..localhost:8123/),
    ]);
    expect(emit.mock.calls).toEqual([[records[0].msg, { code: 'COLONNADE_URL_UNDEFINED' }]]);
    emit.mockRestore();
  });

  it('keeps passwords out of a printed DataSource, repository or writer', () => {
    const db = new DataSource({
      url: 'http://app:hunter2@db.invalid',
      client: { http_headers: { 'X-Key': 'hunter2' } },
      aliases: { eu: { url: 'http://eu.invalid', password: 'hunter2' } },
    });
    const repository = db.getRepository(Event);
    for (const printed of [db, repository, repository.createWriter()]) {
      expect(inspect(printed, { depth: null, showHidden: true, getters: true })).not.toContain('hunter2');
    }
    expect(JSON.stringify(db)).not.toContain('hunter2');
  });
});

describe.each(engines)('the life of a connection on $name', (engine) => {
  it('refuses calls before initialize and after destroy, and can start again', async () => {
    const db = new DataSource(databaseOptions(engine));
    await expect(db.query('SELECT 1')).rejects.toThrow(/not initialized/);
    await Promise.all([db.initialize(), db.initialize()]);
    await Promise.all([db.destroy(), db.destroy()]);
    await expect(db.query('SELECT 1')).rejects.toThrow(/destroyed/);
    await db.initialize();
    expect(await db.query('SELECT 1 AS x')).toEqual([{ x: 1 }]);
    await db.dropDatabase();
    await db.destroy();
  });

  it.each([{ createDatabase: false }, { readonly: true }])('does not create its database with %j', async (options) => {
    const opening = new DataSource(databaseOptions(engine, { synchronize: false, ...options })).initialize();
    await expect(opening).rejects.toBeInstanceOf(ConnectionError);
    await expect(opening).rejects.toMatchObject({ code: 81, message: expect.stringContaining('does not exist') });
  });

  it('stays usable after dropDatabase, and brings the database back only for a write', () => {
    const database = uniqueDatabaseName();
    return withDatabase(engine, { database, entities: [Event] }, async (db) => {
      await db.dropDatabase();
      await db.dropDatabase();
      await db.dropTable(Event);
      expect(await db.hasTable(Event)).toBe(false);
      expect(await db.query(`SELECT name FROM system.databases WHERE name = '${database}'`)).toEqual([]);
      await db.synchronize();
      await db.getRepository(Event).insert(events(1));
      expect(await db.query('SELECT id FROM events')).toEqual([{ id: 0 }]);
    });
  });

  it("opens and inserts under settings that limit the user's own results", () =>
    withDatabase(engine, { settings: { max_result_rows: 1 }, synchronize: false }, async (db) => {
      await db.command('CREATE TABLE events (id UInt32, name String) ENGINE = Memory');
      await db.getRepository(Event).insert(events(2));
      await expect(storedIds(db)).rejects.toThrow(/Limit for result/);
    }));

  it('lets a write that was sent through query() finish before it closes', () => {
    const options = databaseOptions(engine, { entities: [Event] });
    return withDatabase(engine, options, async (witness) => {
      const db = await new DataSource(options).initialize();
      const written = db.query('INSERT INTO events (id) SELECT toUInt32(sleep(0.1))');
      await setImmediate();
      await db.destroy();
      expect([await written, await storedIds(witness)]).toEqual([[], [0]]);
    });
  });

  it('lets an insert that is under way finish before it closes', () => {
    const options = databaseOptions(engine, { entities: [Event] });
    return withDatabase(engine, options, async (witness) => {
      const db = await new DataSource(options).initialize();
      const inserted = db.getRepository(Event).insert(events(20_000), { batchSize: 10_000 });
      await db.destroy();
      expect(await witness.getRepository(Event).count()).toBe(20_000);
      expect(await inserted).toEqual({ rows: 20_000 });
    });
  });
});
