import { reasonOf } from '../errors';
import type { Queue } from '../queue';
import { loadCursor } from '../rounds/backfill';
import { countRelated } from '../rounds/dependencies';
import { loadLastRound, measureLag, type LastRound } from '../rounds/round';
import { WriteJournal } from '../rounds/write-journal';
import { reviewQueue } from './review';

/** The state of one source entity's queue. */
export interface QueueStatus {
  /** The queue's key. */
  readonly queue: string;
  /** The class names of the ClickHouse entities that follow it. */
  readonly entities: readonly string[];
  readonly enabled: boolean;
  /** Whether the outbox's triggers record every change. Absent with Redis, where that is up to each writer. */
  readonly captured?: boolean;
  /** Why ClickHouse may be wrong even when nothing is pending: lost triggers, a gap, or a reason to stand down. */
  readonly problems: readonly string[];
  /** The queue's length, with the changes that this process could not register yet. */
  readonly pending: number;
  /** How long the oldest operation has waited. */
  readonly lagMs: number;
  readonly deadLetters: number;
  /** Rows in an insert that is running, or whose outcome is unknown and will be checked. */
  readonly unconfirmed: number;
  /** When a worker last finished a round or found the queue empty. */
  readonly lastSyncTime?: Date;
  readonly lastRound?: LastRound;
  /** The rows that a running or interrupted backfill has read. */
  readonly backfilledRows?: number;
}

export async function statusOf(queue: Queue): Promise<QueueStatus> {
  const { storage, key } = queue;
  const { isCaptured, problems } = await reviewQueue(queue, true).catch(async (error: unknown) => {
    // The status matters most while ClickHouse or the source is down.
    const review = await reviewQueue(queue, false);
    return { ...review, problems: [...review.problems, `${key} could not be checked in full: ${reasonOf(error)}`] };
  });
  const related = await countRelated(queue);
  return {
    queue: key,
    entities: queue.mirrors.map(({ name }) => name),
    enabled: queue.isEnabled(),
    captured: isCaptured,
    problems,
    pending: related + (await storage.countOperations(key)) + queue.registrar.countWaiting(queue),
    lagMs: await measureLag(queue),
    deadLetters: await storage.countDeadLetters(key),
    unconfirmed: (await WriteJournal.load(storage, key)).size,
    lastSyncTime: await storage.getLastSyncTime(key),
    lastRound: await loadLastRound(queue),
    backfilledRows: (await loadCursor(queue))?.rows,
  };
}
