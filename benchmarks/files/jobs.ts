import { createReadStream } from 'node:fs';
import { Transform, type Readable, type TransformCallback } from 'node:stream';
import { createClient } from '@clickhouse/client';
import { DataSource } from 'colonnade-orm';
import { parse } from 'csv-parse';
import { measure, type Sample } from '../worker/measure';
import { Event } from '../workloads/events';

/** Where a job runs, and the CSV that it reads. */
export interface Setting {
  readonly url: string;
  readonly database: string;
  readonly path: string;
}

async function drain(bytes: Readable): Promise<number> {
  let size = 0;
  for await (const chunk of bytes) size += (chunk as Buffer).length;
  return size;
}

/** The one conversion that the server cannot make. */
function withNull(row: { revenue: string | null }, _: string, done: TransformCallback): void {
  if (row.revenue === '') row.revenue = null;
  done(null, row);
}

async function withColonnade({ url, database }: Setting, work: (db: DataSource) => Promise<unknown>): Promise<Sample> {
  await using db = await new DataSource({ url, database }).initialize();
  return (await measure(() => work(db)))[0];
}

async function withOfficial(
  { url, database }: Setting,
  work: (client: ReturnType<typeof createClient>) => Promise<unknown>,
): Promise<Sample> {
  const client = createClient({ url, database });
  await client.query({ query: 'SELECT 1' }).then((result) => result.text());
  return (await measure(() => work(client)).finally(() => client.close()))[0];
}

/** Each runs once in a process of its own, so that its peak memory is its own. */
export const jobs = {
  importStream: (setting: Setting) =>
    withColonnade(setting, (db) => db.getRepository(Event).import(createReadStream(setting.path))),
  importPath: (setting: Setting) => withColonnade(setting, (db) => db.getRepository(Event).import(setting.path)),
  exportCsv: (setting: Setting) => withColonnade(setting, (db) => drain(db.from(Event).export('csv'))),
  exportParquet: (setting: Setting) => withColonnade(setting, (db) => drain(db.from(Event).export('parquet'))),
  /** It leaves the values as text for the server to convert, which is its fastest way. */
  officialImport: (setting: Setting) =>
    withOfficial(setting, (client) =>
      client.insert({
        table: 'events',
        format: 'JSONEachRow',
        values: createReadStream(setting.path)
          .pipe(parse({ columns: true }))
          .pipe(new Transform({ objectMode: true, transform: withNull })),
        clickhouse_settings: { date_time_input_format: 'best_effort' },
      }),
    ),
  officialParquet: (setting: Setting) =>
    withOfficial(setting, async (client) =>
      drain((await client.exec({ query: 'SELECT * FROM events FORMAT Parquet' })).stream),
    ),
};
