import { ColonnadeError, ConnectionError, DefinitionError } from '../errors/errors';
import { messageOf, show } from '../errors/refusal';
import type { Block } from '../native/block-reader';
import { rawStatement } from '../sql/statements/statement';
import { Activity } from './calls/activity';
import type { CallOptions, Compile } from './calls/call';
import type { Connection } from './connection';
import { createConnections } from './create-connections';
import { resolveLogger, type Logger } from './options/logger';
import { describeError } from './calls/observation';
import type { ConnectionSetOptions } from './options/options';
import { progressBefore } from './calls/retry';
import { aliasesFor, allowsMigration, checkRouter, migrationAliases, shuffled } from './router';
import type { MigrationRoute, Route, Router } from './router';
import { runCommand, runExport, runRead, type ReadOptions } from './calls/run';

/** A DataSource's connections by alias, with the routing among them. */
export class ConnectionSet {
  readonly default: Connection;
  readonly all: readonly Connection[];
  readonly #logger: Logger;
  readonly #router?: Router;
  readonly #activity: Activity;
  /** Whether this is a session on the connections of another set. */
  readonly #isSession: boolean;
  readonly #beforeClose = new Set<() => unknown>();
  #isOpen = false;
  /** Opening and closing take turns. */
  #transition: Promise<unknown> = Promise.resolve();

