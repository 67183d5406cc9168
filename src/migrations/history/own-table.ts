import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../../connection/connection';
import { backoff, progressBefore } from '../../connection/calls/retry';
import type { Settings } from '../../connection/options/settings';
import { DefinitionError, MigrationError, QueryError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { onCluster } from '../../schema/apply/on-cluster';
import { compileNode } from '../../sql/compiler/compiler';
import { termOf } from '../../sql/expressions/term';
import { quoteName, quoteString } from '../../types/names/quoting';
import { checkFormat, FORMAT } from './format';
import type { MigrationOptions } from '../options';

const TABLE_ALREADY_EXISTS = 57;
const ACCESS_DENIED = 497;
const QUORUM_TIMEOUT_MS = 30_000;
const SYNC_TIMEOUT_MS = 120_000;
const LEAST_ATTEMPTS = 8;
/** A renewal of the lock that waited behind a step's own requests would let a second process run that step. */
const UNQUEUED = { isNested: true, isUrgent: true } as const;
/** Guards that a profile may set for the application's tables. Ours are small, and are read whole. */
const UNGUARDED = { force_primary_key: 0, force_index_by_date: 0, max_rows_to_read: 0, max_bytes_to_read: 0 };

export interface OwnTableLayout {
  readonly name: string;
  /** The columns after `format`, as DDL. */
  readonly columns: string;
  readonly orderBy: string;
  readonly engine: MigrationOptions['migrationsTableEngine'];
}

/** Keeps the settings that this server has and that this user may change. */
function knownSettings({ features }: Connection, settings: Settings): Settings {
  const entries = Object.entries(settings).filter(([name, value]) => features.canSet(name, String(value)));
  return Object.fromEntries(entries);
}

/** A table of ours that rows are only added to, so that any engine can hold it and a write is safe to repeat. */
export class OwnTable {
  readonly #connection: Connection;
  readonly #layout: OwnTableLayout;
  /** The engine's name, once the table has been found. */
  #engine?: string;
  readonly #denied = new Set<string>();

  constructor(connection: Connection, layout: OwnTableLayout) {
    this.#connection = connection;
    this.#layout = layout;
  }

  get sqlName(): string {
    return `${quoteName(this.#connection.database)}.${quoteName(this.#layout.name)}`;
  }

  /** Whether the table exists. Refuses one that is not ours, or that holds rows of a newer format. */
  async find(): Promise<boolean> {
    if (this.#engine !== undefined) return true;
    if (!(await this.#learnEngine())) return false;
    const [row] = await this.select<{ newest: number }>(`SELECT max(format) AS newest FROM ${this.sqlName}`, false);
    this.checkFormat(row?.newest || FORMAT);
    return true;
  }

  checkFormat(format: number): void {
    checkFormat(format, `The table ${this.#layout.name}`);
  }

  async ensure(): Promise<void> {
    const { cluster } = this.#connection;
    const { name, columns, engine } = this.#layout;
    const exists = await this.find();
    if (exists && cluster === undefined) return;
    if (exists && engine === undefined && !/^(Replicated|Shared)/.test(this.#engine!)) {
      throw new MigrationError(
        `The table ${name} is not replicated, so the other hosts of ${cluster} would apply every migration again. ` +
          'Drop it and its lock table, then record what is applied with migration:run --fake.',
      );
    }
    // A host that has joined the cluster since may lack the table.
    const sql = `CREATE TABLE IF NOT EXISTS ${this.sqlName} (format UInt16, ${columns}) ENGINE = ${await this.#engineSql()}`;
    await this.#write(async () => this.#connection.command(onCluster(sql, cluster)));
    await this.#learnEngine();
  }

  /** Adds rows, each the SQL of the columns after `format`. Every live replica, or else a majority, has them once it resolves. */
  async append(rows: readonly string[]): Promise<void> {
    const values = rows.map((row) => `(${FORMAT}, ${row})`).join(', ');
    await this.#write(async () => {
      const settings = knownSettings(this.#connection, {
        async_insert: 0,
        wait_for_async_insert: 1,
        insert_distributed_sync: 1,
        ...(await this.#quorum()),
      });
      await this.#connection.command(`INSERT INTO ${this.sqlName} VALUES ${values}`, { ...UNQUEUED, settings });
    });
  }

  /** @param isExact Has a replica that was away catch up first. */
  async select<Row>(sql: string, isExact: boolean): Promise<Row[]> {
    const connection = this.#connection;
    if (isExact && this.#isReplicated) {
      await this.#write(() =>
        connection.command(`SYSTEM SYNC REPLICA ${this.sqlName}`, { ...UNQUEUED, timeoutMs: SYNC_TIMEOUT_MS }),
      );
    }
    const isShared = this.#engine?.startsWith('Shared');
    return this.#rows(sql, { ...UNGUARDED, ...(isShared && { select_sequential_consistency: 1 }) });
  }

  async #learnEngine(): Promise<boolean> {
    const [table] = await this.#rows<{ engine: string; definition: string }>(
      `SELECT engine, create_table_query AS definition FROM system.tables WHERE ${this.#is('name')}`,
    );
    if (table !== undefined && !/[(,]\s*`?format`? UInt/.test(table.definition)) {
      throw new MigrationError(
        `The table ${this.#layout.name} is not Colonnade's. Choose another name with migrationsTableName.`,
      );
    }
    this.#engine = table?.engine;
    return table !== undefined;
  }

  get #isReplicated(): boolean {
    return this.#engine?.startsWith('Replicated') ?? false;
  }

  #is(nameColumn: string): string {
    return `database = ${quoteString(this.#connection.database)} AND ${nameColumn} = ${quoteString(this.#layout.name)}`;
  }

  #rows<Row>(sql: string, settings: Settings = {}): Promise<Row[]> {
    const connection = this.#connection;
    return connection.rows<Row>(sql, { ...UNQUEUED, settings: knownSettings(connection, settings) });
  }

  /** Gives undefined for a user with grants on one database, who may not read these tables. */
  async #systemRows<Row>(table: string, sql: string, otherwise: string): Promise<Row[] | undefined> {
    try {
      return this.#denied.has(table) ? undefined : await this.#rows<Row>(sql);
    } catch (error) {
      if (!(error instanceof QueryError && error.code === ACCESS_DENIED)) throw error;
      this.#denied.add(table);
      this.#connection.logger.info({ table: this.#layout.name }, `this user may not read ${table}, so ${otherwise}`);
      return undefined;
    }
  }

  /** Behind a load balancer, the next read may reach any replica. */
  async #quorum(): Promise<Settings> {
    if (!this.#isReplicated) return {};
    const rows = await this.#systemRows<{ live: number }>(
      'system.replicas',
      `SELECT toUInt32(active_replicas) AS live FROM system.replicas WHERE ${this.#is('table')}`,
      'a majority of the replicas must be up',
    );
    return { insert_quorum: rows ? rows[0].live : 'auto', insert_quorum_timeout: QUORUM_TIMEOUT_MS };
  }

  /** Repeats even a write whose outcome is unknown, and one that met another process's. */
  async #write(write: () => Promise<void>): Promise<void> {
    const { retry } = this.#connection.config;
    for (let attempt = 1; ; attempt++) {
      try {
        return await write();
      } catch (error) {
        const isRace = error instanceof QueryError && error.code === TABLE_ALREADY_EXISTS;
        const progress = progressBefore(error, true);
        // The connection has used its own attempts on a statement that never started.
        const isTransient = isRace || (progress !== undefined && progress !== 'unstarted');
        if (!isTransient || attempt >= Math.max(retry.attempts, LEAST_ATTEMPTS)) throw error;
        await sleep(backoff(retry, attempt));
      }
    }
  }

  async #engineSql(): Promise<string> {
    const { database, cluster } = this.#connection;
    const [found] = await this.#rows<{ engine: string }>(this.#connection.defaultDatabase.existenceQuery);
    // Such a database gives every replica the table, but shares its rows only if the table's engine does.
    const isReplicatedDatabase = found?.engine === 'Replicated';
    const isAlone = cluster === undefined && !isReplicatedDatabase;
    const { orderBy, engine = isAlone ? 'MergeTree' : 'ReplicatedMergeTree' } = this.#layout;
    const node = termOf(engine)?.node;
    if (node === undefined && (typeof engine !== 'string' || !/^\w+$/.test(engine))) {
      throw new DefinitionError(
        `migrationsTableEngine takes an engine's name, or a sql fragment for one with arguments, not ${show(engine)}.`,
      );
    }
    let sql = node ? compileNode(node, { database }).trim() : (engine as string);
    if (/^Replicated\w+$/.test(sql) && !isReplicatedDatabase) sql += await this.#replicaArguments();
    sql = sql.replaceAll('{table}', this.#pathPart(this.#layout.name));
    const needsKey = /^\w*MergeTree\b/.test(sql) && !/\bORDER\s+BY\b/i.test(sql);
    return needsKey ? sql.replace(/\s+SETTINGS\b|$/i, (rest) => ` ORDER BY ${orderBy}${rest}`) : sql;
  }

  /** The path has no shard, so that the whole cluster shares one table. */
  async #replicaArguments(): Promise<string> {
    const { database } = this.#connection;
    const known = await this.#systemRows<{ macro: string }>(
      'system.macros',
      'SELECT macro FROM system.macros',
      'the macros {shard} and {replica} are taken to exist',
    );
    const macros = known ?? [{ macro: 'shard' }, { macro: 'replica' }];
    if (!macros.some(({ macro }) => macro === 'replica')) {
      throw new MigrationError(
        'A replicated history needs the macro {replica}, which this server lacks. ' +
          'Define it, or give migrationsTableEngine an engine with its arguments.',
      );
    }
    const replica = macros.some(({ macro }) => macro === 'shard') ? '{shard}-{replica}' : '{replica}';
    const parts = [this.#connection.cluster ?? '-', database].map((part) => this.#pathPart(part));
    return `('/clickhouse/colonnade/${parts.join('/')}/{table}', '${replica}')`;
  }

  #pathPart(name: string): string {
    return encodeURIComponent(name).replace(/['.]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  }
}
