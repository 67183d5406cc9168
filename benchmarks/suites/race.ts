import type { ContenderName } from '../contenders';
import type { Worker } from '../worker/handle';
import type { Sample } from '../worker/measure';
import type { Job } from '../worker/session';
import type { WorkloadName } from '../workloads';

/** A wrong answer or an error from these is reported and not timed. From any other, it ends the benchmark. */
export const OTHER_LIBRARIES: ContenderName[] = ['hypequery', 'clickhouse-orm'];

/** A stream's first run also hashes its rows, and small queries are timed for each query. */
const UNTIMED_FIRST_RUNS: Job[] = ['stream', 'findTen', 'findTenAtOnce'];

/** The runs of one job. A contender whose answer was wrong has none. */
export interface Race {
  readonly workload: WorkloadName;
  /** `insertMemory` is `insert` into a Memory table, where the server neither sorts, compresses nor writes files. */
  readonly job: Job | 'insertMemory';
  readonly rows: number;
  readonly samples: Partial<Record<ContenderName, Sample[]>>;
}

/** To keep the benchmark short, a contender stops early once it has had this much time for a job. */
function hasHadEnough(name: ContenderName, samples: readonly Sample[]): boolean {
  const spentMs = samples.reduce((sum, { ms }) => sum + ms, 0);
  return OTHER_LIBRARIES.includes(name) ? spentMs > 1500 : samples.length >= 3 && spentMs > 3000;
}

/** Checks each contender's answer, which also warms it up. Then they take turns, and the first place rotates. */
export async function race(all: readonly Worker[], job: Job, expected: string, runs: number): Promise<Race['samples']> {
  const workers: Worker[] = [];
  const samples: Race['samples'] = {};
  for (const worker of all.filter(({ jobs }) => jobs.includes(job))) {
    const result = await worker.call('answer', job).catch((error: unknown) => {
      if (!OTHER_LIBRARIES.includes(worker.name)) throw error;
    });
    samples[worker.name] = [];
    if (!result) continue;
    const [answer, first] = result;
    const discardsRows = worker.name === 'limit' && job !== 'insert';
    // Warming up is nothing to a run this long.
    const counts = answer === expected && !UNTIMED_FIRST_RUNS.includes(job) && hasHadEnough(worker.name, [first]);
    samples[worker.name] = counts ? [first] : [];
    if (answer === expected || discardsRows) workers.push(worker);
    else if (!OTHER_LIBRARIES.includes(worker.name))
      throw new Error(`${worker.name}'s ${job} gave ${answer}, not ${expected}.`);
  }
  for (let run = 0; run < runs; run++) {
    for (let turn = 0; turn < workers.length; turn++) {
      const worker = workers[(run + turn) % workers.length];
      const own = samples[worker.name]!;
      if (!hasHadEnough(worker.name, own)) own.push(await worker.call('time', job));
    }
  }
  return samples;
}
