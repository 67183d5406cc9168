// `npm run bench -- --help` lists the options. docs/performance.md explains the method.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { plainQuery } from '../tests/support/plain-query';
import { findServer, type SharedServer } from '../tests/support/shared-server';
import { buildInto } from './build';
import { parseOptions, type Options } from './options';
import { chart } from './report/chart';
import { bulkTables, growthTable, loadTable, networkTable, smallTable, stallTable } from './report/markdown';
import { describeSetup, tidy, writeChart, writeSections } from './report/page';
import { bulkSuite } from './suites/bulk';
import { growthSuite, stallSuite } from './suites/growth';
import { loadSuite } from './suites/load';
import { networkSuite } from './suites/network';
import { smallSuite } from './suites/small';
import type { Stage } from './worker/handle';

const HEADINGS: Record<string, string> = {
  ratios: 'Times as fast as the official client',
  times: 'Milliseconds',
  cpu: 'CPU milliseconds: Colonnade / official client',
  stalls: 'Longest stall of the event loop, in milliseconds: Colonnade / official client',
  network: 'Over 100 Mbit/s, compressing',
  files: 'Files',
  writer: 'A writer, row by row',
  small: 'A ten-row query, in milliseconds',
  growth: 'Memory and growth',
  stall: 'A writer whose server has stalled',
  load: 'Loading',
  sync: 'Sync',
};

/** Gives the suites that failed. Each writes its own results, so one failure does not cost the others' time. */
async function runSuites(stage: Stage, { version }: SharedServer, options: Options): Promise<string[]> {
  const script = (name: string, ...args: string[]): string =>
    execFileSync(process.execPath, [`benchmarks/built/${name}.js`, ...args], {
      cwd: stage.folder,
      encoding: 'utf8',
      env: { ...process.env, BENCH_SCALE: String(options.scale) },
    });
  const caption =
    `Medians over loopback HTTP, on MergeTree tables. ClickHouse ${version} and Node ${process.versions.node} ` +
    `share ${cpus().length} cores. Each panel has its own scale.`;
  const suites: Record<Options['suites'][number], () => Promise<Record<string, string>>> = {
    async bulk() {
      const races = await bulkSuite(stage, options);
      if (options.write) writeChart(chart(races, caption));
      return bulkTables(races);
    },
    network: async () => ({ network: networkTable(await networkSuite(stage, options)) }),
    small: async () => ({ small: smallTable(await smallSuite(stage, options)) }),
    growth: async () => ({ growth: growthTable(await growthSuite(stage, options)) }),
    stall: async () => ({ stall: stallTable(await stallSuite(stage)) }),
    load: async () => ({ load: loadTable(loadSuite(stage)) }),
    files: async () => ({ files: script('files', stage.url, stage.database) }),
    sync: async () => ({ sync: script('sync') }),
  };
  const setup = describeSetup(version);
  const failed: string[] = [];
  console.log(`${setup}\n`);
  for (const suite of options.suites) {
    const start = performance.now();
    try {
      const sections = await suites[suite]();
      for (const [name, markdown] of Object.entries(sections))
        console.log(await tidy(`## ${HEADINGS[name]}\n\n${markdown}`));
      if (options.write) await writeSections({ setup, ...sections });
    } catch (error) {
      console.error(error);
      failed.push(suite);
    }
    console.error(`${suite}: ${Math.round((performance.now() - start) / 1000)} s`);
  }
  return failed;
}

async function main(): Promise<void> {
  const options = parseOptions();
  const server = await findServer();
  const folder = options.build ?? mkdtempSync(join(tmpdir(), 'colonnade-bench-'));
  const stage = { folder, url: server.url, database: `colonnade_bench_${process.pid}`, profile: options.profile };
  try {
    await buildInto(folder);
    await plainQuery(stage.url, `CREATE DATABASE ${stage.database}`);
    const failed = await runSuites(stage, server, options);
    await plainQuery(stage.url, `DROP DATABASE ${stage.database}`);
    if (failed.length > 0) throw new Error(`These suites failed: ${failed.join(', ')}.`);
  } finally {
    await server.stop();
    if (!options.build) rmSync(folder, { recursive: true, force: true });
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
