import type { ContenderName } from '../contenders';
import type { Options } from '../options';
import { Worker, type Stage } from '../worker/handle';
import { race, type Race } from './race';

/** On a table this small the server does little, so the client's own cost shows. */
const ROWS = 1000;
const WARM_UP_RUNS = 5;
const RUNS = 11;

export interface SmallQueries {
  readonly alone: Race;
  readonly atOnce: Race;
  readonly tenClausesMs: readonly number[];
}

/** Ten-row queries from one caller and from 16, and the cost of building a query. */
export async function smallSuite(stage: Stage, { against, scale }: Options): Promise<SmallQueries> {
  const workers: Worker[] = [];
  try {
    for (const contender of ['colonnade', ...against.filter((name) => name !== 'chdb')] satisfies ContenderName[]) {
      workers.push(await Worker.start(stage, { contender, workload: 'events', rows: ROWS }));
    }
    await workers[0].call('load');
    const { findTen } = await workers[0].call('expected');
    const runs = Math.min(RUNS, Math.ceil(RUNS * scale));
    const raceOf = async (job: 'findTen' | 'findTenAtOnce'): Promise<Race> => {
      await race(workers, job, findTen, Math.min(runs, WARM_UP_RUNS));
      return { workload: 'events', job, rows: 10, samples: await race(workers, job, findTen, runs) };
    };
    const [alone, atOnce] = [await raceOf('findTen'), await raceOf('findTenAtOnce')];
    const tenClausesMs: number[] = [];
    while (tenClausesMs.length < runs) tenClausesMs.push(await workers[0].call('timeTenClauses'));
    return { alone, atOnce, tenClausesMs };
  } finally {
    await Promise.allSettled(workers.map((worker) => worker.stop()));
  }
}
