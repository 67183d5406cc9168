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

/** Options of the official client, such as `tls`, `http_headers` and `keep_alive`. */
export type ClientOptions = Omit<ClickHouseClientConfigOptions, 'url' | 'host' | 'database' | 'username' | 'password'>;

/** One database on one server. */
export interface ConnectionOptions {
  /** `http(s)://user:password@host:port/database`, `embedded:` or `embedded:./folder`. Default: `http://localhost:8123`. */
  readonly url?: string | URL;
  /** Replaces the url's user. */
  readonly username?: string;
  /** Replaces the url's password. */
  readonly password?: string;
  /** Gives the token to log in with, in place of a user and a password. It is asked before each request. */
  readonly accessToken?: () => string | Promise<string>;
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
  /** Compresses inserts and results with the best codec that this Node, the server and the user allow. */
  readonly compression?: boolean;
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

/** What a statement has cost the server. A figure that the server did not give in full is `undefined`. */
export interface QuerySummary {
  readonly queryId: string;
  readonly readRows: number | undefined;
  readonly readBytes: number | undefined;
  /** With the rows that materialized views wrote. */
  readonly writtenRows: number | undefined;
  readonly elapsedMs: number | undefined;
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
  /** Called once, when the statement has ended without an error. */
  readonly onSummary?: (summary: QuerySummary) => void;
  /** The roles to run with, in place of the user's default ones. */
  readonly role?: string | readonly string[];
  /** The key under which a quota that is keyed by `client_key` counts the call. */
  readonly quotaKey?: string;
}
