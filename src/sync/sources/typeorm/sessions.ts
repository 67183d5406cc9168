import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, QueryRunner } from 'typeorm';
import { restoreValue, type LossyType } from '../../postgres/exact-values';
import { explainRead, readSettings } from '../../postgres/reading';
import { intercept } from '../intercept';
import { readFailure } from '../key-ranges';
import type { SourceReadOptions } from '../source';
import type { TypeOrmSourceOptions } from './options';

type Parser = (text: string) => unknown;

interface PgClient {
  query(config: { text: string; values?: unknown[]; types: object }): Promise<unknown>;
  getTypeParser(oid: number, format?: string): Parser;
  end(): Promise<void>;
}

/** The types whose parsers in pg may lose something, with the oid of each and that of its array. */
const LOSSY: readonly (readonly [LossyType, number, number])[] = [
  ['number', 20, 1016],
  ['number', 1700, 1231],
  ['json', 114, 199],
  ['json', 3802, 3807],
  ['timestamp', 1114, 1115],
  ['timestamptz', 1184, 1185],
];
const TEXT_ARRAY = 1009;
const TRANSACTION_POLL_MS = 10;

/** The errors of queries, as against those of the application's transformers and hooks. */
const databaseErrors = new WeakSet<object>();
/** SQLite has one runner for the whole application. Its number counts the statements that have ended a transaction. */
const watched = new WeakMap<QueryRunner, { rollbacks: number }>();

function watch(runner: QueryRunner): { rollbacks: number } {
  const known = watched.get(runner);
  if (known) return known;
  const counts = { rollbacks: 0 };
  watched.set(runner, counts);
  const queries: { query(text: string): Promise<unknown> } = runner;
  intercept(queries, 'query', (proceed, ...args) => {
    if (/^\s*ROLLBACK/i.test(args[0])) counts.rollbacks++;
    return proceed(...args).catch((error: unknown) => {
      databaseErrors.add(Object(error) as object);
      throw error;
    });
  });
  return counts;
}

type Work<Result> = (runner: QueryRunner) => Promise<Result>;

/** Runs the sync's reads of one table, so that they see all that is committed, as it is, and nothing else. */
export class ReadSessions {
  private hasWarned = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly options: TypeOrmSourceOptions,
    private readonly name: string,
  ) {}

  async run<Result>(options: SourceReadOptions, work: Work<Result>): Promise<Result> {
    // A replica may not have the change yet.
    const runner = this.dataSource.createQueryRunner('master');
    const counts = watch(runner);
    try {
      if (this.dataSource.options.type === 'postgres') return await this.onPostgres(runner, options, work);
      return await betweenTransactions(runner, counts, options.signal, work);
    } catch (error) {
      const isFromDatabase = databaseErrors.has(Object(error) as object) || !this.dataSource.isInitialized;
      throw explainRead(readFailure(error, isFromDatabase || options.signal?.aborted === true), this.name);
    } finally {
      await runner.release();
    }
  }

  private async onPostgres<Result>(runner: QueryRunner, { timeoutMs, signal }: SourceReadOptions, work: Work<Result>) {
    let close = (): void => undefined;
    try {
      await runner.query(`BEGIN; ${readSettings(this.options, timeoutMs)}`);
      const client = (await runner.connect()) as PgClient;
      close = () => void client.end().catch(() => undefined);
      signal?.addEventListener('abort', close);
      const types = { getTypeParser: (oid: number, format?: string) => this.parser(client, oid, format) };
      const exact = { query: (text: string, values?: unknown[]) => client.query({ text, values, types }) };
      intercept(runner, 'connect', () => Promise.resolve(exact));
      return await work(runner);
    } finally {
      // An application's hook may have written through this runner.
      await runner.query('COMMIT').catch(() => undefined);
      signal?.removeEventListener('abort', close);
    }
  }

  private parser(client: PgClient, oid: number, format: string | undefined): Parser {
    const parse = client.getTypeParser(oid, format);
    const [type, scalar] = LOSSY.find((each) => each.includes(oid)) ?? [];
    if (!type || format === 'binary') return parse;
    const chosen = type === 'timestamp' && this.options.timestamps === 'local' ? 'timestamptz' : type;
    if (chosen === 'timestamp') this.warnOfZone();
    const textsOf = oid === scalar ? (text: string) => text : client.getTypeParser(TEXT_ARRAY);
    return (text) => restoreValue(chosen, parse(text), textsOf(text));
  }

  /** TypeORM writes a Date to a `timestamp` in the zone of its process. */
  private warnOfZone(): void {
    if (this.hasWarned || this.options.timestamps !== undefined) return;
    this.hasWarned = true;
    if ([0, 6].every((month) => new Date(2025, month).getTimezoneOffset() === 0)) return;
    process.emitWarning(
      `${this.name} has a timestamp without a time zone, which the sync reads as UTC, and this process is in another zone. ` +
        "Give TypeOrmSource { timestamps: 'utc' } if that is right, or 'local' if the application writes local times.",
      'SyncWarning',
    );
  }
}

/** A runner that the application shares shows its uncommitted rows. A read is repeated if it may have seen any. */
async function betweenTransactions<Result>(
  runner: QueryRunner,
  counts: { rollbacks: number },
  signal: AbortSignal | undefined,
  work: Work<Result>,
): Promise<Result> {
  const { databaseConnection } = runner.connection.driver as { databaseConnection?: { inTransaction?: boolean } };
  const isInTransaction = (): boolean => runner.isTransactionActive || databaseConnection?.inTransaction === true;
  for (; ; await sleep(TRANSACTION_POLL_MS, undefined, { signal })) {
    if (isInTransaction()) continue;
    const { rollbacks } = counts;
    const result = await work(runner);
    if (!isInTransaction() && counts.rollbacks === rollbacks) return result;
  }
}
