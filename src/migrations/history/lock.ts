import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortError } from '../../connection/calls/cancellation';
import type { Connection } from '../../connection/connection';
import { describeError } from '../../connection/calls/observation';
import { MigrationError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import type { MigrationLockOptions, MigrationOptions } from '../options';
import { OwnTable } from './own-table';

const POLL_MS = 250;
/** A holder trusts this share of its lease. The rest allows for the servers' clocks to differ. */
const TRUSTED = 0.7;
const RENEWALS_PER_LEASE = 5;

/** A claim that nobody has released. */
interface Claim {
  readonly claim: string;
  readonly process: string;
  readonly isLive: number;
}

export interface Waiting {
  readonly signal?: AbortSignal;
  onWait(holder: string): void;
  /** Asked when another holder has left, who may have done the work. */
  isNeeded(): Promise<boolean>;
}

/**
 * Lets one process migrate at a time. ClickHouse has no compare-and-set, so a process adds a claim and then reads the
 * claims. It holds the lock only if it sees no other live one: of two that claim together, at least one sees the other.
 */
export class MigrationLock {
  readonly #connection: Connection;
  readonly #table: OwnTable;
  readonly #options: Required<MigrationLockOptions>;
  readonly #lost = new AbortController();
  readonly #released = new AbortController();
  #claim = '';
  #trustedUntil = 0;
  #renewal?: Promise<void>;

  constructor(
    connection: Connection,
    name: string,
    engine: MigrationOptions['migrationsTableEngine'],
    options: Required<MigrationLockOptions>,
  ) {
    const columns = 'claim String, holder String, released UInt8, expires DateTime';
    this.#connection = connection;
    this.#table = new OwnTable(connection, { name, columns, orderBy: '(claim, released, expires)', engine });
    this.#options = options;
  }

  /** Aborts when another process has taken the lock over. */
  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  /** Resolves to false, without the lock, once it is no longer needed. */
  async acquire(waiting: Waiting): Promise<boolean> {
    const deadline = performance.now() + this.#options.waitMs;
    let awaited: string | undefined;
    await this.#table.ensure();
    for (let round = 1; ; round++) {
      if (waiting.signal?.aborted) throw abortError(waiting.signal.reason);
      const holder = (await this.#claims()).find(({ isLive }) => isLive);
      if (holder === undefined) {
        if (round > 1 && !(await waiting.isNeeded())) return false;
        if (await this.#tryClaim()) break;
      } else if (performance.now() >= deadline) {
        throw new MigrationError(
          `${holder.process} is still migrating after a wait of ${this.#options.waitMs} ms. ` +
            'Run again once it has finished, or raise migrationsLock.waitMs.',
        );
      } else if (awaited !== holder.process) {
        waiting.onWait((awaited = holder.process));
      }
      await sleep(Math.min(round, 4) * POLL_MS * (0.2 + Math.random()));
    }
    void this.#keepAlive();
    return true;
  }

  /** Throws unless the lock is still held. It asks the server only if the lease may have run out. */
  async confirm(): Promise<void> {
    while (!this.signal.aborted && performance.now() >= this.#trustedUntil) await this.#renew();
    this.signal.throwIfAborted();
  }

  /** Never throws: a claim that stays expires by itself. */
  async release(): Promise<void> {
    this.#released.abort();
    await this.#renewal?.catch(() => undefined);
    await this.#close([this.#claim]).catch((error: unknown) => this.#warn(error, 'migration lock was not released'));
  }

  async #tryClaim(): Promise<boolean> {
    this.#claim = randomUUID();
    let isHeld = false;
    try {
      const trustedUntil = await this.#extend();
      const rivals = (await this.#claims()).filter(({ claim }) => claim !== this.#claim);
      if (rivals.some(({ isLive }) => isLive)) return false;
      // A holder that was only paused finds its claim closed when it wakes.
      await this.#close(rivals.map(({ claim }) => claim));
      for (const { process: holder } of rivals) this.#connection.logger.warn({ holder }, 'migration lock recovered');
      this.#trustedUntil = trustedUntil;
      return (isHeld = true);
    } finally {
      if (!isHeld) await this.#close([this.#claim]).catch(() => undefined);
    }
  }

  async #keepAlive(): Promise<void> {
    const { signal } = this.#released;
    for (;;) {
      await sleep(this.#options.leaseMs / RENEWALS_PER_LEASE, undefined, { signal, ref: false }).catch(() => undefined);
      if (signal.aborted || this.signal.aborted) return;
      await this.#renew().catch((error: unknown) => this.#warn(error, 'migration lock was not renewed'));
    }
  }

  #renew(): Promise<void> {
    return (this.#renewal ??= this.#renewNow().finally(() => (this.#renewal = undefined)));
  }

  async #renewNow(): Promise<void> {
    const trustedUntil = await this.#extend();
    // After a gap, the claim must win again as a new one does.
    if (performance.now() >= this.#trustedUntil) {
      const claims = await this.#claims();
      if (!claims.some(({ claim }) => claim === this.#claim)) {
        return this.#lost.abort(
          new MigrationError(
            'This process was silent for longer than its lease, and another has taken over the migrations. ' +
              'If a step blocks the event loop for long, raise migrationsLock.leaseMs.',
          ),
        );
      }
      if (claims.some(({ claim, isLive }) => isLive && claim !== this.#claim)) return sleep(POLL_MS);
    }
    this.#trustedUntil = trustedUntil;
  }

  /** Gives the time until which the new lease can be trusted. */
  async #extend(): Promise<number> {
    const { leaseMs } = this.#options;
    const started = performance.now();
    const holder = quoteString(`${hostname()} (process ${process.pid})`);
    await this.#table.append([`'${this.#claim}', ${holder}, 0, now() + ${Math.ceil(leaseMs / 1000)}`]);
    return started + leaseMs * TRUSTED;
  }

  async #close(claims: readonly string[]): Promise<void> {
    if (claims.length > 0) await this.#table.append(claims.map((claim) => `${quoteString(claim)}, '', 1, now()`));
  }

  #claims(): Promise<Claim[]> {
    return this.#table.select<Claim>(
      'SELECT claim, max(holder) AS process, toUInt8(max(expires) >= now()) AS isLive ' +
        `FROM ${this.#table.sqlName} GROUP BY claim HAVING max(released) = 0`,
      true,
    );
  }

  #warn(error: unknown, message: string): void {
    this.#connection.logger.warn({ error: describeError(error) }, message);
  }
}
