// Prints the figures of imports and exports. Its arguments are a server's URL and a scratch database.
import { execFileSync } from 'node:child_process';
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { DataSource } from 'colonnade-orm';
import { figure, medianOf } from '../report/figures';
import type { Sample } from '../worker/measure';
import { Event, events } from '../workloads/events';
import { jobs, type Setting } from './jobs';

const scaled = (rows: number): number => Math.ceil(rows * Number(process.env.BENCH_SCALE ?? 1));
const ROWS = scaled(500_000);
const MEMORY_ROWS = [300_000, 3_000_000].map(scaled);
const IMPORT_RUNS = 3;
const EXPORT_RUNS = 7;

type Job = keyof typeof jobs;

function inNewProcess(job: Job, setting: Setting): Sample {
  const output = execFileSync(process.execPath, [__filename, '--job', job], { input: JSON.stringify(setting) });
  return JSON.parse(String(output)) as Sample;
}

function table(...rows: string[][]): string {
  return [rows[0], rows[0].map(() => '---'), ...rows.slice(1)].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

async function compare(db: DataSource, setting: Setting): Promise<string> {
  const repository = db.getRepository(Event);
  const digest = async (): Promise<string> =>
    String((await db.query('SELECT sum(cityHash64(toString(tuple(*)))) AS digest FROM events'))[0].digest);
  let expected = '';
  const prepare = async (rows: number): Promise<void> => {
    await repository.clear();
    await repository.insert(events.rows(rows) as Iterable<Event>);
    await pipeline(db.from(Event).orderBy('id').export('csv'), createWriteStream(setting.path));
    expected = await digest();
  };
  const run = async (job: Job): Promise<Sample> => {
    const imports = /import/i.test(job);
    if (imports) await repository.clear();
    const sample = inNewProcess(job, setting);
    if (imports && (await digest()) !== expected) throw new Error(`${job} stored other rows than the file has.`);
    return sample;
  };
  const race = async (label: string, own: Job, official: Job, runs: number): Promise<string[]> => {
    const samples: Sample[][] = [[], []];
    for (let round = 0; round < runs; round++)
      for (const [at, job] of [own, official].entries()) samples[at].push(await run(job));
    const [ownMs, officialMs] = samples.map((list) => medianOf(list));
    const cpu = samples.map((list) => figure(medianOf(list, 'cpuMs'))).join(' / ');
    return [label, figure(ownMs), figure(officialMs), (ownMs / officialMs).toFixed(2), cpu];
  };

  await prepare(ROWS);
  const imports = await race('Import CSV from a stream', 'importStream', 'officialImport', IMPORT_RUNS);
  await repository.optimize({ final: true });
  const exports = await race('Export Parquet', 'exportParquet', 'officialParquet', EXPORT_RUNS);
  const peaks = {
    importStream: ['Import CSV from a stream'],
    importPath: ['Import CSV from a path'],
    exportCsv: ['Export CSV'],
  };
  for (const rows of MEMORY_ROWS) {
    await prepare(rows);
    for (const [job, cells] of Object.entries(peaks)) cells.push((await run(job as Job)).peakMb.toFixed(0));
  }
  const counted = (rows: number): string => `${rows.toLocaleString('en-US')} rows`;
  return [
    'Medians for the events table. The official client inserts what csv-parse gives it as JSONEachRow, and reads Parquet as a raw stream. Only Colonnade validates.',
    table(
      [counted(ROWS), 'Colonnade, ms', 'Official client, ms', 'Share of its time', 'CPU ms: Colonnade / official'],
      imports,
      exports,
    ),
    'The peak resident memory of a new process, for a file and for one ten times as large.',
    table(
      ['Peak memory, MiB', ...MEMORY_ROWS.map(counted), 'Growth'],
      ...Object.values(peaks).map((cells) => [...cells, (Number(cells[2]) / Number(cells[1])).toFixed(2)]),
    ),
  ].join('\n\n');
}

async function main([first, second]: string[]): Promise<string> {
  if (first === '--job')
    return JSON.stringify(await jobs[second as Job](JSON.parse(readFileSync(0, 'utf8')) as Setting));
  const folder = mkdtempSync(join(tmpdir(), 'colonnade-files-'));
  await using db = await new DataSource({ url: first, database: second }).initialize();
  try {
    await db.dropTable(Event);
    await db.createTable(Event);
    return await compare(db, { url: first, database: second, path: join(folder, 'events.csv') });
  } finally {
    rmSync(folder, { recursive: true });
    await db.dropTable(Event);
  }
}

void main(process.argv.slice(2)).then(console.log);
