import { setTimeout as sleep } from 'node:timers/promises';
import pino from 'pino';
import type { DataSource, DataSourceOptions, Logger } from '../../src';
import type { CurrentServer, CurrentServerOptions } from './current-server';
import { withDatabase } from './database';
import { engines, type TestEngine } from './engines';
import { startFaultProxy, type FaultProxy } from './fault-proxy';
import { useCurrentServer, useServer } from './servers';

export const QUICK_RETRY = { attempts: 4, minDelayMs: 1, maxDelayMs: 5 };

/** Runs one test's work on a new database, which is dropped after. */
export type WithDatabase = <T>(options: DataSourceOptions, work: (db: DataSource) => Promise<T>) => Promise<T>;

/** Describes the same tests on every engine. */
export function describeTransports(title: string, tests: (withDb: WithDatabase, modern: boolean) => void): void {
  describe.each(engines)(`${title} on $name`, (engine) => {
    tests((options, work) => withDatabase(engine, options, work), engine.modern);
  });
}

export interface Proxied<Server> {
  readonly server: () => Server;
  readonly proxy: () => FaultProxy;
  /** Connects through the proxy with quick retries. The proxy has forgotten the set-up when the work starts. */
  readonly withDb: WithDatabase;
}

/** A server of the enclosing `describe`'s own, behind a fault proxy. */
export function useProxied<Server extends { url: string }>(server: () => Server, modern = true): Proxied<Server> {
  const proxy = useServer(() => startFaultProxy(server().url));
  afterEach(() => {
    proxy().reset();
    proxy().gateway = {};
  });
  const withDb: WithDatabase = (options, work) => {
    const engine: TestEngine = { name: 'proxy', url: proxy().url, modern };
    return withDatabase(engine, { retry: QUICK_RETRY, ...options }, (db) => {
      proxy().reset();
      return work(db).finally(() => proxy().reset());
    });
  };
  return { server, proxy, withDb };
}

export const useProxiedServer = (options?: CurrentServerOptions): Proxied<CurrentServer> =>
  useProxied(useCurrentServer(options));

/** Waits for something that happens in the background. */
export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never became true: ${condition.toString()}`);
    await sleep(10);
  }
}

/** What a promise rejects with. */
export async function failureOf<Failure = Error>(work: Promise<unknown>): Promise<Failure> {
  const outcome = await work.then(
    () => undefined,
    (error: unknown) => ({ error }),
  );
  if (outcome === undefined) throw new Error('It was expected to fail, but succeeded.');
  return outcome.error as Failure;
}

export type LogRecord = Record<string, unknown> & { level: number; msg: string };

/** A pino logger at debug level, and what it has written. */
export function recordingLogger(): { logger: Logger; records: LogRecord[] } {
  const records: LogRecord[] = [];
  return { records, logger: pino({ level: 'debug' }, { write: (line) => records.push(JSON.parse(line)) }) };
}
