import { DefinitionError, ValidationError, type DataSource } from '../index';
import { capturedTables, captureInOrm, captureInStorage } from './capture';
import { chooseDatabase, databasesOf, type Database } from './databases';
import { statusOf, type QueueStatus } from './health/status';
import { adoptQueue, dismissGaps } from './health/upkeep';
import type { SyncOptions } from './options';
import { planQueues, prepareSources } from './plan-queues';
import type { Queue } from './queue';
import { Registrar } from './registrar';
import { Reporter } from './reporter';
import { backfill, type BackfillOptions, type BackfillResult } from './rounds/backfill';
import { runRound, type RoundResult } from './rounds/round';
import { verify, type VerifyOptions, type VerifyReport } from './rounds/verify';
import { Worker } from './rounds/worker';
import type { SourceEntity } from './sources/source';
import { PostgresOutboxStorage } from './storages/outbox/storage';
import type { CapturedTable, CaptureOptions, DeadLetter } from './storages/storage';

/** Chooses queues: by their source entity, by a ClickHouse entity that follows it, or by a key or class name. */
export type QueueSelector = SourceEntity | string;

/**
 * Keeps ClickHouse entities in step with the relational entities that they follow.
 * The entities are checked on first use, so a Sync can be made before its databases are initialized.
 */
export class Sync {
  readonly #options: SyncOptions;
  readonly #databases: readonly Database[];
  readonly #reporter: Reporter;
  readonly #registrar: Registrar;
  readonly #stopMigrating: (() => void) | undefined;
  #planned: Queue[] | undefined;
  #preparing: Promise<void> | undefined;
  #captures: (() => void)[] | undefined;
  readonly #workers = new Map<Queue, Worker>();
  readonly #disconnects: (() => Promise<void>)[] = [];

  constructor(options: SyncOptions) {
    if (typeof options?.target?.getRepository !== 'function') {
      throw new DefinitionError(
        'Sync needs the ClickHouse DataSource as its target option: new Sync({ target, source, storage }).',
      );
    }
    this.#options = options;
    this.#databases = databasesOf(options);
    this.#reporter = new Reporter(options);
    this.#registrar = new Registrar(this.#reporter);
    this.#stopMigrating = options.migrateWithSource ? this.#migrateWithSource() : undefined;
  }

  /** The ClickHouse DataSource. */
  get target(): DataSource {
    return this.#options.target;
  }

  /**
   * For scripts: connects the target and the sources that are not connected yet, until `close`. It runs none of
   * their migrations, and synchronizes no schema.
   */
  async connect(): Promise<this> {
    const { target } = this;
    if (!target.isInitialized) {
      await target.initialize({ synchronize: false, migrationsRun: false });
      this.#disconnects.push(() => target.destroy());
    }
    for (const { source } of this.#databases) {
      const disconnect = await source.connect?.();
      if (disconnect) this.#disconnects.push(disconnect);
    }
    await this.#prepare();
    return this;
  }

  /** Records changes from now on. With Redis, every process that writes to the source must call it. */
  async capture(options: CaptureOptions = {}): Promise<void> {
    const preparing = this.#prepare();
    if (preparing) await preparing;
    const queues = this.#queues();
    this.#captures ??= this.#databases.map((database) => captureInOrm(queues, database));
    for (const queue of queues) await captureInStorage(queue, options);
  }

  /** Copies the rows that were there before `capture`, for one entity or all. Safe during live changes, and to repeat. */
  async backfill(entity?: QueueSelector, options: BackfillOptions = {}): Promise<BackfillResult> {
    const queues = await this.#resolved(entity);
    for (const queue of queues) await captureInStorage(queue, {});
    const total = { rows: 0, written: 0, deadLetters: 0 };
    for (const queue of queues) {
      const result = await backfill(queue, options);
      for (const name of ['rows', 'written', 'deadLetters'] as const) total[name] += result[name];
    }
    return total;
  }

