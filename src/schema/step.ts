import type { EntityMetadata } from '../metadata/entity-metadata';

/** One statement that brings a database closer to its entities. */
export interface SchemaChange {
  /** The statement, ready to run. */
  readonly sql: string;
  /** Whether it can lose data. `synchronize` never runs such a statement. */
  readonly destructive: boolean;
  /** What it does, in one line. */
  readonly description: string;
  /** Why it can lose data, or why the table has to be copied. */
  readonly explanation?: string;
  /** The table, view or dictionary that it is for. */
  readonly table: string;
  /** The aliases whose databases need it. */
  readonly aliases: readonly string[];
}

/** A statement that depends on no connection: it has `$db` for the database, and no ON CLUSTER. */
export interface SchemaStep extends Omit<SchemaChange, 'aliases'> {
  /** Whether ClickHouse carries it to the other replicas. */
  readonly replicated: boolean;
  readonly operation: 'createTable' | 'dropTable' | 'alterTable';
  /** Whose routing it follows. An object that is dropped has none. */
  readonly entity?: EntityMetadata;
}

/** A step with the aliases that need it. */
export interface RoutedStep extends SchemaStep {
  readonly aliases: readonly string[];
  /** Whether some of the entity's aliases do without it. */
  readonly isPartial: boolean;
}

/** The steps that make the databases match their entities, and those that undo them. Both are in running order. */
export interface SchemaPlan {
  readonly up: RoutedStep[];
  readonly down: RoutedStep[];
  /** What the plan leaves alone, in sentences. */
  readonly notes?: string[];
}
