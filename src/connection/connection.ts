import type { ServerFeatures } from '../drivers/features';
import type { Block } from '../native/block-reader';
import type { Statement } from '../sql/statements/statement';
import type { Dialect } from '../types/dialect';
import type { Activity } from './calls/activity';
import type { StatementKind } from './calls/statement-kind';
import type { CallOptions, ReadOptions } from './options/call-options';
import type { ConnectionConfig } from './options/config';
import type { Logger } from './options/logger';
import type { Settings } from './options/settings';
import type { SessionGroup, SessionState } from './session-state';

/** What the connections of one set share. */
export interface ConnectionScope {
  readonly logger: Logger;
  readonly activity: Activity;
}

/** One database behind a driver. */
export interface Connection {
  readonly alias: string;
  readonly database: string;
  readonly cluster?: string;
  readonly readonly: boolean;
  readonly migrate: boolean;
  readonly features: ServerFeatures;
  readonly config: ConnectionConfig;
  readonly logger: Logger;
  readonly activity: Activity;
  /** Grows whenever what was learnt from the server may be out of date: after a command, and on closing. */
  readonly generation: number;
  readonly isReady: boolean;
  /** `existenceQuery` gives a row with the database's `engine`, if the database exists. */
  readonly defaultDatabase: { readonly existenceQuery: string };
  readonly hasFailedRecently: boolean;

  read(statement: Statement, options?: ReadOptions): AsyncGenerator<Block>;
  /** The whole result of a look-up as plain rows. The application's limits and caches do not apply to it. */
  rows<Row = Record<string, unknown>>(sql: Statement | string, options?: CallOptions): Promise<Row[]>;
  /** Runs a statement without rows, and checks each host's answer to `ON CLUSTER`. */
  command(sql: Statement | string, options?: CallOptions): Promise<void>;
  /** How its server takes and gives the values of a call with these settings. */
  dialect(settings?: Settings): Dialect;
  /** @param action Continues "Cannot …", as in `insert into Person`. */
  assertWritable(action: string): void;
  /** Runs `work` with a connection whose statements share one session. */
  session<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result>;
  dropDatabase(): Promise<void>;
  /** Learns what the server can do and sees to the database, once. A failure leaves it to the next caller. */
  ready(attempts: number): Promise<void>;
  close(): Promise<void>;

  // The members below serve this folder.

  /** Absent outside a session. */
  readonly sessionState?: SessionState;
  /** A connection to the same database in a new session, which its `close` ends. */
  inSession(scope: ConnectionScope, group?: SessionGroup): Connection;
  /** Reads the user's profile again. */
  refreshProfile(): Promise<void>;
  /** Does so in the background, once the profile is a minute old. */
  keepProfileFresh(): void;
  /** The database to run a statement in. */
  databaseFor(text: string, kind: StatementKind, signal: AbortSignal): Promise<string | undefined>;
  nextGeneration(): void;
  noteFailure(): void;
}
