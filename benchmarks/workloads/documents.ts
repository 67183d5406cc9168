import { Column, Engine, t, Table } from 'colonnade-orm';
import { COUNTRIES, Random } from './random';
import { defineWorkload, fromUtcText, START_MS } from './workload';

interface Properties {
  page: string;
  user: { id: number; country: string };
  tags: string[];
  score?: number;
  coupon?: string;
}

@Table('documents')
@Engine('MergeTree', { orderBy: ['time'] })
class Activity {
  @Column(t.DateTime64(3, 'UTC')) time!: Date;
  @Column(t.UUID) id!: string;
  @Column(t.Decimal(18, 2)) amount!: string;
  @Column(t.JSON<Properties>()) properties!: Properties;
}

/** A JSON column without typed paths. Its documents have four to six paths, nested and with an array. */
export const documents = defineWorkload({
  entity: Activity,
  share: 0.5,
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      yield {
        time: new Date(START_MS + index * 137),
        id: random.uuid(),
        amount: random.amount(5000).toFixed(2),
        properties: {
          page: `/${random.word()}/${random.word()}`,
          user: { id: random.below(1e6), country: random.pick(COUNTRIES) },
          tags: random.words(random.below(4)),
          ...(random.below(5) > 0 && { score: random.amount(100) }),
          ...(random.below(5) === 0 && { coupon: random.word() }),
        },
      };
    }
  },
  toJson: (row) => row,
  fromJson(json) {
    json.time = fromUtcText(json.time);
    // The server prints a Decimal as a number.
    json.amount = (json.amount as number).toFixed(2);
    return json;
  },
});
