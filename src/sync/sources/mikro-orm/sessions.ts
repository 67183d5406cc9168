import type { EntityManager, MikroORM } from '@mikro-orm/core';
import { LONG_NUMBER, type LossyType } from '../../postgres/exact-values';
import { quoteName } from '../../postgres/quoting';
import { explainRead, readSettings, type PostgresReadOptions } from '../../postgres/reading';
import { intercept } from '../intercept';
import { readFailure } from '../key-ranges';
import type { SourceReadOptions } from '../source';
import type { Row } from './internals';

type Execute = (query: unknown, values?: unknown[], method?: string, context?: object) => Promise<unknown>;

interface Connection {
  execute: Execute;
  transactional<Result>(work: (context: object) => Promise<Result>): Promise<Result>;
}

/** Stands between MikroORM and the first query of a read. */
export type QueryHook = (sql: string, run: (sql: string) => Promise<Row[]>) => Promise<Row[]>;

/** For each transaction of the sync, the hook that waits for its query. */
const hooks = new WeakMap<object, QueryHook>();
const hooked = new WeakSet<Connection>();

function allowHooks(connection: Connection): void {
  if (hooked.has(connection)) return;
  hooked.add(connection);
  intercept(connection, 'execute', (proceed, ...args) => {
    const [query, , , context] = args;
    const hook = context && typeof query === 'string' ? hooks.get(context) : undefined;
    if (!context || !hook) return proceed(...args);
    hooks.delete(context);
    return hook(query as string, (sql) => proceed(...(args.with(0, sql) as typeof args)) as Promise<Row[]>);
  });
}

export const isOnPostgres = (orm: MikroORM): boolean => orm.em.getPlatform().getDefaultSchemaName() === 'public';

/** Runs a read on a fork, which keeps it out of the application's identity map and transaction. */
export async function inSession<Result>(
  orm: MikroORM,
  options: PostgresReadOptions & SourceReadOptions & { name: string; hook?: QueryHook },
  work: (em: EntityManager, execute: (sql: string, values: unknown[]) => Promise<Row[]>) => Promise<Result>,
): Promise<Result> {
  const em = orm.em.fork({ disableContextResolution: true });
  const connection = em.getConnection('write') as unknown as Connection;
  const run = (context?: object): Promise<Result> =>
    work(em, (sql, values) => connection.execute(sql, values, 'all', context) as Promise<Row[]>).catch(
      (error: unknown) => {
        // MikroORM turns every failure of an entity's query into a DriverException, whose kinds are all named alike.
        const isFromDatabase = /Exception$/.test(String((error as Error | undefined)?.name));
        throw readFailure(error, isFromDatabase || !options.hook);
      },
    );
  if (!isOnPostgres(orm)) return run();
  allowHooks(connection);
  try {
    return await connection.transactional(async (context) => {
      for (const setting of readSettings(options, options.timeoutMs).split('; ')) {
        await connection.execute(setting, [], 'run', context);
      }
      em.setTransactionContext(context);
      if (options.hook) hooks.set(context, options.hook);
      return run(context);
    });
  } catch (error) {
    throw explainRead(error, options.name);
  }
}

/** A column whose value may lose something on its way into an entity. */
export interface LossyField {
  readonly field: string;
  readonly type: LossyType;
  readonly isArray: boolean;
}

export function lossyFieldOf(field: string, columnType: string): LossyField | undefined {
  const isArray = columnType.endsWith('[]');
  const types: [RegExp, LossyType][] = [
    [/^json/i, 'json'],
    // MikroORM reads one without a zone as it is set to, which is as UTC by default.
    [/^timestamp/i, 'timestamptz'],
    [/^(numeric|decimal).*\]$/i, 'number'],
  ];
  const type = types.find(([pattern]) => pattern.test(columnType))?.[1];
  return type && { field, type, isArray };
}

/** Runs a query, and gives beside each row PostgreSQL's own text of these fields, where that may say more. */
export async function withTexts(
  fields: readonly LossyField[],
  sql: string,
  run: (sql: string) => Promise<Row[]>,
): Promise<{ row: Row; texts: unknown[] }[]> {
  // The text of a timestamp reaches the row as it is.
  const isParsed = ({ type, isArray }: LossyField): boolean => isArray || type === 'json';
  const added = fields.flatMap((each, at) => {
    const column = `found.${quoteName(each.field)}`;
    const text = each.isArray
      ? `to_json(${column}::text[])`
      : `CASE WHEN ${column}::text ~ '${LONG_NUMBER}' THEN ${column}::text END`;
    return isParsed(each) ? [`${text} AS colonnade_text_${at}`] : [];
  });
  const rows = await run(added.length === 0 ? sql : `SELECT found.*, ${added.join(', ')} FROM (${sql}) AS found`);
  return rows.map((row) => ({
    row,
    texts: fields.map((each, at) => {
      if (!isParsed(each)) return row[each.field];
      const text = row[`colonnade_text_${at}`];
      delete row[`colonnade_text_${at}`];
      return text;
    }),
  }));
}
