import type { RoundReport } from '../options';
import type { Queue } from '../queue';
import type { Failures } from '../sources/source-rows';
import type { Operation } from '../storages/storage';
import { fromStored, toStored } from '../stored-format';
import { Turn } from './turn';
import { WriteJournal } from './write-journal';

/** A round must cost the same however long the queue is, so it counts only this far. */
const EXACT_COUNT = 100_000;
const STATE = 'round';

/** What `runOnce` did. */
export interface RoundResult {
  /** The operations that were applied and have left their queues. */
  readonly synced: number;
  /** The operations still waiting in the enabled queues. Beyond 100,000 in a queue it may be an estimate. */
  readonly pending: number;
}

/** The latest round that had operations, whichever process ran it. */
export interface LastRound {
  readonly operations: number;
  readonly durationMs: number;
}

export async function loadLastRound({ storage, key }: Queue): Promise<LastRound | undefined> {
  const text = await storage.getState(key, STATE);
  return text === undefined ? undefined : fromStored<LastRound>(text, 'The note of the last round');
}

/** How long the oldest operation has waited. */
export async function measureLag({ storage, key }: Queue): Promise<number> {
  return ageOf((await storage.getOperations(key, 1)).at(0));
}

function ageOf(operation: Operation | undefined): number {
  return operation ? Math.max(0, Date.now() - operation.registeredAt.getTime()) : 0;
}

/** Keeps the metrics true while no round succeeds, which is when they matter most. */
export async function reportBacklog(queue: Queue): Promise<void> {
  queue.reporter.backlog(
    queue.key,
    await queue.storage.countOperations(queue.key, EXACT_COUNT),
    await measureLag(queue),
  );
}

/** Syncs one batch of a queue. `isFull` says that more is waiting than the batch could take. */
export async function runRound(queue: Queue): Promise<RoundResult & { isFull: boolean }> {
  const { storage, key, reporter } = queue;
  const started = performance.now();
  const isIdle =
    (await storage.getOperations(key, 1)).length === 0 && !(await WriteJournal.load(storage, key)).needsAttention;
  const outcome = isIdle ? undefined : await Turn.attempt(queue, (turn) => syncBatch(queue, turn, started));
  if (isIdle || outcome) await storage.setLastSyncTime(key, new Date());

  const pending = (isIdle ? 0 : await storage.countOperations(key, EXACT_COUNT)) + queue.registrar.countWaiting(queue);
  if (!outcome?.taken) {
    if (isIdle) reporter.backlog(key, pending, 0);
    return { synced: 0, pending, isFull: false };
  }
  const { taken, ...report } = outcome;
  reporter.round({ ...report, queue: key, pending, durationMs: performance.now() - started });
  return { synced: report.synced, pending, isFull: taken === queue.batchSize && pending > 0 };
}

type Outcome = Pick<RoundReport, 'synced' | 'written' | 'deadLetters' | 'lagMs'> & { taken: number };

async function syncBatch(queue: Queue, turn: Turn, started: number): Promise<Outcome> {
  const operations = await queue.storage.getOperations(queue.key, queue.batchSize);
  if (operations.length === 0) return { taken: 0, synced: 0, written: 0, deadLetters: 0, lagMs: 0 };

  // An operation says only which row to look at, so neither its kind nor its order matters.
  const failures: Failures = new Map();
  const texts = operations.map(({ key }) => key);
  const { rows, spellings } = await queue.rows.read(texts, failures);
  await turn.apply(await turn.plan(rows, failures), () => ({
    [STATE]: toStored({ operations: operations.length, durationMs: Math.round(performance.now() - started) }),
  }));
  turn.finished = operations.map(({ id }) => id);
  return {
    taken: operations.length,
    synced: texts.filter((text) => !failures.has(spellings.get(text) ?? text)).length,
    written: turn.written,
    deadLetters: failures.size,
    lagMs: ageOf(operations[0]),
  };
}
