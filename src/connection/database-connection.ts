import { ServerFeatures } from '../drivers/features';
import { ColonnadeError, ConnectionError, ReadonlyError } from '../errors/errors';
import type { Block } from '../native/block-reader';
import { plainRows } from '../native/rows';
import { rawStatement, type Statement } from '../sql/statements/statement';
import { dialectOf, type Dialect } from '../types/dialect';
import { NativeFormatError } from '../types/wire/input';
import type { Activity } from './calls/activity';
import type { StatementKind } from './calls/statement-kind';
import type { Connection } from './connection';
import type { CallOptions, ReadOptions } from './options/call-options';
import type { ConnectionConfig } from './options/config';
import { DefaultDatabase } from './default-database';
import type { Logger } from './options/logger';
import type { Settings } from './options/settings';
import { runCommand, runRead } from './calls/run';

/** For this long after a failure, other aliases are tried first. */
const RECENT_FAILURE_MS = 5000;

/** What the connections of one set share. */
export interface ConnectionScope {
  readonly logger: Logger;
  readonly activity: Activity;
}

const toStatement = (sql: Statement | string): Statement => (typeof sql === 'string' ? rawStatement(sql) : sql);

/** One database behind a driver. */
export class DatabaseConnection implements Connection {
  readonly alias: string;
  readonly database: string;
  readonly cluster?: string;
  readonly readonly: boolean;
  readonly migrate: boolean;
  readonly #config: ConnectionConfig;
  readonly #scope: ConnectionScope;
  readonly #defaultDatabase: DefaultDatabase = new DefaultDatabase(this);
  readonly #fallback?: Connection;
  #features?: ServerFeatures;
  #handshake?: Promise<void>;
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
  }

  get features(): ServerFeatures {
    return this.#features ?? this.#fallback?.features ?? ServerFeatures.assumed;
  }

  read(statement: Statement, options: ReadOptions = {}): AsyncGenerator<Block> {
    return runRead([this], () => statement, options);
  }

  /** A whole result as plain rows. */
  async rows<Row = Record<string, unknown>>(sql: Statement | string, options: CallOptions = {}): Promise<Row[]> {
    let rows: Row[][] = [];
    const onRestart = (): void => void (rows = []);
    for await (const block of this.read(toStatement(sql), { ...options, onRestart })) {
      rows.push(plainRows(block) as Row[]);
    }
    return rows.flat();
  }

  /** Runs a statement without rows, and checks each host's answer to `ON CLUSTER`. */
  command(sql: Statement | string, options: CallOptions = {}): Promise<void> {
    return runCommand([this], () => toStatement(sql), options);
  }

  dialect(settings?: Settings): Dialect {
    return dialectOf(this.features, { ...this.#config.settings, ...settings });
  }

  /** @param action Continues "Cannot …", as in `insert into Person`. */
  assertWritable(action: string): void {
    if (!this.readonly) return;
    const subject = this.alias === 'default' ? 'the DataSource' : `the alias ${this.alias}`;
    throw new ReadonlyError(`Cannot ${action}: ${subject} is readonly. Use a connection without readonly: true.`);
  }

  async dropDatabase(): Promise<void> {
    this.assertWritable(`drop the database ${this.database}`);
    await this.#defaultDatabase.drop();
  }

  // The members below serve this folder.

  get config(): ConnectionConfig {
    return this.#config;
  }

  get logger(): Logger {
    return this.#scope.logger;
  }

  get activity(): Activity {
    return this.#scope.activity;
  }

  get defaultDatabase(): DefaultDatabase {
    return this.#defaultDatabase;
  }

  databaseFor(text: string, kind: StatementKind, signal: AbortSignal): Promise<string | undefined> {
    return this.#defaultDatabase.currentFor(text, kind, signal);
  }

  /** Grows whenever what was learnt from the server may be out of date: after a command, and on closing. */
  get generation(): number {
    return this.#generation;
  }

  nextGeneration(): void {
    this.#generation++;
  }

  get isReady(): boolean {
    return this.#isReady;
  }

  get hasFailedRecently(): boolean {
    return performance.now() - this.#failedAt < RECENT_FAILURE_MS;
  }

  noteFailure(): void {
    this.#failedAt = performance.now();
  }

  /** Learns what the server can do and sees to the database, once. A failure leaves it to the next caller. */
  ready(attempts: number): Promise<void> {
    return (this.#handshake ??= this.#shakeHands(attempts).catch((error: unknown) => {
      this.#handshake = undefined;
      throw error;
    }));
  }

  async close(): Promise<void> {
    this.#isReady = false;
    this.#handshake = undefined;
    this.nextGeneration();
    await this.#config.driver.close();
  }

  async #shakeHands(attempts: number): Promise<void> {
    // One row, so that a profile's limit on results cannot cut it.
    const [answer] = await this.rows<{ version: string; names: string[]; texts: string[]; found: bigint }>(
      'SELECT version() AS version, groupArray(name) AS names, groupArray(value) AS texts, ' +
        `(SELECT count() FROM (${this.#defaultDatabase.existenceQuery})) AS found FROM system.settings`,
      { isNested: true, attempts },
    ).catch((error: unknown) => {
      throw error instanceof ColonnadeError && error.cause instanceof NativeFormatError
        ? this.#notClickHouse(error)
        : error;
    });
    if (answer === undefined) throw this.#notClickHouse();
    const { version, names, texts, found } = answer;
    this.#features = new ServerFeatures(version, new Map(names.map((name, index) => [name, texts[index]])));
    await this.#defaultDatabase.settle(found > 0);
    this.#isReady = true;
  }

  #notClickHouse(cause?: unknown): ConnectionError {
    const { label } = this.#config.driver.address;
    return new ConnectionError(`${label} did not answer as ClickHouse does. Check the url and its port.`, { cause });
  }
}
