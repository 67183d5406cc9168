import { Column, Engine, t, Table } from 'colonnade-orm';
import { Random } from './random';
import { defineWorkload, fromUtcText, START_MS, toSeconds } from './workload';

@Table('metrics')
@Engine('MergeTree', { orderBy: ['time'] })
class Metric {
  @Column(t.DateTime.in('UTC')) time!: Date;
  @Column(t.UInt16) hostId!: number;
  @Column(t.UInt32) requests!: number;
  @Column(t.UInt64.asNumber()) bytesSent!: number;
  @Column(t.Float32) cpu!: number;
  @Column(t.Float64) latency!: number;
  @Column(t.Float64) temperature!: number;
}

export const metrics = defineWorkload({
  entity: Metric,
  numericColumns: ['requests', 'latency', 'temperature'],
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      yield {
        time: new Date(START_MS + Math.floor(index / 200) * 10_000),
        hostId: index % 200,
        requests: random.below(100_000),
        bytesSent: random.below(10_000_000_000),
        cpu: random.amount(100),
        latency: random.amount(2000),
        temperature: random.amount(90),
      };
    }
  },
  toJson: (row) => ({ ...row, time: toSeconds(row.time) }),
  fromJson(json) {
    json.time = fromUtcText(json.time);
    json.bytesSent = Number(json.bytesSent);
    return json;
  },
});
