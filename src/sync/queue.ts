import type { Mirror } from './mirrors/mirror';
import type { Registrar } from './registrar';
import type { Reporter } from './reporter';
import type { SourceEntity, SourceRelation, SyncSource } from './sources/source';
import type { SourceRows } from './sources/source-rows';
import type { CapturedTable, SyncStorage } from './storages/storage';

/** A related table whose changes renew a queue's rows. */
export interface Dependency {
  readonly entity: SourceEntity;
  readonly relation: SourceRelation;
}

/** One source entity of one database, and the ClickHouse entities that follow it. */
export interface Queue {
  /** Final once `resolveKey` has succeeded. */
  key: string;
  /** Whether this process has noted the key, for a later release that calls the entity otherwise. */
  isRemembered: boolean;
  /** Whether this process has ever seen all its triggers in place. */
  wasCaptured: boolean;
  readonly entity: SourceEntity;
  readonly sourceName: string;
  readonly source: SyncSource;
  readonly rows: SourceRows;
  readonly storage: SyncStorage;
  readonly mirrors: readonly Mirror[];
  readonly dependencies: readonly Dependency[];
  readonly batchSize: number;
  readonly intervalMs: number;
  readonly leaseMs: number;
  readonly recheckAfterMs: number;
  readonly registrar: Registrar;
  readonly reporter: Reporter;
  isEnabled(): boolean;
  /** Asks the storage, once, whether the queue has another key than its entity's name. */
  resolveKey(): Promise<void>;
}

/** A dependency's own queue holds the values by which its rows are referred to. */
export function dependencyKey({ key }: Queue, { name }: SourceRelation): string {
  return `${key}/${name}`;
}

/** The source table, and then those of the dependencies. */
export function capturedTablesOf(queue: Queue): CapturedTable[] {
  const { schema, table, key } = queue.rows.table;
  return [
    { queue: queue.key, schema, table, keyColumns: key.map(({ column }) => column) },
    ...queue.dependencies.map(({ relation }) => ({
      queue: dependencyKey(queue, relation),
      schema: relation.schema,
      table: relation.table,
      keyColumns: relation.columns,
    })),
  ];
}
