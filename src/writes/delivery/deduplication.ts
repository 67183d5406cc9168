import type { Connection } from '../../connection/connection';
import type { CallOptions } from '../../connection/options/call-options';
import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import { isTable, labelOf, noteRefusal } from './lookups';
import { distributedArguments, viewTarget, type TableName } from './table-definition';
import { throughView, volatilePartOf, withDefaults, type ColumnDefault, type Inflow } from './volatility';

/** Whether a table, with its materialized views, drops an insert that it has already stored. */
export interface Deduplication {
  /** Why it does not, and what would make it. Absent when it does. */
  readonly risk?: string;
  /** Whether it also drops the repeat of an asynchronous insert. */
  readonly coversAsync: boolean;
  /** Equal on all the servers that share one record of stored inserts, which replicas do. */
  readonly replicaSet?: string;
}

export interface InspectOptions extends CallOptions {
  /** Whether every row has a value for a column. */
  readonly isSent: (column: string) => boolean;
  readonly needsReplicaSet: boolean;
}

interface TableRow {
  readonly engine: string;
  readonly engine_full: string;
  readonly create_table_query: string;
  readonly dependencies_database: readonly string[];
  readonly dependencies_table: readonly string[];
  readonly uuid: string;
  readonly partition_key: string;
  readonly as_select: string;
  /** The name, the kind of default and the default of each. Old servers are asked for them separately. */
  readonly defaults?: readonly (readonly string[])[];
}

/** The rows that a table passes to its views or its shards. */
interface Outflow {
  readonly rows: Inflow;
  readonly columns: readonly string[];
}

const LONGEST_CHAIN = 16;
const ACCESS_DENIED = 497;
const isReplicated = (engine: string): boolean => /^(?:Replicated|Shared)\w*MergeTree$/.test(engine);

/** Asks the server, since the entity may not tell the table's real engine, settings or views. */
export function inspectDeduplication(
  connection: Connection,
  table: TableName,
  options: InspectOptions,
): Promise<Deduplication> {
  return new Inspection(connection, options).inspect(table);
}

class Inspection {
  readonly #connection: Connection;
  readonly #options: InspectOptions;
  readonly #hasTokens: boolean;
  /** The tables that end up holding the rows. */
  readonly #stores: { readonly table: TableName; readonly engine: string }[] = [];
  #visited = 0;

  constructor(connection: Connection, options: InspectOptions) {
    this.#connection = connection;
    this.#options = options;
    this.#hasTokens = connection.features.has('deduplicationTokens');
  }

