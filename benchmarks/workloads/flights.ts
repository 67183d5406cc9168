import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Column, Engine, t, Table } from 'colonnade-orm';
import { defineWorkload, fromUtcText, toSeconds } from './workload';

@Table('flights')
@Engine('MergeTree', { orderBy: ['date'] })
class Flight {
  @Column(t.DateTime.in('UTC')) date!: Date;
  @Column(t.Int16) delay!: number;
  @Column(t.UInt16) distance!: number;
  @Column(t.String) origin!: string;
  @Column(t.String) destination!: string;
}

/** US flights of 2001, from the Bureau of Transportation Statistics by way of vega-datasets. */
export const flights = defineWorkload({
  entity: Flight,
  numericColumns: ['delay', 'distance'],
  *rows(count) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- the other workloads do not load the engine
    const { query } = require('chdb') as typeof import('chdb');
    const file = realpathSync(join('node_modules', 'vega-datasets', 'data', 'flights-3m.parquet'));
    const sql = `SELECT toUnixTimestamp(date), toInt32(delay), toInt32(distance), origin, destination
      FROM file('${file.replace(/['\\]/g, '\\$&')}') LIMIT ${count}
      SETTINGS max_threads = 1, input_format_parquet_preserve_order = 1`;
    for (const line of query(sql, 'JSONCompactEachRow').trimEnd().split('\n')) {
      const [seconds, delay, distance, origin, destination] = JSON.parse(line);
      yield { date: new Date(seconds * 1000), delay, distance, origin, destination };
    }
  },
  toJson: (row) => ({ ...row, date: toSeconds(row.date) }),
  fromJson(json) {
    json.date = fromUtcText(json.date);
    return json;
  },
});
