import { missedReason } from '../health/missed-keys';
import { reviewQueue } from '../health/review';
import type { RoundReport } from '../options';
import { capturedTablesOf, type Queue } from '../queue';
import type { Failures } from '../sources/source-rows';
import type { Operation } from '../storages/storage';
import { loadNote, toStored } from '../stored-format';
import { countRelated, queueDependents } from './dependencies';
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

export const loadLastRound = (queue: Queue): Promise<LastRound | undefined> => loadNote<LastRound>(queue, STATE);

/** How long the oldest operation has waited. */
export async function measureLag(queue: Queue): Promise<number> {
  let lagMs = 0;
  for (const { queue: key } of capturedTablesOf(queue)) {
    lagMs = Math.max(lagMs, ageOf((await queue.storage.getOperations(key, 1)).at(0)));
  }
  return lagMs;
}

function ageOf(operation: Operation | undefined): number {
  return operation ? Math.max(0, Date.now() - operation.registeredAt.getTime()) : 0;
}

/** Keeps the metrics true while no round succeeds, which is when they matter most. */
export async function reportBacklog(queue: Queue): Promise<void> {
  await queue.resolveKey();
  queue.reporter.backlog(
    queue.key,
    await queue.storage.countOperations(queue.key, EXACT_COUNT),
    await measureLag(queue),
  );
}

/** Whether a queue without operations still needs a turn, to note what has changed around it. */
async function needsReview(queue: Queue): Promise<boolean> {
  const { refusal, state, alarms } = await reviewQueue(queue, true);
  if (refusal) throw refusal;
  if (Object.keys(state).length > 0) return true;
  queue.reporter.problems(queue.key, alarms);
  return false;
}

type Round = RoundResult & { isFull: boolean };

/**
 * Syncs one batch of a queue. `isFull` says that more is waiting than the batch could take.
 * @param reviewsWhenIdle A round that has operations reviews the queue's triggers and followers in any case.
 */
export async function runRound(queue: Queue, reviewsWhenIdle = true): Promise<Round> {
  await queue.resolveKey();
  // The batch may be what makes room for the dependents in a storage that is full, so it runs even if they fail.
  const [dependents] = await Promise.allSettled([queueDependents(queue)]);
  // Counted first, because their operations move to the other queue.
  const related = await countRelated(queue, EXACT_COUNT);
  const { synced, pending, isFull } = await runBatch(queue, reviewsWhenIdle);
  if (dependents.status === 'rejected') throw dependents.reason;
  return { synced, pending: pending + related, isFull };
}

async function runBatch(queue: Queue, reviewsWhenIdle: boolean): Promise<Round> {
  const { storage, key, reporter } = queue;
  const started = performance.now();
  const isIdle =
    (await storage.getOperations(key, 1)).length === 0 &&
    !(await WriteJournal.load(storage, key)).needsAttention &&
    !(reviewsWhenIdle && (await needsReview(queue)));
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
  const texts = operations.map(({ key }) => key).filter((key) => missedReason(key) === undefined);
  const missed = operations.find(({ key }) => missedReason(key) !== undefined);
  if (missed) await turn.noteGap('rows', String(missedReason(missed.key)));
  const { rows, spellings } = await queue.rows.read(texts, failures);
  const plan = await turn.plan(rows, failures);
  // A dead letter may be listed under another spelling of its key.
  const respelt = Array.from(spellings).flatMap(([given, usual]) => (given === usual ? [] : [given]));
  await turn.apply(
    plan,
    () => ({
      [STATE]: toStored({ operations: operations.length, durationMs: Math.round(performance.now() - started) }),
    }),
    respelt,
  );
  turn.finished = operations.map(({ id }) => id);
  return {
    taken: operations.length,
    synced: texts.filter((text) => !failures.has(spellings.get(text) ?? text)).length,
    written: turn.written,
    deadLetters: failures.size,
    lagMs: ageOf(operations[0]),
  };
}
