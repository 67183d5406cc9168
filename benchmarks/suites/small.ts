import type { ContenderName } from '../contenders';
import type { Options } from '../options';
import { Worker, type Stage } from '../worker/handle';
import { race, type Race } from './race';

/** On a table this small the server does little, so the client's own cost shows. */
const ROWS = 1000;
const WARM_UP_RUNS = 10;
const RUNS = 21;

export interface SmallQueries {
  readonly race: Race;
  readonly tenClausesMs: readonly number[];
}

/** Round trips of a ten-row query, and the cost of building a query. */
export async function smallSuite(stage: Stage, { against }: Options): Promise<SmallQueries> {
  const workers: Worker[] = [];
  try {
    for (const contender of ['colonnade', ...against.filter((name) => name !== 'chdb')] satisfies ContenderName[]) {
      workers.push(await Worker.start(stage, { contender, workload: 'events', rows: ROWS }));
    }
    await workers[0].call('load');
    const { findTen } = await workers[0].call('expected');
    await race(workers, 'findTen', findTen, WARM_UP_RUNS);
    const samples = await race(workers, 'findTen', findTen, RUNS);
    const tenClausesMs: number[] = [];
    while (tenClausesMs.length < RUNS) tenClausesMs.push(await workers[0].call('timeTenClauses'));
    return { race: { workload: 'events', job: 'findTen', rows: 10, samples }, tenClausesMs };
  } finally {
    await Promise.allSettled(workers.map((worker) => worker.stop()));
  }
}
