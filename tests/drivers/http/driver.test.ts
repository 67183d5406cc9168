import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { inspect } from 'node:util';
import { ConnectionError, DataSource, In, type DataSourceOptions } from '../../../src';
import { HttpDriver } from '../../../src/drivers/http/driver';
import { Event, events, idsOf } from '../../support/events';
import { startFaultProxy } from '../../support/fault-proxy';
import { temporaryFolder } from '../../support/folders';
import type { Certificate } from '../../support/loopback-server';
import { plainQuery } from '../../support/plain-query';
import { freePorts } from '../../support/processes';
import { describeWithServer } from '../../support/servers';
import { failureOf, until, useProxiedServer } from '../../support/transports';

async function connected<T>(options: DataSourceOptions, work: (db: DataSource) => Promise<T>): Promise<T> {
  const db = await new DataSource(options).initialize();
  return work(db).finally(() => db.destroy());
}

const currentDatabase = async (db: DataSource): Promise<string> =>
  (await db.query<{ name: string }>('SELECT currentDatabase() AS name'))[0].name;

function selfSigned(): Certificate {
  const [key, cert] = ['key.pem', 'cert.pem'].map(
    (
      (folder) => (name: string) =>
        join(folder, name)
    )(temporaryFolder()),
  );
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test';
  const options = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...options], { stdio: 'ignore' });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

describe('a server that is down', () => {
  it('is named in the error, without the password', async () => {
    const [port] = await freePorts(1);
    const error = await failureOf(new DataSource({ url: `http://app:hunter2@127.0.0.1:${port}` }).initialize());
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain(`Cannot reach ClickHouse at http://127.0.0.1:${port} (ECONNREFUSED)`);
    expect(inspect(error, { depth: null })).not.toContain('hunter2');
  });
});

describe('an insert that is aborted during its upload', () => {
  it.each([false, true])('never ends its body, which a server would store (compression: %s)', async (request) => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
    const driver = new HttpDriver({ url, client: { compression: { request } } });
    await driver.open();
    const controller = new AbortController();
    const statement = { text: 'INSERT INTO t', redacted: '' };
    const body = Array<Buffer>(256).fill(randomBytes(2 ** 20));
    const failure = failureOf(
      driver.execute({ statement, streams: false, queryId: 'q', settings: {}, body, signal: controller.signal }),
    );

    const [upload] = (await once(server, 'request')) as [IncomingMessage];
    server.on('request', (_, killAnswer) => killAnswer.end());
    controller.abort('enough');
    await expect(finished(upload.resume())).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect([upload.complete, await failure]).toEqual([false, 'enough']);
    await driver.close();
    await once(server.close(), 'close');
  });
});

