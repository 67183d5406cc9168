import type { Options } from '../options';
import { Worker, type Stage } from '../worker/handle';
import type { Sample } from '../worker/measure';
import type { StalledWriter } from '../worker/stalled-writer';

const SIZES = [400_000, 4_000_000];
const RUNS = 3;

/** The runs at one size. */
export interface Growth {
  readonly rows: number;
  readonly inserts: Sample[];
  readonly reads: Sample[];
}

async function inNewProcess<Result>(
  stage: Stage,
  rows: number,
  work: (worker: Worker) => Promise<Result>,
): Promise<Result> {
  const worker = await Worker.start(stage, { contender: 'colonnade', workload: 'events', rows });
  return work(worker).finally(() => worker.stop());
}

/** Streams events in and out at two sizes. Each run has a new process, so that its peak memory is its own. */
export async function growthSuite(stage: Stage, { scale, runs }: Options): Promise<Growth[]> {
  const sizes: Growth[] = SIZES.map((rows) => ({ rows: Math.ceil(rows * scale), inserts: [], reads: [] }));
  for (let run = 0; run < Math.min(runs, RUNS); run++) {
    for (const { rows, inserts, reads } of sizes) {
      await inNewProcess(stage, rows, async (worker) => {
        await worker.call('createTable');
        inserts.push(await worker.call('time', 'insertStream'));
        await worker.call('settle');
      });
      reads.push(await inNewProcess(stage, rows, (worker) => worker.call('time', 'stream')));
    }
  }
  return sizes;
}

/** Offers a writer rows while its server reads nothing. */
export function stallSuite(stage: Stage): Promise<StalledWriter> {
  return inNewProcess(stage, 0, async (worker) => {
    await worker.call('createTable');
    return worker.call('stallWriter');
  });
}
