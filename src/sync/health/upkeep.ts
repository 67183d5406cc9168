import type { Queue } from '../queue';
import { HeldLease } from '../rounds/held-lease';
import type { Lease } from '../storages/storage';
import { toStored } from '../stored-format';
import { adoptFollowers, FOLLOWERS, loadFollowers } from './followers';
import { gapNote, loadGap, type Gap } from './gaps';
import { reviewQueue, saveReview } from './review';

/** How long an application's start waits for a busy queue. Its worker looks at the triggers too. */
const START_WAIT_MS = 2000;

async function underLease(queue: Queue, work: (lease: Lease) => Promise<void>, waitMs = Infinity): Promise<void> {
  const held = await HeldLease.waitFor(queue, waitMs);
  if (!held) return;
  try {
    await work(held.lease);
  } finally {
    held.stop();
    await queue.storage.failRound(held.lease).catch(() => undefined);
  }
}

/**
 * Notes the state of a queue's triggers, if it has changed, and gives what is wrong. It needs no ClickHouse.
 * @param onlyIfLost For the look before triggers are installed, which is the last chance to see that they were lost.
 */
export async function noteCapture(queue: Queue, { onlyIfLost = false } = {}): Promise<readonly string[]> {
  const { state, alarms } = await reviewQueue(queue, false);
  if (Object.hasOwn(state, gapNote('rows')) || (!onlyIfLost && Object.keys(state).length > 0)) {
    await underLease(queue, (lease) => saveReview(queue, lease, false), START_WAIT_MS);
    return (await reviewQueue(queue, false)).alarms;
  }
  return alarms;
}

export function adoptQueue(queue: Queue): Promise<void> {
  return underLease(queue, async (lease) => {
    const followers = adoptFollowers(queue, await loadFollowers(queue));
    await queue.storage.checkpoint(lease, { state: { [FOLLOWERS]: toStored(followers) } });
    await saveReview(queue, lease, true);
  });
}

export function dismissGaps(queue: Queue): Promise<void> {
  return underLease(queue, async (lease) => {
    const { state, refusal } = await reviewQueue(queue, true);
    if (refusal) throw refusal;
    await queue.storage.checkpoint(lease, { state: { ...state, [gapNote('rows')]: null, [gapNote('views')]: null } });
  });
}

/** The gap that a comparison which starts now would close: none, while changes are not recorded. */
export async function closableGap(queue: Queue): Promise<Gap | undefined> {
  const { refusal, isCaptured, problems } = await reviewQueue(queue, true);
  if (refusal || isCaptured === false || problems.length === 0) return undefined;
  await underLease(queue, (lease) => saveReview(queue, lease, true));
  return loadGap(queue, 'rows');
}

/** Closes a gap, unless it has grown since `closableGap` gave it. */
export function closeGap(queue: Queue, gap: Gap): Promise<void> {
  return underLease(queue, async (lease) => {
    await saveReview(queue, lease, true);
    if ((await loadGap(queue, 'rows'))?.latest !== gap.latest) return;
    await queue.storage.checkpoint(lease, { state: { [gapNote('rows')]: null } });
  });
}
