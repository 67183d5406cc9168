import * as typeorm from 'typeorm';
import { Column, Engine, t, Table } from 'colonnade-orm';
import { SyncFrom } from 'colonnade-orm/sync';

/** The application's own entity, in PostgreSQL. */
@typeorm.Entity('orders')
export class Order {
  @typeorm.PrimaryGeneratedColumn() id!: number;
  @typeorm.Column('text') country!: string;
  @typeorm.Column('text') status!: string;
  @typeorm.Column('numeric', { precision: 12, scale: 2 }) total!: string;
}

/** The latest state of each order. Read it with FINAL. */
@Table('orders')
@Engine('ReplacingMergeTree', { orderBy: ['id'], version: 'version', isDeleted: 'isDeleted' })
@SyncFrom(() => Order)
export class OrderRow {
  @Column(t.UInt32) id!: number;
  @Column(t.LowCardinality(t.String)) country!: string;
  @Column(t.LowCardinality(t.String)) status!: string;
  @Column(t.Decimal(12, 2)) total!: string;
  @Column(t.UInt64) version!: bigint;
  @Column(t.Bool) isDeleted!: boolean;
}

/** Paid orders only. `sum(total * sign)` is right at any time, without FINAL. */
@Table('revenue')
@Engine('VersionedCollapsingMergeTree', { orderBy: ['country', 'id'], sign: 'sign', version: 'version' })
@SyncFrom(() => Order, { map: (order) => (order.status === 'paid' ? {} : null) })
export class Revenue {
  @Column(t.UInt32) id!: number;
  @Column(t.LowCardinality(t.String)) country!: string;
  @Column(t.Decimal(12, 2)) total!: string;
  @Column(t.Int8) sign!: number;
  @Column(t.UInt64) version!: bigint;
}
