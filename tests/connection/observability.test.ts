import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { Event, events } from '../support/events';
import { INSERT } from '../support/fault-proxy';
import { recordingLogger, useProxiedServer } from '../support/transports';

const WARN = 40;

describe('observability', () => {
  const { server, proxy, withDb } = useProxiedServer();
  const spans = new InMemorySpanExporter();
  const { logger, records } = recordingLogger();
  const observed: typeof withDb = (options, work) =>
    withDb({ entities: [Event], database: 'observed', logger, ...options }, (db) => {
      records.length = 0;
      spans.reset();
      return work(db);
    });
  beforeAll(() => {
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
  });
  afterAll(() => trace.disable());

  it('logs each statement at debug level with its id, duration, rows and bytes', () =>
    observed({}, async (db) => {
      await db.getRepository(Event).insert(events(3), { queryId: 'load' });
      await db.getRepository(Event).find();
      const common = { level: 20, alias: 'default', table: 'events', rows: 3, durationMs: expect.any(Number) };
      const bytes = proxy().inserts[0].body.length;
      expect(records.slice(-2)).toMatchObject([
        { ...common, queryId: 'load', bytes, sql: expect.stringMatching(INSERT) },
        { ...common, queryId: proxy().requests.at(-1)!.parameters.get('query_id'), bytes },
      ]);
    }));

  it('warns of each retry, and of a slow statement', () =>
    observed({ slowQueryMs: 100 }, async (db) => {
      proxy().breakNext(/^SELECT/, 'unavailable');
      await db.query('SELECT sleep(0.15)');
      expect(records).toMatchObject([
        { level: WARN, msg: 'retrying statement', attempt: 1, error: { reason: 'HTTP 503' } },
        { level: WARN, msg: 'slow statement', attempts: 2, sql: 'SELECT sleep(?)' },
      ]);
    }));

  it('makes one client span for a call and its retries, by the database conventions', () =>
    observed({}, async (db) => {
      proxy().breakNext(/^SELECT/, 'drop-before');
      await db.getRepository(Event).findBy({ id: 7 });
      const [span, ...others] = spans.getFinishedSpans();
      expect(others).toEqual([]);
      expect([span.name, span.kind, span.events.map(({ name }) => name)]).toEqual([
        'SELECT events',
        SpanKind.CLIENT,
        ['retry'],
      ]);
      expect(span.attributes).toMatchObject({
        'db.system.name': 'clickhouse',
        'db.namespace': 'observed',
        'db.collection.name': 'events',
        'db.operation.name': 'SELECT',
        'db.query.text': expect.stringContaining('?'),
        'db.response.returned_rows': 0,
        'server.address': '127.0.0.1',
        'server.port': Number(new URL(proxy().url).port),
      });
    }));

  it("puts the spans of an insert's batches under the caller's span", () =>
    observed({}, async (db) => {
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
      const parent = trace.getTracer('test').startSpan('request');
      const insert = (): Promise<unknown> => db.getRepository(Event).insert(events(3), { batchSize: 2 });
      await context.with(trace.setSpan(context.active(), parent), insert).finally(() => context.disable());
      const inserts = spans.getFinishedSpans().filter(({ name }) => name === 'INSERT events');
      const { spanId } = parent.spanContext();
      expect(
        inserts.map((span) => [span.parentSpanContext?.spanId, span.attributes['colonnade.inserted_rows']]),
      ).toEqual([
        [spanId, 2],
        [spanId, 1],
      ]);
    }));

  it('ends the span of a failed query as an error, and that of an abandoned stream as a success', () =>
    observed({}, async (db) => {
      await expect(db.query('SELECT 1 FROM nowhere')).rejects.toThrow();
      for await (const _ of db.stream('SELECT number FROM system.numbers')) break;
      const [failed, abandoned] = spans.getFinishedSpans();
      expect([failed.status.code, abandoned.status.code]).toEqual([SpanStatusCode.ERROR, SpanStatusCode.UNSET]);
      expect(failed.attributes).toMatchObject({ 'error.type': 'UNKNOWN_TABLE', 'db.response.status_code': '60' });
    }));

  it('shows no value and no password, even when the server quotes them', () =>
    observed({ slowQueryMs: 0 }, async (db) => {
      const repository = db.getRepository(Event);
      proxy().breakNext(
        INSERT,
        { status: 503, body: 'hunter2' },
        { status: 500, body: 'Code: 1. DB::Exception: hunter2' },
      );
      const writer = repository.createWriter({ onError: () => undefined });
      await writer.write({ id: 86753099, name: 'hunter2' });
      await writer.close();
      await repository.findBy({ id: 86753099, name: 'hunter2' });
      await db.query('SELECT {x:String}', { params: { x: 'hunter2' }, settings: { log_comment: 'hunter2' } });
      await expect(db.query("SELECT toUInt8('hunter2') + 86753099")).rejects.toThrow(/hunter2/);

      const finished = spans.getFinishedSpans().map((span) => [span.name, span.attributes, span.events, span.status]);
      expect(records.map(({ msg }) => msg)).toEqual(
        expect.arrayContaining(['retrying statement', 'writer batch failed']),
      );
      expect(finished.length).toBeGreaterThan(3);
      expect(JSON.stringify([records, finished])).not.toMatch(/hunter2|86753099/);
      expect(JSON.stringify([records, finished])).not.toContain(server().password);
    }));
});
