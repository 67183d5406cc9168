import type { ColumnMetadata } from '../../index';
import type { OperationKind } from '../storages/storage';
import type { PostgresTable } from './postgres/reference';

/** What a ClickHouse entity follows: a `postgresTable`, an ORM's class, or whatever else the ORM identifies it by. */
export type SourceEntity<Row extends object = object> =
  | (abstract new (...args: never[]) => Row)
  | PostgresTable<Row>
  // The EntitySchema of MikroORM, and that of TypeORM, whose type has the properties' names but not their types.
  | { readonly meta: { readonly prototype: Row } }
  | { readonly options: { readonly columns: { readonly [Property in keyof Row]?: unknown } } }
  | object;

/** A primary key: the values of its properties, in the order of `SourceTable.key`. */
export type SourceKey = readonly unknown[];

/** One property of a primary key. */
export interface SourceKeyPart {
  readonly property: string;
  /** The column's name in the database. */
  readonly column: string;
  /** The text under which a queue holds the value. Equal values give equal text. */
  format(value: unknown): string;
  /** The value for a text from `format` or from a database trigger. Throws when there is none. */
  parse(text: string): unknown;
  /** Throws a `DefinitionError` if a ClickHouse column can never hold the key. */
  checkTarget?(target: ColumnMetadata): void;
  /** The value for one that the application holds, where the sync reads the column differently. */
  fromApplication?(value: unknown): unknown;
}

/** Options of a source table's reads. */
export interface SourceReadOptions {
  /** The rows need only their key's properties. It is asked for when whole rows could not be read. */
  readonly keysOnly?: boolean;
  /** The sync waits this long for the read, and then aborts `signal`. */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

/** Says which relation to a table is meant. */
export interface SourceRelationOptions {
  /**
   * The name under which `map` finds the related row. With an ORM it is the relation's property. Default: the foreign
   * key's column without its `_id`, else the related table's name.
   */
  readonly as?: string;
  /** For a `postgresTable` without a foreign key: each column of the source table, and the related column that equals it. */
  readonly on?: Readonly<Record<string, string>>;
}

/** How a source table's rows refer to those of another table. */
export interface SourceRelation {
  /** Unique among the table's relations. */
  readonly name: string;
  readonly schema?: string;
  readonly table: string;
  /** The related table's columns by which its rows are matched. */
  readonly columns: readonly string[];
  /** Like `SourceTable.scan`, but gives the keys of the rows that match any of these texts of `columns`. */
  findKeys(
    values: readonly (readonly string[])[],
    after: SourceKey | undefined,
    limit: number,
    options?: SourceReadOptions,
  ): Promise<SourceKey[]>;
}

/**
 * How the sync reads one source entity. Reads go to the primary database, past caches and filters. One that fails for
 * the sake of some row or key rejects with a `ValidationError`, and the sync finds that row and sets it aside.
 */
export interface SourceTable {
  /** The entity's class name, or the table's. */
  readonly name: string;
  readonly schema?: string;
  readonly table: string;
  readonly key: readonly SourceKeyPart[];
  /** The property that is set on a soft-deleted row. Reads include such rows. */
  readonly softDeleteProperty?: string;
  /** Whether its properties are named as the database's columns. A ClickHouse column's name is then tried first. */
  readonly hasColumnNames?: boolean;
  /**
   * A function that gives the property's value for a row, or `undefined` when the entity has no such property.
   * @param target The column that the value is copied to. Throw a `DefinitionError` if it can never take the value.
   */
  getter(property: string, target?: ColumnMetadata): ((row: object) => unknown) | undefined;
  /** Where rows are not what `map` should get: makes that, with these properties or with all. */
  mapArgument?(properties: readonly string[] | undefined): (row: object) => object;
  /** Called at most once, before any read: no properties but these and the key's will be used. */
  select?(properties: ReadonlySet<string>): void;
  /** For `dependsOn`: its relations to another entity, whose rows it reads along with its own from then on. */
  relate?(entity: SourceEntity, options: SourceRelationOptions): SourceRelation[];
  /** Identifies the table and its running server, so that the sync can tell whether the outbox sees the same. */
  locate?(options?: SourceReadOptions): Promise<string>;
  /** The rows that have these keys, in any order. */
  read(keys: readonly SourceKey[], options?: SourceReadOptions): Promise<object[]>;
  /** About `limit` rows that follow a key, in key order. The last row's key continues the scan; no rows end it. */
  scan(after: SourceKey | undefined, limit: number, options?: SourceReadOptions): Promise<object[]>;
}

/** Rows of one entity that a statement changed. */
export interface SourceChange {
  readonly entity: SourceEntity;
  readonly kind: OperationKind;
  readonly keys: readonly SourceKey[];
}

/** Where a source reports the application's writes. Neither method throws or rejects. */
export interface ChangeListener {
  /** Call it after the commit, and wait for it before the application goes on. */
  committed(changes: readonly SourceChange[]): Promise<void>;
  /** A write changed rows whose keys the source could not find. */
  missed(entity: SourceEntity, reason: string): void;
}

/** A relational database. Implement it for one that neither `PostgresSource` nor an ORM's source can read. */
export interface SyncSource {
  /** Called before `getTable`, by a source that has to ask its database about these entities. */
  prepare?(entities: readonly SourceEntity[]): Promise<void>;
  /** `undefined` when the entity does not belong to this database. */
  getTable(entity: SourceEntity): SourceTable | undefined;
  /** Reports writes to these entities, until the result is called. Not used with a storage that has triggers. */
  capture(entities: readonly SourceEntity[], listener: ChangeListener): () => void;
  /** Connects, and changes no schema. Gives what disconnects, or nothing when it was connected already. */
  connect?(): Promise<(() => Promise<void>) | undefined>;
  /** Runs `callback` after each run of the ORM's migrations, until the result is called. */
  afterMigrations?(callback: () => Promise<void>): () => void;
}
