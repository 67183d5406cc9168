import { Column, Engine, F, t, Table, type Columns, type DataSource } from '../../../src';
import { SyncFrom } from '../../../src/sync';
import { Account } from './shop';

// `city` is in the sorting key and `tier` decides the partition, so that updates move rows both ways.

class AccountColumns {
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
  @Column(t.LowCardinality(t.String)) city!: string;
  @Column(t.Int32) balance!: number;
  @Column(t.UInt8) tier!: number;
}

@Table('logged')
@Engine('MergeTree', { orderBy: ['id'] })
@SyncFrom(() => Account)
export class Logged extends AccountColumns {}

@Table('replaced')
@Engine('ReplacingMergeTree', {
  orderBy: ['city', 'id'],
  partitionBy: 'tier',
  version: 'version',
  isDeleted: 'isDeleted',
})
@SyncFrom(() => Account)
export class Replaced extends AccountColumns {
  @Column(t.UInt64) version!: bigint;
  @Column(t.UInt8) isDeleted!: number;
}

@Table('collapsed')
@Engine('CollapsingMergeTree', { orderBy: ['city', 'id'], partitionBy: 'tier', sign: 'sign' })
@SyncFrom(() => Account)
export class Collapsed extends AccountColumns {
  @Column(t.Int8) sign!: number;
}

@Table('versioned')
@Engine('VersionedCollapsingMergeTree', {
  orderBy: ['initial', 'id'],
  partitionBy: 'tier',
  sign: 'sign',
  version: 'version',
})
@SyncFrom(() => Account)
export class Versioned extends AccountColumns {
  @Column(t.String, { materialized: (p: Columns<Versioned>) => F.substring(p.city, 1, 1) }) readonly initial!: string;
  @Column(t.Int8) sign!: number;
  @Column(t.UInt32) version!: number;
}

export const accountMirrors = [Logged, Replaced, Collapsed, Versioned];

const COLUMNS = 'id, name, city, balance, tier';

export const SOURCE_ROWS = `SELECT ${COLUMNS} FROM accounts ORDER BY id`;

/** What each mirror that follows updates shows, in each of the ways that a user would read it. Read with plain SQL. */
export async function views(db: DataSource): Promise<Record<string, unknown[]>> {
  const final = (table: string, rest = ''): string => `SELECT ${COLUMNS} FROM ${table} FINAL ORDER BY id ${rest}`;
  const perPartition = 'SETTINGS do_not_merge_across_partitions_select_final = 1';
  // A row with any other weight than 1 shows as a row with a wrong id.
  const summed = (table: string): string =>
    `SELECT toInt32(key * weight) AS id, name, city, balance, tier
     FROM (SELECT id AS key, name, city, balance, tier, sum(sign) AS weight FROM ${table} GROUP BY ALL)
     WHERE weight != 0 ORDER BY id`;
  const queries = {
    replaced: final('replaced'),
    replacedPerPartition: final('replaced', perPartition),
    collapsed: final('collapsed', perPartition),
    collapsedSums: summed('collapsed'),
    versioned: final('versioned'),
    versionedSums: summed('versioned'),
  };
  const results: Record<string, unknown[]> = {};
  for (const [name, query] of Object.entries(queries)) results[name] = await db.query(query);
  return results;
}

/** The columns that `replacing` names. */
export class Versions {
  @Column(t.UInt32) version!: number;
  @Column(t.Bool) isDeleted!: boolean;
}

export const replacing = (...orderBy: string[]) =>
  Engine('ReplacingMergeTree', { orderBy, version: 'version', isDeleted: 'isDeleted' } as never) as ClassDecorator;
