import { ValidationError } from '../../index';
import { LeaseLostError, reasonOf } from '../errors';
import { describeGap, gapState, loadGap, widenGap, type GapKind } from '../health/gaps';
import { saveReview } from '../health/review';
import type { Changes } from '../mirrors/changes';
import { failedView, isRefusalOfRows, type Mirror } from '../mirrors/mirror';
import type { Queue } from '../queue';
import type { Failures, SourceRow } from '../sources/source-rows';
import type { Checkpoint } from '../storages/storage';
import { HeldLease, pauseForLease } from './held-lease';
import { WriteJournal } from './write-journal';

type Ceilings = ReadonlyMap<Mirror, number>;

/** What some rows need in ClickHouse. It holds until the turn ends or writes one of these rows. */
export interface Plan {
  readonly keys: readonly string[];
  readonly changes: ReadonlyMap<Mirror, Changes>;
  /** The rows that have failed so far. */
  readonly failures: Failures;
}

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
      await saveReview(queue, held.lease, true);
      turn = new Turn(queue, held, await advanceJournal(queue, held));
      const result = await work(turn);
      await storage.finishRound(held.lease, turn.finished);
      return result;
    } catch (error) {
      const reason: unknown = held.signal.aborted ? held.signal.reason : error;
      await turn?.requeueLateWrite();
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
      await pauseForLease();
    }
  }

  /** The highest key of each entity. For the rest of the turn, a key above it has only what this turn wrote. */
  async ceilings(): Promise<Ceilings> {
    const ceilings = new Map<Mirror, number>();
    for (const mirror of this.queue.mirrors) ceilings.set(mirror, await mirror.table.ceiling(this.held.signal));
    return ceilings;
  }

  /**
   * Compares rows with what the entities hold, and writes nothing.
   * @param ceilings Spares the look-up of new keys. Only for rows that this turn has not written.
   */
  async plan(
    rows: readonly SourceRow[],
    failures: Failures,
    mirrors = this.queue.mirrors,
    ceilings?: Ceilings,
  ): Promise<Plan> {
    const { held } = this;
    const changes = new Map<Mirror, Changes>();
    for (const mirror of mirrors)
      changes.set(
        mirror,
        await mirror.compare(rows, failures, {
          token: held.lease.token,
          signal: held.signal,
          ceiling: ceilings?.get(mirror),
        }),
      );
    return { keys: rows.map(({ text }) => text), changes, failures };
  }

  /** Carries a plan out, and saves the outcome together with `state`. */
  async apply(
    plan: Plan,
    state: () => Record<string, string | null>,
    alsoSettled: readonly string[] = [],
  ): Promise<void> {
    await this.write(plan);
    await this.confirm(plan.failures, { state: state(), settledKeys: plan.keys.concat(alsoSettled) });
  }

  /** Brings one entity in step. It takes no dead letter off the list, where another entity may have put it. */
  async repair(mirror: Mirror, rows: readonly SourceRow[], failures: Failures): Promise<void> {
    await this.write(await this.plan(rows, failures, [mirror]));
    await this.confirm(failures, {});
  }

  async noteGap(kind: GapKind, reason: string): Promise<void> {
    const { queue } = this;
    const gap = widenGap(await loadGap(queue, kind), reason);
    await queue.storage.checkpoint(this.held.lease, { state: gapState(kind, gap) });
    queue.reporter.problem(queue.key, describeGap(queue, kind, gap));
  }

  private async confirm(failures: Failures, { state, settledKeys }: Checkpoint): Promise<void> {
    const { storage, reporter, key } = this.queue;
    const failedAt = new Date();
    const deadLetters = Array.from(failures, ([text, reason]) => ({ key: text, reason, failedAt }));
    await storage.checkpoint(this.held.lease, { state: { ...this.journal.state, ...state }, settledKeys, deadLetters });
    this.unconfirmed = [];
    reporter.deadLetters(key, deadLetters);
  }

  private async write({ keys, changes, failures }: Plan): Promise<void> {
    for (const [mirror, needed] of changes) {
      if (needed.keys.length === 0) continue;
      if (this.unconfirmed.length === 0) {
        await this.queue.storage.checkpoint(this.held.lease, { state: this.journal.with(keys).state });
        this.unconfirmed = keys;
      }
      try {
        this.written += await mirror.write(needed, () => this.held.signal);
      } catch (error) {
        // The table may have taken the rows. No later round would write them again, for the view.
        const view = failedView(error);
        if (view !== undefined) await this.noteGap('views', `an insert into ${mirror.table.name} failed in ${view}`);
        if (!isRefusalOfRows(error)) throw error;
        await this.isolateRefusal(mirror, needed.keys, failures, error);
      }
    }
  }

  /** The server does not say which row it refused. Each half is compared anew, as some rows may have gone in. */
  private async isolateRefusal(
    mirror: Mirror,
    refused: readonly string[],
    failures: Failures,
    error: unknown,
  ): Promise<void> {
    if (refused.length === 1) return void failures.set(refused[0], withoutPosition(error));
    const middle = refused.length >> 1;
    for (const half of [refused.slice(0, middle), refused.slice(middle)]) {
      const { rows } = await this.queue.rows.read(half, failures);
      await this.write(await this.plan(rows, failures, [mirror]));
    }
  }

  /** A worker that stood still may have written after others had moved on, so it has its keys looked at again. */
  private async requeueLateWrite(): Promise<void> {
    if (this.unconfirmed.length === 0) return;
    const { registrar } = this.queue;
    await this.held.renew().catch(() => registrar.register(this.queue, 'update', this.unconfirmed));
  }
}

/** A row's position in an insert means nothing in a dead letter. */
function withoutPosition(error: unknown): string {
  if (!(error instanceof ValidationError)) return reasonOf(error);
  const { reason, entity, property, path } = error;
  return new ValidationError(reason, { entity, property, path }).message;
}

async function advanceJournal({ storage, key, recheckAfterMs }: Queue, { lease }: HeldLease): Promise<WriteJournal> {
  const found = await WriteJournal.load(storage, key);
  if (!found.needsAttention) return found;
  const { journal, due } = found.advance(recheckAfterMs);
  try {
    if (due.length > 0) await storage.registerOperations(key, 'update', due);
  } catch (error) {
    // A storage that is full takes no operations until this round has removed some. The keys stay due.
    if ((await storage.getOperations(key, 1)).length > 0) return found;
    throw error;
  }
  await storage.checkpoint(lease, { state: journal.state });
  return journal;
}
