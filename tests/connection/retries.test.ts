import { AbortError, ConnectionError, InsertError, TimeoutError } from '../../src';
import { defaultIdleTimeout } from '../../src/connection/options/limits';
import { backoff, resolveRetry } from '../../src/connection/calls/retry';
import { Event, events, storedIds } from '../support/events';
import { INSERT, type Fault } from '../support/fault-proxy';
import { describeWithServer } from '../support/servers';
import { failureOf, QUICK_RETRY, until, useProxiedServer } from '../support/transports';

const exception = (code: number, message: string): Fault => ({
  status: 500,
  body: `Code: ${code}. DB::Exception: ${message} (version 24.8.1.1)\n`,
});

describe('the delay before a retry', () => {
  it('doubles up to its limit, with jitter', () => {
    const policy = resolveRetry({ minDelayMs: 100, maxDelayMs: 1000 });
    for (const [retry, ceiling] of [100, 200, 400, 800, 1000, 1000].entries()) {
      const delays = Array.from({ length: 50 }, () => backoff(policy, retry + 1));
      expect(Math.min(...delays)).toBeGreaterThanOrEqual(ceiling / 2);
      expect(Math.max(...delays)).toBeLessThanOrEqual(ceiling);
      expect(new Set(delays).size).toBeGreaterThan(1);
    }
  });
});

describe('the silence that fails an attempt', () => {
  it('is five minutes by default, less for a handshake, and unlimited for a statement that was given longer', () => {
    expect([Infinity, 1000, 3_600_000].map((timeoutMs) => defaultIdleTimeout(timeoutMs, true))).toEqual([
      300_000,
      300_000,
      Infinity,
    ]);
    expect(defaultIdleTimeout(Infinity, false)).toBe(60_000);
  });
});

