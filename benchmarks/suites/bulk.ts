import type { ContenderName } from '../contenders';
import type { Options } from '../options';
import { Worker, type Stage } from '../worker/handle';
import { workloads, type WorkloadName } from '../workloads';
import { OTHER_LIBRARIES, race, type Race } from './race';

/** On every table, they would double the benchmark's time. */
const WITH_OTHER_LIBRARIES: WorkloadName[] = ['events', 'flights'];

export async function raceWorkload(stage: Stage, options: Options, workload: WorkloadName): Promise<Race[]> {
  const isEmbedded = workload === 'modern';
  const rows = Math.ceil(options.rows * (workloads[workload].share ?? 1));
  const rivals = options.against
    .filter((name) => (name === 'chdb') === isEmbedded)
    .filter((name) => !OTHER_LIBRARIES.includes(name) || WITH_OTHER_LIBRARIES.includes(workload));
  const workers: Worker[] = [];
  const races: Race[] = [];
  try {
    for (const contender of ['colonnade', ...rivals] satisfies ContenderName[]) {
      workers.push(
        await Worker.start(isEmbedded ? { ...stage, url: 'embedded:' } : stage, { contender, workload, rows }),
      );
    }
    // On a server, all read the same table. An embedded engine belongs to one process.
    const load = async (): Promise<void> => {
      for (const worker of isEmbedded ? workers : [workers[0]]) await worker.call('load');
    };
    await load();
    const expected = await workers[0].call('expected');
    for (const worker of workers) await worker.call('prepare');
    let isLoaded = true;
    for (const name of options.jobs) {
      const job = name === 'insertMemory' ? 'insert' : name;
      if (!workers[0].jobs.includes(job) || (name === 'insertMemory' && isEmbedded)) continue;
      const isRead = job !== 'insert' && job !== 'write';
      if (!isRead) await workers[0].call('createTable', name === 'insertMemory');
      else if (!isLoaded) await load();
      isLoaded = isRead;
      console.error(`${workload}: ${name}`);
      const entrants = workers.filter((worker) => name !== 'insertMemory' || !OTHER_LIBRARIES.includes(worker.name));
      races.push({ workload, job: name, rows, samples: await race(entrants, job, expected[job], options.runs) });
    }
    return races;
  } finally {
    await Promise.allSettled(workers.map((worker) => worker.stop()));
  }
}

/** Inserts and reads of whole tables. */
export async function bulkSuite(stage: Stage, options: Options): Promise<Race[]> {
  const races: Race[] = [];
  for (const workload of options.workloads) races.push(...(await raceWorkload(stage, options, workload)));
  return races;
}
