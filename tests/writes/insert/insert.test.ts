import { Readable } from 'node:stream';
import { AbortError, Column, Engine, F, InsertError, t, Table, TimeoutError, ValidationError } from '../../../src';
import type { Columns, InsertOptions, InsertProgress } from '../../../src';
import { Event, events, idsOf, storedIds } from '../../support/events';
import { describeTransports, failureOf } from '../../support/transports';

@Table('readings')
@Engine('ReplacingMergeTree', { orderBy: ['id'] })
class Reading {
  @Column(t.UInt32) id!: number;
  @Column(t.UInt32, { defaultFrom: (r: Columns<Reading>) => F.plus(r.id, 100) }) level!: number;
  @Column(t.UInt32, { defaultFrom: (r: Columns<Reading>) => F.plus(r.level, 1) }) next!: number;
}

@Table('switches')
@Engine('Memory')
class Switch {
  @Column(t.Enum8({ on: 1, off: 2 })) state!: 'on' | 'off';
}

const entities = [Event];
const bad = { id: -1, name: '' };

async function* slowly<Row>(rows: Iterable<Row>): AsyncGenerator<Row> {
  for (const row of rows) yield await Promise.resolve(row);
}

describeTransports('insert', (withDb, modern) => {
  it('takes a row, an array, and any iterable', () =>
    withDb({ entities }, async (db) => {
      const [row] = events(1);
      const sources = [row, events(2, 1), new Set(events(2, 3)), slowly(events(2, 5)), Readable.from(events(2, 7)), []];
      const results = [];
      for (const source of [...sources, slowly([])]) results.push(await db.getRepository(Event).insert(source));
      expect(results.map(({ rows }) => rows)).toEqual([1, 2, 2, 2, 2, 0, 0]);
      expect(await storedIds(db)).toEqual(idsOf(events(9)));
    }));

  it('refuses what is not rows, and options that make no sense', () =>
    withDb({ entities }, async (db) => {
      const repository = db.getRepository(Event);
      for (const input of ['text', '', null, undefined, 7, Promise.resolve(events(1)), new Uint8Array(0)]) {
        await expect(repository.insert(input as never)).rejects.toBeInstanceOf(ValidationError);
      }
      for (const options of [
        { batchSize: 0 },
        { timeoutMs: NaN },
        { deduplicationToken: '' },
        { queryId: '' },
        { batchsize: 1 },
        null,
        { onProgress: true },
      ]) {
        await expect(repository.insert(events(1), options as InsertOptions)).rejects.toBeInstanceOf(ValidationError);
      }
      expect(await storedIds(db)).toEqual([]);
    }));

  it('stores nothing of an array with a bad row, however many batches it makes', () =>
    withDb({ entities }, async (db) => {
      const inserting = db.getRepository(Event).insert([...events(5), bad], { batchSize: 2 });
      await expect(inserting).rejects.toMatchObject({
        name: 'ValidationError',
        entity: 'Event',
        property: 'id',
        row: 5,
      });
      expect(await storedIds(db)).toEqual([]);
    }));

  it('says how much of an iterable is stored when a row is bad, and closes the iterable', () =>
    withDb({ entities }, async (db) => {
      const source = slowly([...events(5), bad, ...events(3)]);
      const inserting = db.getRepository(Event).insert(source, { batchSize: 2 });
      await expect(inserting).rejects.toMatchObject({ name: 'ValidationError', row: 5, rowsWritten: 4 });
      expect((await source.next()).done).toBe(true);
      expect(await storedIds(db)).toEqual([0, 1, 2, 3]);
    }));

  it('hands back the rows that it had taken from an iterable that throws', () =>
    withDb({ entities }, async (db) => {
      const cause = new Error('The file ended early');
      function* broken(): Generator<Event> {
        yield* events(3);
        throw cause;
      }
      const error = await failureOf<InsertError>(db.getRepository(Event).insert(broken(), { batchSize: 2 }));
      expect([error.cause, error.rowsWritten, error.rows]).toEqual([cause, 2, events(1, 2)]);
    }));

  it.each(['array', 'iterable'])('accounts for every row of an %s when a later batch fails', (kind) =>
    withDb({ entities }, async (db) => {
      let taken = 0;
      function* source(): Generator<Event> {
        while (taken < 7) yield events(1, taken++)[0];
      }
      const controller = new AbortController();
      const options = { batchSize: 2, signal: controller.signal, onProgress: () => controller.abort() };
      const inserting = db.getRepository(Event).insert(kind === 'array' ? [...source()] : source(), options);
      const error = await failureOf<InsertError<Event>>(inserting);
      expect([error.name, error.rowsWritten, error.cause]).toEqual(['InsertError', 2, expect.any(AbortError)]);
      await db.getRepository(Event).insert(error.rows);
      expect(await storedIds(db)).toEqual(idsOf(events(taken)));
    }),
  );

  it('does not wait for an iterable that has gone quiet, after a timeout or a failed batch', () =>
    withDb({ entities }, async (db) => {
      async function* quiet(): AsyncGenerator<Event> {
        yield* events(3);
        await new Promise(() => undefined);
      }
      const late = await failureOf<InsertError>(db.getRepository(Event).insert(quiet(), { timeoutMs: 100 }));
      expect([late.cause, late.rows]).toEqual([expect.any(TimeoutError), events(3)]);
      await db.dropTable(Event);
      const failed = await failureOf<InsertError>(db.getRepository(Event).insert(quiet(), { batchSize: 2 }));
      expect([failed.code, failed.rows]).toEqual([60, events(3)]);
    }));

  it('reports progress after each batch, which ends at its rows or its bytes', () =>
    withDb({ entities }, async (db) => {
      const seen: InsertProgress[] = [];
      const onProgress = (progress: InsertProgress): number => seen.push(progress);
      await db.getRepository(Event).insert(slowly(events(5)), { batchSize: 2, onProgress });
      await db.getRepository(Event).insert(events(2), { batchBytes: 1, onProgress });
      expect(seen.map(({ rows, batches }) => `${batches}:${rows}`)).toEqual(['1:2', '2:4', '3:5', '1:1', '2:2']);
      expect(seen[2].bytes).toBeGreaterThan(seen[0].bytes);
    }));

  it('keeps large batches apart, though their buffers are reused, and hands back those after a failure', () =>
    withDb({ entities }, async (db) => {
      const repository = db.getRepository(Event);
      const long = (from: number): Event[] =>
        events(6000, from).map(({ id }) => ({ id, name: `${id}${id % 7 === 0 ? 'é' : 'e'}`.repeat(60) }));
      const batchSize = 1500;
      await Promise.all([
        repository.insert(long(0), { batchSize }),
        repository.insert(slowly(long(6000)), { batchSize }),
      ]);
      const controller = new AbortController();
      const onProgress = ({ batches }: InsertProgress): unknown => batches === 2 && controller.abort();
      const inserting = repository.insert(long(12_000).values(), { batchSize, signal: controller.signal, onProgress });
      const { rows, rowsWritten } = await failureOf<InsertError<Event>>(inserting);
      await repository.insert(rows);
      const expected = [...long(0), ...long(6000), ...long(12_000).slice(0, rowsWritten + rows.length)];
      expect([rowsWritten, rows.length > 0]).toEqual([3000, true]);
      expect(await repository.find({ order: { id: 'ASC' } })).toEqual(expected);
    }));

  it('lets other work run while it encodes a large array', () =>
    withDb({ entities }, async (db) => {
      let hasTurned = false;
      setImmediate(() => (hasTurned = true));
      await expect(db.getRepository(Event).insert([...Array<Event>(400_000).fill(events(1)[0]), bad])).rejects.toThrow(
        /row 400000/,
      );
      expect(hasTurned).toBe(true);
    }));

  it("applies the server's defaults row by row, and keeps the order of rows with one key", () =>
    withDb({ entities: [Reading] }, async (db) => {
      const repository = db.getRepository(Reading);
      await repository.insert([{ id: 1, level: 5 }, { id: 2 }, { id: 1 }, { id: 3, next: 0 }, { id: 2, level: 0 }]);
      expect(await repository.find({ order: { id: 'ASC' }, final: true })).toEqual([
        { id: 1, level: 101, next: 102 },
        { id: 2, level: 0, next: 1 },
        { id: 3, level: 103, next: 0 },
      ]);
    }));

  it('refuses a column that the table has narrower, and names both types', () =>
    withDb({}, async (db) => {
      await db.command('CREATE TABLE events (id UInt8, name String) ENGINE = Memory');
      const error = await failureOf<InsertError>(db.getRepository(Event).insert(events(1, 300)));
      expect(error.message).toContain('Column id is UInt8 in the table, but UInt32 in Event');
      expect([error.code, error.rows, await storedIds(db)]).toEqual([53, events(1, 300), []]);
    }));

  it('refuses an Enum whose numbers mean other labels in the table, and takes one that has gained a label', () =>
    withDb({}, async (db) => {
      await db.command("CREATE TABLE switches (state Enum8('off' = 1, 'on' = 2)) ENGINE = Memory");
      await expect(db.getRepository(Switch).insert({ state: 'on' })).rejects.toThrow(/Column state is Enum8/);
      await db.dropTable(Switch);
      await db.command(
        "CREATE TABLE switches (state Enum8('on' = 1, 'off' = 2, 'it\\'s (broken)' = 3)) ENGINE = Memory",
      );
      await db.getRepository(Switch).insert({ state: 'on' });
      expect(await db.query('SELECT state FROM switches')).toEqual([{ state: 'on' }]);
    }));

  if (!modern) {
    it('refuses a wider column, whose bytes an old server would misread', () =>
      withDb({}, async (db) => {
        await db.command('CREATE TABLE events (id UInt64, name String) ENGINE = Memory');
        await expect(db.getRepository(Event).insert(events(2))).rejects.toThrow(/This server cannot convert/);
      }));
    return;
  }

  it('goes on when another process widens a column, and stops when it narrows one', () =>
    withDb({ entities, aliases: { other: {} } }, async (db) => {
      const repository = db.getRepository(Event);
      const retype = (type: string): Promise<void> =>
        db.command(`CREATE OR REPLACE TABLE events (id ${type}, name String) ENGINE = Memory`, { using: 'other' });
      await repository.insert(events(1));
      await retype('Nullable(Int64)');
      await repository.insert(events(2, 299), { batchSize: 1 });
      expect(await storedIds(db)).toEqual([299n, 300n]);
      await retype('UInt8');
      await expect(repository.insert(events(1, 300))).rejects.toThrow(/Column id is UInt8/);
    }));

  it('stores Nested, Map and JSON columns, and a list of columns too long for a URL', async () => {
    @Table('orders')
    @Engine('MergeTree', { orderBy: ['id'] })
    class Order {
      @Column(t.UInt32, { name: 'id'.repeat(1500) }) id!: number;
      @Column(t.Nested({ sku: t.String, count: t.UInt8 })) lines!: { sku: string; count: number }[];
      @Column(t.Map(t.String, t.Date32)) dates!: Record<string, string>;
      @Column(t.JSON<{ gift: boolean }>()) extra!: { gift: boolean };
    }
    await withDb({ entities: [Order] }, async (db) => {
      const order = { id: 1, lines: [{ sku: 'a', count: 2 }], dates: { paid: '1950-01-02' }, extra: { gift: true } };
      await db.getRepository(Order).insert(order);
      expect(await db.getRepository(Order).find()).toEqual([order]);
    });
  });
});