describeWithServer('retries', () => {
  const { server, proxy, withDb } = useProxiedServer();
  const numbers = 'SELECT number FROM numbers(4)';
  const inTwoBlocks = { settings: { max_block_size: 2 } };
  const afterFirstBlock: Fault = { keepBytes: 40, then: 'cut' };
  const sent = (statement: RegExp): number => proxy().requests.filter(({ sql }) => statement.test(sql)).length;

  it.each<Fault>([
    'drop-before',
    'drop-after',
    'unavailable',
    'stall-before',
    'cut-response',
    { keepBytes: 5, then: 'end' },
    exception(202, 'Busy.'),
  ])('repeat a read after %j, by default', (fault) =>
    withDb({ retry: undefined, aliases: { impatient: { idleTimeoutMs: 500 } } }, async (db) => {
      proxy().breakNext(/^SELECT/, fault);
      expect(await db.query(numbers, { using: fault === 'stall-before' ? 'impatient' : undefined })).toHaveLength(4);
    }),
  );

  it('start a gathered result over, but not a stream that has delivered a row', () =>
    withDb({}, async (db) => {
      proxy().breakNext(/^SELECT/, afterFirstBlock);
      expect(await db.query(numbers, inTwoBlocks)).toHaveLength(4);

      proxy().breakNext(/^SELECT/, afterFirstBlock);
      const seen: unknown[] = [];
      const stream = async (): Promise<void> => {
        for await (const row of db.stream(numbers, inTwoBlocks)) seen.push(row);
      };
      await expect(stream()).rejects.toBeInstanceOf(ConnectionError);
      expect([seen.length, sent(/^SELECT/)]).toEqual([2, 1]);
    }));

  it.each([
    [QUICK_RETRY, 4],
    [false, 1],
  ])('with %j end after %d attempts', (retry, attempts) =>
    withDb({ retry }, async (db) => {
      proxy().rule = () => 'unavailable';
      await expect(db.query(numbers)).rejects.toThrow(/HTTP status 503/);
      expect(sent(/^SELECT/)).toBe(attempts);
    }),
  );

  it('leave alone what they cannot mend', () =>
    withDb({}, async (db) => {
      await expect(db.query('SELECT nonsense(')).rejects.toMatchObject({ code: 62 });
      const tooLarge = db.query('SELECT groupArray(number) FROM numbers(9000000)', {
        settings: { max_memory_usage: 1e6 },
      });
      await expect(tooLarge).rejects.toMatchObject({ code: 241 });
      expect(sent(/^SELECT/)).toBe(2);
    }));

  it('end at once on an abort or a timeout during the delay', () =>
    withDb({ retry: { minDelayMs: 3_600_000, maxDelayMs: 3_600_000 } }, async (db) => {
      proxy().rule = () => 'unavailable';
      await expect(db.query(numbers, { timeoutMs: 100 })).rejects.toBeInstanceOf(TimeoutError);
      await expect(db.query(numbers, { signal: AbortSignal.timeout(100) })).rejects.toBeInstanceOf(AbortError);
    }));

  it('repeat a raw write only when it did not start', () =>
    withDb({ entities: [Event] }, async (db) => {
      proxy().breakNext(INSERT, 'unavailable', 'drop-after', 'drop-after');
      await expect(db.command("INSERT INTO events VALUES (1, '')")).rejects.toBeInstanceOf(ConnectionError);
      await expect(db.query("INSERT INTO events VALUES (2, '')")).rejects.toBeInstanceOf(ConnectionError);
      expect(await storedIds(db)).toEqual([1, 2]);
    }));

  it.each<Fault>(['unavailable', { status: 429, body: '' }, exception(252, 'Too many parts (3000). (TOO_MANY_PARTS)')])(
    'repeat an insert that was turned away with %j, whatever the table',
    (fault) =>
      withDb({ entities: [Event] }, async (db) => {
        proxy().breakNext(INSERT, fault, fault);
        await db.getRepository(Event).insert(events(2));
        expect(await storedIds(db)).toEqual([0, 1]);
      }),
  );

  it.each<[Fault, number[]]>([
    ['drop-after', [0, 1]],
    ['drop-before', []],
    ['cut-request', []],
    [{ status: 504, body: 'Gateway Timeout' }, []],
    [{ status: 503, body: 'upstream connect error or disconnect/reset before headers' }, []],
    [exception(252, 'Too many parts: while pushing to view a.b. (TOO_MANY_PARTS)'), []],
  ])('do not repeat an insert after %j when the table cannot deduplicate', (fault, stored) =>
    withDb({ entities: [Event] }, async (db) => {
      proxy().breakNext(INSERT, fault);
      const error = await failureOf<InsertError>(db.getRepository(Event).insert(events(2)));
      expect(error).toBeInstanceOf(InsertError);
      expect(error.message).toMatch(/outcome is unknown.*not retried.*non_replicated_deduplication_window/);
      expect([error.rows, error.rowsWritten, proxy().inserts.length]).toEqual([events(2), 0, 1]);
      expect(await storedIds(db)).toEqual(stored);
    }),
  );

  it('say that the outcome is unknown when an insert is aborted on its way', () =>
    withDb({ entities: [Event] }, async (db) => {
      proxy().breakNext(INSERT, 'stall-before');
      const controller = new AbortController();
      const failure = failureOf<InsertError>(db.getRepository(Event).insert(events(2), { signal: controller.signal }));
      await until(() => proxy().inserts.length === 1);
      controller.abort();
      expect(await failure).toMatchObject({ rows: events(2), cause: expect.any(AbortError) });
      expect((await failure).message).toMatch(/outcome is unknown/);
    }));

  it('carry reads and inserts over a restart of the server', () =>
    withDb({ url: server().url, entities: [Event], retry: { attempts: 1000, maxDelayMs: 50 } }, async (db) => {
      await server().kill();
      const calls = Promise.all([db.query(numbers), db.getRepository(Event).insert(events(2))]);
      await server().restart();
      const [read, inserted] = await calls;
      expect([read.length, inserted]).toEqual([4, { rows: 2 }]);
      expect(await storedIds(db)).toEqual([0, 1]);
    }));
});
