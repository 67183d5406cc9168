import { InsertError, sql, t, type DataSource, type InsertOptions } from '../../../src';
import { Event, events, storedIds } from '../../support/events';
import { breakingAThird, INSERT } from '../../support/fault-proxy';
import { failureOf, useProxiedServer } from '../../support/transports';

const COLUMNS = '(id UInt32, name String)';
const PLAIN = 'ENGINE = MergeTree ORDER BY id';
const DEDUPLICATING = `${PLAIN} SETTINGS non_replicated_deduplication_window = 100`;
const COPY = 'AS SELECT id, name FROM events';

describe('deduplication tokens', () => {
  const { proxy, withDb } = useProxiedServer();
  const tokens = (): unknown[] => proxy().inserts.map(({ parameters }) => parameters.get('insert_deduplication_token'));

  // The entity says nothing of these tables' settings and views, so only the server can have told.
  function withTables(statements: string[], work: (db: DataSource) => Promise<void>): Promise<void> {
    return withDb({}, async (db) => {
      for (const statement of statements) await db.command(`CREATE ${statement}`);
      proxy().reset();
      await work(db);
    });
  }

  function insertWithLostAnswer(db: DataSource, options?: InsertOptions): Promise<unknown> {
    proxy().breakNext(INSERT, 'drop-after');
    return db.getRepository(Event).insert(events(2), options);
  }

  it('keeps honest repeats, under a fresh token for each batch', () =>
    withTables([`TABLE events ${COLUMNS} ${DEDUPLICATING}`], async (db) => {
      const [row] = events(1);
      await db.getRepository(Event).insert([row, row], { batchSize: 1 });
      await db.getRepository(Event).insert(row);
      expect(await storedIds(db)).toEqual([0, 0, 0]);
      expect(new Set(tokens()).size).toBe(3);
    }));

  it('retries with the same token and bytes, and stores the rows once', () =>
    withTables([`TABLE events (id UInt32, name String, salt UInt32 DEFAULT rand()) ${DEDUPLICATING}`], async (db) => {
      expect(await insertWithLostAnswer(db)).toEqual({ rows: 2 });
      const [first, second] = proxy().inserts;
      expect([tokens()[1], second.body]).toEqual([tokens()[0], first.body]);
      expect(await storedIds(db)).toEqual([0, 1]);
    }));

  it("drops an insert that comes again under the caller's token, and keeps all its batches the first time", () =>
    withTables([`TABLE events ${COLUMNS} ${DEDUPLICATING}`], async (db) => {
      await db.getRepository(Event).insert(events(3), { batchSize: 2, deduplicationToken: 'file-1' });
      await db
        .getRepository(Event)
        .insert(events(3), { batchSize: 2, settings: { insert_deduplication_token: 'file-1' } });
      expect(await storedIds(db)).toEqual([0, 1, 2]);
    }));

  it.each([
    [
      'a target table',
      DEDUPLICATING,
      [`TABLE \`co py\` ${COLUMNS} ${DEDUPLICATING}`, `MATERIALIZED VIEW v TO \`co py\` ${COPY}`],
    ],
    ['an inner table', DEDUPLICATING, [`MATERIALIZED VIEW v ${DEDUPLICATING} ${COPY}`]],
    ['a Null source', 'ENGINE = Null', [`MATERIALIZED VIEW v ${DEDUPLICATING} ${COPY}`]],
  ])('retries through a materialized view with %s', (_, engine, statements) =>
    withTables([`TABLE events ${COLUMNS} ${engine}`, ...statements], async (db) => {
      await insertWithLostAnswer(db);
      await db.getRepository(Event).insert(events(2));
      expect(proxy().inserts).toHaveLength(3);
      expect(await storedIds(db, 'v')).toEqual([0, 0, 1, 1]);
    }),
  );

  it.each<[string, string[], InsertOptions, RegExp]>([
    ['a plain MergeTree', [`TABLE events ${COLUMNS} ${PLAIN}`], {}, /non_replicated_deduplication_window = 1000/],
    ['a Memory table', [`TABLE events ${COLUMNS} ENGINE = Memory`], {}, /\(Memory\) cannot deduplicate/],
    [
      'a view, however far down, whose table does not deduplicate',
      [
        `TABLE events ${COLUMNS} ${DEDUPLICATING}`,
        `TABLE middle ${COLUMNS} ${DEDUPLICATING}`,
        `TABLE last ${COLUMNS} ${PLAIN}`,
        `MATERIALIZED VIEW v TO middle ${COPY}`,
        'MATERIALIZED VIEW w TO last AS SELECT id, name FROM middle',
      ],
      {},
      /view \w+\.w would get them twice: \w+\.last does not deduplicate/,
    ],
    [
      'deduplication that is turned off',
      [`TABLE events ${COLUMNS} ${DEDUPLICATING}`],
      { settings: { insert_deduplicate: 0 } },
      /setting insert_deduplicate on/,
    ],
    ['an asynchronous insert', [`TABLE events ${COLUMNS} ${DEDUPLICATING}`], { asyncInsert: true }, /asyncInsert off/],
  ])('does not retry into %s, and says what would help', (_, statements, options, advice) =>
    withTables(statements, async (db) => {
      const error = await failureOf(insertWithLostAnswer(db, options));
      expect(error).toBeInstanceOf(InsertError);
      expect(error.message).toMatch(advice);
      expect(await storedIds(db)).toEqual([0, 1]);
    }),
  );

  it('store each of 200,000 written rows once, in a table and its view, with a third of the requests broken', () =>
    withTables(
      [`TABLE events ${COLUMNS} ${DEDUPLICATING}`, `MATERIALIZED VIEW v ${DEDUPLICATING} ${COPY}`],
      async (db) => {
        proxy().rule = breakingAThird();
        const writer = db.getRepository(Event).createWriter({ maxRows: 10_000 });
        // Every batch has the same contents, so only their tokens tell them apart.
        const batch = events(10_000);
        for (let round = 0; round < 20; round++) for (const row of batch) await writer.write(row);
        await writer.close();
        expect(proxy().inserts.length).toBeGreaterThan(25);
        for (const table of ['events', 'v']) {
          const copies = `SELECT count() AS ids, n FROM (SELECT count() AS n FROM ${table} GROUP BY id) GROUP BY n`;
          expect(await db.query(copies)).toEqual([{ ids: 10_000n, n: 20n }]);
        }
      },
    ));

  it('keeps a repeated insertFrom under the defaults of 24.8', () =>
    withTables([`TABLE events ${COLUMNS} ${DEDUPLICATING}`], async (db) => {
      const rows = db.from(
        sql`SELECT toUInt32(1) AS id, 'a' AS name ORDER BY ALL`.rows({ id: t.UInt32, name: t.String }),
      );
      for (let count = 0; count < 2; count++)
        await db.getRepository(Event).insertFrom(rows, { settings: { compatibility: '24.8' } });
      expect(await storedIds(db)).toEqual([1, 1]);
    }));

  it('retries once the table has been given the setting', () =>
    withTables([`TABLE events ${COLUMNS} ${PLAIN}`], async (db) => {
      await expect(insertWithLostAnswer(db)).rejects.toThrow(/not retried/);
      await db.command('ALTER TABLE events MODIFY SETTING non_replicated_deduplication_window = 1000');
      expect(await insertWithLostAnswer(db)).toEqual({ rows: 2 });
      expect(await storedIds(db)).toEqual([0, 0, 1, 1]);
    }));

  it('inserts synchronously unless asked, and waits for an asynchronous insert to be stored', () =>
    withTables([`TABLE events ${COLUMNS} ${PLAIN}`], async (db) => {
      await db.getRepository(Event).insert(events(1));
      await db.getRepository(Event).insert(events(1, 1), { asyncInsert: true });
      const [plain, gathered] = proxy().inserts.map(({ parameters }) => parameters);
      expect(plain.get('async_insert')).toBe('0');
      expect([gathered.get('async_insert') ?? '1', gathered.get('async_insert_deduplicate')]).toEqual(['1', '1']);
      expect(await storedIds(db)).toEqual([0, 1]);
    }));

  it('retries too many parts, but never too many partitions', () =>
    withTables([`TABLE events ${COLUMNS} ${PLAIN} PARTITION BY id SETTINGS parts_to_throw_insert = 1`], async (db) => {
      await expect(db.getRepository(Event).insert(events(200))).rejects.toMatchObject({ code: 252 });
      expect(proxy().inserts).toHaveLength(1);
      await db.getRepository(Event).insert(events(1));
      proxy().reset();
      await expect(db.getRepository(Event).insert(events(1))).rejects.toThrow(/Too many parts/);
      expect(proxy().inserts).toHaveLength(4);
    }));
});
