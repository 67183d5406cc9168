import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Stage } from '../worker/handle';

const RUNS = 21;
const SCRIPT = `const start = performance.now();
for (const name of process.argv.slice(2)) require(name);
const ms = performance.now() - start;
console.log(ms);`;

/** The first is the yardstick. The last is what a connected DataSource with a logger has loaded. */
const SETS = [['@clickhouse/client', 'pino'], ['colonnade-orm'], ['colonnade-orm', '@clickhouse/client', 'pino']];

export interface LoadTime {
  readonly packages: readonly string[];
  readonly ms: number[];
}

/** The time that `require` takes in a new process. */
export function loadSuite({ folder }: Stage): LoadTime[] {
  writeFileSync(join(folder, 'load.js'), SCRIPT);
  const times: LoadTime[] = SETS.map((packages) => ({ packages, ms: [] }));
  for (let run = 0; run < RUNS; run++) {
    for (const { packages, ms } of times) {
      ms.push(parseFloat(execFileSync(process.execPath, ['load.js', ...packages], { cwd: folder, encoding: 'utf8' })));
    }
  }
  return times;
}
