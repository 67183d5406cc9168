import { Column, Engine, t, Table } from 'colonnade-orm';
import { COUNTRIES, Random } from './random';
import { defineWorkload, fromUtcText, START_MS, toSeconds } from './workload';

const KINDS = ['view', 'click', 'search', 'signup', 'purchase'] as const;

@Table('events')
@Engine('MergeTree', { orderBy: ['id'] })
export class Event {
  @Column(t.UInt64) id!: bigint;
  @Column(t.DateTime.in('UTC')) time!: Date;
  @Column(t.UInt32) userId!: number;
  @Column(t.UUID) sessionId!: string;
  @Column(t.Enum8(KINDS)) kind!: (typeof KINDS)[number];
  @Column(t.String) country!: string;
  @Column(t.String) path!: string;
  @Column(t.Nullable(t.Float64)) revenue!: number | null;
  @Column(t.UInt32) durationMs!: number;
}

export const events = defineWorkload({
  entity: Event,
  numericColumns: ['userId', 'durationMs'],
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      const kind = random.pick(KINDS);
      yield {
        id: BigInt(index),
        time: new Date(START_MS + index * 1000),
        userId: random.below(1_000_000),
        sessionId: random.uuid(),
        kind,
        country: random.pick(COUNTRIES),
        path: ['', random.word(), random.word(), random.below(100_000)].join('/'),
        revenue: kind === 'purchase' ? random.amount(500) : null,
        durationMs: random.below(60_000),
      };
    }
  },
  toJson: (row) => ({ ...row, id: row.id.toString(), time: toSeconds(row.time) }),
  fromJson(json) {
    json.id = BigInt(json.id as string);
    json.time = fromUtcText(json.time);
    return json;
  },
});
