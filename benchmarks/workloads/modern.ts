import { Column, Engine, t, Table } from 'colonnade-orm';
import { COUNTRIES, Random } from './random';
import { defineWorkload, fromUtcText, START_MS } from './workload';

@Table('modern')
@Engine('MergeTree', { orderBy: ['time'] })
class Order {
  @Column(t.DateTime64(3, 'UTC')) time!: Date;
  @Column(t.Date32) due!: string;
  @Column(t.LowCardinality(t.String)) country!: string;
  @Column(t.IPv4) address!: string;
  @Column(t.Bool) isPaid!: boolean;
  @Column(t.Decimal(18, 2)) total!: string;
  @Column(t.Array(t.LowCardinality(t.String))) tags!: string[];
  @Column(t.Map(t.String, t.UInt32)) counts!: Record<string, number>;
}

/** Assorted types. It runs on the embedded engine. */
export const modern = defineWorkload({
  entity: Order,
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      yield {
        time: new Date(START_MS + index * 137),
        due: `2025-0${1 + random.below(9)}-${10 + random.below(19)}`,
        country: random.pick(COUNTRIES),
        address: [10, random.below(256), random.below(256), random.below(256)].join('.'),
        isPaid: random.below(4) > 0,
        total: random.amount(5000).toFixed(2),
        tags: random.words(random.below(4)),
        counts: { items: random.below(20), [random.word()]: random.below(1000) },
      };
    }
  },
  toJson: (row) => ({ ...row, time: row.time.getTime() }),
  fromJson(json) {
    json.time = fromUtcText(json.time);
    return json;
  },
});
