/*
 * A table, view or dictionary as pieces of SQL. Entities and the server's CREATE statements both become this, so that
 * one can be compared with, or written from, the other. `$db` stands for the connection's database throughout.
 */

export type DefaultKind = 'DEFAULT' | 'MATERIALIZED' | 'ALIAS' | 'EPHEMERAL';

/** The SQL of each setting's value, by its name. */
export type SettingList = ReadonlyMap<string, string>;

export interface ColumnDefinition {
  readonly name: string;
  readonly type: string;
  readonly defaultKind?: DefaultKind;
  readonly expression?: string;
  /** Text, not SQL. */
  readonly comment?: string;
  readonly codec?: string;
  readonly statistics?: string;
  readonly ttl?: string;
  readonly settings?: SettingList;
  /** What a dictionary's source computes for the column. */
  readonly sourceExpression?: string;
  /** A dictionary's words for the column, such as `HIERARCHICAL`. */
  readonly flags?: readonly string[];
  readonly renamedFrom?: string;
  /** What gives the stored values their new type. */
  readonly convert?: string;
}

/** An index, a projection or a constraint. */
export interface ElementDefinition {
  readonly kind: 'INDEX' | 'PROJECTION' | 'CONSTRAINT';
  readonly name: string;
  /** All that follows the name. */
  readonly body: string;
}

/** The Keeper path and the replica's name of `replicated: true`. */
export const DEFAULT_REPLICA = ['/clickhouse/tables/{shard}/{database}/{table}', '{replica}'] as const;

export interface StorageDefinition {
  /** With its `Replicated` or `Shared`. */
  readonly engine: string;
  /** The Keeper path and the replica's name, where the engine has them. */
  readonly replica?: readonly [path: string, name: string];
  readonly args: readonly string[];
  readonly partitionBy?: string;
  readonly primaryKey?: string;
  readonly orderBy?: string;
  readonly sampleBy?: string;
  readonly ttl?: string;
  readonly settings: SettingList;
}

/** A table by name. Without a database it is in the connection's. */
export interface ObjectName {
  readonly database?: string;
  readonly name: string;
}

export interface ViewDefinition {
  readonly query: string;
  readonly to?: ObjectName;
  /** All that follows REFRESH, up to APPEND. */
  readonly refresh?: string;
  readonly append?: boolean;
  /** The DEFINER and SQL SECURITY clauses. */
  readonly security?: string;
}

export interface DictionaryDefinition {
  readonly primaryKey: readonly string[];
  readonly source: string;
  readonly layout: string;
  readonly lifetime?: string;
  readonly range?: string;
  readonly settings: SettingList;
}

export type ObjectKind = 'TABLE' | 'VIEW' | 'MATERIALIZED VIEW' | 'DICTIONARY';

export interface Definition extends ObjectName {
  readonly kind: ObjectKind;
  readonly columns: readonly ColumnDefinition[];
  readonly elements: readonly ElementDefinition[];
  readonly storage?: StorageDefinition;
  readonly view?: ViewDefinition;
  readonly dictionary?: DictionaryDefinition;
  /** Text, not SQL. */
  readonly comment?: string;
  readonly renamedFrom?: string;
  /** The same object without the rewrites that queries get, where those change its keys or its query. */
  readonly asWritten?: Definition;
}

export function isMergeTree(engine: string | undefined): boolean {
  return engine?.endsWith('MergeTree') ?? false;
}

/** An engine's name without the prefix that says how it is replicated. */
export function plainEngine(engine: string): string {
  return isMergeTree(engine) ? engine.replace(/^(Replicated|Shared)/, '') : engine;
}

export function isReplicated({ storage }: Definition): boolean {
  return storage !== undefined && plainEngine(storage.engine) !== storage.engine;
}

/** Whether the table keeps the column's values. */
export function isStored({ defaultKind }: ColumnDefinition): boolean {
  return defaultKind !== 'ALIAS' && defaultKind !== 'EPHEMERAL';
}

/** Identifies an object among those of one connection. */
export function keyOf({ database = '', name }: ObjectName): string {
  return `${database}\0${name}`;
}

/** Whether the rows are on this server, and go when the object does. */
export function holdsRows({ storage }: Definition): boolean {
  const engine = storage?.engine ?? '';
  return isMergeTree(engine) || /^(Memory|(Tiny|Stripe)?Log|Join|Set|File|EmbeddedRocksDB)$/.test(engine);
}

/** An object's name, as messages give it. */
export function labelOf({ database, name }: ObjectName): string {
  return database === undefined ? name : `${database}.${name}`;
}
