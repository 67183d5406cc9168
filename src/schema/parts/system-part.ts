import type { Connection } from '../../connection/connection';
import { checkSettings, type Settings } from '../../connection/options/settings';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { declareOnClass, declareOnMember } from '../../metadata/decorators/registry';
import { refuseInsideScope } from '../../metadata/scopes';
import { checkOptions } from '../../sql/statements/ordering';
import { BooleanField } from '../../types/numbers/boolean-field';
import type { FieldType } from '../../types/field-type';
import { quoteName, quoteString } from '../../types/names/quoting';
import { t } from '../../types/t';
import { snakeCase } from '../../metadata/naming';
import { onCluster } from '../apply/on-cluster';
import { settingsFor } from '../apply/statement';

/** The options of an operation on a partition. */
export interface PartitionOptions {
  readonly settings?: Settings;
  readonly signal?: AbortSignal;
  /** Set to false to act on the connected server alone, where the DataSource has a `cluster`. */
  readonly onCluster?: boolean;
}

const origins = new WeakMap<SystemPart, Connection>();
const fetched = new WeakSet<SystemPart>();

/** Tells a part which connection its operations run on. */
export function bindPart(part: SystemPart, connection: Connection): void {
  origins.set(part, connection);
}

async function alterPartition(part: SystemPart, verb: string, options: PartitionOptions, rest = ''): Promise<void> {
  checkOptions('the partition options', options, ['settings', 'signal', 'onCluster']);
  const action = `${verb.toLowerCase()} a partition of ${part.table}`;
  refuseInsideScope(action);
  const connection = origins.get(part);
  if (connection === undefined) throw new ValidationError(`Cannot ${action}: get the part from DataSource.getParts().`);
  connection.assertWritable(action);
  const table = `${quoteName(part.database)}.${quoteName(part.table)}`;
  const sql = `ALTER TABLE ${table} ${verb} PARTITION ID ${quoteString(part.partitionId)}${rest}`;
  await connection.command(options.onCluster === false ? sql : onCluster(sql, connection.cluster), {
    settings: { ...settingsFor(sql, connection), ...checkSettings(options.settings) },
    signal: options.signal,
  });
}

/** A row of `system.parts`. It is read-only, and its methods act on the whole **partition** that the part is in. */
export class SystemPart {
  declare readonly database: string;
  declare readonly table: string;
  declare readonly engine: string;
  /** The value of the partition key, as text. */
  declare readonly partition: string;
  declare readonly partitionId: string;
  /** The part's name. */
  declare readonly name: string;
  /** False for a part that has been merged into another, and waits to be deleted. */
  declare readonly active: boolean;
  declare readonly rows: number;
  declare readonly marks: number;
  declare readonly bytesOnDisk: number;
  declare readonly dataCompressedBytes: number;
  declare readonly dataUncompressedBytes: number;
  declare readonly modificationTime: Date;
  declare readonly removeTime: Date;
  /** Above 2 while queries or merges use the part. */
  declare readonly refcount: number;
  declare readonly minDate: string;
  declare readonly maxDate: string;
  declare readonly minBlockNumber: bigint;
  declare readonly maxBlockNumber: bigint;
  /** How many merges deep the part is. */
  declare readonly level: number;
  /** The part's folder on the server. */
  declare readonly path: string;

  /** Moves the partition to the table's `detached` folder, where queries do not see it. */
  detach(options: PartitionOptions = {}): Promise<void> {
    return alterPartition(this, 'DETACH', options);
  }

  /** Brings the partition back from the `detached` folder. After `fetch`, it acts on the server that fetched. */
  attach(options: PartitionOptions = {}): Promise<void> {
    return alterPartition(this, 'ATTACH', { onCluster: !fetched.has(this), ...options });
  }

  /** Deletes the partition with all its rows. */
  drop(options: PartitionOptions = {}): Promise<void> {
    return alterPartition(this, 'DROP', options);
  }

  /** Makes a backup of the partition, as hard links in the server's `shadow` folder. */
  freeze(options: PartitionOptions = {}): Promise<void> {
    return alterPartition(this, 'FREEZE', options);
  }

  /** Downloads the partition into the connected server's `detached` folder, from the table at this Keeper path. */
  async fetch(path: string, options: PartitionOptions = {}): Promise<void> {
    if (typeof path !== 'string' || path === '') {
      throw new ValidationError(`fetch takes the Keeper path of a replicated table, not ${show(path)}.`);
    }
    await alterPartition(this, 'FETCH', { ...options, onCluster: false }, ` FROM ${quoteString(path)}`);
    fetched.add(this);
  }
}

const count = t.UInt64.asNumber();
const COLUMNS: Record<Exclude<keyof SystemPart, 'detach' | 'attach' | 'drop' | 'freeze' | 'fetch'>, FieldType> = {
  database: t.String,
  table: t.String,
  engine: t.String,
  partition: t.String,
  partitionId: t.String,
  name: t.String,
  active: new BooleanField(),
  rows: count,
  marks: count,
  bytesOnDisk: count,
  dataCompressedBytes: count,
  dataUncompressedBytes: count,
  modificationTime: t.DateTime,
  removeTime: t.DateTime,
  refcount: t.UInt32,
  minDate: t.Date,
  maxDate: t.Date,
  minBlockNumber: t.Int64,
  maxBlockNumber: t.Int64,
  level: t.UInt32,
  path: t.String,
};

// Declared by hand, so that the package builds the same in either decorator mode, and loads no optional peer.
for (const [property, type] of Object.entries(COLUMNS)) {
  declareOnMember('Column', { type, name: snakeCase(property) }, SystemPart.prototype, property);
}
declareOnClass(SystemPart, { kind: 'Table', name: '', options: { name: 'parts', database: 'system', readonly: true } });
