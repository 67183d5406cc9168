import { setImmediate } from 'node:timers/promises';
import { abortError } from '../../connection/calls/cancellation';
import type { Block } from '../../native/block-reader';
import { isMarked, markList, markRows } from './json-rows';

/** Objects are built in runs of about this many values, so that few are alive at once and none blocks for long. */
const RUN_VALUES = 8192;
/** A run of large values, such as vectors, is shorter. */
const RUN_BYTES = 1 << 20;
const SLICE_MS = 10;

/** A query's result, which runs anew each time that it is read. */
export interface Result<Row> {
  /** `onRestart` lets a failed read start over, after telling the caller to drop what it has. */
  blocks(onRestart?: () => void): AsyncGenerator<Block>;
  /** Gives the function that makes the rows `from` to `to` of a block. */
  open(block: Block): (from: number, to: number) => Row[];
  readonly signal?: AbortSignal;
}

/** The rows in short runs. It lets the event loop turn, as a consumer that only awaits promises would not. */
export async function* runsOf<Row>(result: Result<Row>, onRestart?: () => void): AsyncGenerator<Row[]> {
  let sliceEnd = performance.now() + SLICE_MS;
  let before = 0;
  for await (const block of result.blocks(onRestart)) {
    const read = result.open(block);
    const byValues = RUN_VALUES / Math.max(block.columns.length, 4);
    const size = Math.ceil(Math.min(byValues, (RUN_BYTES * block.rows) / (block.byteLength || 1)));
    for (let from = 0; from < block.rows; from += size) {
      if (from > 0 && performance.now() > sliceEnd) {
        await setImmediate();
        sliceEnd = performance.now() + SLICE_MS;
      }
      if (result.signal?.aborted) throw abortError(result.signal.reason);
      const run = read(from, Math.min(from + size, block.rows));
      markRows(run, before);
      before += run.length;
      yield run;
    }
  }
}

export async function allRows<Row>(result: Result<Row>): Promise<Row[]> {
  let runs: Row[][] = [];
  for await (const run of runsOf(result, () => (runs = []))) runs.push(run);
  const needsMark = runs.some(isMarked);
  // Arguments live on the stack, so very many runs are joined in rounds.
  while (runs.length > 1) {
    const joined: Row[][] = [];
    for (let at = 0; at < runs.length; at += 4096) joined.push(([] as Row[]).concat(...runs.slice(at, at + 4096)));
    runs = joined;
  }
  return needsMark ? markList(runs[0]) : (runs[0] ?? []);
}

/** The rows in batches of exactly `size`, but for the last. */
export async function* batchesOf<Row>(result: Result<Row>, size: number): AsyncGenerator<Row[]> {
  let batch: Row[] = [];
  let needsMark = false;
  for await (const run of runsOf(result)) {
    needsMark ||= isMarked(run);
    for (const row of run) {
      if (batch.push(row) < size) continue;
      yield needsMark ? markList(batch) : batch;
      batch = [];
    }
  }
  if (batch.length > 0) yield needsMark ? markList(batch) : batch;
}

/** Gives rows one by one, without the several promises a row that an async generator makes. */
export class RowIterator<Row> implements AsyncIterableIterator<Row> {
  readonly #runs: AsyncGenerator<Row[]>;
  readonly #signal?: AbortSignal;
  #run: readonly Row[] = [];
  #index = 0;
  #refill?: Promise<unknown>;

  constructor(result: Result<Row>) {
    this.#runs = runsOf(result);
    this.#signal = result.signal;
  }

  next(): Promise<IteratorResult<Row>> {
    if (this.#refill) return this.#refill.then(() => this.next());
    if (this.#signal !== undefined && this.#index < this.#run.length && this.#signal.aborted) return this.#abort();
    if (this.#index < this.#run.length) return Promise.resolve({ done: false, value: this.#run[this.#index++] });
    const next = this.#takeRun();
    this.#refill = next.catch(() => undefined);
    return next;
  }

  async return(): Promise<IteratorResult<Row>> {
    await this.#runs.return(undefined);
    this.#run = [];
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #abort(): Promise<never> {
    await this.return();
    throw abortError(this.#signal!.reason);
  }

  async #takeRun(): Promise<IteratorResult<Row>> {
    try {
      const step = await this.#runs.next();
      if (step.done) return { done: true, value: undefined };
      // These rows have no list to speak for them, however many they are.
      markRows(step.value);
      [this.#run, this.#index] = [step.value, 1];
      return { done: false, value: step.value[0] };
    } finally {
      this.#refill = undefined;
    }
  }
}
