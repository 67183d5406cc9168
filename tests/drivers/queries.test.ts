import { AbortError, In, NotIn, QueryError, TimeoutError, ValidationError, type DataSource } from '../../src';
import { Event, events } from '../support/events';
import { describeTransports, failureOf, until } from '../support/transports';

let marks = 0;

/** A statement that never ends, with a way to ask whether the server still runs it. */
function endless(db: DataSource, select: string): { sql: string; isRunning: () => Promise<boolean> } {
  const mark = `endless_${process.pid}_${marks++}`;
  const running = `SELECT query FROM system.processes WHERE position(query, '${mark}') > 0 AND query NOT LIKE '%system.processes%' AND query NOT LIKE 'KILL%'`;
  return {
    sql: `SELECT ${select} AS ${mark} FROM system.numbers`,
    isRunning: async () => (await db.query(running)).length > 0,
  };
}

describeTransports('queries', (withDb, modern) => {
  it("reports a SQL error with the server's code, and the statement without its values", () =>
    withDb({}, async (db) => {
      const error = await failureOf<QueryError>(db.query("SELECT 'hunter2' FROM nowhere", { queryId: 'q-1' }));
      expect(error).toBeInstanceOf(QueryError);
      expect(error).toMatchObject({
        code: 60,
        codeName: 'UNKNOWN_TABLE',
        queryId: 'q-1',
        sql: 'SELECT ? FROM nowhere',
      });
    }));

  it('throws an error that comes after the first rows', () =>
    withDb({}, async (db) => {
      let rows = 0;
      const read = async (): Promise<void> => {
        for await (const _ of db.stream('SELECT number, throwIf(number = 400000) FROM system.numbers')) rows++;
      };
      await expect(read()).rejects.toMatchObject({ name: 'QueryError', code: 395 });
      expect(rows).toBeGreaterThan(0);
      await expect(db.command('SELECT number, throwIf(number = 400000) FROM system.numbers')).rejects.toMatchObject({
        code: 395,
      });
    }));

  it('reads a result that ends with the text of an exception', () =>
    withDb({}, async (db) => {
      const text = 'Code: 60. DB::Exception: Unknown table. (UNKNOWN_TABLE) (version 24.8.1.1)\n';
      expect(await db.query(`SELECT '${text}' AS text`)).toEqual([{ text }]);
    }));

  it('answers statements that are not a SELECT', () =>
    withDb({ entities: [Event] }, async (db) => {
      expect(await db.query('SHOW TABLES')).toEqual([{ name: 'events' }]);
      expect(await db.query('DESCRIBE TABLE events')).toMatchObject([{ name: 'id' }, { name: 'name' }]);
      expect(await db.query('SELECT id FROM events; ')).toEqual([]);
    }));

  it('runs queries inside more streaming loops than it sends requests at once', () =>
    withDb({}, async (db) => {
      const loops = Array.from({ length: 20 }, () =>
        db.stream('SELECT number FROM system.numbers', { settings: { max_block_size: 100 } })[Symbol.asyncIterator](),
      );
      for (const loop of loops) await loop.next();
      expect(await db.query('SELECT 7 AS x')).toEqual([{ x: 7 }]);
      for (const loop of loops) {
        expect((await loop.next()).value).toEqual({ number: 1n });
        await loop.return?.();
      }
    }));

  it('stops the query when its loop is left', () =>
    withDb({}, async (db) => {
      const { sql, isRunning } = endless(db, 'number');
      for await (const _ of db.stream(sql)) {
        expect(await isRunning()).toBe(true);
        break;
      }
      await until(async () => !(await isRunning()));
    }));

  it('stops a query that has sent nothing yet when it is aborted', () =>
    withDb({}, async (db) => {
      const { sql, isRunning } = endless(db, 'sum(sleep(0.01))');
      const controller = new AbortController();
      const failure = failureOf(db.query(sql, { signal: controller.signal }));
      await until(isRunning);
      controller.abort('enough');
      expect(await failure).toBeInstanceOf(AbortError);
      expect(await failure).toMatchObject({ name: 'AbortError', cause: 'enough' });
      await until(async () => !(await isRunning()));
    }));

  it('stops a paused stream as soon as it is aborted, and never ends it as if it were whole', () =>
    withDb({}, async (db) => {
      const { sql, isRunning } = endless(db, 'number');
      const controller = new AbortController();
      const read = async (): Promise<void> => {
        for await (const _ of db.stream(sql, { signal: controller.signal })) {
          if (controller.signal.aborted) continue;
          controller.abort();
          await until(async () => !(await isRunning()));
        }
      };
      await expect(read()).rejects.toBeInstanceOf(AbortError);
    }));

  it('stops a query or a command that outlasts its timeout', () =>
    withDb({ entities: [Event] }, async (db) => {
      const { sql, isRunning } = endless(db, 'toUInt32(sum(sleep(0.01)))');
      await expect(db.query(sql, { timeoutMs: 150 })).rejects.toBeInstanceOf(TimeoutError);
      await expect(db.command(`INSERT INTO events (id) ${sql}`, { timeoutMs: 150 })).rejects.toThrow(/timed out/);
      await until(async () => !(await isRunning()));
    }));

  it('stops a stream that outlasts its timeout after its first rows', () =>
    withDb({}, async (db) => {
      const { sql, isRunning } = endless(db, 'number');
      const rows = db.stream(sql, { timeoutMs: 500, settings: { max_block_size: 10 } });
      const read = async (): Promise<void> => {
        await rows.next();
        await until(async () => !(await isRunning()));
        while (!(await rows.next()).done);
      };
      await expect(read()).rejects.toBeInstanceOf(TimeoutError);
    }));

  it('reads and inserts inside a streaming loop', () =>
    withDb({ entities: [Event] }, async (db) => {
      const repository = db.getRepository(Event);
      const counts: number[] = [];
      const source = db.stream<Event>("SELECT toUInt32(number) AS id, '' AS name FROM numbers(3)", {
        settings: { max_block_size: 1 },
      });
      for await (const row of source) {
        await repository.insert(row);
        counts.push(await repository.count());
      }
      expect(counts).toEqual([1, 2, 3]);
    }));

  it('sends nothing under a signal that is already aborted', () =>
    withDb({ entities: [Event] }, async (db) => {
      const signal = AbortSignal.abort();
      await expect(db.command('DROP TABLE events', { signal })).rejects.toBeInstanceOf(AbortError);
      expect(await db.hasTable(Event)).toBe(true);
    }));

  it('filters by a list of 200,000 values', () =>
    withDb({ entities: [Event] }, async (db) => {
      const repository = db.getRepository(Event);
      await repository.insert(events(10, 399_995));
      const even = events(200_000).map(({ id }) => id * 2);
      expect(await repository.countBy({ id: In(even) })).toBe(2);
      expect(await repository.countBy({ id: NotIn(even), name: In(even.map((id) => `event ${id + 1}`)) })).toBe(3);
    }));

  it('runs a statement that is longer than the default limit', () =>
    withDb({}, async (db) => {
      expect(await db.query(`SELECT length('${'é'.repeat(200_000)}') AS n`)).toEqual([{ n: 400_000n }]);
    }));

  it("keeps one call's settings from the next, over those of the DataSource", () =>
    withDb({ settings: { max_block_size: 11 } }, async (db) => {
      const sql = "SELECT value FROM system.settings WHERE name = 'max_block_size'";
      expect(await db.query(sql, { settings: { max_block_size: 22n } })).toEqual([{ value: '22' }]);
      await db.command('SET max_block_size = 33').catch(() => 'A server refuses SET without a session.');
      expect(await db.query(sql)).toEqual([{ value: '11' }]);
    }));

  it('keeps the value of a setting as text', () =>
    withDb({}, async (db) => {
      const name = modern ? 'log_comment' : 'count_distinct_implementation';
      for (const value of ["x', readonly = '1", 'a&query=DROP+TABLE+x&user=b#', '\\\'; SELECT 1; -- \n"é']) {
        const sql = `SELECT value FROM system.settings WHERE name = '${name}'`;
        expect(await db.query(sql, { settings: { [name]: value } })).toEqual([{ value }]);
      }
    }));

  it('refuses a setting whose name is not one', () =>
    withDb({}, async (db) => {
      for (const name of ['query', 'database', 'user', 'readonly', 'param_x', 'default_format', 'a=1, b', 'a&b', '']) {
        await expect(db.query('SELECT 1', { settings: { [name]: 1 } })).rejects.toBeInstanceOf(ValidationError);
      }
      await expect(db.query('SELECT 1', { settings: { max_threads: NaN } })).rejects.toThrow(/finite number/);
      await expect(db.query('SELECT 1', { settings: { no_such_thing: 1 } })).rejects.toMatchObject({ code: 115 });
    }));

  it('refuses two statements in one call, and runs neither', () =>
    withDb({ entities: [Event] }, async (db) => {
      await expect(db.command('DROP TABLE events; SELECT 1')).rejects.toThrow(/statement/);
      await expect(db.command("INSERT INTO events VALUES (1, ';'); DROP TABLE events")).rejects.toThrow(/statement/);
      expect(await db.getRepository(Event).count()).toBe(0);
    }));
});
