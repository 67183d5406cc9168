import { once } from 'node:events';
import { get, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import express, { type Response } from 'express';
import { answerError } from '../../examples/express/errors';
import { Event } from '../../examples/express/event';
import { sendNdjson } from '../../examples/express/ndjson';
import { Column, DataSource, F, sql, t, Table } from '../../src';
import { uniqueDatabaseName, useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';
import { temporaryFolder } from '../support/folders';
import { expectStoredOnce, startExample, terminateUnderLoad, until, type Service } from './service';

jest.setTimeout(120_000);

describe('the Express example', () => {
  const id = '6f1c1c0e-58a4-4e0c-9d52-0a8f5a1c7b11';
  const events = [
    { id, name: 'click', path: '/docs/a', time: '2026-01-01 10:00', durationMs: 30, userId: '18446744073709551615' },
    { name: 'click', path: '/docs/b', time: '2026-01-02 10:00', durationMs: 10 },
    { name: "it's \\ 100%", path: '/blog', time: '2026-01-03 10:00', durationMs: 20 },
  ];
  let service: Service;
  const paths = async (query: string): Promise<string[]> =>
    ((await service.get(`/events?${query}`)).body.items as Event[]).map(({ path }) => path);

  beforeAll(async () => {
    service = await startExample('express');
    expect((await service.post('/events', [{ name: 'half' }, { name: 'half', durationMs: -1 }])).status).toBe(400);
    expect((await service.post('/events', events)).status).toBe(202);
    await until(async () => (await paths('')).length > 0);
  });
  afterAll(() => service?.stop());

  it.each([
    ['', ['/blog', '/docs/b', '/docs/a']],
    ['name=half', []],
    ['name=click&sort=durationMs', ['/docs/b', '/docs/a']],
    [`name=${encodeURIComponent(events[2].name)}`, ['/blog']],
    ['path=/docs&minDurationMs=15', ['/docs/a']],
    ['path=%25', []],
    ['from=2026-01-02&to=2026-01-03', ['/docs/b']],
    ['userId=18446744073709551615', ['/docs/a']],
    ['sort=name,-durationMs&pageSize=2&page=2', ['/blog']],
  ])('filters, sorts and pages by ?%s', async (query, expected) => {
    expect(await paths(query)).toEqual(expected);
  });

  it('gives one event, or 404', async () => {
    expect((await service.get(`/events/${id}`)).body).toEqual({ ...events[0], time: '2026-01-01T10:00:00.000Z' });
    expect((await service.get(`/events/${id.replace('6', '7')}`)).status).toBe(404);
  });

  it('streams a row a line', async () => {
    const response = await fetch(`${service.url}/events.ndjson?name=click&sort=time`);
    expect(response.headers.get('content-type')).toMatch(/^application\/x-ndjson/);
    const lines = (await response.text()).split('\n');
    expect(lines.map((line) => line && JSON.parse(line).path)).toEqual(['/docs/a', '/docs/b', '']);
  });

  it.each([
    ['/events?from=01/02/2026', 'time'],
    ['/events?userId=abc', 'userId'],
    ['/events?name=a&name=b', 'name'],
    ['/events?colour=red', 'colour'],
    ['/events?sort=time;x', 'sort'],
    ['/events?page=0', 'page'],
    ['/events?pageSize=1000000', 'pageSize'],
    ['/events.ndjson?minDurationMs=slow', 'durationMs'],
    ['/events/12', 'id'],
  ])('answers %s with 400, the property and the reason', async (path, property) => {
    expect(await service.get(path)).toEqual({
      status: 400,
      body: { error: 'Bad Request', property, reason: expect.not.stringMatching(/SELECT|\n/) },
    });
  });

  it.each([
    [{}, { property: 'name', reason: 'a value is required.' }],
    [{ name: 'a', durationMs: 1.5 }, { property: 'durationMs' }],
    [[{ name: 'a' }, { name: 'a', colour: 'red' }], { property: 'colour', row: 1 }],
    [[null], { row: 0 }],
    ['{"name":', { reason: expect.stringContaining('JSON') }],
  ])('answers the body %j with 400', async (body, expected) => {
    expect(await service.post('/events', body)).toMatchObject({ status: 400, body: expected });
  });

  it('answers a body that is not JSON with 400, and an oversized one with 413', async () => {
    expect((await fetch(`${service.url}/events`, { method: 'POST', body: 'name=a' })).status).toBe(400);
    expect((await service.post('/events', { name: 'x'.repeat(1_100_000) })).status).toBe(413);
  });
});

describe("the Express example's stream", () => {
  @Table('numbers')
  class Counted {
    @Column(t.UInt64) number!: bigint;
  }
  const logged: string[] = [];
  const log = (fields: { sql?: string }): void => void logged.push(fields.sql ?? '');
  const db = useDatabase(embedded, { logger: { debug: log, info: log, warn: log, error: log } });
  let server: Server;
  let sent: { response: Response; done: Promise<void> };

  beforeAll(() => db.command('CREATE VIEW numbers AS SELECT number FROM system.numbers'));
  afterEach(() => once(server.close(), 'close'));

  async function request(query: Parameters<typeof sendNdjson>[0]): Promise<IncomingMessage> {
    server = express()
      .get('/', (_, response) => (sent = { response, done: sendNdjson(query, response) }).done)
      .use(answerError)
      .listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address() as AddressInfo;
    return (await once(get({ host: '127.0.0.1', port, agent: false }), 'response'))[0];
  }

  it('waits for a client that does not read, and stops an endless query when it leaves', async () => {
    const message = await request(
      db.from(Counted).select((row) => ({ endless: F.repeat(F.toString(row.number), 50) })),
    );
    let written = -1;
    await until(async () => {
      await sleep(200);
      return written === (written = sent.response.socket!.bytesWritten);
    });
    expect(sent.response.writableLength).toBeLessThan(1_000_000);
    expect(logged.join()).not.toContain('endless');
    message.destroy();
    await sent.done;
    await until(() => logged.join().includes('endless'));
  });

  it('hides the SQL of a query that fails at once, and cuts the response of one that fails later', async () => {
    const printed = jest.spyOn(console, 'error').mockImplementation();
    const failingAt = (at: number) => db.from(Counted).select((row) => ({ n: sql`throwIf(${row.number} = ${at})` }));
    const early = await request(failingAt(0));
    expect([early.statusCode, await text(early)]).toEqual([500, '{"error":"Internal Server Error"}']);
    server.close();
    const late = await request(failingAt(300_000));
    await expect(text(late)).rejects.toThrow('aborted');
    expect(printed).toHaveBeenCalledTimes(2);
    printed.mockRestore();
  });
});

describe.each(engines)('the Express example on $name', (engine) => {
  it('has stored every event that it acknowledged when SIGTERM stops it under 100 clients', async () => {
    const url = engine === embedded ? `embedded:${temporaryFolder()}` : engine.url;
    const database = uniqueDatabaseName();
    const service = await startExample('express', { CLICKHOUSE_URL: url, CLICKHOUSE_DATABASE: database });
    const { acknowledged, status } = await terminateUnderLoad(service, { name: 'click' }).finally(() => service.stop());
    expect(status).toBe(0);

    const db = await new DataSource({ url, database }).initialize();
    try {
      const stored = await db.getRepository(Event).find({ select: ['id'] });
      expectStoredOnce(
        acknowledged.flatMap(({ ids }) => ids),
        stored,
      );
    } finally {
      await db.dropDatabase();
      await db.destroy();
    }
  });
});
