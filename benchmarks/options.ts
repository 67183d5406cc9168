import { resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { ContenderName } from './contenders';
import { workloads, type WorkloadName } from './workloads';

const SUITES = ['bulk', 'network', 'small', 'growth', 'stall', 'load', 'files', 'sync'] as const;
const WORKLOADS = Object.keys(workloads);
const ROWS = 200_000;
const JOBS = ['insert', 'insertMemory', 'write', 'find', 'stream', 'sumColumns'] as const;
const RIVALS: ContenderName[] = ['official', 'official-streaming', 'hypequery', 'clickhouse-orm', 'chdb', 'limit'];

export interface Options {
  readonly suites: readonly (typeof SUITES)[number][];
  readonly workloads: readonly WorkloadName[];
  readonly jobs: readonly (typeof JOBS)[number][];
  readonly against: readonly ContenderName[];
  readonly rows: number;
  /** `rows` as a part of its default. The other suites' sizes follow it. */
  readonly scale: number;
  readonly runs: number;
  readonly build?: string;
  readonly profile?: string;
  readonly write?: boolean;
}

function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number above zero.');
}

function someOf(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices).default(choices, 'all');
}

export function parseOptions(): Options {
  const options = new Command('npm run bench --')
    .addOption(someOf('--suites <names...>', 'what to measure', SUITES))
    .addOption(someOf('--workloads <names...>', 'the tables of the bulk suite', WORKLOADS))
    .addOption(someOf('--jobs <names...>', 'the jobs of the bulk suite', JOBS))
    .addOption(someOf('--against <names...>', 'who runs beside Colonnade', RIVALS))
    .option('--rows <count>', 'rows of a flat table; every other size follows it', count, ROWS)
    .option('--runs <count>', 'timed runs of each bulk job', count, 5)
    .option('--build <folder>', 'build the package there, or measure the build that is there', (path) => resolve(path))
    .option('--profile <folder>', "save CPU profiles of Colonnade's processes", (path) => resolve(path))
    .addOption(
      new Option('--write', "put these suites' results in docs/performance.md").conflicts([
        'workloads',
        'jobs',
        'against',
        'profile',
      ]),
    )
    .parse()
    .opts<Omit<Options, 'scale'>>();
  return { ...options, scale: options.rows / ROWS };
}
