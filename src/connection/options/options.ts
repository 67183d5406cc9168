import type { ClickHouseClientConfigOptions } from '@clickhouse/client';
import type { Logger, LogLevel } from './logger';
import type { Router } from '../router';
import type { Settings } from './settings';

/** How failed statements are tried again. The delay doubles each time, and a random part of it is left out. */
export interface RetryOptions {
  /** How many times a statement is tried, the first included. Default: 8. */
  readonly attempts?: number;
  /** The delay before the first retry. Default: 100. */
  readonly minDelayMs?: number;
  /** The longest delay. Default: 5000. */
  readonly maxDelayMs?: number;
}

/** Options of the official client, such as `tls`, `compression`, `http_headers` and `keep_alive`. */
export type ClientOptions = Omit<ClickHouseClientConfigOptions, 'url' | 'host' | 'database' | 'username' | 'password'>;

/** One database on one server. */
export interface ConnectionOptions {
  /** `http(s)://user:password@host:port/database`, `embedded:` or `embedded:./folder`. Default: `http://localhost:8123`. */
  readonly url?: string | URL;
  /** Replaces the url's user. */
  readonly username?: string;
  /** Replaces the url's password. */
  readonly password?: string;
  /** Replaces the url's database. Default: `default`. */
  readonly database?: string;
  /** Whether a missing database is created. Default: true, unless `readonly`. */
  readonly createDatabase?: boolean;
  /** Refuses every write and schema change with a ReadonlyError. */
  readonly readonly?: boolean;
  /** ClickHouse settings for every statement. */
  readonly settings?: Settings;
  /** Adds `ON CLUSTER` to all DDL. */
  readonly cluster?: string;
  /** Set to false to keep migrations and `synchronize` away from this connection. */
  readonly migrate?: boolean;
  /** Retries are on by default. `false` turns them off. */
  readonly retry?: RetryOptions | boolean;
  /** The time that a statement may take, with its retries and the reading of its result. Default: no limit. */
  readonly timeoutMs?: number;
  /** How long a server may stay silent before an attempt fails. Default: `client.request_timeout`, else 300000. */
  readonly idleTimeoutMs?: number;
  /** Statements that take longer are logged as warnings. Default: 5000. */
  readonly slowQueryMs?: number;
  /** Lets the server gather small inserts into larger ones. An insert still resolves only once it is stored. */
  readonly asyncInsert?: boolean;
  /** Passed to the official client. */
  readonly client?: ClientOptions;
}

/** The connection called `default`, and those beside it. */
export interface ConnectionSetOptions extends ConnectionOptions {
  /** Further connections by name. Each takes what it leaves out from the top level, but for `cluster` and `migrate`. */
  readonly aliases?: Readonly<Record<string, ConnectionOptions>>;
  /** Chooses the alias for each read, write and migration, in place of the entities' `routing`. */
  readonly router?: Router;
  /** A pino logger, or the level at which to make one. Default: no logging. */
  readonly logger?: Logger | LogLevel;
}

/** What any call to the server takes. */
export interface RunOptions {
  /** ClickHouse settings for this call. */
  readonly settings?: Settings;
  /** Stops the call, and the statement on the server. */
  readonly signal?: AbortSignal;
  /** The id under which the server logs the statement. Default: a random UUID. */
  readonly queryId?: string;
  /** The time that the call may take, with its retries and the reading of its result. */
  readonly timeoutMs?: number;
}
