import { randomUUID } from 'node:crypto';
import { Exclude } from 'class-transformer';
import { BooleanField, Column, Engine, F, Index, Table, t, UUIDField } from 'colonnade-orm';
import { ApiEntity } from 'colonnade-orm/nestjs';
import { CountryField } from './country-field';

export const DEVICES = ['desktop', 'phone', 'tablet'] as const;
export type Device = (typeof DEVICES)[number];

@ApiEntity()
@Table('page_views')
@Engine('MergeTree', { orderBy: ['site', 'time', 'id'], partitionBy: (view) => F.toYYYYMM(view.time) })
@Index('by_id', { on: 'id', type: 'bloom_filter', granularity: 1 })
export class PageView {
  @Column(t.LowCardinality(t.String), { scope: 'site' }) site!: string;
  @Column(new UUIDField(), { default: () => randomUUID() }) id!: string;
  @Column(t.DateTime.in('UTC'), { default: () => new Date() }) time!: Date;
  /** Counted in reports, and never sent back out. */
  @Exclude({ toPlainOnly: true }) @Column(new UUIDField(), { required: true }) visitorId!: string;
  @Column(t.String, { required: true }) path!: string;
  @Column(new CountryField()) country!: string;
  @Column(t.Enum8(DEVICES), { required: true }) device!: Device;
  @Column(new BooleanField()) isBot!: boolean;
  @Column(t.UInt32, { required: true, comment: 'How long the page took to load.' }) loadMs!: number;
}
