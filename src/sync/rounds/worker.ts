import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from '../queue';
import { reportBacklog, runRound } from './round';

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 10_000;
const IDLE_REVIEW_MS = 5000;

/** Runs a queue's rounds until the signal is aborted, and then finishes the current one. Never rejects. */
async function work(queue: Queue, signal: AbortSignal): Promise<void> {
  let failures = 0;
  let reviewedAt = -Infinity;
  while (!signal.aborted) {
    let pauseMs = queue.intervalMs;
    try {
      const reviews = performance.now() - reviewedAt >= IDLE_REVIEW_MS;
      if (!queue.isEnabled()) await reportBacklog(queue);
      else if ((await runRound(queue, reviews)).isFull) pauseMs = 0;
      if (reviews) reviewedAt = performance.now();
      failures = 0;
    } catch (error) {
      queue.reporter.failedRound(queue.key, error);
      await reportBacklog(queue).catch(() => undefined);
      const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** failures++, LONGEST_BACKOFF_MS);
      pauseMs = Math.max(pauseMs, backoffMs * (0.5 + Math.random() / 2));
    }
    await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}

/** The background rounds of one queue. */
export class Worker {
  private readonly stopping = new AbortController();
  private readonly stopped: Promise<void>;

  /** @param previous A worker that may still be ending its last round. */
  constructor(queue: Queue, previous?: Worker) {
    this.stopped = Promise.resolve(previous?.stop()).then(() => work(queue, this.stopping.signal));
  }

  get isRunning(): boolean {
    return !this.stopping.signal.aborted;
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.stopped;
  }
}