  /** @param siblings The names of the caller's own options, which an error lists with these. */
  constructor(options: ConnectionSetOptions | ConnectionSet, siblings: readonly string[] = []) {
    const activity = (this.#activity = new Activity());
    this.#isSession = options instanceof ConnectionSet;
    if (options instanceof ConnectionSet) {
      const [scope, group] = [{ logger: options.logger, activity }, {}];
      this.#logger = options.logger;
      this.#router = options.#router;
      this.all = options.all.map((connection) => connection.inSession(scope, group));
    } else {
      this.#logger = resolveLogger(options.logger);
      this.#router = checkRouter(options.router);
      this.all = createConnections(options, { logger: this.#logger, activity }, siblings);
    }
    this.default = this.all[0];
  }

  get logger(): Logger {
    return this.#logger;
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Safe to repeat. An alias that is down does not stop it, and is tried again when it is next chosen. */
  open(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#isOpen) return;
      if (this.#isSession) throw new ConnectionError('The session has ended. Start another with db.session().');
      try {
        for (const { config } of this.all) await config.driver.open();
        this.#activity.open();
        // Those that create a database go first, since it may be another alias's too.
        await this.default.ready(this.default.config.retry.firstContactAttempts);
        for (const creates of [true, false]) {
          const aliases = this.all.slice(1).filter(({ config }) => config.createDatabase === creates);
          await Promise.all(aliases.map((connection) => this.#openAlias(connection)));
        }
        this.#isOpen = true;
      } catch (error) {
        await this.#release();
        throw error;
      }
    });
  }

  /** Runs the `beforeClose` callbacks, waits for writes and stops reads. It closes even when a callback throws. */
  close(): Promise<void> {
    return this.#inTurn(async () => {
      const errors: unknown[] = [];
      while (this.#beforeClose.size > 0) {
        const callbacks = [...this.#beforeClose];
        this.#beforeClose.clear();
        const results = await Promise.allSettled(callbacks.map(async (callback) => await callback()));
        for (const result of results) if (result.status === 'rejected') errors.push(result.reason);
      }
      await this.#release();
      if (errors.length === 1) throw errors[0];
      if (errors.length === 0) return;
      throw new ColonnadeError(`${errors.length} failures while closing: ${errors.map(messageOf).join(' ')}`, {
        cause: new AggregateError(errors),
      });
    });
  }

  /** Runs `work` with a set whose statements share one session on each alias. It ends with `work`, or with this set. */
  async session<Result>(work: (connections: ConnectionSet) => Result | Promise<Result>): Promise<Result> {
    this.#activity.assertOpen();
    const session = new ConnectionSet(this);
    session.#activity.open('The session has ended. Await its statements inside the callback of db.session().');
    session.#isOpen = true;
    const withdraw = this.beforeClose(() => session.close());
    try {
      const result = await work(session);
      await session.close();
      return result;
    } catch (error) {
      // The failure of the work is the one to report.
      await session
        .close()
        .catch((cause: unknown) => this.#logger.error({ error: describeError(cause) }, 'session failed to close'));
      throw error;
    } finally {
      withdraw();
    }
  }

  /** Has the next `close` await `callback` while the connections still work. The result withdraws it. */
  beforeClose(callback: () => unknown): () => void {
    this.#beforeClose.add(callback);
    return () => void this.#beforeClose.delete(callback);
  }

  get(alias: string): Connection {
    const connection = this.all.find((candidate) => candidate.alias === alias);
    if (connection !== undefined) return connection;
    const known = this.all.map((candidate) => candidate.alias).join(', ');
    throw new DefinitionError(`There is no alias ${show(alias)}. Use one of ${known}, or add it to aliases.`);
  }

  /** Streams a result. The route is resolved when the first block is asked for, and fails over to its other aliases. */
  async *read(route: Route, compile: Compile, options: ReadOptions = {}): AsyncGenerator<Block> {
    const candidates = aliasesFor('forRead', route, this.#router).map((alias) => this.get(alias));
    yield* runRead(candidates, compile, { table: route.entity?.tableName, ...options });
  }

  /** Like `read`, but gives the bytes of one document in `format`, which is ClickHouse's name for it. */
  async *export(route: Route, compile: Compile, format: string, options: CallOptions = {}): AsyncGenerator<Uint8Array> {
    const candidates = aliasesFor('forRead', route, this.#router).map((alias) => this.get(alias));
    yield* runExport(candidates, compile, format, { table: route.entity?.tableName, ...options });
  }

  /** Runs a write that has no rows to send. It fails over only if it did not start. */
  async command(route: Route, compile: Compile, options: CallOptions = {}): Promise<void> {
    await runCommand(this.writeCandidates(route), compile, { table: route.entity?.tableName, ...options });
  }

  forWrite(route: Route): Connection {
    const candidates = this.writeCandidates(route);
    return candidates.find((connection) => !connection.hasFailedRecently) ?? candidates[0];
  }

  /** For a write of several statements, which cannot move between them: the first of its aliases that answers. */
  async answeringForWrite(route: Route, { signal, timeoutMs, quotaKey }: CallOptions = {}): Promise<Connection> {
    const candidates = this.writeCandidates(route);
    let [asked] = candidates;
    if (candidates.length === 1 || asked.readonly) return asked;
    const probe: Compile = (connection) => {
      asked = connection;
      return rawStatement('SELECT 1');
    };
    const answer = runRead(candidates, probe, { signal, timeoutMs, quotaKey, onRestart: () => undefined });
    while (!(await answer.next()).done);
    return asked;
  }

  /** The connections for a write, in order. Read-only ones are left out, unless there is no other to refuse it. */
  writeCandidates(route: Route): readonly Connection[] {
    const candidates = aliasesFor('forWrite', route, this.#router).map((alias) => this.get(alias));
    const writable = candidates.filter((connection) => !connection.readonly);
    return writable.length > 0 ? writable : candidates;
  }

  /** The connections that a schema change runs on: one for a replicated statement, and otherwise all that it is for. */
  forMigration(route: MigrationRoute): Connection[] {
    const listed = migrationAliases(route)?.map((alias) => this.get(alias)) ?? this.all;
    const chosen = this.all.filter(
      (connection) =>
        !connection.readonly &&
        connection.migrate &&
        (allowsMigration(connection.alias, route, this.#router) ?? listed.includes(connection)),
    );
    if (!route.replicated) return chosen;
    return shuffled(chosen)
      .toSorted((a, b) => +a.hasFailedRecently - +b.hasFailedRecently)
      .slice(0, 1);
  }

  async #openAlias(connection: Connection): Promise<void> {
    try {
      await connection.ready(connection.config.retry.firstContactAttempts);
    } catch (error) {
      if (progressBefore(error, false) === undefined) throw error;
      this.#logger.warn({ alias: connection.alias, error: describeError(error) }, 'alias is unreachable');
    }
  }

  async #release(): Promise<void> {
    this.#isOpen = false;
    await this.#activity.close();
    await Promise.all(this.all.map((connection) => connection.close()));
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#transition.then(step);
    this.#transition = done.catch(() => undefined);
    return done;
  }
}
