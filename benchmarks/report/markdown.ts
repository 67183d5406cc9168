import type { Growth } from '../suites/growth';
import type { LoadTime } from '../suites/load';
import type { Race } from '../suites/race';
import type { SmallQueries } from '../suites/small';
import type { Sample } from '../worker/measure';
import type { StalledWriter } from '../worker/stalled-writer';
import { figure, JOB_LABELS, median, medianOf, speedup, times, withSpread, yardstick } from './figures';

const NONE = '–';
const TIME_HEADS = ['Colonnade', 'Official client', 'hypequery', 'clickhouse-orm', 'Limit'];

function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

const whole = (value: number): string => Math.round(value).toLocaleString('en-US');
const ratioCell = (ratio?: number): string => (ratio === undefined ? NONE : times(ratio));

function timeCell(samples?: readonly Sample[]): string {
  if (samples === undefined) return NONE;
  return samples.length === 0 ? 'fails' : withSpread(samples.map(({ ms }) => ms));
}

function timeCells(race: Race): string[] {
  const { colonnade, hypequery, 'clickhouse-orm': orm, limit } = race.samples;
  return [colonnade, yardstick(race), hypequery, orm, limit].map(timeCell);
}

/** One row for each workload, and one column for each job. */
function grid(races: readonly Race[], cell: (race: Race) => string): string {
  const rows = [...new Set(races.map(({ workload }) => workload))].map((workload) => [
    workload,
    ...Object.keys(JOB_LABELS).map((job) => {
      const race = races.find((each) => each.job === job && each.workload === workload);
      return race ? cell(race) : NONE;
    }),
  ]);
  return table(['Table', ...Object.values(JOB_LABELS)], rows);
}

export function networkTable(races: readonly Race[]): string {
  return table(
    [`${whole(races[0].rows)} spans`, 'Colonnade, ms', 'Official client, ms', 'Ratio'],
    races.map((race) => [JOB_LABELS[race.job]!, ...timeCells(race).slice(0, 2), ratioCell(speedup(race))]),
  );
}

export function bulkTables(races: readonly Race[]): Record<string, string> {
  const beside = (race: Race, key: keyof Sample): string =>
    [race.samples.colonnade, yardstick(race)].map((runs) => (runs ? whole(medianOf(runs, key)) : NONE)).join(' / ');
  const writes = races.flatMap(({ job, workload, rows, samples }) => {
    const bulk = races.find((race) => race.job === 'insert' && race.workload === workload)?.samples.colonnade;
    if (job !== 'write') return [];
    const ms = medianOf(samples.colonnade!);
    const rate = whole(Math.round(rows / ms) * 1000);
    return [[workload, timeCell(samples.colonnade), rate, ratioCell(bulk && medianOf(bulk) / ms)]];
  });
  return {
    ratios: grid(races, (race) => ratioCell(speedup(race))),
    times: table(
      ['Table', 'Rows', 'Job', ...TIME_HEADS],
      races
        .filter(({ job }) => job in JOB_LABELS)
        .map((race) => [race.workload, whole(race.rows), JOB_LABELS[race.job]!, ...timeCells(race)]),
    ),
    cpu: grid(races, (race) => beside(race, 'cpuMs')),
    stalls: grid(races, (race) => beside(race, 'stallMs')),
    writer: table(['Table', 'Milliseconds', 'Rows a second', "Share of `insert`'s rate"], writes),
  };
}

export function smallTable({ alone, atOnce, tenClausesMs }: SmallQueries): string {
  const share = median(tenClausesMs) / medianOf(alone.samples.colonnade!);
  const row = (callers: string, race: Race): string[] => [callers, ...timeCells(race), ratioCell(speedup(race))];
  return (
    `${table(['Callers', ...TIME_HEADS, 'Ratio'], [row('1', alone), row('16', atOnce)])}\n\n` +
    `Building a query of ten clauses and compiling it to SQL takes ${withSpread(tenClausesMs.map((ms) => ms * 1000))} ` +
    `microseconds, which is ${(share * 100).toFixed(1)}% of one caller's round trip.`
  );
}

export function growthTable([small, large]: readonly Growth[]): string {
  const rows = (['inserts', 'reads'] as const).flatMap((way) => {
    const label = way === 'inserts' ? '`insert` from a generator' : '`for await`';
    const growth = (key: keyof Sample): string =>
      `${(medianOf(large[way], key) / medianOf(small[way], key)).toFixed(2)}×`;
    return [
      ...[small, large].map(({ rows, [way]: runs }) => [
        label,
        whole(rows),
        timeCell(runs),
        withSpread(runs.map(({ peakMb }) => peakMb)),
        whole(medianOf(runs, 'stallMs')),
      ]),
      ['', 'growth', growth('ms'), growth('peakMb'), ''],
    ];
  });
  return table(['Job', 'Rows', 'Milliseconds', 'Peak resident MiB', 'Longest stall, ms'], rows);
}

export function stallTable({ rowsOffered, looks }: StalledWriter): string {
  return table(
    ['When', `Rows taken, of ${whole(rowsOffered)}`, 'Encoded MiB', 'Growth of heap and buffers, MiB'],
    looks.map(({ rows, pendingMb, memoryMb }, index) => [
      index === 0 ? '`write` has begun to wait' : 'Three seconds later',
      whole(rows),
      figure(pendingMb),
      figure(memoryMb),
    ]),
  );
}

export function loadTable(loads: readonly LoadTime[]): string {
  return table(
    ['Packages', 'Milliseconds', 'Relative'],
    loads.map(({ packages, ms }) => [
      packages.map((name) => `\`${name}\``).join(', '),
      withSpread(ms),
      `${(median(ms) / median(loads[0].ms)).toFixed(2)}×`,
    ]),
  );
}
