import { Column, Engine, t, Table } from 'colonnade-orm';
import { Random } from './random';
import { defineWorkload, fromUtcText, START_MS, toSeconds } from './workload';

@Table('wide')
@Engine('MergeTree', { orderBy: ['id'] })
class WideRow {
  @Column(t.UInt32) declare id: number;
  @Column(t.DateTime.in('UTC')) declare time: Date;
}

const FAMILIES = [
  { type: 'UInt32', value: (random: Random) => random.below(1_000_000) },
  { type: 'Float64', value: (random: Random) => random.amount(1000) },
  { type: 'String', value: (random: Random) => random.word() },
  { type: 'UInt8', value: (random: Random) => random.below(100) },
];
const COLUMNS = Array.from({ length: 98 }, (_, index) => ({ name: `c${index}`, ...FAMILIES[index % FAMILIES.length] }));
for (const { name, type } of COLUMNS) (Column(type) as PropertyDecorator)(WideRow.prototype, name);

export const wide = defineWorkload({
  share: 0.1,
  entity: WideRow,
  *rows(count) {
    const random = new Random();
    for (let id = 0; id < count; id++) {
      const values = COLUMNS.map(({ name, value }) => [name, value(random)]);
      // Parsing gives the fast objects that a literal would. A hundred assignments would give a hash table.
      const row = JSON.parse(JSON.stringify({ id, time: null, ...Object.fromEntries(values) })) as WideRow;
      row.time = new Date(START_MS + id * 1000);
      yield row;
    }
  },
  toJson: (row) => ({ ...row, time: toSeconds(row.time) }),
  fromJson(json) {
    json.time = fromUtcText(json.time);
    return json;
  },
});
