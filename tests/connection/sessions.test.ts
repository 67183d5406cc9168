import { setTimeout as sleep } from 'node:timers/promises';
import { randomUUID } from 'node:crypto';
import { In, ValidationError, type DataSource } from '../../src';
import { useDatabase, withDatabase } from '../support/database';
import { engines, server } from '../support/engines';
import { Event, events, idsOf, storedIds } from '../support/events';
import { CHPROXY } from '../support/fault-proxy';
import { describeWithServer } from '../support/servers';
import { useProxiedServer } from '../support/transports';

const valueOf = async (db: DataSource, expression: string, settings = {}): Promise<unknown> =>
  (await db.query(`SELECT toString(${expression}) AS value`, { settings }))[0].value;
const BLOCK = "getSetting('max_block_size')";

describe.each(engines)('a session on $name', (engine) => {
  const db = useDatabase(engine, {
    entities: [Event],
    settings: { max_block_size: 1000 },
    aliases: { other: { migrate: false } },
  });
  beforeEach(() => db.getRepository(Event).clear());

  it.each([
    'SET max_threads = 1',
    '/* first */ use system',
    'CREATE OR REPLACE TEMPORARY TABLE t (x UInt8)',
    'SET ROLE NONE',
  ])('is named when %s runs outside one', async (sql) => {
    await expect(db.command(sql)).rejects.toThrow(ValidationError);
    await expect(db.query(sql)).rejects.toThrow(/db\.session/);
  });

  it("keeps what SET sets, over the DataSource's settings and under a call's", async () => {
    await db.session(async (session) => {
      await session.command('SET max_block_size = 77');
      expect(await valueOf(session, BLOCK)).toBe('77');
      expect(await valueOf(session, BLOCK, { max_block_size: 5, max_threads: 3 })).toBe('5');
      expect(await valueOf(session, BLOCK)).toBe('77');
      expect(await valueOf(session, "getSetting('max_threads')")).toBe(await valueOf(db, "getSetting('max_threads')"));
      expect(await valueOf(db, BLOCK)).toBe('1000');
    });
  });

  it("goes back to the DataSource's setting when SET fails", () =>
    db.session(async (session) => {
      await expect(session.command("SET max_block_size = 'many'")).rejects.toThrow();
      expect(await valueOf(session, BLOCK)).toBe('1000');
    }));

  it('keeps USE, while entities stay in their database', () =>
    db.session(async (session) => {
      await session.command('USE system');
      await session.getRepository(Event).insert(events(1));
      expect([await valueOf(session, 'currentDatabase()'), await storedIds(db)]).toEqual(['system', [0]]);
    }));

  it('keeps its temporary tables from other sessions, and gives the result of its work', async () => {
    const fill = (rows: number) =>
      db.session(async (session) => {
        await session.command('CREATE TEMPORARY TABLE picked (id UInt32)');
        await session.command(`INSERT INTO picked SELECT number FROM numbers(${rows})`);
        return valueOf(session, '(SELECT count() FROM picked)');
      });
    expect(await Promise.all([fill(2), fill(3)])).toEqual(['2', '3']);
    await expect(db.query('SELECT * FROM picked')).rejects.toMatchObject({ code: 60 });
  });

  it('runs calls that are made at once in their order', () =>
    db.session(async (session) => {
      const set = (size: number) => session.command(`SET max_block_size = ${size}`);
      const results = await Promise.all([set(1), valueOf(session, BLOCK), set(2), valueOf(session, BLOCK)]);
      expect(results).toEqual([undefined, '1', undefined, '2']);
    }));

  it("runs statements inside a stream's loop, and after one that was left or timed out", () =>
    db.session(async (session) => {
      await session.command('SET max_block_size = 2');
      for await (const { id } of session.stream<{ id: number }>('SELECT toUInt32(number) AS id FROM numbers(5)')) {
        await session.getRepository(Event).insert(events(1, id));
      }
      for await (const _ of session.stream('SELECT number FROM system.numbers', {
        settings: { max_block_size: 60_000 },
      }))
        break;
      const endless = session.query('SELECT sum(sleep(0.01)) FROM system.numbers', { timeoutMs: 100 });
      await expect(endless).rejects.toThrow(/timed out/);
      expect([await storedIds(session), await valueOf(session, BLOCK)]).toEqual([[0, 1, 2, 3, 4], '2']);
    }));

  it('sends one long list after another', async () => {
    await db.getRepository(Event).insert(events(3));
    await db.session(async (session) => {
      const count = (from: number) => session.getRepository(Event).countBy({ id: In(idsOf(events(3000, from))) });
      expect([await count(0), await count(1), await count(1), await count(0)]).toEqual([3, 2, 2, 3]);
    });
  });

  it('keeps its own limit from the look-ups of the schema', () =>
    db.session(async (session) => {
      await session.command('SET offset = 1');
      expect(await session.diffSchema()).toEqual([]);
    }));

  it('refuses an alias that its SET has not reached', () =>
    db.session(async (session) => {
      await session.command('SET max_threads = 1');
      await expect(session.query('SELECT 1', { using: 'other' })).rejects.toThrow(/no effect on other/);
    }));

  it('flushes its writers at the end, and refuses later calls', async () => {
    const ended = await db.session(async (session) => {
      await session.getRepository(Event).createWriter().write(events(1)[0]);
      return session;
    });
    expect(await storedIds(db)).toEqual([0]);
    await expect(ended.query('SELECT 1')).rejects.toThrow(/session has ended/);
  });

  it('ends with its DataSource', () =>
    withDatabase(engine, {}, async (owner) => {
      const running = owner.session((session) => session.query('SELECT sum(sleep(0.01)) FROM system.numbers'));
      const refused = expect(running).rejects.toThrow(/destroyed/);
      await sleep(50);
      await owner.destroy();
      await refused;
      await owner.initialize();
    }));
});

(server ? describe : describe.skip)("the client's session_id", () => {
  it('puts all statements into one session, in turn', () =>
    withDatabase(server!, { client: { session_id: randomUUID() } }, async (db) => {
      await db.command('SET max_block_size = 9');
      const slow = (): Promise<unknown> => valueOf(db, `${BLOCK} + sleep(0.05)`);
      expect(await Promise.all([slow(), slow(), slow()])).toEqual(['9', '9', '9']);
    }));
});

describeWithServer('a session that the server does not keep', () => {
  const { server: own, proxy, withDb } = useProxiedServer();

  it('is refused behind a gateway that drops its id, and works behind one that passes it', async () => {
    const work = (db: DataSource) =>
      db.session(async (session) => {
        await session.command('SET max_block_size = 9');
        return valueOf(session, BLOCK);
      });
    proxy().gateway = { passes: CHPROXY };
    expect(await withDb({}, work)).toBe('9');
    proxy().gateway = { passes: /^(query|database)$/ };
    await expect(withDb({}, work)).rejects.toThrow(/does not keep sessions/);
  });

  it('fails after a restart, instead of going on without what it had set', () =>
    withDb({ url: own().url }, (db) =>
      db.session(async (session) => {
        await session.command('SET max_block_size = 9');
        await own().restart();
        await expect(valueOf(session, BLOCK)).rejects.toThrow(/does not know the session/);
      }),
    ));
});