describeWithServer('the HTTP driver', () => {
  const { server, proxy, withDb } = useProxiedServer();

  it('gives its error to a consumer that is slower than the connection', () => {
    return connected({ url: server().url }, async (db) => {
      const sql = 'SELECT number, throwIf(number = 50) FROM system.numbers';
      const rows = db.stream(sql, { settings: { max_block_size: 10 } })[Symbol.asyncIterator]();
      await rows.next();
      await until(
        async () => (await db.query("SELECT 1 FROM system.processes WHERE query LIKE 'SELECT n%'")).length === 0,
      );
      const rest = async (): Promise<void> => {
        while (!(await rows.next()).done);
      };
      await expect(rest()).rejects.toMatchObject({ code: 395, codeName: 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO' });
    });
  });

  it('takes credentials and the database from the url, or from options that replace them', async () => {
    const url = server().urlOf('app');
    expect(await connected({ url: `${url}/from%20url` }, currentDatabase)).toBe('from url');
    const options = { url: url.replace(server().password, 'stale'), password: server().password, database: 'test-db' };
    expect(await connected(options, currentDatabase)).toBe('test-db');
  });

  it("reports a wrong password once, with the server's code", async () => {
    const error = await failureOf(
      new DataSource({ url: proxy().url, username: 'app', password: 'hunter2' }).initialize(),
    );
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error).toMatchObject({ code: 516, message: expect.stringMatching(/refused the credentials/) });
    expect(inspect(error, { depth: null })).not.toContain('hunter2');
    expect(proxy().requests).toHaveLength(1);
  });

  it.each([
    [200, '<html>Welcome to some other service, which has a long page</html>', /did not answer as ClickHouse does/],
    [200, '', /did not answer as ClickHouse does/],
    [404, 'Not found', /HTTP status 404 \(Not found\)/],
  ])('says so when something else answers with status %d', async (status, body, message) => {
    proxy().rule = () => ({ status, body });
    await expect(new DataSource({ url: proxy().url }).initialize()).rejects.toThrow(message);
  });

  it('never takes a cut response for a short result, wherever it is cut', () =>
    withDb({ retry: false }, async (db) => {
      const read = (): Promise<unknown> =>
        db.query('SELECT number FROM numbers(4)', { settings: { max_block_size: 2 } });
      const blockLength = 32;
      for (let keepBytes = 0; keepBytes <= 2 * blockLength; keepBytes++) {
        proxy().breakNext(/^SELECT/, { keepBytes, then: 'cut' });
        await expect(read()).rejects.toBeInstanceOf(ConnectionError);
        if (keepBytes % blockLength === 0) continue;
        proxy().breakNext(/^SELECT/, { keepBytes, then: 'end' });
        await expect(read()).rejects.toMatchObject({
          name: 'ConnectionError',
          message: expect.stringContaining('middle of a block'),
        });
      }
    }));

  it('gives up on a silent server, before the response or within it', () =>
    withDb({ aliases: { impatient: { retry: false, client: { request_timeout: 300 } } } }, async (db) => {
      for (const fault of ['stall-before', { keepBytes: 5, then: 'stall' }] as const) {
        proxy().breakNext(/^SELECT/, fault);
        await expect(db.query('SELECT 1', { using: 'impatient' })).rejects.toThrow(/sent nothing for 300 ms/);
      }
    }));

  it('stops an aborted statement that reaches the server after the first KILL', () =>
    withDb({}, async (db) => {
      const controller = new AbortController();
      const endless = 'SELECT sum(sleep(0.01)) FROM system.numbers';
      let late: Promise<string> | undefined;
      proxy().rule = async ({ sql }) => {
        if (sql === endless) {
          controller.abort();
          return 'stall-before';
        }
        if (!sql.startsWith('KILL') || proxy().requests.length < 3) return undefined;
        late ??= failureOf(plainQuery(`${server().url}?query_id=late`, endless)).then(({ message }) => message);
        await until(
          async () => (await server().query("SELECT 1 FROM system.processes WHERE query_id = 'late'")) === '1',
        );
        return undefined;
      };
      await expect(db.query(endless, { signal: controller.signal, queryId: 'late' })).rejects.toThrow(/aborted/);
      await until(() => late !== undefined);
      expect(await late).toMatch(/cancelled/);
    }));

  it('holds the server back for a slow consumer, and does not count that as silence', () =>
    withDb({ aliases: { impatient: { idleTimeoutMs: 800 } } }, async (db) => {
      const progress = (): Promise<string> =>
        server().query("SELECT read_rows FROM system.processes WHERE query_id = 'slow'");
      let rows = 0;
      for await (const _ of db.stream('SELECT number FROM system.numbers', { queryId: 'slow', using: 'impatient' })) {
        if (++rows === 200_000) break;
        if (rows > 1) continue;
        let last: string;
        do {
          last = await progress();
          await new Promise((resolve) => setTimeout(resolve, 900));
        } while ((await progress()) !== last);
        expect(Number(last)).toBeGreaterThan(0);
      }
      expect(rows).toBe(200_000);
    }));

  it('sends no setting with a read', () =>
    withDb({}, async (db) => {
      await db.query('SELECT 1');
      expect([...proxy().requests[0].parameters.keys()].sort()).toEqual(['database', 'default_format', 'query_id']);
    }));

  it('uses one socket for one query after another', () =>
    withDb({}, async (db) => {
      for (let round = 0; round < 5; round++) await db.query('SELECT 1');
      expect(new Set(proxy().requests.map(({ message }) => message.socket)).size).toBe(1);
    }));

  it('leaks no socket and no query through a thousand abandoned streams', async () => {
    const open = new Set<Socket>();
    const track = (message: unknown): void => {
      const { socket } = message as { socket: Socket };
      open.add(socket.once('close', () => open.delete(socket)));
    };
    subscribe('net.client.socket', track);
    await connected({ url: server().url }, async (db) => {
      // Wide rows fill the server's buffer, and so start the response, with little work.
      const endless = `SELECT toFixedString('', 200) FROM system.numbers`;
      const abandon = async (): Promise<void> => {
        for (let round = 0; round < 250; round++) {
          for await (const _ of db.stream(endless, { settings: { max_block_size: 100 } })) break;
        }
      };
      await Promise.all(Array.from({ length: 4 }, abandon));
      // Those that carried KILL QUERY are kept for reuse.
      await until(() => open.size <= 4);
      expect(open.size).toBeGreaterThan(0);
    }).finally(() => unsubscribe('net.client.socket', track));
    await until(() => open.size === 0);
    await until(async () => (await server().query('SELECT count() FROM system.processes')) === '1');
  }, 120_000);

  it('closes the socket of an endless result when its loop is left', () =>
    withDb({}, async (db) => {
      for await (const _ of db.stream('SELECT number FROM system.numbers')) break;
      const [{ message }] = proxy().requests;
      await until(() => message.socket.destroyed);
      await until(async () => (await server().query('SELECT count() FROM system.processes')) === '1');
    }));

  it('lets a user with readonly=1 send a long list in a long statement, and stop a query', () =>
    withDb({ entities: [Event] }, async (db) => {
      await db.getRepository(Event).insert(events(4, 49_998));
      await connected(
        { url: server().url, username: 'reader', database: db.database, readonly: true },
        async (reader) => {
          const long = [{ id: In(idsOf(events(50_000))) }, { name: 'x'.repeat(120_000) }, { id: 50_001 }];
          expect(await reader.getRepository(Event).countBy(long)).toBe(3);
          const endless = reader.query('SELECT sum(sleep(0.01)) FROM system.numbers', { timeoutMs: 200 });
          await expect(endless).rejects.toThrow(/timed out/);
          await until(async () => (await server().query('SELECT count() FROM system.processes')) === '1');
        },
      );
    }));

  it("gives the server's reason when it refuses a large insert before reading it", () =>
    connected({ url: server().url }, async (db) => {
      const rows = events(32).map(({ id }) => ({ id, name: 'x'.repeat(2 ** 20) }));
      const error = await failureOf(db.getRepository(Event).insert(rows));
      expect(error).toMatchObject({ code: 60, message: expect.not.stringContaining('unknown') });
    }));

  it('compresses both ways, and still sends lists and reports late errors', () =>
    withDb({ entities: [Event], client: { compression: { request: true, response: true } } }, async (db) => {
      const rows = events(5000);
      await db.getRepository(Event).insert(rows);
      const [{ sent, body }] = proxy().inserts;
      expect(sent.length).toBeLessThan(body.length / 2);
      expect(await db.getRepository(Event).find({ order: { id: 'ASC' } })).toEqual(rows);
      expect(proxy().requests.at(-1)!.message.headers['accept-encoding']).toBe('gzip');
      expect(await db.getRepository(Event).countBy({ id: In(idsOf(events(100_000))) })).toBe(5000);
      const late = 'SELECT rand64(), throwIf(number = 300000) FROM system.numbers';
      await expect(db.query(late)).rejects.toMatchObject({ code: 395 });
      await expect(db.query('SELECT 1 FROM nowhere')).rejects.toMatchObject({ code: 60 });
    }));

  it('speaks TLS, and refuses a certificate that it does not trust', async () => {
    const certificate = selfSigned();
    const secure = await startFaultProxy(server().url, certificate);
    try {
      const options = { url: secure.url, database: 'secure', entities: [Event] };
      await expect(new DataSource(options).initialize()).rejects.toThrow(/TLS failed.*self-signed/);
      await connected({ ...options, synchronize: true, client: { tls: { ca_cert: certificate.cert } } }, async (db) => {
        await db.getRepository(Event).insert(events(2));
        expect(await db.getRepository(Event).find({ order: { id: 'ASC' } })).toEqual(events(2));
      });

      secure.gateway = { login: `app:${server().password}` };
      const withToken = {
        url: new URL(secure.url).origin,
        accessToken: () => 'token',
        client: { tls: { ca_cert: certificate.cert } },
      };
      await connected(withToken, (db) => db.query('SELECT 1'));
      expect(secure.requests.at(-1)!.message.headers.authorization).toBe('Bearer token');
    } finally {
      await secure.stop();
    }
  });
});
