import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import type { CallOptions } from '../../connection/calls/call';
import type { Connection } from '../../connection/connection';
import { distributedArguments, viewTarget, type TableName } from './table-definition';

export type { TableName };

/** Whether a table, with everything that it feeds, drops an insert that it has already stored. */
export interface Deduplication {
  /** Why it does not, and what would make it. Absent when it does. */
  readonly obstacle?: string;
  /** Whether it also drops the repeat of an asynchronous insert. */
  readonly coversAsync: boolean;
  /** Equal on all the servers that share one record of stored inserts, which replicas do. */
  readonly scope?: string;
  /** Columns with a default such as `now()`. Without tokens, a retry that leaves them out looks like a new insert. */
  readonly volatileColumns: readonly string[];
}

interface TableRow {
  readonly engine: string;
  readonly engine_full: string;
  readonly create_table_query: string;
  readonly dependencies_database: readonly string[];
  readonly dependencies_table: readonly string[];
  readonly uuid: string;
}

const VOLATILE = /\b(?:rand\w*|now\w*|today|yesterday|generate\w+|hostName|uptime|rowNumber\w+|blockNumber)\s*\(/i;
const LONGEST_CHAIN = 16;
const isReplicated = (engine: string): boolean => /^(?:Replicated|Shared)\w*MergeTree$/.test(engine);

/** Asks the server, since the entity may not tell the table's real engine, settings or views. */
export function inspectDeduplication(
  connection: Connection,
  table: TableName,
  options: CallOptions,
): Promise<Deduplication> {
  return new Inspection(connection, options).inspect(table);
}

class Inspection {
  readonly #connection: Connection;
  readonly #options: CallOptions;
  readonly #hasTokens: boolean;
  readonly #volatileColumns: string[] = [];
  /** The tables that end up holding the rows. */
  readonly #stores: { readonly table: TableName; readonly engine: string }[] = [];
  #visited = 0;

  constructor(connection: Connection, options: CallOptions) {
    this.#connection = connection;
    this.#options = options;
    this.#hasTokens = connection.features.has('deduplicationTokens');
  }

  async inspect(table: TableName): Promise<Deduplication> {
    const obstacle = await this.#obstacle(table, 0);
    const areReplicated = obstacle === undefined && this.#stores.every(({ engine }) => isReplicated(engine));
    const scopes: (string | undefined)[] = [];
    if (areReplicated) for (const store of this.#stores) scopes.push(await this.#replicationScope(store.table));
    return {
      obstacle,
      coversAsync: areReplicated && this.#visited === 1,
      scope: scopes.length === 0 || scopes.includes(undefined) ? undefined : scopes.join(),
      volatileColumns: this.#volatileColumns,
    };
  }

  async #obstacle(table: TableName, depth: number): Promise<string | undefined> {
    const label = `${table.database}.${table.name}`;
    const row = depth < LONGEST_CHAIN ? await this.#describe(table) : undefined;
    if (row === undefined) return `${label} could not be inspected on this server.`;
    this.#visited++;
    if (!this.#hasTokens) await this.#noteVolatileColumns(table);

    const obstacle = await this.#ownObstacle(table, row, label, depth);
    if (obstacle !== undefined) return obstacle;
    // Without tokens, a server passes nothing on to the views when the table has dropped the block.
    if (!this.#hasTokens && isReplicated(row.engine)) return undefined;
    for (const [index, name] of row.dependencies_table.entries()) {
      const found = await this.#obstacle({ database: row.dependencies_database[index], name }, depth + 1);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  async #ownObstacle(table: TableName, row: TableRow, label: string, depth: number): Promise<string | undefined> {
    const { engine, engine_full: definition } = row;
    if (engine === 'Null') return undefined;
    if (engine === 'MaterializedView') {
      const inner = /[1-9a-f]/.test(row.uuid) ? `.inner_id.${row.uuid}` : `.inner.${table.name}`;
      const target = viewTarget(row.create_table_query, table.database) ?? { ...table, name: inner };
      const found = await this.#obstacle(target, depth + 1);
      return found && `The materialized view ${label} would get them twice: ${found}`;
    }
    if (engine === 'Distributed') {
      const { target, shardingKey } = distributedArguments(definition, table.database);
      if (!VOLATILE.test(shardingKey)) return this.#obstacle(target, depth + 1);
      return `${label} would send a retry to other shards. Give it a sharding key that depends only on the row.`;
    }

    this.#stores.push({ table, engine });
    if (!engine.endsWith('MergeTree')) {
      return `${label} (${engine}) cannot deduplicate. Use a Replicated engine, or a MergeTree with the setting non_replicated_deduplication_window.`;
    }
    if (!isReplicated(engine) && !this.#hasTokens) {
      return `${label} cannot deduplicate. Use a Replicated engine, or the table setting non_replicated_deduplication_window on ClickHouse 22.2 or later.`;
    }
    const setting = `${isReplicated(engine) ? '' : 'non_'}replicated_deduplication_window`;
    const window = new RegExp(`\\b${setting} = '?(\\d+)`).exec(definition)?.[1] ?? (await this.#serverDefault(setting));
    if (Number(window) > 0) return undefined;
    return `${label} does not deduplicate. The table setting ${setting} = 1000 would make a retry safe.`;
  }

  async #describe({ database, name }: TableName): Promise<TableRow | undefined> {
    const uuid = this.#connection.features.has('atomicDatabase') ? 'toString(uuid)' : "''";
    const rows = await this.#rows<TableRow>(
      `SELECT engine, engine_full, create_table_query, dependencies_database, dependencies_table, ${uuid} AS uuid ` +
        `FROM system.tables WHERE database = ${quoteString(database)} AND name = ${quoteString(name)}`,
    );
    return rows.at(0);
  }

  async #serverDefault(setting: string): Promise<string | undefined> {
    const rows = await this.#rows<{ value: string }>(
      `SELECT value FROM system.merge_tree_settings WHERE name = ${quoteString(setting)}`,
    );
    return rows.at(0)?.value;
  }

  async #noteVolatileColumns({ database, name }: TableName): Promise<void> {
    const columns = await this.#rows<{ name: string; default_expression: string }>(
      `SELECT name, default_expression FROM system.columns WHERE default_kind IN ('DEFAULT', 'MATERIALIZED') ` +
        `AND database = ${quoteString(database)} AND table = ${quoteString(name)}`,
    );
    for (const column of columns) if (VOLATILE.test(column.default_expression)) this.#volatileColumns.push(column.name);
  }

  /** Two clusters can use one path, each in its own Keeper. The node's creation tells them apart. */
  async #replicationScope({ database, name }: TableName): Promise<string | undefined> {
    try {
      const [replica] = await this.#rows<{ zookeeper_path: string }>(
        `SELECT zookeeper_path FROM system.replicas WHERE database = ${quoteString(database)} AND table = ${quoteString(name)}`,
      );
      if (replica === undefined) return undefined;
      const [node] = await this.#rows<{ created: string }>(
        `SELECT concat(toString(czxid), '@', toString(toUInt32(ctime))) AS created FROM system.zookeeper ` +
          `WHERE path = ${quoteString(replica.zookeeper_path)} AND name = 'replicas'`,
      );
      return node && `${replica.zookeeper_path}#${node.created}`;
    } catch (error) {
      // A user who may not read these tables gets retries on the same server only.
      if (error instanceof QueryError && error.code !== undefined) return undefined;
      throw error;
    }
  }

  #rows<Row>(sql: string): Promise<Row[]> {
    return this.#connection.rows<Row>(sql, this.#options);
  }
}
