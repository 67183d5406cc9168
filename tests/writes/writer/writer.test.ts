import { AbortError, Column, DataSource, sql, t, Table, ValidationError, View } from '../../../src';
import { databaseOptions, withDatabase } from '../../support/database';
import { engines } from '../../support/engines';
import { Event, events, storedIds, writeAll } from '../../support/events';
import { INSERT } from '../../support/fault-proxy';
import { until, useProxiedServer } from '../../support/transports';

const entities = [Event];
const NEVER = { flushIntervalMs: Infinity };

describe.each(engines)('a writer on $name', (engine) => {
  it.each([{ maxRows: 2 }, { maxBytes: 1 }, { flushIntervalMs: 10 }])('sends a batch by itself with %j', (options) =>
    withDatabase(engine, { entities }, async (db) => {
      const writer = db.getRepository(Event).createWriter({ ...NEVER, ...options });
      await writeAll(writer, events(4));
      await until(() => writer.stats.rowsWritten === 4);
      expect(await storedIds(db)).toEqual([0, 1, 2, 3]);
    }),
  );

  it('captures each row as it is written, and fails only the write of a bad one', () =>
    withDatabase(engine, { entities }, async (db) => {
      const writer = db.getRepository(Event).createWriter(NEVER);
      const row = { id: 1, name: 'first' };
      await writer.write(row);
      await expect(writer.write({ id: 9, name: null as never })).rejects.toMatchObject({
        name: 'ValidationError',
        property: 'name',
        row: undefined,
      });
      await writer.write(Object.assign(row, { id: 2, name: 'second' }));
      row.name = 'changed';
      expect([await storedIds(db), writer.stats.rowsPending]).toEqual([[], 2]);
      await writer.flush();
      expect(await db.query('SELECT name FROM events ORDER BY id')).toEqual([{ name: 'first' }, { name: 'second' }]);
      expect(writer.stats).toMatchObject({ rowsWritten: 2, batchesWritten: 1, rowsPending: 0, bytesPending: 0 });
    }));

  it('stores its rows on close, and takes no more', () =>
    withDatabase(engine, { entities }, async (db) => {
      const writer = db.getRepository(Event).createWriter(NEVER);
      await writeAll(writer, events(2));
      await Promise.all([writer.close(), writer[Symbol.asyncDispose]()]);
      expect(await storedIds(db)).toEqual([0, 1]);
      await expect(writer.write(events(1)[0])).rejects.toThrow(/writer is closed/);
    }));

  it('is flushed by destroy, which rejects with the rows when they cannot be stored', () => {
    const options = databaseOptions(engine, { entities });
    return withDatabase(engine, options, async (witness) => {
      const db = await new DataSource(options).initialize();
      await writeAll(db.getRepository(Event).createWriter(NEVER), events(2));
      await db.destroy();
      expect(await storedIds(witness)).toEqual([0, 1]);

      await db.initialize();
      await writeAll(db.getRepository(Event).createWriter(NEVER), events(1, 2));
      await witness.dropTable(Event);
      await expect(db.destroy()).rejects.toMatchObject({ name: 'InsertError', rows: events(1, 2) });
      await expect(db.query('SELECT 1')).rejects.toThrow(/destroyed/);
    });
  });
});

describe('a writer', () => {
  it.each<object>([
    { maxRows: 0 },
    { flushInterval: 5 },
    { onError: 'log' },
    { signal: new AbortController() },
    { flushIntervalMs: -1 },
    { settings: { insert_deduplication_token: 'x' } },
  ])('is not created with %j', (options) => {
    const repository = new DataSource({ url: 'embedded:' }).getRepository(Event);
    expect(() => repository.createWriter(options)).toThrow(ValidationError);
  });
});

describe('a view', () => {
  @Table('recent')
  @View({ query: sql`SELECT 1 AS id` })
  class Recent {
    @Column(t.UInt8) id!: number;
  }

  it('refuses an insert and a write before anything is sent', async () => {
    const repository = new DataSource({ url: 'embedded:' }).getRepository(Recent);
    const refusal = { name: 'ReadonlyError', message: expect.stringContaining('Recent is a view') };
    await expect(repository.insert({ id: 1 })).rejects.toMatchObject(refusal);
    await expect(repository.createWriter().write({ id: 1 })).rejects.toMatchObject(refusal);
  });
});

describe('a writer whose server is stalled', () => {
  const { proxy, withDb } = useProxiedServer();

  function stall(): () => void {
    let resume!: () => void;
    const resumed = new Promise<undefined>((resolve) => (resume = () => resolve(undefined)));
    proxy().rule = ({ sql }) => (INSERT.test(sql) ? resumed : undefined);
    return resume;
  }

  it('makes write wait at its bound, and then stores every row in order', () =>
    withDb({}, async (db) => {
      await db.command('CREATE TABLE events (id UInt32, name String) ENGINE = TinyLog');
      const resume = stall();
      const writer = db.getRepository(Event).createWriter({ maxRows: 10, maxQueuedBatches: 3, flushIntervalMs: 0 });
      const writing = writeAll(writer, events(100));
      await until(() => proxy().inserts.length === 1);
      await db.query('SELECT 1');
      expect(writer.stats).toMatchObject({ rowsPending: 30, rowsWritten: 0 });
      resume();
      await writing;
      await writer.close();
      expect(await db.query('SELECT id, name FROM events')).toEqual(events(100));
    }));

  it('holds no more than its bound in bytes', () =>
    withDb({ entities }, async (db) => {
      const resume = stall();
      const writer = db.getRepository(Event).createWriter({ maxBytes: 10_000, maxQueuedBatches: 2 });
      const writing = writeAll(
        writer,
        events(100).map(({ id }) => ({ id, name: 'x'.repeat(1000) })),
      );
      await until(() => proxy().inserts.length === 1 && writer.stats.bytesPending >= 20_000);
      await db.query('SELECT 1');
      expect(writer.stats.bytesPending).toBeLessThan(25_000);
      resume();
      await writing;
      await writer.close();
      expect(writer.stats.rowsWritten).toBe(100);
    }));

  it('gives a batch back at its timeout', () =>
    withDb({ entities }, async (db) => {
      proxy().breakNext(INSERT, 'stall-before');
      const writer = db.getRepository(Event).createWriter({ timeoutMs: 200 });
      await writeAll(writer, events(2));
      await expect(writer.flush()).rejects.toMatchObject({ rows: events(2), cause: { name: 'TimeoutError' } });
      await writer.close();
    }));

  it('joins the rows of many flushes into one batch', () =>
    withDb({ entities }, async (db) => {
      const resume = stall();
      const writer = db.getRepository(Event).createWriter();
      const stored = events(20).map((row) => Promise.all([writer.write(row), writer.flush()]));
      resume();
      await Promise.all(stored);
      expect(writer.stats).toMatchObject({ rowsWritten: 20, batchesWritten: 2 });
    }));

  it('gives its rows back when it is aborted', () =>
    withDb({ entities }, async (db) => {
      proxy().breakNext(INSERT, 'stall-before');
      const controller = new AbortController();
      const writer = db.getRepository(Event).createWriter({ maxRows: 2, signal: controller.signal });
      await writeAll(writer, events(5));
      await until(() => proxy().inserts.length === 1);
      controller.abort();
      await expect(writer.close()).rejects.toMatchObject({ rows: events(5), cause: expect.any(AbortError) });
    }));
});
