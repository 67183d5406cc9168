import { randomUUID } from 'node:crypto';
import type { DriverRequest } from '../../drivers/driver';
import { TransportError } from '../../drivers/transport-error';
import { QueryError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { byteLengthOf, type EncodedBlock } from '../../native/block-writer';
import { quoteName } from '../../types/names/quoting';
import { Call, type CallOptions } from '../../connection/calls/call';
import { ColumnCheck, TYPE_MISMATCH, type ColumnTypes } from './column-check';
import type { Connection } from '../../connection/connection';
import type { Deduplication, TableName } from './deduplication';
import { insertSettings, settingAgainstDeduplication } from './insert-settings';
import { RecentInserts } from './recent-inserts';
import { TableInfoCache } from './table-info-cache';
import { failedDownstream, progressBefore, type Progress } from '../../connection/calls/retry';
import { isOn } from '../../connection/options/settings';

const TIMEOUT_EXCEEDED = 159;
const QUERY_WAS_CANCELLED = 394;

export interface DeliveryOptions extends CallOptions {
  readonly asyncInsert?: boolean;
  /** Replaces the fresh token. */
  readonly token?: string;
}

/** Why a request of an insert failed for good. */
export interface DeliveryFailure {
  readonly cause: unknown;
  /** Whether the server may have stored the rows all the same. */
  readonly isInDoubt: boolean;
  /** Why that kept it from being retried. */
  readonly obstacle?: string;
}

/** Stores blocks in one request, which is retried and fails over only where that cannot store them twice. */
export class Delivery {
  readonly #entity: EntityMetadata;
  readonly #options: DeliveryOptions;
  readonly #call: Call;
  readonly #canFailOver: boolean;
  readonly #columns: ColumnTypes;
  readonly #body: readonly Uint8Array[];
  readonly #token: string;
  #fingerprint?: string;
  #isRepeat = false;
  #request?: DriverRequest;
  /** The first connection on which an attempt had an unknown outcome. */
  #doubted?: Connection;
  #scope?: string;
  #obstacle?: string;

  constructor(
    candidates: readonly Connection[],
    entity: EntityMetadata,
    blocks: readonly EncodedBlock[],
    options: DeliveryOptions,
  ) {
    this.#entity = entity;
    this.#options = options;
    this.#canFailOver = candidates.length > 1;
    this.#columns = new Map(blocks.flatMap(({ columns }) => columns.map(({ name, typeName }) => [name, typeName])));
    this.#body = blocks.flatMap(({ pieces }) => pieces);
    this.#token = options.token ?? randomUUID();
    this.#call = new Call(candidates, { ...options, table: entity.tableName }, true);
    this.#call.observation.rows = blocks.reduce((sum, { rows }) => sum + rows, 0);
    this.#call.observation.bytes = byteLengthOf(this.#body);
  }

  async run(): Promise<DeliveryFailure | undefined> {
    const call = this.#call;
    try {
      await this.#attemptUntilStored();
      call.end();
      return undefined;
    } catch (cause) {
      if (this.#fingerprint !== undefined && !this.#isRepeat)
        RecentInserts.of(call.connection).remove(this.#fingerprint);
      call.end(cause);
      const isInDoubt = this.#doubted !== undefined || (call.isSent && mayHaveStored(cause));
      return { cause, isInDoubt, obstacle: this.#obstacle };
    }
  }

  async #attemptUntilStored(): Promise<void> {
    const call = this.#call;
    for (;;) {
      try {
        return await this.#attempt(call.connection);
      } catch (error) {
        await call.recover(error, {
          mayRepeat: (progress) => this.#mayRepeat(progress),
          mayUse: (connection) => this.#mayUse(connection),
        });
      }
    }
  }

  async #attempt(connection: Connection): Promise<void> {
    await this.#call.connect();
    const known = TableInfoCache.of(connection).knownColumns(this.#tableOn(connection));
    // Only a fresh look at the table may allow a conversion, or refuse the insert.
    const fits = known !== undefined && new ColumnCheck(this.#columns, known).fits;
    const converts = !fits && (await this.#needsConversion(connection));
    // Once a server is down, it can no longer be asked which others are its replicas.
    if (this.#canFailOver) await this.#deduplicationOn(connection, 1);
    try {
      await this.#send(connection, converts);
    } catch (error) {
      const mayBeStale = fits && error instanceof QueryError && error.code === TYPE_MISMATCH;
      if (!mayBeStale || failedDownstream(error)) throw error;
      this.#call.isSent = false;
      if (!(await this.#needsConversion(connection))) throw error;
      await this.#send(connection, true);
    }
  }

  async #send(connection: Connection, converts: boolean): Promise<void> {
    const { config, features } = connection;
    const { database, name } = this.#tableOn(connection);
    const columns = [...this.#columns.keys()].map(quoteName).join(', ');
    const text = `INSERT INTO ${quoteName(database)}.${quoteName(name)} (${columns})`;
    const { engine } = this.#entity;
    const mayBeDistributed = engine === undefined || engine.name === 'Distributed';
    const mayDeduplicate = mayBeDistributed || Boolean(engine.replicated) || engine.name.startsWith('Replicated');
    const goesByContents = mayDeduplicate && !features.has('deduplicationTokens');
    if (goesByContents && this.#options.token === undefined && this.#fingerprint === undefined) {
      this.#fingerprint = RecentInserts.fingerprint(name, this.#body);
      this.#isRepeat = RecentInserts.of(connection).add(this.#fingerprint);
    }
    this.#request = await this.#call.prepare(
      () => ({ text, redacted: text }),
      (request) => {
        const isAsync = this.#options.asyncInsert ?? (config.asyncInsert || isOn(request.settings.async_insert));
        const mode = { token: this.#token, isAsync, converts, isRepeat: this.#isRepeat, mayBeDistributed };
        return { ...request, body: this.#body, settings: insertSettings(request.settings, mode, features) };
      },
    );
    await config.driver.execute(this.#request);
  }

  /** Whether the table's columns differ from those sent. Throws unless the server can convert them without loss. */
  async #needsConversion(connection: Connection): Promise<boolean> {
    const { signal } = this.#call.cancellation;
    const stored = await TableInfoCache.of(connection).fetchColumns(this.#tableOn(connection), { signal, attempts: 1 });
    const check = new ColumnCheck(this.#columns, stored);
    check.assertSafe(this.#entity.name, connection.features.hasSetting('input_format_native_allow_types_conversion'));
    return !check.fits;
  }

  async #mayRepeat(progress: Progress): Promise<boolean> {
    if (progress !== 'unknown') return true;
    const { connection } = this.#call;
    if (this.#doubted !== undefined) return true;
    this.#doubted = connection;
    const found = await this.#deduplicationOn(connection);
    this.#scope = found?.scope;
    this.#obstacle = found
      ? this.#obstacleTo(found, connection)
      : 'The server could not be asked whether the table deduplicates.';
    return this.#obstacle === undefined;
  }

  #obstacleTo(found: Deduplication, { features }: Connection): string | undefined {
    if (found.obstacle !== undefined) return found.obstacle;
    const { settings } = this.#request!;
    if (this.#isRepeat) return 'They equal an earlier insert, and before 22.2 a server cannot tell that from a retry.';
    const setting = settingAgainstDeduplication(settings, features);
    if (setting !== undefined) return `Turning the setting ${setting} on would make a retry safe.`;
    if (isOn(settings.async_insert ?? features.setting('async_insert')) && !found.coversAsync) {
      return 'Asynchronous inserts are deduplicated only by a Replicated table without views. Turn asyncInsert off.';
    }
    const column = found.volatileColumns.find((name) => !this.#columns.has(name));
    return column && `The server gives ${column} a new value each time, so a retry would look new. Send that column.`;
  }

  /** After an unknown outcome, only a replica of the same table would know the rows again. */
  async #mayUse(connection: Connection): Promise<boolean> {
    if (this.#doubted === undefined || connection === this.#doubted) return true;
    return this.#scope !== undefined && (await this.#deduplicationOn(connection, 1))?.scope === this.#scope;
  }

  async #deduplicationOn(connection: Connection, attempts?: number): Promise<Deduplication | undefined> {
    const { cancellation } = this.#call;
    const { signal } = cancellation;
    try {
      await cancellation.race(connection.ready(1));
      return await TableInfoCache.of(connection).deduplication(this.#tableOn(connection), { signal, attempts });
    } catch {
      // Not knowing counts as not deduplicating. The insert's own error is the one to report.
      signal.throwIfAborted();
      return undefined;
    }
  }

  #tableOn(connection: Connection): TableName {
    return { database: this.#entity.database ?? connection.database, name: this.#entity.tableName };
  }
}

function mayHaveStored(error: unknown): boolean {
  if (error instanceof TransportError) return error.traits.mayHaveRun;
  if (!(error instanceof QueryError)) return false;
  const wasInterrupted =
    error.code === undefined || error.code === TIMEOUT_EXCEEDED || error.code === QUERY_WAS_CANCELLED;
  return wasInterrupted || progressBefore(error, false) === 'unknown' || failedDownstream(error);
}