  /** Runs one round of each enabled queue whose lease is free. If one fails, the others run before this rejects. */
  async runOnce(entity?: QueueSelector): Promise<RoundResult> {
    await this.#prepare();
    const queues = this.#queues(entity).filter((queue) => queue.isEnabled());
    const total = { synced: 0, pending: 0 };
    const errors: unknown[] = [];
    await this.#registrar.flush().catch((error) => errors.push(error));
    for (const queue of queues) {
      try {
        const { synced, pending } = await runRound(queue);
        total.synced += synced;
        total.pending += pending;
      } catch (error) {
        if (errors.push(error) > 1) this.#reporter.failedRound(queue.key, error);
      }
    }
    if (errors.length > 0) throw errors[0];
    return total;
  }

  /** Starts running rounds in the background. Failures go to `onError`, and their rounds are repeated. */
  async start(entity?: QueueSelector): Promise<void> {
    const preparing = this.#prepare();
    if (preparing) await preparing;
    for (const queue of this.#queues(entity)) {
      if (!this.#workers.get(queue)?.isRunning) this.#workers.set(queue, new Worker(queue, this.#workers.get(queue)));
    }
  }

  /** Stops the background rounds, once the current ones have ended. Changes are still captured. */
  async stop(): Promise<void> {
    // A start that waits for this too has its workers by then.
    if (this.#preparing) await this.#preparing.catch(() => undefined);
    await Promise.all(Array.from(this.#workers.values(), (worker) => worker.stop()));
  }

  /** Stops the rounds and the ORM's capture. Rejects if committed changes could still not be registered. */
  async close(): Promise<void> {
    await this.stop();
    for (const stop of this.#captures ?? []) stop();
    this.#captures = undefined;
    this.#stopMigrating?.();
    try {
      await this.#registrar.flush();
    } finally {
      this.#registrar.close();
      for (const disconnect of this.#disconnects.splice(0)) await disconnect();
    }
  }

  /** Calls `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Each queue's length, lag, dead letters, last round and problems. */
  async status(entity?: QueueSelector): Promise<QueueStatus[]> {
    const statuses: QueueStatus[] = [];
    for (const queue of await this.#resolved(entity)) statuses.push(await statusOf(queue));
    return statuses;
  }

  /** Compares each ClickHouse entity with its source, row by row, and repairs it if asked. Success closes a gap. */
  async verify(entity?: QueueSelector, options: VerifyOptions = {}): Promise<VerifyReport[]> {
    const reports: VerifyReport[] = [];
    for (const queue of await this.#resolved(entity)) reports.push(...(await verify(queue, options)));
    return reports;
  }

  /**
   * Queues rows that changed unseen, such as by raw SQL. Call it after the commit.
   * @param keys Each is the key's value, or an object with the key's properties.
   */
  async register(entity: QueueSelector, keys: Iterable<unknown>): Promise<void> {
    const given = [...keys];
    for (const { rows, storage, key } of await this.#resolved(entity)) {
      const properties = rows.table.key.map(({ property }) => property);
      const texts = given.map((each) => {
        const isRow = properties.every((property) => property in Object(each));
        if (!isRow && properties.length > 1) {
          throw new ValidationError(`A key of ${rows.table.name} is an object with ${properties.join(' and ')}.`);
        }
        const values = isRow ? properties.map((property) => (each as Record<string, unknown>)[property]) : [each];
        const own = rows.table.key.map((part, at) =>
          part.fromApplication ? part.fromApplication(values[at]) : values[at],
        );
        return rows.format(rows.parse(rows.format(own)));
      });
      await storage.registerOperations(key, 'update', texts);
    }
  }

  /** The rows that could not be synced, with the reasons: up to `limit` of each queue. */
  async getDeadLetters(entity?: QueueSelector, limit = 1000): Promise<(DeadLetter & { readonly queue: string })[]> {
    const lists = (await this.#resolved(entity)).map(async ({ storage, key }) =>
      (await storage.getDeadLetters(key, limit)).map((deadLetter) => ({ queue: key, ...deadLetter })),
    );
    return (await Promise.all(lists)).flat();
  }

  /** Queues the dead letters again, and gives their number. Each leaves the list when its row has been synced. */
  async retryDeadLetters(entity?: QueueSelector): Promise<number> {
    let retried = 0;
    for (const { storage, key } of await this.#resolved(entity)) {
      const deadLetters = await storage.getDeadLetters(key, await storage.countDeadLetters(key));
      await storage.registerOperations(
        key,
        'update',
        deadLetters.map((deadLetter) => deadLetter.key),
      );
      retried += deadLetters.length;
    }
    return retried;
  }

  /** Has a queue serve this Sync's entities alone. Call it once, after a follower or a column has left the code. */
  async adopt(entity?: QueueSelector): Promise<void> {
    for (const queue of await this.#resolved(entity)) await adoptQueue(queue);
  }

  /** Takes the reported gaps off a queue's status, and repairs nothing. */
  async dismissGaps(entity?: QueueSelector): Promise<void> {
    for (const queue of await this.#resolved(entity)) await dismissGaps(queue);
  }

  /**
   * The statements that install a source's outbox and its triggers, for the application's migrations.
   * With a `PostgresSource`, call `connect` first.
   */
  getInstallSql(source?: string): string[] {
    const [storage, tables] = this.#outbox(source, 'getInstallSql');
    return storage.getInstallSql(tables);
  }

  /** The statements that remove them again, with whatever is in the queues. */
  getRemovalSql(source?: string): string[] {
    const [storage, tables] = this.#outbox(source, 'getRemovalSql');
    return storage.getRemovalSql(tables);
  }

  #outbox(source: string | undefined, method: string): [PostgresOutboxStorage, CapturedTable[]] {
    const database = chooseDatabase(this.#databases, source, method);
    if (database.storage instanceof PostgresOutboxStorage)
      return [database.storage, capturedTables(this.#queues(), database)];
    throw new DefinitionError(`${method} is for PostgresOutboxStorage. Other storages have nothing to install.`);
  }

  #migrateWithSource(): () => void {
    const { source } = chooseDatabase(this.#databases, undefined, 'migrateWithSource');
    if (!source.afterMigrations)
      throw new DefinitionError('migrateWithSource needs a source that has afterMigrations.');
    return source.afterMigrations(async () => {
      const { target } = this.#options;
      if (!target.isInitialized) await target.initialize();
      await target.runMigrations();
    });
  }

  /** Gives nothing when no source has to ask its database, so that a caller can go on in the same tick. */
  #prepare(): Promise<void> | undefined {
    if (this.#planned || !this.#databases.some(({ source }) => source.prepare !== undefined)) return undefined;
    return (this.#preparing ??= prepareSources(this.#options, this.#databases)
      .then(() => void this.#queues())
      .finally(() => (this.#preparing = undefined)));
  }

  /** The queues under their stored keys, by which they can be chosen too. */
  async #resolved(selector: QueueSelector | undefined): Promise<Queue[]> {
    await this.#prepare();
    const queues = typeof selector === 'string' ? this.#queues() : this.#queues(selector);
    for (const queue of queues) await queue.resolveKey();
    return this.#queues(selector);
  }

  #queues(selector?: QueueSelector): Queue[] {
    const services = { registrar: this.#registrar, reporter: this.#reporter };
    const all = (this.#planned ??= planQueues(this.#options, this.#databases, services));
    if (selector === undefined) return all;
    const chosen = all.filter(({ key, entity, rows, mirrors }) =>
      [key, entity, rows.table.name, ...mirrors.flatMap(({ name, target }) => [name, target])].includes(selector),
    );
    if (chosen.length > 0) return chosen;
    const name =
      typeof selector === 'string' ? selector : ((selector as { name?: string } | null)?.name ?? 'That entity');
    throw new DefinitionError(`${name} is not synced. The queues are ${all.map(({ key }) => key).join(', ')}.`);
  }
}
