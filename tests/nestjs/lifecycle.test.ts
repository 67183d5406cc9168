import { Controller, Injectable, Module, Post, type OnApplicationShutdown } from '@nestjs/common';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { pino } from 'pino';
import { ConnectionError, DataSource, Writer } from '../../src';
import { ColonnadeHealthIndicator, ColonnadeModule, InjectWriter } from '../../src/nestjs';
import { until } from '../examples/service';
import { uniqueDatabaseName, useDatabase } from '../support/database';
import { embedded, server } from '../support/engines';
import { startFaultProxy, type FaultProxy } from '../support/fault-proxy';
import { describeWhen } from '../support/servers';
import { embeddedOptions, useModules, Visit } from './fixtures';

const { compile, logged } = useModules();

describe('shutdown', () => {
  const witness = useDatabase(embedded, { entities: [Visit] });

  it("stores what the last request and the application's own hooks write, and then closes", async () => {
    let finishRequest: (() => void) | undefined;
    @Controller()
    class Slow {
      constructor(@InjectWriter(Visit) private readonly writer: Writer<Visit>) {}
      @Post()
      async track(): Promise<void> {
        await new Promise<void>((resolve) => (finishRequest = resolve));
        await this.writer.write({ id: 1, path: 'request' });
      }
    }
    @Injectable()
    class Farewell implements OnApplicationShutdown {
      constructor(@InjectWriter(Visit) private readonly writer: Writer<Visit>) {}
      onApplicationShutdown(): Promise<void> {
        return this.writer.write({ id: 2, path: 'hook' });
      }
    }
    @Module({ imports: [ColonnadeModule.forFeature([Visit])], controllers: [Slow], providers: [Farewell] })
    class Feature {}
    @Module({ imports: [Feature] })
    class Outer {}
    const options = embeddedOptions({ database: witness.database, writer: { flushIntervalMs: Infinity } });
    const module = await compile({ imports: [ColonnadeModule.forRoot(options), Outer] });
    const app = await module.createNestApplication().init();
    await app.listen(0, '127.0.0.1');

    const answer = fetch(await app.getUrl(), { method: 'POST', headers: { Connection: 'close' } });
    await until(() => finishRequest !== undefined);
    const closed = app.close();
    await until(() => !app.getHttpServer().listening);
    finishRequest!();
    expect((await answer).status).toBe(201);
    await closed;
    expect(app.get(DataSource).isInitialized).toBe(false);
    const stored = await witness.getRepository(Visit).find({ order: { id: 'ASC' } });
    expect(stored.map(({ path }) => path)).toEqual(['request', 'hook']);
    // The module is closed again after the test, when the writer takes no more rows.
    app.get(Farewell).onApplicationShutdown = () => Promise.resolve();
  });
});

describe('logs', () => {
  const records = (): string[] => logged.filter((line) => /^\w+ Colonnade /.test(line));

  it("go to Nest's logger from the level that was asked for, without values", async () => {
    const module = await compile({ imports: [ColonnadeModule.forRoot(embeddedOptions({ logger: 'debug' }))] });
    await module.get(DataSource).query('SELECT {word:String}', { params: { word: 'private' } });
    expect(records().at(-1)).toMatch(/^debug Colonnade statement finished \{.*"sql":"SELECT /);
    expect(records().join()).not.toContain('private');
  });

  it('leave out statements by default', async () => {
    const db = (await compile({ imports: [ColonnadeModule.forRoot(embeddedOptions({ slowQueryMs: 600_000 }))] })).get(
      DataSource,
    );
    db.logger.info({ rows: 1n }, 'noted');
    expect(records()).toEqual(['log Colonnade noted {"rows":"1"}']);
  });

  it("go to the application's pino instead", async () => {
    const lines: string[] = [];
    const logger = pino({ level: 'debug' }, { write: (line) => void lines.push(line) });
    await (
      await compile({ imports: [ColonnadeModule.forRoot(embeddedOptions({ logger }))] })
    )
      .get(DataSource)
      .query('SELECT 5');
    expect(JSON.parse(lines.at(-1)!)).toMatchObject({ msg: 'statement finished', rows: 1 });
    expect(records()).toEqual([]);
  });
});

describeWhen(server !== undefined)('with a server that fails', () => {
  let proxy: FaultProxy;
  let url: string;
  beforeAll(async () => {
    proxy = await startFaultProxy(server!.url);
    url = Object.assign(new URL(server!.url), { protocol: 'http:', host: new URL(proxy.url).host }).href;
  });
  beforeEach(() => proxy.reset());
  afterAll(() => proxy.stop());
  const root = (options: object) => ColonnadeModule.forRoot({ url, retry: false, retryDelay: 1, ...options });
  const retries = (): string[] => logged.filter((line) => /^warn Colonnade retrying start-up/.test(line));

  it('start-up waits for it', async () => {
    proxy.breakNext(/./, 'unavailable', 'drop-before');
    expect((await compile({ imports: [root({ retryAttempts: 3 })] })).get(DataSource).isInitialized).toBe(true);
    expect(retries()).toHaveLength(2);
  });

  it('start-up gives up after retryAttempts, with the cause', async () => {
    proxy.rule = () => 'unavailable';
    const imports = [root({ retryAttempts: '3' }), ColonnadeModule.forFeature([Visit])];
    await expect(compile({ imports })).rejects.toThrow(/HTTP status 503/);
    expect(proxy.requests).toHaveLength(3);
  });

  it('start-up does not repeat what waiting cannot mend, unless toRetry says so', async () => {
    const missing = { database: uniqueDatabaseName(), createDatabase: false, retryAttempts: 2 };
    await expect(compile({ imports: [root(missing)] })).rejects.toThrow(ConnectionError);
    await expect(compile({ imports: [root({ password: 'wrong' })] })).rejects.toThrow(ConnectionError);
    expect(retries()).toHaveLength(0);
    await expect(compile({ imports: [root({ ...missing, toRetry: () => true })] })).rejects.toThrow('does not exist');
    expect(retries()).toHaveLength(1);
  });

  it('terminus reports it down and up again, without its address', async () => {
    const module = await compile({ imports: [root({ name: 'eu' }), TerminusModule] });
    const indicator = module.get(ColonnadeHealthIndicator);
    const check = (timeout: number) =>
      module.get(HealthCheckService).check([() => indicator.pingCheck('clickhouse', { dataSource: 'eu', timeout })]);
    const down = (message: string) => ({
      status: 503,
      response: { error: { clickhouse: { status: 'down', message } } },
    });

    proxy.breakNext(/SELECT 1/, 'drop-before', 'stall-before');
    await expect(check(30_000)).rejects.toMatchObject(down('Failed with ConnectionError.'));
    await expect(check(300)).rejects.toMatchObject(down('No answer within 300 ms.'));
    proxy.reset();
    expect(await check(30_000)).toMatchObject({ status: 'ok', info: { clickhouse: { status: 'up' } } });
    await expect(indicator.pingCheck('clickhouse')).rejects.toThrow('Name one with the dataSource option');
  });
});
