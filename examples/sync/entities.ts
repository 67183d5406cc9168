import { Column, Engine, t, Table } from 'colonnade-orm';
import { postgresTable, SyncFrom } from 'colonnade-orm/sync';

/** The latest state of each order. Read it with FINAL. */
@Table('orders')
@Engine('ReplacingMergeTree', { orderBy: ['id'], version: 'version', isDeleted: 'isDeleted' })
@SyncFrom(() => postgresTable('orders'))
export class OrderRow {
  @Column(t.UInt32) id!: number;
  @Column(t.UInt32, { name: 'shop_id' }) shopId!: number;
  @Column(t.LowCardinality(t.String)) status!: string;
  @Column(t.Decimal(12, 2)) total!: string;
  @Column(t.UInt64) version!: bigint;
  @Column(t.Bool) isDeleted!: boolean;
}

/** Paid orders only, with their shop's country. `sum(total * sign)` is right at any time, without FINAL. */
@Table('revenue')
@Engine('VersionedCollapsingMergeTree', { orderBy: ['country', 'id'], sign: 'sign', version: 'version' })
@SyncFrom(() => postgresTable<{ status: string; shop: { country: string } }>('orders'), {
  dependsOn: [() => postgresTable('shops')],
  columns: ['status', 'shop.country'],
  map: ({ status, shop }) => (status === 'paid' ? { country: shop.country } : null),
})
export class Revenue {
  @Column(t.UInt32) id!: number;
  @Column(t.LowCardinality(t.String)) country!: string;
  @Column(t.Decimal(12, 2)) total!: string;
  @Column(t.Int8) sign!: number;
  @Column(t.UInt64) version!: bigint;
}
