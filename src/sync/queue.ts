import type { Mirror } from './mirrors/mirror';
import type { Registrar } from './registrar';
import type { Reporter } from './reporter';
import type { SourceEntity, SyncSource } from './sources/source';
import type { SourceRows } from './sources/source-rows';
import type { SyncStorage } from './storages/storage';

/** One source entity of one database, and the ClickHouse entities that follow it. */
export interface Queue {
  readonly key: string;
  readonly entity: SourceEntity;
  readonly sourceName: string;
  readonly source: SyncSource;
  readonly rows: SourceRows;
  readonly storage: SyncStorage;
  readonly mirrors: readonly Mirror[];
  readonly batchSize: number;
  readonly intervalMs: number;
  readonly leaseMs: number;
  readonly recheckAfterMs: number;
  readonly registrar: Registrar;
  readonly reporter: Reporter;
  isEnabled(): boolean;
}
