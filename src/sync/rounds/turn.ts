import { setTimeout as sleep } from 'node:timers/promises';
import { LeaseLostError, reasonOf } from '../errors';
import { isRefusalOfRows, type Mirror } from '../mirrors/mirror';
import type { Queue } from '../queue';
import type { Failures, SourceRow } from '../sources/source-rows';
import type { Checkpoint } from '../storages/storage';
import { HeldLease } from './held-lease';
import { WriteJournal } from './write-journal';

const LEASE_POLL_MS = 50;

/**
 * One worker's time with a queue's lease. Rows must be read from the source during the turn that writes them:
 * then any change that they miss has an operation which a later turn will see.
 */
export class Turn {
  /** The rows inserted into ClickHouse. */
  written = 0;
  /** The operations that leave the queue when the turn ends well. */
  finished: readonly string[] = [];
  private unconfirmed: readonly string[] = [];

  private constructor(
    private readonly queue: Queue,
    private readonly held: HeldLease,
    private readonly journal: WriteJournal,
  ) {}

  /** Runs `work` under the lease. Gives `undefined` while another worker holds it. */
  static async attempt<Result extends object>(
    queue: Queue,
    work: (turn: Turn) => Promise<Result>,
  ): Promise<Result | undefined> {
    const { storage } = queue;
    const held = await HeldLease.acquire(storage, queue.key, queue.leaseMs);
    if (!held) return undefined;
    let turn: Turn | undefined;
    try {
      turn = new Turn(queue, held, await advanceJournal(queue, held));
      const result = await work(turn);
      await storage.finishRound(held.lease, turn.finished);
      return result;
    } catch (error) {
      const reason: unknown = held.signal.aborted ? held.signal.reason : error;
      await turn?.ownUpToLateWrite();
      // Should this fail too, the lease runs out by itself.
      await storage.failRound(held.lease).catch(() => undefined);
      throw error instanceof LeaseLostError ? error : reason;
    } finally {
      held.stop();
    }
  }

  /** Waits for the lease, and runs `work` under it. */
  static async take<Result extends object>(
    queue: Queue,
    signal: AbortSignal | undefined,
    work: (turn: Turn) => Promise<Result>,
  ): Promise<Result> {
    for (;;) {
      signal?.throwIfAborted();
      const result = await Turn.attempt(queue, work);
      if (result) return result;
      await sleep(LEASE_POLL_MS * (0.5 + Math.random()));
    }
  }

  /**
   * Brings every entity in step with these rows, and saves the outcome together with `state`.
   * @param failures Holds the rows that have failed already, and receives those that fail here.
   */
  async apply(
    rows: readonly SourceRow[],
    failures: Failures,
    state: () => Record<string, string | null>,
  ): Promise<void> {
    const settledKeys = await this.write(this.queue.mirrors, rows, failures);
    await this.confirm(failures, { state: state(), settledKeys });
  }

  /** The same for one entity. It takes no dead letter off the list, where another entity may have put it. */
  async mend(mirror: Mirror, rows: readonly SourceRow[], failures: Failures): Promise<void> {
    await this.write([mirror], rows, failures);
    await this.confirm(failures, {});
  }

  private async write(mirrors: readonly Mirror[], rows: readonly SourceRow[], failures: Failures): Promise<string[]> {
    const keys = rows.map(({ text }) => text);
    const announce = async (): Promise<void> => {
      if (this.unconfirmed.length > 0) return;
      await this.queue.storage.checkpoint(this.held.lease, { state: this.journal.with(keys).state });
      this.unconfirmed = keys;
    };
    for (const mirror of mirrors) await this.reconcile(mirror, rows, failures, announce);
    return keys;
  }

  private async confirm(failures: Failures, { state, settledKeys }: Checkpoint): Promise<void> {
    const { storage, reporter, key } = this.queue;
    const failedAt = new Date();
    const deadLetters = Array.from(failures, ([text, reason]) => ({ key: text, reason, failedAt }));
    await storage.checkpoint(this.held.lease, { state: { ...this.journal.state, ...state }, settledKeys, deadLetters });
    this.unconfirmed = [];
    reporter.deadLetters(key, deadLetters);
  }

  private async reconcile(
    mirror: Mirror,
    rows: readonly SourceRow[],
    failures: Failures,
    announce: () => Promise<void>,
  ): Promise<void> {
    const { held } = this;
    const corrections = await mirror.compare(rows, failures, { token: held.lease.token, signal: held.signal });
    if (corrections.length === 0) return;
    await announce();
    try {
      this.written += await mirror.write(corrections, () => held.signal);
    } catch (error) {
      if (!isRefusalOfRows(error)) throw error;
      if (corrections.length === 1) return void failures.set(corrections[0].source.text, reasonOf(error));
      // The server does not say which row it refused. Each half is compared anew, as some rows may have gone in.
      const suspects = corrections.map(({ source }) => source);
      const middle = suspects.length >> 1;
      await this.reconcile(mirror, suspects.slice(0, middle), failures, announce);
      await this.reconcile(mirror, suspects.slice(middle), failures, announce);
    }
  }

  /** A worker that stood still may have written after others had moved on, so it has its keys looked at again. */
  private async ownUpToLateWrite(): Promise<void> {
    if (this.unconfirmed.length === 0) return;
    const { registrar } = this.queue;
    await this.held.renew().catch(() => registrar.register(this.queue, 'update', this.unconfirmed));
  }
}

async function advanceJournal({ storage, key, recheckAfterMs }: Queue, { lease }: HeldLease): Promise<WriteJournal> {
  const found = await WriteJournal.load(storage, key);
  if (!found.needsAttention) return found;
  const { journal, due } = found.advance(recheckAfterMs);
  if (due.length > 0) await storage.registerOperations(key, 'update', due);
  await storage.checkpoint(lease, { state: journal.state });
  return journal;
}
