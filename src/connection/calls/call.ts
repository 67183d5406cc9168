import { randomUUID } from 'node:crypto';
import type { DriverRequest, StatementFigures } from '../../drivers/driver';
import { QueryError } from '../../errors/errors';
import type { Statement } from '../../sql/statements/statement';
import { NativeFormatError } from '../../types/wire/input';
import type { Connection } from '../connection';
import { checkRunOptions, type CallOptions } from '../options/call-options';
import { checkTimeout, defaultIdleTimeout } from '../options/limits';
import { checkSettings, type CheckedSettings } from '../options/settings';
import { outsideSessionError, sessionEffectOf } from '../session-state';
import { StatementSettings } from '../settings/statement-settings';
import type { Running } from './activity';
import { Cancellation } from './cancellation';
import { describeError, Observation, reportSummary } from './observation';
import { assertSessionArrives, encodeTables, forStrictGateway, rolesFor } from './request';
import { backoff, failedDownstream, progressBefore, type Progress } from './retry';
import { assertOneStatement, kindOf, type StatementKind } from './statement-kind';

const LEFT_RUNNING =
  'statement may still be running: stopping it needs SELECT on system.processes, or the setting replace_running_query';
const READONLY = 164;
const SETTING_CONSTRAINT_VIOLATION = 452;

export type { CallOptions };

/** Makes the statement for the connection that is about to run it. */
export type Compile = (connection: Connection) => Statement;

/** When a failed statement may run again, and where. */
export interface Repetition {
  mayRepeat(progress: Progress): boolean;
  /** Asked after the delay, so that its answer is as fresh as can be. */
  mayUse?: (connection: Connection) => Promise<boolean>;
}

/** One statement from its first attempt to its last, on whichever of its connections answers. */
export class Call implements Running {
  connection: Connection;
  /** Known once the statement has been prepared. */
  kind?: StatementKind;
  /** Those of the current attempt. */
  settings?: StatementSettings;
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
  #figures?: StatementFigures;
  #hasRefreshed = false;
  #undoNote?: () => void;

