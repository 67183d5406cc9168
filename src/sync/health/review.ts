import { isDeepStrictEqual } from 'node:util';
import { SyncError } from '../errors';
import type { Queue } from '../queue';
import type { Lease } from '../storages/storage';
import { loadNote, toStored } from '../stored-format';
import { CAPTURE, checkCapture, refuseOtherDatabase, type CaptureCheck } from './capture-check';
import { claimFollowers, FOLLOWERS, loadFollowers } from './followers';
import { describeGap, gapState, loadGap, widenGap } from './gaps';
import { rememberQueueKey } from './queue-names';

/** What a look at a queue's triggers, followers and gaps has found. */
export interface Review {
  /** `undefined` when the storage has no triggers. */
  readonly isCaptured: boolean | undefined;
  /** Whether triggers that were there are gone. */
  readonly isLost: boolean;
  /** Why this worker must leave the queue alone. */
  readonly refusal?: SyncError;
  /** Why ClickHouse may be wrong even when the queue is empty. */
  readonly problems: readonly string[];
  /** Those of them that are failures, and not a set-up that is yet to be finished. */
  readonly alarms: readonly string[];
  /** The notes that are out of date. */
  readonly state: Readonly<Record<string, string>>;
}

const isSame = (left: unknown, right: unknown): boolean => JSON.stringify(left) === JSON.stringify(right);

/**
 * Stores nothing.
 * @param isWorker Otherwise it claims no followers, and asks neither ClickHouse nor the source.
 */
export async function reviewQueue(queue: Queue, isWorker: boolean): Promise<Review> {
  const state: Record<string, string> = {};
  const capture = await checkCapture(queue);
  const causes = [capture?.gap];
  let note = capture?.note;
  let refusal: SyncError | undefined;

  const stored = await loadFollowers(queue);
  try {
    if (isWorker && capture) await refuseOtherDatabase(queue, capture);
    if (isWorker || !stored) {
      const { followers, gap } = await claimFollowers(queue, stored);
      if (followers !== stored) state[FOLLOWERS] = toStored(followers);
      causes.push(gap);
    }
  } catch (error) {
    if (!(error instanceof SyncError)) throw error;
    refusal = error;
  }
  if (isWorker && !refusal && capture?.note.isNew) {
    causes.push(await gapBeforeCapture(queue, capture));
    note = { ...capture.note, isNew: false };
  }
  if (note && !isSame(note, capture?.stored)) state[CAPTURE] = toStored(note);

  const gaps = { rows: await loadGap(queue, 'rows'), views: await loadGap(queue, 'views') };
  const cause = causes.find((each) => each !== undefined);
  if (cause !== undefined) Object.assign(state, gapState('rows', (gaps.rows = widenGap(gaps.rows, cause))));

  const alarms = (['rows', 'views'] as const).flatMap((kind) =>
    gaps[kind] ? describeGap(queue, kind, gaps[kind]) : [],
  );
  const uncaptured = (capture?.uncaptured ?? []).map(
    (table) =>
      `Changes to ${table} are not recorded, because it lacks its triggers. Call capture(), or run the install SQL.`,
  );
  // An outbox that is dropped takes its notes along, but not what this process has seen.
  queue.wasCaptured ||= capture !== undefined && uncaptured.length === 0;
  const isLost = uncaptured.length > 0 && (queue.wasCaptured || capture?.isLost === true);
  return {
    isCaptured: capture && uncaptured.length === 0,
    isLost,
    refusal,
    problems: [...(refusal ? [refusal.message] : []), ...uncaptured, ...alarms],
    alarms: isLost ? [...uncaptured, ...alarms] : alarms,
    state,
  };
}

/** An outbox that was dropped took its notes along. All that shows it is the rows that ClickHouse has. */
async function gapBeforeCapture(queue: Queue, { stored }: CaptureCheck): Promise<string | undefined> {
  for (const { table } of queue.mirrors) {
    if (await table.isEmpty()) continue;
    // A worker may have looked, and written its first rows, just now.
    const isUnchanged = isDeepStrictEqual(await loadNote(queue, CAPTURE), stored);
    return isUnchanged ? `${table.name} has rows from before the triggers were installed` : undefined;
  }
  return undefined;
}

/** Reviews a queue under its lease, saves what has changed and reports what is wrong. Throws the refusal, if any. */
export async function saveReview(queue: Queue, lease: Lease, isWorker: boolean): Promise<void> {
  const { refusal, state, alarms } = await reviewQueue(queue, isWorker);
  if (refusal) throw refusal;
  if (Object.keys(state).length > 0) await queue.storage.checkpoint(lease, { state });
  if (isWorker) queue.reporter.problems(queue.key, alarms);
  queue.isRemembered ||= await rememberQueueKey(queue);
}
