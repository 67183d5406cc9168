import { Column, Engine, t, Table } from 'colonnade-orm';
import { Random } from './random';
import { defineWorkload, fromUtcText, START_MS, toSeconds } from './workload';

const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
const NAMES = ['Zoë', 'Müller', 'São Paulo', '東京'];

@Table('logs')
@Engine('MergeTree', { orderBy: ['time'] })
class LogLine {
  @Column(t.DateTime.in('UTC')) time!: Date;
  @Column(t.Enum8(LEVELS)) level!: (typeof LEVELS)[number];
  @Column(t.String) service!: string;
  @Column(t.String) traceId!: string;
  @Column(t.String) message!: string;
}

/** Messages have 100 to 500 characters, and one in twenty is not ASCII. */
export const logs = defineWorkload({
  entity: LogLine,
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      const name = random.below(20) === 0 ? random.pick(NAMES) : random.word();
      yield {
        time: new Date(START_MS + Math.floor(index / 50) * 1000),
        level: random.pick(LEVELS),
        service: random.word(),
        traceId: random.hex(32),
        message: [`name="${name}"`, ...random.words(12 + random.below(50)), `took=${random.below(5000)}ms`].join(' '),
      };
    }
  },
  toJson: (row) => ({ ...row, time: toSeconds(row.time) }),
  fromJson(json) {
    json.time = fromUtcText(json.time);
    return json;
  },
});
