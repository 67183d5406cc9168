import { text } from 'node:stream/consumers';
import { ConnectionError, DataSource, InsertError } from '../../src';
import { withSettingsInside } from '../../src/connection/settings/in-statement';
import { Event, events, storedIds } from '../support/events';
import { CHPROXY, INSERT, type Fault } from '../support/fault-proxy';
import { describeWithServer } from '../support/servers';
import { failureOf, recordingLogger, until, useProxiedServer } from '../support/transports';

const TABLE =
  'CREATE TABLE events (id UInt32, name String) ENGINE = MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100';
const ENDLESS = 'SELECT sum(sleep(0.01)) FROM system.numbers';
const NARROW = ['SELECT, INSERT ON shop.*', 'SELECT ON system.numbers'];

describeWithServer('between an application and its server', () => {
  const { server, proxy, withDb } = useProxiedServer({
    users: {
      narrow: { grants: NARROW },
      locked: { grants: NARROW, settings: { readonly: 1 } },
      pinned: { settings: { async_insert: 1 }, constraints: '<async_insert><const/></async_insert>' },
    },
    config: '<query_log><database>system</database><table>query_log</table></query_log>',
  });
  const isRunning = async (): Promise<boolean> =>
    (await server().query(`SELECT count() FROM system.processes WHERE startsWith(query, '${ENDLESS}')`)) !== '0';

  describe('a gateway that drops URL parameters', () => {
    it('gets the settings inside every kind of statement', async () => {
      proxy().gateway = { passes: /^query$/ };
      await withDb({ settings: { log_comment: "it's 7" } }, async (db) => {
        const statements = [
          TABLE,
          'CREATE VIEW v AS SELECT id FROM events SETTINGS max_threads = 1',
          'CREATE TABLE copy ENGINE = Memory AS SELECT 1 AS `values`',
          "INSERT INTO events VALUES (1, 'SETTINGS a = 1');",
          'INSERT INTO events (id) SETTINGS max_threads = 1 SELECT 2',
          'INSERT INTO events (id) (SELECT 3)',
          'INSERT INTO TABLE copy (`values`) WITH 4 AS n SELECT n SETTINGS max_threads = 1',
          "ALTER TABLE events UPDATE name = 'x' WHERE id = 1 SETTINGS mutations_sync = 2",
          'ALTER TABLE events MODIFY SETTING merge_with_ttl_timeout = 9',
          'DELETE FROM events WHERE id = 3 -- the last',
          'OPTIMIZE TABLE events FINAL',
          '(SELECT 1) UNION ALL (SELECT 2)',
          'SELECT 1 UNION ALL SELECT 2 SETTINGS max_threads = 1',
          'DESCRIBE events',
          'EXPLAIN SELECT 1',
          'SHOW TABLES',
          'RENAME TABLE copy TO kept',
          'DROP TABLE kept SYNC',
        ];
        for (const [index, statement] of statements.entries())
          await db.command(statement, { queryId: `kind-${index}` });
        await db.command('SYSTEM FLUSH LOGS');
        const marked =
          "SELECT uniq(query_id) FROM system.query_log WHERE query_id LIKE 'kind-%' AND log_comment = 'it''s 7'";
        expect(await server().query(marked)).toBe(String(statements.length));
        expect(await server().query(`SHOW CREATE ${db.database}.v`)).not.toContain('log_comment');
        expect(await storedIds(db)).toEqual([1, 2]);
      });
    });

    it("lets a statement's own setting win", () => {
      expect(withSettingsInside('SELECT 1 SETTINGS a = 1', { a: '2' })).toBe('SELECT 1 SETTINGS a = 1');
    });

    it('keeps the server-side guard of a readonly connection', async () => {
      proxy().gateway = { passes: CHPROXY };
      await using db = await new DataSource({ url: proxy().url, readonly: true }).initialize();
      expect(await db.query("SELECT toUInt8(getSetting('readonly')) AS level")).toEqual([{ level: 2 }]);
    });

    it.each(['before', 'after'])(
      'loses and doubles no insert when it comes %s the connection is made',
      async (when) => {
        if (when === 'before') proxy().gateway = { passes: CHPROXY };
        await withDb({}, async (db) => {
          proxy().gateway = { passes: CHPROXY };
          await db.command(TABLE);
          proxy().breakNext(INSERT, 'drop-after');
          for (let count = 0; count < 2; count++) await db.getRepository(Event).insert(events(1));
          expect([await storedIds(db), proxy().inserts.length]).toEqual([[0, 0], 3]);
        });
      },
    );
  });

  describe("a gateway's own answer", () => {
    it.each<Fault>([
      { status: 200, body: '' },
      { status: 204, body: '' },
      { status: 200, body: '', headers: { 'content-type': 'application/octet-stream' } },
      { status: 200, body: '<html>Back soon</html>', headers: { 'content-type': 'text/html' } },
      { status: 202, body: '{"queued":true}', headers: { 'content-type': 'application/json' } },
    ])('is not taken for a result or a stored insert: %j', (fault) =>
      withDb({ entities: [Event], retry: false }, async (db) => {
        const repository = db.getRepository(Event);
        await repository.insert(events(1));
        proxy().rule = () => fault;
        await expect(repository.insert(events(1))).rejects.toBeInstanceOf(InsertError);
        await expect(repository.find()).rejects.toBeInstanceOf(ConnectionError);
        await expect(db.command('TRUNCATE TABLE events')).rejects.toBeInstanceOf(ConnectionError);
        await expect(text(db.export('SELECT 1', { format: 'csv' }))).rejects.toThrow();
      }),
    );

    it('is taken from its cache, which keeps no headers', () =>
      withDb({}, async (db) => {
        proxy().breakNext(/^SELECT/, {
          status: 200,
          body: '\x01\x01\x01n\x05UInt8\x07',
          headers: { 'x-cache': 'HIT' },
        });
        expect(await db.query('SELECT 7 AS n')).toEqual([{ n: 7 }]);
      }));

    it('names the batch size when it is 413', () =>
      withDb({ entities: [Event] }, async (db) => {
        proxy().breakNext(INSERT, { status: 413, body: 'Too large' });
        await expect(db.getRepository(Event).insert(events(1))).rejects.toThrow(/batchBytes/);
      }));
  });

  describe('a user with grants on one database', () => {
    it.each([undefined, CHPROXY])('has a query stopped by a timeout (gateway: %s)', (passes) =>
      withDb({ database: 'shop' }, async () => {
        proxy().gateway = { passes };
        await using db = await new DataSource({ url: proxy().url, username: 'narrow', database: 'shop' }).initialize();
        for (let count = 0; count < 2; count++) {
          await expect(db.query(ENDLESS, { timeoutMs: 200 })).rejects.toThrow(/timed out/);
          await until(async () => !(await isRunning()));
        }
        expect(proxy().requests.filter(({ sql }) => sql.startsWith('KILL'))).toHaveLength(1);
      }),
    );

    it('is warned when, being read-only too, it cannot stop one', () =>
      withDb({ database: 'shop' }, async () => {
        const { logger, records } = recordingLogger();
        await using db = await new DataSource({ url: server().urlOf('locked'), database: 'shop', logger }).initialize();
        await expect(db.query(ENDLESS, { timeoutMs: 200 })).rejects.toThrow(/timed out/);
        await until(() => records.some(({ msg }) => /may still be running.*system.processes/.test(msg)));
        await server().query("KILL QUERY WHERE user = 'locked' SYNC");
      }));

    it('gets retries on a replicated table, and a log line for the refused look-up', () =>
      withDb({ database: 'shop' }, async (admin) => {
        await admin.command(
          "CREATE TABLE events (id UInt32, name String) ENGINE = ReplicatedMergeTree('/shop/events', 'one') ORDER BY id",
        );
        const { logger, records } = recordingLogger();
        await using db = await new DataSource({
          url: proxy().url,
          username: 'narrow',
          database: 'shop',
          logger,
        }).initialize();
        // This server cannot write to such a table, so the proxy answers the retry in its place.
        proxy().breakNext(INSERT, 'drop-before', { status: 200, body: '', headers: { 'X-ClickHouse-Summary': '{}' } });
        await db.getRepository(Event).insert(events(1));
        expect(proxy().inserts).toHaveLength(2);
        expect(records).toContainEqual(
          expect.objectContaining({
            msg: 'look-up was refused',
            lookup: expect.stringContaining('merge_tree_settings'),
          }),
        );
      }));
  });

  describe('progress headers', () => {
    const settings = {
      send_progress_in_http_headers: 1,
      http_headers_progress_interval_ms: 0,
      interactive_delay: 1,
      max_block_size: 1,
    };
    const slow = (rows: number, seconds: number, failAt = -1): string =>
      `SELECT sum(sleepEachRow(${seconds}) + throwIf(number = ${failAt})) FROM numbers(${rows})`;

    it('may be thousands, and still be followed by an error', () =>
      withDb({ url: server().url, retry: false, compression: true }, async (db) => {
        expect(await db.query(slow(2500, 0.0001), { settings })).toHaveLength(1);
        await expect(db.command(slow(2500, 0.0001, 2499), { settings })).rejects.toMatchObject({ code: 395 });
      }));

    it('count as signs of life', () =>
      withDb({ url: server().url, aliases: { impatient: { retry: false, idleTimeoutMs: 600 } } }, async (db) => {
        expect(await db.query(slow(30, 0.05), { settings, using: 'impatient' })).toHaveLength(1);
      }));
  });

  describe('compression', () => {
    const encodings = (): unknown[] => proxy().inserts.map(({ message }) => message.headers['content-encoding']);

    it('shrinks inserts and results, and leaves small inserts alone', () =>
      withDb({ entities: [Event], compression: true }, async (db) => {
        const rows = events(20_000);
        await db.getRepository(Event).insert(rows);
        await db.getRepository(Event).insert(events(1, 20_000));
        const [{ sent, body }] = proxy().inserts;
        expect([sent.length < body.length / 2, encodings()]).toEqual([
          true,
          [expect.stringMatching(/^(zstd|br)$/), undefined],
        ]);
        expect(await db.getRepository(Event).find({ order: { id: 'ASC' } })).toEqual(events(20_001));
        expect(proxy().requests.at(-1)!.message.headers['accept-encoding']).toContain('br');
      }));

    it.each([
      [/zstd|br/, 'gzip'],
      [/./, undefined],
    ])('falls back when a gateway refuses %s', (refused, used) =>
      withDb({ entities: [Event], compression: true }, async (db) => {
        proxy().rule = ({ message }) =>
          refused.test(message.headers['content-encoding'] ?? '') ? { status: 415, body: '' } : undefined;
        for (let count = 0; count < 2; count++) await db.getRepository(Event).insert(events(1000));
        expect([encodings(), await db.getRepository(Event).count()]).toEqual([[used, used], 2000]);
      }),
    );

    it.each([{ compression: true }, { client: { compression: { response: true } } }])(
      "with %j, gives the server's late error at once, and takes no cut answer for a whole one",
      (options) =>
        withDb(options, async (db) => {
          const late = 'SELECT rand64(), throwIf(number = 200000) FROM system.numbers';
          expect(await failureOf(db.query(late))).toMatchObject({ name: 'QueryError', code: 395 });
          expect(proxy().requests.filter(({ sql }) => sql === late)).toHaveLength(1);
          for (const then of ['end', 'cut'] as const) {
            proxy().rule = () => ({ keepBytes: 20, then });
            await expect(db.query('SELECT rand64() FROM numbers(100)')).rejects.toBeInstanceOf(ConnectionError);
          }
        }),
    );
  });

  it('gives the hosts of a cluster as long as the call has', () =>
    withDb({}, async (db) => {
      const timeouts = async (options: object): Promise<string | null> => {
        await db.command('DROP TABLE IF EXISTS nothing', options);
        return proxy().requests.at(-1)!.parameters.get('distributed_ddl_task_timeout');
      };
      expect(await timeouts({ timeoutMs: 600_000 })).toBe('600');
      expect(await timeouts({ timeoutMs: 60_000 })).toBeNull();
      expect(await timeouts({ timeoutMs: 600_000, settings: { distributed_ddl_task_timeout: 5 } })).toBe('5');
    }));

  it.each([{}, { max_open_connections: 4 }])(
    'fifty cold inserts make one look-up, and leave room for reads with %j',
    (client) =>
      withDb({ entities: [Event], client }, async (db) => {
        let release!: () => void;
        const held = new Promise<undefined>((resolve) => (release = () => resolve(undefined)));
        proxy().rule = ({ sql }) => (INSERT.test(sql) ? held : undefined);
        const inserts = Promise.all(events(50).map((row) => db.getRepository(Event).insert(row)));
        await until(() => proxy().inserts.length >= 3);
        expect(await db.getRepository(Event).count()).toBe(0);
        release();
        await inserts;
        expect(proxy().requests.filter(({ sql }) => sql.includes('system.columns'))).toHaveLength(1);
      }),
  );

  it('reads the profile again when a setting that it sends has since been pinned', async () => {
    proxy().gateway = { login: `app:${server().password}` };
    await withDb({ entities: [Event] }, async (db) => {
      proxy().gateway = { login: `pinned:${server().password}` };
      await db.getRepository(Event).insert(events(1));
      expect(await storedIds(db)).toEqual([0]);
    });
  });
});
