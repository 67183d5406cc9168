import { setTimeout as sleep } from 'node:timers/promises';
import { LeaseLostError } from '../errors';
import type { Queue } from '../queue';
import type { Lease, SyncStorage } from '../storages/storage';

const POLL_MS = 50;

export const pauseForLease = (): Promise<void> => sleep(POLL_MS * (0.5 + Math.random()));

/** A lease that is renewed until `stop`. */
export class HeldLease {
  private readonly lost = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private isRenewing = false;

  private constructor(
    readonly lease: Lease,
    private readonly storage: SyncStorage,
    private readonly durationMs: number,
    /** By this process's clock, counted from before the request, and so never later than the storage's. */
    private heldUntil: number,
  ) {
    this.timer = setInterval(() => this.tick(), durationMs / 4).unref();
  }

  static async acquire(storage: SyncStorage, queue: string, durationMs: number): Promise<HeldLease | undefined> {
    const asked = performance.now();
    const lease = await storage.acquireLease(queue, durationMs);
    return lease && new HeldLease(lease, storage, durationMs, asked + durationMs);
  }

  /** Waits for a queue's lease. Gives `undefined` if another worker still has it after `waitMs`. */
  static async waitFor({ storage, key, leaseMs }: Queue, waitMs: number): Promise<HeldLease | undefined> {
    for (const until = performance.now() + waitMs; ; await pauseForLease()) {
      const held = await HeldLease.acquire(storage, key, leaseMs);
      if (held || performance.now() >= until) return held;
    }
  }

  /** Aborted, with a LeaseLostError, as soon as another worker could have the lease. */
  get signal(): AbortSignal {
    if (performance.now() >= this.heldUntil) this.lose();
    return this.lost.signal;
  }

  async renew(): Promise<void> {
    const asked = performance.now();
    try {
      await this.storage.renewLease(this.lease, this.durationMs);
      this.heldUntil = Math.max(this.heldUntil, asked + this.durationMs);
    } catch (error) {
      if (error instanceof LeaseLostError) this.lose();
      throw error;
    }
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private tick(): void {
    if (this.signal.aborted || this.isRenewing) return;
    this.isRenewing = true;
    // A failure is tried again at the next tick, and shows in the signal if it lasts.
    void this.renew()
      .catch(() => undefined)
      .finally(() => (this.isRenewing = false));
  }

  private lose(): void {
    this.lost.abort(new LeaseLostError(this.lease.queue));
  }
}
