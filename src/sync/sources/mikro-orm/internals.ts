import type { KnexTransaction } from './knex-transactions';
import type { SourceKeyPart } from '../source';

export type Row = Record<string, unknown>;
export type Outcome = { rows?: Row[]; row?: Row; insertId?: unknown; affectedRows?: number };
export type Sql = { sql: string; bindings: unknown[]; returning?: unknown };
type WriteOptions = { ctx?: KnexTransaction; upsert?: boolean };

/** What `getKnexQuery` gives. */
export interface KnexQuery {
  readonly client: { transacting?: boolean };
  _method?: string;
  clone(): KnexQuery;
  select(columns: string[]): KnexQuery;
  toSQL(): Sql;
  then(onResult?: (result: unknown) => unknown, onError?: (error: unknown) => unknown): Promise<unknown>;
}

/** MikroORM's SQL QueryBuilder, with the protected members that a capture needs. */
export interface Builder {
  type?: string;
  flags: Set<string>;
  context?: KnexTransaction;
  connectionType?: string;
  mainAlias: { entityName: string; metadata?: object };
  _data?: Row | Row[];
  _onConflict?: { fields: string[] | object; merge?: string[] | Row }[];
  clone(reset?: string[]): Builder;
  where(condition: Row): Builder;
  select(fields: string[]): Builder;
  getKnexQuery(): KnexQuery;
  toQuery(): { _sql: Sql };
  execute(method?: string, options?: unknown): Promise<unknown>;
}

export interface Connection {
  execute(query: string | KnexQuery, values?: unknown[], method?: string, context?: KnexTransaction): Promise<unknown>;
}

export interface Driver {
  createQueryBuilder(entity: string, context?: KnexTransaction): Builder;
  nativeInsertMany(entity: string, rows: Row[], options?: WriteOptions): Promise<Outcome>;
  nativeUpdateMany(entity: string, where: unknown[], rows: Row[], options?: WriteOptions): Promise<Outcome>;
  processManyToMany(): Promise<void>;
  getConnection(type: 'write'): Connection;
}

/** A builder's write, as it is about to be run. */
export interface Statement {
  readonly method: string | undefined;
  readonly context: KnexTransaction | undefined;
  /** The key columns of the rows that its conditions match. */
  match(key: readonly SourceKeyPart[]): Promise<Row[]>;
  /** Changes its SQL, until the result is called. */
  rewrite(change: (sql: Sql) => Sql): () => void;
  run(): Promise<unknown>;
}
