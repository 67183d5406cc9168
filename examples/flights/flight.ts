import { Column, Engine, F, Table, t } from 'colonnade-orm';

@Table('flights')
@Engine('MergeTree', { orderBy: ['origin', 'date'], partitionBy: (f) => F.toYYYYMM(f.date) })
export class Flight {
  @Column(t.DateTime, { comment: 'Local time of departure' }) date!: Date;
  @Column(t.LowCardinality(t.String)) origin!: string;
  @Column(t.LowCardinality(t.String)) destination!: string;
  @Column(t.Int16, { comment: 'Minutes' }) delay!: number;
  @Column(t.UInt16, { comment: 'Miles' }) distance!: number;
}
