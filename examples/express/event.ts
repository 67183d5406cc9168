import { randomUUID } from 'node:crypto';
import { Column, Engine, Table, t } from 'colonnade-orm';

@Table('events')
@Engine('MergeTree', { orderBy: ['name', 'time'] })
export class Event {
  @Column(t.UUID, { default: () => randomUUID() }) id!: string;
  @Column(t.DateTime, { default: () => new Date() }) time!: Date;
  @Column(t.String, { required: true }) name!: string;
  @Column(t.String) path!: string;
  @Column(t.UInt64) userId!: bigint;
  @Column(t.UInt32) durationMs!: number;
}
