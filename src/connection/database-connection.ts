import { ServerFeatures } from '../drivers/features';
import { ReadonlyError } from '../errors/errors';
import type { Block } from '../native/block-reader';
import { plainRows } from '../native/rows';
import { rawStatement, type Statement } from '../sql/statements/statement';
import { dialectOf, type Dialect } from '../types/dialect';
import type { Activity } from './calls/activity';
import { describeError } from './calls/observation';
import { runCommand, runRead } from './calls/run';
import type { StatementKind } from './calls/statement-kind';
import type { Connection, ConnectionScope } from './connection';
import { DefaultDatabase } from './default-database';
import { Handshake } from './handshake';
import type { CallOptions, ReadOptions } from './options/call-options';
import type { ConnectionConfig } from './options/config';
import type { Logger } from './options/logger';
import type { Settings } from './options/settings';
import { SessionState, type SessionGroup } from './session-state';

/** For this long after a failure, other aliases are tried first. */
const RECENT_FAILURE_MS = 5000;
const PROFILE_TRUSTED_MS = 60_000;

const toStatement = (sql: Statement | string): Statement => (typeof sql === 'string' ? rawStatement(sql) : sql);

/** A connection, or a session on one. */
export class DatabaseConnection implements Connection {
  readonly alias: string;
  readonly database: string;
  readonly cluster?: string;
  readonly readonly: boolean;
  readonly migrate: boolean;
  readonly #config: ConnectionConfig;
  readonly #scope: ConnectionScope;
  readonly #fallback?: Connection;
  #sessionState?: SessionState;
  /** Holds what is known of the server, in the fields below, for itself and its sessions. */
  #root: DatabaseConnection = this;
  readonly #defaultDatabase: DefaultDatabase = new DefaultDatabase(this);
  #features?: ServerFeatures;
  #handshake?: Promise<void>;
  #refresh?: Promise<void>;
  #refreshedAt = 0;
  #isReady = false;
  #generation = 0;
  #failedAt = -Infinity;

  /** @param fallback Whose features to assume while this connection's server has not answered. */
  constructor(config: ConnectionConfig, scope: ConnectionScope, fallback?: Connection) {
    this.alias = config.alias;
    this.database = config.database;
    this.cluster = config.cluster;
    this.readonly = config.readonly;
    this.migrate = config.migrate;
    this.#config = config;
    this.#scope = scope;
    this.#fallback = fallback;
    if (config.hasSession) this.#sessionState = new SessionState(config.alias);
  }

  get features(): ServerFeatures {
    return this.#root.#features ?? this.#root.#fallback?.features ?? ServerFeatures.assumed;
  }

  read(statement: Statement, options: ReadOptions = {}): AsyncGenerator<Block> {
    return runRead([this], () => statement, options);
  }

  async rows<Row = Record<string, unknown>>(sql: Statement | string, options: CallOptions = {}): Promise<Row[]> {
    let rows: Row[][] = [];
    const onRestart = (): void => void (rows = []);
    const lookup = { ...options, isLookup: !options.isRaw, onSummary: undefined, onRestart };
    for await (const block of this.read(toStatement(sql), lookup)) rows.push(plainRows(block) as Row[]);
    return rows.flat();
  }

  command(sql: Statement | string, options: CallOptions = {}): Promise<void> {
    return runCommand([this], () => toStatement(sql), options);
  }

  dialect(settings?: Settings): Dialect {
    return dialectOf(this.features, { ...this.#config.settings, ...this.#sessionState?.assigned, ...settings });
  }

  assertWritable(action: string): void {
    if (!this.readonly) return;
    const subject = this.alias === 'default' ? 'the DataSource' : `the alias ${this.alias}`;
    throw new ReadonlyError(`Cannot ${action}: ${subject} is readonly. Use a connection without readonly: true.`);
  }

  async session<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = this.inSession(this.#scope);
    try {
      return await work(connection);
    } finally {
      await connection.close();
    }
  }

  inSession(scope: ConnectionScope, group?: SessionGroup): Connection {
    const connection = new DatabaseConnection({ ...this.#config, driver: this.#config.driver.session() }, scope);
    connection.#root = this.#root;
    connection.#sessionState = new SessionState(this.alias, group);
    return connection;
  }

  async dropDatabase(): Promise<void> {
    this.assertWritable(`drop the database ${this.database}`);
    await this.defaultDatabase.drop();
  }

  get config(): ConnectionConfig {
    return this.#config;
  }

  get logger(): Logger {
    return this.#scope.logger;
  }

  get activity(): Activity {
    return this.#scope.activity;
  }

  get sessionState(): SessionState | undefined {
    return this.#sessionState;
  }

  get defaultDatabase(): DefaultDatabase {
    return this.#root.#defaultDatabase;
  }

  databaseFor(text: string, kind: StatementKind, signal: AbortSignal): Promise<string | undefined> {
    return this.defaultDatabase.currentFor(text, kind, signal);
  }

  get generation(): number {
    return this.#root.#generation;
  }

  nextGeneration(): void {
    this.#root.#generation++;
  }

  get isReady(): boolean {
    return this.#root.#isReady;
  }

  get hasFailedRecently(): boolean {
    return performance.now() - this.#root.#failedAt < RECENT_FAILURE_MS;
  }

  noteFailure(): void {
    this.#root.#failedAt = performance.now();
  }

  ready(attempts: number): Promise<void> {
    const root = this.#root;
    return (root.#handshake ??= root.#shakeHands(attempts).catch((error: unknown) => {
      root.#handshake = undefined;
      throw error;
    }));
  }

  refreshProfile(): Promise<void> {
    const root = this.#root;
    return (root.#refresh ??= root
      .#greet(1)
      .then(() => undefined)
      .finally(() => (root.#refresh = undefined)));
  }

  keepProfileFresh(): void {
    if (this.#config.isEmbedded || performance.now() - this.#root.#refreshedAt < PROFILE_TRUSTED_MS) return;
    this.refreshProfile().catch((error: unknown) => {
      if (this.isReady)
        this.logger.warn({ alias: this.alias, error: describeError(error) }, 'profile was not read again');
    });
  }

  async close(): Promise<void> {
    if (this.#root === this) {
      this.#isReady = false;
      this.#handshake = undefined;
      this.nextGeneration();
    }
    await this.#config.driver.close();
  }

  /** Tells whether the database exists. */
  async #greet(attempts: number): Promise<boolean> {
    this.#refreshedAt = performance.now();
    const { features, hasDatabase } = await new Handshake(this, attempts).run();
    this.#features = features;
    return hasDatabase;
  }

  async #shakeHands(attempts: number): Promise<void> {
    await this.#defaultDatabase.settle(await this.#greet(attempts));
    if (this.features.dropsParameters) {
      this.logger.info({ alias: this.alias }, 'a gateway drops URL parameters, so settings travel in the statements');
      if (this.#config.hasClientRole) this.logger.warn({ alias: this.alias }, 'a gateway may drop client.role');
    }
    this.#isReady = true;
  }
}