  async inspect(table: TableName): Promise<Deduplication> {
    const { isSent, needsReplicaSet } = this.#options;
    const risk = await this.#risk(table, { rows: { has: isSent, isVolatile: () => false }, columns: [] }, 0);
    const areReplicated = risk === undefined && this.#stores.every(({ engine }) => isReplicated(engine));
    const sets: (string | undefined)[] = [];
    if (areReplicated && needsReplicaSet)
      for (const store of this.#stores) sets.push(await this.#replicaSet(store.table));
    return {
      risk,
      coversAsync: areReplicated && this.#visited === 1,
      replicaSet: sets.length === 0 || sets.includes(undefined) ? undefined : sets.join(),
    };
  }

  async #risk(table: TableName, source: Outflow, depth: number): Promise<string | undefined> {
    const row = depth < LONGEST_CHAIN ? await this.#describe(table) : undefined;
    if (row === undefined)
      return `${labelOf(table)} could not be inspected on this server. It needs the grant SHOW TABLES.`;
    this.#visited++;
    const { engine, dependencies_table: views } = row;
    const rows =
      engine === 'MaterializedView' && this.#hasTokens
        ? throughView(source.rows, source.columns, row.as_select)
        : source.rows;
    const columns = await this.#columns(table, row);
    const own: Outflow = { rows: withDefaults(rows, columns), columns: columns.map(({ name }) => name) };
    const changing = this.#hasTokens ? undefined : own.columns.find((name) => own.rows.isVolatile(name));

    const risk = await this.#ownRisk(table, row, own, depth);
    if (risk !== undefined) return risk;
    if (changing !== undefined) {
      return `The server gives ${changing} a new value each time, so a retry would look new. Send that column.`;
    }
    // Without tokens, a server passes nothing on to the views when the table has dropped the block.
    if (!this.#hasTokens && isReplicated(engine)) return undefined;
    for (const [index, name] of views.entries()) {
      const found = await this.#risk({ database: row.dependencies_database[index], name }, own, depth + 1);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  async #ownRisk(table: TableName, row: TableRow, own: Outflow, depth: number): Promise<string | undefined> {
    const { engine, engine_full: definition } = row;
    const label = labelOf(table);
    if (engine === 'Null') return undefined;
    if (engine === 'MaterializedView') {
      const inner = /[1-9a-f]/.test(row.uuid) ? `.inner_id.${row.uuid}` : `.inner.${table.name}`;
      const target = viewTarget(row.create_table_query, table.database) ?? { ...table, name: inner };
      const found = await this.#risk(target, own, depth + 1);
      return found && `The materialized view ${label} would get them twice: ${found}`;
    }
    if (engine === 'Distributed') {
      const { target, shardingKey } = distributedArguments(definition, table.database);
      const part = volatilePartOf(shardingKey, own.rows);
      if (part === undefined) return this.#risk(target, own, depth + 1);
      return `${label} would send a retry to other shards, since the server computes ${part} anew. Give it a sharding key that depends only on the row as it is sent.`;
    }

    this.#stores.push({ table, engine });
    if (!engine.endsWith('MergeTree')) {
      return `${label} (${engine}) cannot deduplicate. Use a Replicated engine, or a MergeTree with the setting non_replicated_deduplication_window.`;
    }
    if (!isReplicated(engine) && !this.#hasTokens) {
      return `${label} cannot deduplicate. Use a Replicated engine, or the table setting non_replicated_deduplication_window on ClickHouse 22.2 or later.`;
    }
    const setting = `${isReplicated(engine) ? '' : 'non_'}replicated_deduplication_window`;
    const window =
      new RegExp(`\\b${setting} = '?(\\d+)`).exec(definition)?.[1] ?? (await this.#serverDefault(setting, engine));
    if (!(Number(window) > 0))
      return `${label} does not deduplicate. The table setting ${setting} = 1000 would make a retry safe.`;
    // Tokens are remembered for each partition.
    const part = volatilePartOf(row.partition_key, own.rows);
    return (
      part &&
      `${label} could put a retry into another partition, since the server computes ${part} anew. Partition it by values that are sent.`
    );
  }

  async #describe(table: TableName): Promise<TableRow | undefined> {
    const uuid = this.#connection.features.has('atomicDatabase') ? 'toString(uuid)' : "''";
    const defaults = `SELECT groupArray([name, default_kind, default_expression]) FROM system.columns WHERE ${isTable(table, 'table')}`;
    const keys = this.#hasTokens
      ? `partition_key, as_select, (${defaults}) AS defaults`
      : "'' AS partition_key, '' AS as_select";
    const rows = await this.#rows<TableRow>(
      `SELECT engine, engine_full, create_table_query, dependencies_database, dependencies_table, ${uuid} AS uuid, ${keys} ` +
        `FROM system.tables WHERE ${isTable(table, 'name')}`,
    );
    return rows.at(0);
  }

  async #columns(table: TableName, { defaults }: TableRow): Promise<ColumnDefault[]> {
    if (defaults)
      return defaults.map(([name, default_kind, default_expression]) => ({ name, default_kind, default_expression }));
    return this.#rows(
      `SELECT name, default_kind, default_expression FROM system.columns WHERE ${isTable(table, 'table')}`,
    );
  }

  async #serverDefault(setting: string, engine: string): Promise<string | undefined> {
    // The server's configuration may give replicated tables defaults of their own.
    const table = `system.${isReplicated(engine) && this.#hasTokens ? 'replicated_' : ''}merge_tree_settings`;
    try {
      return (
        await this.#rows<{ value: string }>(`SELECT value FROM ${table} WHERE name = ${quoteString(setting)}`)
      ).at(0)?.value;
    } catch (error) {
      if (!(error instanceof QueryError) || error.code !== ACCESS_DENIED) throw error;
      noteRefusal(this.#connection, error, table, `${setting} is taken to have ClickHouse's own default`);
      return isReplicated(engine) ? '100' : '0';
    }
  }

  /** Two clusters can use one path, each in its own Keeper. The node's creation tells them apart. */
  async #replicaSet(table: TableName): Promise<string | undefined> {
    try {
      const [replica] = await this.#rows<{ zookeeper_path: string }>(
        `SELECT zookeeper_path FROM system.replicas WHERE ${isTable(table, 'table')}`,
      );
      if (replica === undefined) return undefined;
      const [node] = await this.#rows<{ created: string }>(
        `SELECT concat(toString(czxid), '@', toString(toUInt32(ctime))) AS created FROM system.zookeeper ` +
          `WHERE path = ${quoteString(replica.zookeeper_path)} AND name = 'replicas'`,
      );
      return node && `${replica.zookeeper_path}#${node.created}`;
    } catch (error) {
      noteRefusal(
        this.#connection,
        error,
        'system.replicas, system.zookeeper',
        'an insert in doubt is retried on its own alias only',
      );
      return undefined;
    }
  }

  #rows<Row>(sql: string): Promise<Row[]> {
    return this.#connection.rows<Row>(sql, this.#options);
  }
}
