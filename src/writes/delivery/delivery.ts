import { randomUUID } from 'node:crypto';
import type { DriverRequest } from '../../drivers/driver';
import { TransportError } from '../../drivers/transport-error';
import { QueryError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { byteLengthOf, type EncodedBlock } from '../../native/block-writer';
import { quoteName } from '../../types/names/quoting';
import { Call, type CallOptions, type Repetition } from '../../connection/calls/call';
import { ColumnCheck, TYPE_MISMATCH, type ColumnTypes, type TableLayout } from './column-check';
import type { Connection } from '../../connection/connection';
import { inspectDeduplication, type Deduplication } from './deduplication';
import { labelOf, lookupOptions } from './lookups';
import type { TableName } from './table-definition';
import { describeError } from '../../connection/calls/observation';
import { settingsClause } from '../../connection/settings/in-statement';
import { CONVERTS_TYPES, insertSettings, settingAgainstDeduplication } from './insert-settings';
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
  readonly retryRisk?: string;
}

/** Stores blocks in one request, which is retried and fails over only where that cannot store them twice. */
export class Delivery {
  readonly #entity: EntityMetadata;
  readonly #options: DeliveryOptions;
  readonly #call: Call;
  readonly #canFailOver: boolean;
  readonly #columns: ColumnTypes;
  /** The columns that every block has. */
  readonly #alwaysSent: ReadonlySet<string>;
  readonly #body: readonly Uint8Array[];
  readonly #token: string;
  #fingerprint?: string;
  #isRepeat = false;
  #request?: DriverRequest;
  /** The first connection on which an attempt had an unknown outcome. */
  #doubted?: Connection;
  /** The replicas that the connection of the first attempt belongs to. */
  #replicaSet?: string;
  #hasOtherReplica = false;
  #retryRisk?: string;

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
    const isInAll = (name: string): boolean =>
      blocks.every(({ columns }) => columns.some((column) => column.name === name));
    this.#alwaysSent = new Set([...this.#columns.keys()].filter((name) => blocks.length === 1 || isInAll(name)));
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
      return { cause, isInDoubt, retryRisk: this.#retryRisk };
    }
  }

  async #attemptUntilStored(): Promise<void> {
    const call = this.#call;
    const repetition: Repetition = {
      mayRepeat: (progress: Progress) => {
        if (progress !== 'unknown') return true;
        this.#doubted ??= call.connection;
        repetition.mayUse = (connection): Promise<boolean> => this.#isSafeOn(connection);
        return true;
      },
    };
    for (;;) {
      try {
        return await this.#attempt(call.connection);
      } catch (error) {
        await call.recover(error, repetition);
      }
    }
  }

  async #attempt(connection: Connection): Promise<void> {
    await this.#call.connect();
    const known = TableInfoCache.of(connection).knownLayout(this.#tableOn(connection), this.#options);
    // Only a fresh look may allow a conversion or refuse the insert, or stand in for the server's own check.
    const isGuarded = connection.features.canSet(CONVERTS_TYPES, 0) || !connection.features.hasSetting(CONVERTS_TYPES);
    const fits = isGuarded && known !== undefined && new ColumnCheck(this.#columns, known).fits;
    const [layout, converts] = fits ? [known, false] : await this.#checkColumns(connection);
    // Once a server is down, it can no longer be asked which others are its replicas.
    if (this.#canFailOver && this.#doubted === undefined) {
      const cache = TableInfoCache.of(connection);
      this.#replicaSet = await this.#tolerating(connection, cache.replicaSet(this.#tableOn(connection), this.#lookup));
    }
    try {
      await this.#send(connection, layout, converts);
    } catch (error) {
      const mayBeStale = fits && error instanceof QueryError && error.code === TYPE_MISMATCH;
      if (!mayBeStale || failedDownstream(error)) throw error;
      this.#call.isSent = false;
      const [fresh, needsConversion] = await this.#checkColumns(connection);
      if (!needsConversion) throw error;
      await this.#send(connection, fresh, true);
    }
  }

  async #send(connection: Connection, layout: TableLayout | undefined, converts: boolean): Promise<void> {
    const { config, features } = connection;
    const { database, name } = this.#tableOn(connection);
    const columns = [...this.#columns.keys()].map(quoteName).join(', ');
    const text = `INSERT INTO ${quoteName(database)}.${quoteName(name)} (${columns})`;
    const { engine } = this.#entity;
    const mayDeduplicate =
      !engine || engine.name === 'Distributed' || Boolean(engine.replicated) || engine.name.startsWith('Replicated');
    const hasTokens = features.has('deduplicationTokens');
    if (mayDeduplicate && !hasTokens && this.#options.token === undefined && this.#fingerprint === undefined) {
      this.#fingerprint = RecentInserts.fingerprint(name, this.#body);
      this.#isRepeat = RecentInserts.of(connection).add(this.#fingerprint);
    }
    this.#request = await this.#call.prepare(
      () => ({ text, redacted: text }),
      (request) => {
        const own = insertSettings(connection, request.settings, {
          token: this.#token,
          isAsync: this.#options.asyncInsert ?? (config.asyncInsert || isOn(request.settings.async_insert)),
          converts,
          isRepeat: this.#isRepeat,
          mayBeDistributed: layout?.mayBeDistributed ?? false,
          omitsColumns: this.#alwaysSent.size < this.#columns.size,
        });
        // A gateway may have come in between since the handshake. But a server gathers only inserts of equal text.
        const repeatsInside = hasTokens && !config.isEmbedded && own.async_insert === '0';
        const statement = repeatsInside
          ? { text: `${text} ${settingsClause(own)}`, redacted: text }
          : request.statement;
        return { ...request, statement, body: this.#body, settings: { ...request.settings, ...own } };
      },
    );
    await config.driver.execute(this.#request);
  }

  /** Looks at the table, and tells whether its columns differ from those sent. Throws unless that loses nothing. */
  async #checkColumns(connection: Connection): Promise<[layout: TableLayout | undefined, converts: boolean]> {
    const fetching = TableInfoCache.of(connection).fetchLayout(this.#tableOn(connection), this.#lookup);
    const layout = await this.#call.cancellation.race(fetching);
    const check = new ColumnCheck(this.#columns, layout);
    check.assertSafe(this.#entity.name, connection.features.canSet(CONVERTS_TYPES, 1));
    return [layout, !check.fits];
  }

  /** After an unknown outcome, only the same table or a replica of it would know the rows again. It is asked each time. */
  async #isSafeOn(connection: Connection): Promise<boolean> {
    const isSame = connection === this.#doubted;
    if (!isSame && this.#replicaSet === undefined) return false;
    // A server that is down is waited for only if no other can take the rows.
    const attempts = isSame && !this.#hasOtherReplica ? undefined : 2;
    const inspect = async (): Promise<Deduplication> => {
      await connection.ready(1);
      return inspectDeduplication(connection, this.#tableOn(connection), {
        ...this.#lookup,
        attempts,
        isSent: (column) => this.#alwaysSent.has(column),
        needsReplicaSet: !isSame,
      });
    };
    const found = await this.#tolerating(connection, inspect());
    if (!isSame && found?.replicaSet !== this.#replicaSet) return false;
    this.#retryRisk = found ? this.#riskOf(found) : 'The server could not be asked whether the table deduplicates.';
    this.#hasOtherReplica ||= !isSame;
    return this.#retryRisk === undefined;
  }

  #riskOf(found: Deduplication): string | undefined {
    if (found.risk !== undefined) return found.risk;
    const { settings } = this.#request!;
    const { features } = this.#call.connection;
    if (this.#isRepeat) return 'They equal an earlier insert, and before 22.2 a server cannot tell that from a retry.';
    const setting = settingAgainstDeduplication(settings, features);
    if (setting !== undefined) return `Turning the setting ${setting} on would make a retry safe.`;
    if (!isOn(settings.async_insert) || found.coversAsync) return undefined;
    return 'Asynchronous inserts are deduplicated only by a Replicated table without views. Turn asyncInsert off.';
  }

  /** Not knowing counts as not deduplicating, and the insert's own error is the one to report. */
  async #tolerating<Fact>(connection: Connection, lookup: Promise<Fact>): Promise<Fact | undefined> {
    const { cancellation } = this.#call;
    try {
      return await cancellation.race(lookup);
    } catch (error) {
      cancellation.signal.throwIfAborted();
      const fields = {
        alias: connection.alias,
        table: labelOf(this.#tableOn(connection)),
        error: describeError(error),
      };
      connection.logger.warn(fields, 'look-up failed');
      return undefined;
    }
  }

  get #lookup(): CallOptions {
    return lookupOptions(this.#options, { signal: this.#call.cancellation.signal });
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
