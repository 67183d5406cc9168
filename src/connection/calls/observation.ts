import type * as OpenTelemetry from '@opentelemetry/api';
import type { DriverRequest, StatementFigures } from '../../drivers/driver';
import { isAbsent } from '../../metadata/load-peer';
import { TransportError } from '../../drivers/transport-error';
import { ConnectionError, QueryError } from '../../errors/errors';
import type { ConnectionConfig } from '../options/config';
import type { Logger } from '../options/logger';
import type { RunOptions } from '../options/options';

let telemetry: typeof OpenTelemetry | null | undefined;

function loadTelemetry(): typeof OpenTelemetry | null {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
    return require('@opentelemetry/api') as typeof OpenTelemetry;
  } catch (error) {
    if (isAbsent(error, '@opentelemetry/api')) return null;
    throw error;
  }
}

/** What can be said of an error without its message, in which the server may quote values. */
export function describeError(error: unknown): { type: string; code?: number; codeName?: string; reason?: string } {
  const { code, codeName } =
    error instanceof QueryError || error instanceof ConnectionError ? error : ({} as QueryError);
  const reason = error instanceof TransportError ? error.traits.reason : undefined;
  return { type: error instanceof Error ? error.name : 'Error', code, codeName, reason };
}

/** The statement has taken effect, so a callback that fails must not make it look failed. */
export function reportSummary(
  onSummary: RunOptions['onSummary'],
  queryId: string,
  { readRows, readBytes, writtenRows, elapsedMs }: StatementFigures,
  logger: Logger,
): void {
  if (onSummary === undefined) return;
  // As an async function, it turns a throw and a rejection alike into one rejection.
  const report = async (): Promise<void> => onSummary({ queryId, readRows, readBytes, writtenRows, elapsedMs });
  report().catch((error: unknown) => logger.error({ queryId, error: describeError(error) }, 'onSummary threw'));
}

/** The log records and the span of one call, over all of its attempts. They hold no values and no credentials. */
export class Observation {
  rows = 0;
  bytes = 0;
  readonly addBytes = (count: number): void => void (this.bytes += count);
  readonly #logger: Logger;
  readonly #table?: string;
  readonly #started = performance.now();
  #consumerMs = 0;
  #attempts = 0;
  #config: ConnectionConfig;
  #request?: DriverRequest;
  #span?: OpenTelemetry.Span;

  constructor(logger: Logger, config: ConnectionConfig, table?: string) {
    this.#logger = logger;
    this.#config = config;
    this.#table = table;
  }

  attempt(config: ConnectionConfig, request: DriverRequest, operation: string): void {
    this.#config = config;
    this.#request = request;
    this.#attempts++;
    if (telemetry === undefined) telemetry = loadTelemetry();
    if (telemetry === null) return;
    const { host, port } = config.driver.address;
    this.#span ??= telemetry.trace
      .getTracer('colonnade-orm')
      .startSpan(`${operation} ${this.#table ?? config.database}`, {
        kind: telemetry.SpanKind.CLIENT,
        // Samplers see only the attributes that a span starts with.
        attributes: {
          'db.system.name': 'clickhouse',
          'db.operation.name': operation,
          'db.collection.name': this.#table,
        },
      });
    if (!this.#span.isRecording()) return;
    this.#span.setAttributes({
      'db.namespace': config.database,
      'db.query.text': request.statement.redacted,
      'server.address': host,
      'server.port': port,
      'clickhouse.query_id': request.queryId,
      'colonnade.alias': config.alias,
    });
  }

  /** Time that a result waited for its consumer does not make the query slow. */
  excuse(milliseconds: number): void {
    this.#consumerMs += milliseconds;
  }

  retry(config: ConnectionConfig, error: unknown, attempt: number, delayMs: number): void {
    const failure = describeError(error);
    const queryId = config === this.#config ? this.#request?.queryId : undefined;
    const fields = { ...this.#fields(), alias: config.alias, queryId, attempt, delayMs, error: failure };
    this.#logger.warn(fields, 'retrying statement');
    this.#span?.addEvent('retry', { attempt, 'error.type': failure.codeName ?? failure.reason ?? failure.type });
  }

  end(error?: unknown): void {
    if (this.#request === undefined) return;
    const durationMs = Math.round((performance.now() - this.#started) * 10) / 10;
    const failure = error === undefined ? undefined : describeError(error);
    const isSlow = durationMs - this.#consumerMs > this.#config.slowQueryMs;
    const level = isSlow ? 'warn' : 'debug';
    if (this.#logger.isLevelEnabled?.(level) ?? true) {
      const { rows, bytes } = this;
      const fields = { ...this.#fields(), durationMs, rows, bytes, attempts: this.#attempts, error: failure };
      this.#logger[level](fields, isSlow ? 'slow statement' : `statement ${failure ? 'failed' : 'finished'}`);
    }

    const span = this.#span;
    if (span === undefined) return;
    span.setAttribute(
      this.#request.body ? 'colonnade.inserted_rows' : 'db.response.returned_rows',
      failure ? 0 : this.rows,
    );
    if (failure) {
      const type = failure.codeName ?? failure.reason ?? failure.type;
      span.setAttributes({ 'error.type': type, 'db.response.status_code': failure.code?.toString() });
      span.setStatus({ code: telemetry!.SpanStatusCode.ERROR, message: type });
    }
    span.end();
  }

  #fields(): object {
    const { alias, database } = this.#config;
    const request = this.#request;
    return { alias, database, table: this.#table, queryId: request?.queryId, sql: request?.statement.redacted };
  }
}
