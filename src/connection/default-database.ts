import { ConnectionError } from '../errors/errors';
import { quoteName, quoteString } from '../types/names/quoting';
import type { CallOptions } from './options/call-options';
import { isOnCluster } from './calls/cluster';
import type { Connection } from './connection';
import { wordsOf, type StatementKind } from './calls/statement-kind';

/** A connection's own database, whose absence makes a server refuse every statement that runs in it. */
export class DefaultDatabase {
  readonly #connection: Connection;
  #isDropped = false;
  #isOnEveryHost = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** A query that gives one row if the database exists. */
  get existenceQuery(): string {
    return `SELECT engine FROM system.databases WHERE name = ${quoteString(this.#connection.database)}`;
  }

  /** Called by the handshake with what it has found. */
  async settle(exists: boolean): Promise<void> {
    const { database, config, features } = this.#connection;
    this.#isDropped = this.#isOnEveryHost = false;
    if (exists) return;
    const isReader = (features.setting('readonly') ?? '0') !== '0';
    if (config.createDatabase && !isReader) return this.#create({});
    const fix = isReader
      ? 'as a user who may write'
      : `without ${config.readonly ? 'readonly' : 'createDatabase: false'}`;
    throw new ConnectionError(
      `The database ${database} does not exist at ${config.driver.address.label}, or this user may not see it. ` +
        `Create it, or connect ${fix}.`,
      { code: 81, codeName: 'UNKNOWN_DATABASE' },
    );
  }

  async drop(): Promise<void> {
    const connection = this.#connection;
    const sync = connection.features.has('dropSync') ? ' SYNC' : '';
    await connection.command(`DROP DATABASE IF EXISTS ${this.#target}${sync}`);
    this.#isDropped = true;
    this.#isOnEveryHost = false;
  }

  /** The database to run a statement in. After `drop`, a statement that needs it brings it back. */
  async currentFor(text: string, kind: StatementKind, signal: AbortSignal): Promise<string | undefined> {
    const connection = this.#connection;
    const { database, cluster, config } = connection;
    const isDrop = kind.operation === 'DROP';
    if ((isDrop || kind.operation === 'CREATE') && wordsOf(text)[1] === 'DATABASE') return undefined;
    if (this.#isDropped) {
      this.#isDropped = (await connection.rows(this.existenceQuery, { signal, isNested: true })).length === 0;
    }
    // No table of the user's is in `system`, so a name without its database cannot find the wrong one there.
    if (this.#isDropped && (kind.isRead || (isDrop && text.includes(`${quoteName(database)}.`)))) return 'system';
    // The handshake saw one host only. Asking all at every start would hang while any of them is down.
    const mayLackHosts = cluster !== undefined && !this.#isOnEveryHost && !kind.isRead && isOnCluster(text);
    if (config.createDatabase && (this.#isDropped || (mayLackHosts && kind.operation === 'CREATE'))) {
      await this.#create({ signal });
    }
    return database;
  }

  get #target(): string {
    const { database, cluster } = this.#connection;
    return quoteName(database) + (cluster === undefined ? '' : ` ON CLUSTER ${quoteName(cluster)}`);
  }

  async #create(options: CallOptions): Promise<void> {
    const statement = `CREATE DATABASE IF NOT EXISTS ${this.#target}`;
    await this.#connection.command(statement, { ...options, isNested: true });
    this.#isDropped = false;
    this.#isOnEveryHost = true;
  }
}