  constructor(
    candidates: readonly Connection[],
    options: CallOptions,
    public isWrite: boolean,
  ) {
    const { signal, timeoutMs, settings, table } = options;
    checkRunOptions(options);
    this.#candidates =
      candidates.length > 1 ? candidates.toSorted((a, b) => +a.hasFailedRecently - +b.hasFailedRecently) : candidates;
    this.#options = options;
    this.#settings = options.isHandshake ? ((settings ?? {}) as CheckedSettings) : checkSettings(settings);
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
    if (this.#options.isNested) return;
    if (connection.isReady) connection.keepProfileFresh();
    else await cancellation.race(connection.ready(1));
    if (connection.sessionState === undefined) return;
    connection.sessionState.assertCurrent();
    if (connection.features.dropsParameters) await cancellation.race(assertSessionArrives(connection));
  }

  /** Makes the request for the next attempt. `adapt` may change it before it is recorded. */
  async prepare(compile: Compile, adapt?: (request: DriverRequest) => DriverRequest): Promise<DriverRequest> {
    const { connection, cancellation } = this;
    const { signal } = cancellation;
    const options = this.#options;
    const { queryId = randomUUID(), isNested, isHandshake, onSummary } = options;
    await this.connect();
    const statement = compile(connection);
    const { text } = statement;
    const kind = (this.kind = kindOf(text));
    const effect = kind.isRead || isHandshake ? undefined : this.#checkWrite(text, kind);
    const database = isNested ? undefined : await connection.databaseFor(text, kind, signal);
    const { sessionState, features, config, logger, alias } = connection;
    const settings = new StatementSettings(connection, text, kind, options, this.#settings, this.#timeoutMs);
    const plain: DriverRequest = {
      statement,
      streams: kind.isQuery,
      operation: kind.operation,
      queue: options.isUrgent ? 'urgent' : kind.isRead ? 'read' : 'write',
      queryId,
      roles: rolesFor(connection, options),
      quotaKey: options.quotaKey,
      database: sessionState?.hasOwnDatabase ? undefined : database,
      settings: settings.values,
      dialect: connection.dialect(this.#settings),
      idleTimeoutMs: config.idleTimeoutMs ?? defaultIdleTimeout(this.#timeoutMs, connection.isReady),
      tables: encodeTables(statement),
      onFigures: onSummary && ((figures) => (this.#figures = figures)),
      onLeftRunning: (cause) => logger.warn({ alias, queryId, error: describeError(cause) }, LEFT_RUNNING),
      signal,
    };
    const adapted = adapt?.(plain) ?? plain;
    const request = (this.#request = features.dropsParameters && !isHandshake ? forStrictGateway(adapted) : adapted);
    this.settings = settings;
    this.#figures = undefined;
    this.#undoNote = sessionState?.note(text, effect);
    cancellation.queryId = queryId;
    this.observation.attempt(config, request, kind.operation);
    this.isSent = true;
    return request;
  }

  /** Resolves when the next attempt is due, with `connection` set for it. Throws when there is to be none. */
  async recover(failure: unknown, repetition: Repetition): Promise<void> {
    this.#undoNote?.();
    this.#undoNote = undefined;
    this.cancellation.signal.throwIfAborted();
    const failed = this.connection;
    const error = this.#inPublicTerms(failure);
    if ((await this.#hasProfileChanged(error)) && repetition.mayRepeat('unstarted')) return;
    const attempt = (this.#failures.get(failed) ?? 0) + 1;
    const progress = progressBefore(error, this.#failures.size > 0);
    if (progress === undefined) throw error;
    failed.noteFailure();
    this.#failures.set(failed, attempt);
    const canRetry = (connection: Connection): boolean =>
      (this.#failures.get(connection) ?? 0) < (this.#options.attempts ?? connection.config.retry.attempts);
    const after = this.#candidates.indexOf(failed) + 1;
    const others = [...this.#candidates.slice(after), ...this.#candidates.slice(0, after)].filter(canRetry);
    if (others.length === 0 || (this.isSent && !repetition.mayRepeat(progress))) throw error;

    for (const next of others) {
      // Each connection gets its turn before anyone waits.
      const delayMs = (this.#failures.get(next) ?? 0) < attempt ? 0 : backoff(failed.config.retry, attempt);
      this.isSent = false;
      if (repetition.mayUse) {
        await this.cancellation.sleep(delayMs);
        if (!(await repetition.mayUse(next))) continue;
      }
      this.observation.retry(failed.config, error, attempt, delayMs);
      this.connection = next;
      return repetition.mayUse ? undefined : this.cancellation.sleep(delayMs);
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
    if (error !== undefined || this.#request === undefined) return;
    reportSummary(this.#options.onSummary, this.#request.queryId, this.#figures ?? {}, this.connection.logger);
  }

  /** Gives the statement's effect on its session, if it has one. */
  #checkWrite(text: string, kind: StatementKind): string | undefined {
    const { connection } = this;
    const effect = sessionEffectOf(text, kind);
    const isInSession = connection.sessionState !== undefined;
    if (!(isInSession && (effect === 'SET' || effect === 'USE'))) connection.assertWritable(`run ${kind.operation}`);
    assertOneStatement(text);
    if (effect !== undefined && !isInSession) throw outsideSessionError(effect);
    return effect;
  }

  /** A refused setting may be one that we sent, under a profile that allowed it when it was last read. */
  async #hasProfileChanged(error: unknown): Promise<boolean> {
    if (!this.isSent || this.#hasRefreshed || this.#options.isHandshake || !(error instanceof QueryError)) return false;
    if ((error.code !== READONLY && error.code !== SETTING_CONSTRAINT_VIOLATION) || failedDownstream(error))
      return false;
    const { connection } = this;
    const sent = Object.entries(this.#request!.settings).filter(([name, value]) =>
      connection.features.canSet(name, value),
    );
    if (sent.length === 0) return false;
    this.#hasRefreshed = true;
    // If that fails, the refusal is the error to report.
    await this.cancellation.race(connection.refreshProfile().catch(() => undefined));
    return sent.some(([name, value]) => !connection.features.canSet(name, value));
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
