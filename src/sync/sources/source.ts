import type { OperationKind } from '../storages/storage';

/** An entity of the relational ORM: its class, or whatever else the ORM identifies it by. */
export type SourceEntity<Row extends object = object> =
  | (abstract new (...args: never[]) => Row)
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
}

/** Options of a source table's reads. */
export interface SourceReadOptions {
  /** The rows need only their key's properties. It is asked for when whole rows could not be read. */
  readonly keysOnly?: boolean;
}

/**
 * How the sync reads one source entity. Reads go to the primary database, past caches and filters. One that fails for
 * the sake of some row or key rejects with a `ValidationError`, and the sync finds that row and sets it aside.
 */
export interface SourceTable {
  /** The entity's class name. */
  readonly name: string;
  readonly schema?: string;
  readonly table: string;
  readonly key: readonly SourceKeyPart[];
  /** The property that is set on a soft-deleted row. Reads include such rows. */
  readonly softDeleteProperty?: string;
  /** A function that gives the property's value for a row, or `undefined` when the entity has no such property. */
  getter(property: string): ((row: object) => unknown) | undefined;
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

/** A relational database behind an ORM. Implement it to sync from an ORM other than TypeORM and MikroORM. */
export interface SyncSource {
  /** `undefined` when the entity does not belong to this database. */
  getTable(entity: SourceEntity): SourceTable | undefined;
  /** Reports writes to these entities, until the result is called. Not used with a storage that has triggers. */
  capture(entities: readonly SourceEntity[], listener: ChangeListener): () => void;
  /** Connects, and changes no schema. Gives what disconnects, or nothing when it was connected already. */
  connect?(): Promise<(() => Promise<void>) | undefined>;
  /** Runs `callback` after each run of the ORM's migrations, until the result is called. */
  afterMigrations?(callback: () => Promise<void>): () => void;
}
