import { randomUUID } from 'node:crypto';
import type { DriverRequest, EncodedTable } from '../../drivers/driver';
import { QueryError } from '../../errors/errors';
import { encodeColumns } from '../../native/block-writer';
import type { Statement } from '../../sql/statements/statement';
import { NativeFormatError } from '../../types/wire/input';
import type { Running } from './activity';
import { Cancellation } from './cancellation';
import type { Connection } from '../connection';
import { checkQueryId, checkTimeout, defaultIdleTimeout } from '../options/limits';
import { Observation } from './observation';
import type { CallOptions } from '../options/call-options';
import { backoff, progressBefore, type Progress } from './retry';
import { checkSettings, type CheckedSettings } from '../options/settings';
import { assertOneStatement, kindOf, type StatementKind } from './statement-kind';

const DEFAULT_MAX_QUERY_SIZE = 262_144;
/** Room for the comment and the clauses that a driver adds. */
const DRIVER_ADDITIONS = 1024;

export type { CallOptions };

/** Makes the statement for the connection that is about to run it. */
export type Compile = (connection: Connection) => Statement;

/** When a failed statement may run again, and where. */
export interface Repetition {
  mayRepeat(progress: Progress): boolean | Promise<boolean>;
  mayUse?(connection: Connection): Promise<boolean>;
}

/** One statement from its first attempt to its last, on whichever of its connections answers. */
export class Call implements Running {
  connection: Connection;
  /** Known once the statement has been prepared. */
  kind?: StatementKind;
  /** Whether the current attempt got as far as the driver. */
  isSent = false;
  readonly cancellation: Cancellation;
  readonly observation: Observation;
  readonly #candidates: readonly Connection[];
  readonly #options: CallOptions;
  readonly #settings: CheckedSettings;
  readonly #timeoutMs: number;
  readonly #failures = new Map<Connection, number>();
  #request?: DriverRequest;

  constructor(
    candidates: readonly Connection[],
    options: CallOptions,
    public isWrite: boolean,
  ) {
    const { queryId, signal, timeoutMs, settings, table } = options;
    checkQueryId(queryId);
    this.#candidates =
      candidates.length > 1 ? candidates.toSorted((a, b) => +a.hasFailedRecently - +b.hasFailedRecently) : candidates;
    this.#options = options;
    this.#settings = checkSettings(settings);
    this.connection = this.#candidates[0];
    const { config, logger, activity } = this.connection;
    this.observation = new Observation(logger, config, table);
    this.#timeoutMs = checkTimeout('timeoutMs', timeoutMs, config.timeoutMs);
    this.cancellation = new Cancellation(signal, this.#timeoutMs);
    try {
      activity.enter(this, options.isNested ?? false);
    } catch (error) {
      this.cancellation.dispose();
      throw error;
    }
  }

  /** Begins an attempt. An alias that was down when the set opened has its handshake now. */
  async connect(): Promise<void> {
    const { connection, cancellation } = this;
    this.isSent = false;
    cancellation.signal.throwIfAborted();
    if (!this.#options.isNested && !connection.isReady) await cancellation.race(connection.ready(1));
  }

  /** Makes the request for the next attempt. `adapt` may change it before it is recorded. */
  async prepare(compile: Compile, adapt?: (request: DriverRequest) => DriverRequest): Promise<DriverRequest> {
    const { connection, cancellation } = this;
    const { signal } = cancellation;
    const { queryId = randomUUID(), isNested } = this.#options;
    await this.connect();
    const statement = compile(connection);
    const kind = (this.kind = kindOf(statement.text));
    if (!kind.isRead) connection.assertWritable(`run ${kind.operation}`);
    if (!kind.isRead) assertOneStatement(statement.text);
    const plain: DriverRequest = {
      statement,
      streams: kind.isQuery,
      queryId,
      database: isNested ? undefined : await connection.databaseFor(statement.text, kind, signal),
      // The user's limits on results are not meant for our look-ups.
      settings: isNested && kind.isRead ? {} : this.#settingsFor(statement.text),
      dialect: connection.dialect(this.#settings),
      idleTimeoutMs: connection.config.idleTimeoutMs ?? defaultIdleTimeout(this.#timeoutMs, connection.isReady),
      tables: statement.tables?.map(({ name, type, values }): EncodedTable => {
        return { name, typeName: type.name, pieces: encodeColumns([{ name: 'value', type, values }]) };
      }),
      signal,
    };
    const request = (this.#request = adapt?.(plain) ?? plain);
    cancellation.queryId = queryId;
    this.observation.attempt(connection.config, request, kind.operation);
    this.isSent = true;
    return request;
  }

  /** Resolves when the next attempt is due, with `connection` set for it. Throws when there is to be none. */
  async recover(failure: unknown, repetition: Repetition): Promise<void> {
    this.cancellation.signal.throwIfAborted();
    const failed = this.connection;
    const error = this.#inPublicTerms(failure);
    const attempt = (this.#failures.get(failed) ?? 0) + 1;
    const progress = progressBefore(error, this.#failures.size > 0);
    if (progress === undefined) throw error;
    failed.noteFailure();
    this.#failures.set(failed, attempt);
    const canRetry = (connection: Connection): boolean =>
      (this.#failures.get(connection) ?? 0) < (this.#options.attempts ?? connection.config.retry.attempts);
    const after = this.#candidates.indexOf(failed) + 1;
    const others = [...this.#candidates.slice(after), ...this.#candidates.slice(0, after)].filter(canRetry);
    if (others.length === 0 || (this.isSent && !(await repetition.mayRepeat(progress)))) throw error;

    for (const next of others) {
      if (repetition.mayUse && !(await repetition.mayUse(next))) continue;
      // Each connection gets its turn before anyone waits.
      const delayMs = (this.#failures.get(next) ?? 0) < attempt ? 0 : backoff(failed.config.retry, attempt);
      this.observation.retry(failed.config, error, attempt, delayMs);
      this.isSent = false;
      this.connection = next;
      return this.cancellation.sleep(delayMs);
    }
    throw error;
  }

  cancel(reason: Error): void {
    this.cancellation.cancel(reason);
  }

  end(error?: unknown): void {
    this.cancellation.dispose();
    this.connection.activity.leave(this);
    this.observation.end(error);
  }

  #settingsFor(text: string): CheckedSettings {
    const { config, features, isReady } = this.connection;
    const settings = { ...config.settings, ...this.#settings };
    const limit = Number(settings.max_query_size ?? features.setting('max_query_size') ?? DEFAULT_MAX_QUERY_SIZE);
    if (text.length * 3 + DRIVER_ADDITIONS > limit && features.acceptsSettings && !('max_query_size' in settings)) {
      const size = Buffer.byteLength(text) + DRIVER_ADDITIONS;
      if (size > limit) settings.max_query_size = String(size);
    }
    // The server's own guard, behind ours. Level 2 still takes settings, and comes last so that no profile undoes it.
    if (config.readonly && isReady && features.setting('readonly') === '0') settings.readonly = '2';
    return settings;
  }

  #inPublicTerms(error: unknown): unknown {
    if (!(error instanceof NativeFormatError)) return error;
    const request = this.#request;
    return new QueryError(`The result could not be read. ${error.message}`, {
      cause: error,
      queryId: request?.queryId,
      sql: request?.statement.redacted,
    });
  }
}
