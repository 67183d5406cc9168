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
import { bulkTables, growthTable, loadTable, smallTable, stallTable } from './report/markdown';
import { describeSetup, tidy, writePage } from './report/page';
import { bulkSuite } from './suites/bulk';
import { growthSuite, stallSuite } from './suites/growth';
import { loadSuite } from './suites/load';
import type { Race } from './suites/race';
import { smallSuite } from './suites/small';
import type { Stage } from './worker/handle';

const HEADINGS: Record<string, string> = {
  ratios: 'Times as fast as the official client',
  times: 'Milliseconds',
  cpu: 'CPU milliseconds: Colonnade / official client',
  stalls: 'Longest stall of the event loop, in milliseconds: Colonnade / official client',
  writer: 'A writer, row by row',
  small: 'A ten-row query, in milliseconds',
  growth: 'Memory and growth',
  stall: 'A writer whose server has stalled',
  load: 'Loading',
  sync: 'Sync',
};

async function runSuites(stage: Stage, { version }: SharedServer, options: Options): Promise<void> {
  let races: Race[] = [];
  const suites: Record<Options['suites'][number], () => Promise<Record<string, string>>> = {
    bulk: async () => bulkTables((races = await bulkSuite(stage, options))),
    small: async () => ({ small: smallTable(await smallSuite(stage, options)) }),
    growth: async () => ({ growth: growthTable(await growthSuite(stage, options)) }),
    stall: async () => ({ stall: stallTable(await stallSuite(stage)) }),
    load: async () => ({ load: loadTable(loadSuite(stage)) }),
    sync: async () => ({
      sync: execFileSync(process.execPath, ['benchmarks/built/sync.js'], { cwd: stage.folder, encoding: 'utf8' }),
    }),
  };
  const sections: Record<string, string> = { setup: describeSetup(version) };
  console.log(`${sections.setup}\n`);
  for (const suite of options.suites) {
    for (const [name, markdown] of Object.entries(await suites[suite]())) {
      sections[name] = markdown;
      console.log(await tidy(`## ${HEADINGS[name]}\n\n${markdown}`));
    }
  }
  const caption =
    `Medians for ${options.rows.toLocaleString('en-US')} rows (wide: a tenth as many) over HTTP. ` +
    `ClickHouse ${version} and Node ${process.versions.node} share ${cpus().length} cores. Each panel has its own scale.`;
  if (options.write) await writePage(sections, chart(races, caption));
}

async function main(): Promise<void> {
  const options = parseOptions();
  const server = await findServer();
  const folder = options.build ?? mkdtempSync(join(tmpdir(), 'colonnade-bench-'));
  const stage = { folder, url: server.url, database: `colonnade_bench_${process.pid}`, profile: options.profile };
  try {
    await buildInto(folder);
    await plainQuery(stage.url, `CREATE DATABASE ${stage.database}`);
    await runSuites(stage, server, options).finally(() => plainQuery(stage.url, `DROP DATABASE ${stage.database}`));
  } finally {
    await server.stop();
    if (!options.build) rmSync(folder, { recursive: true, force: true });
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
