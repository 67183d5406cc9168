import { randomUUID } from 'node:crypto';
import { LeaseLostError } from '../../errors';
import {
  inTransaction,
  outliveRestarts,
  selectText,
  sqlStateOf,
  type PostgresPool,
  type PostgresQueryable,
} from '../../postgres/pool';
import { checkFormat } from '../../stored-format';
import type {
  CapturedTable,
  CaptureOptions,
  CaptureState,
  Checkpoint,
  DeadLetter,
  Lease,
  Operation,
  OperationKind,
  SyncStorage,
} from '../storage';
import { inspectTriggers } from './inspection';
import { installOutbox } from './installer';
import { countOperations, milliseconds, removeOperations, selectOperations } from './operations';
import { OutboxSchema, tablesIn, type OutboxTables } from './schema';

/**
 * A queue's statistics are always out of date, and a plan made from them may read all of it. The timeout frees
 * the lease's row when a worker freezes inside a transaction.
 */
const QUEUE_SETTINGS = ['enable_seqscan = off', 'enable_bitmapscan = off', 'enable_sort = off', 'jit = off']
  .concat('idle_in_transaction_session_timeout = 30000')
  .map((setting) => `SET LOCAL ${setting};`)
  .join(' ');
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; ${QUEUE_SETTINGS}`;
const UNDEFINED_TABLE = '42P01';

const HELD = 'queue = $1 AND holder = $2 AND held_until > clock_timestamp()';
const FROM_NOW = `clock_timestamp() + $3::float8 * interval '1 millisecond'`;
const release = ({ queues }: OutboxTables): string =>
  `UPDATE ${queues} SET held_until = '-infinity' WHERE queue = $1 AND holder = $2`;

type Work<Result> = (client: PostgresQueryable, tables: OutboxTables) => Promise<Result>;

/** Options of `PostgresOutboxStorage`. */
export interface PostgresOutboxOptions extends CaptureOptions {
  /** The schema of the outbox's own tables and functions. Default: where an outbox is already, else `pgcolonnade`. */
  readonly schema?: string;
}

/**
 * Keeps the queues in the source's own PostgreSQL database. Triggers write each change in the transaction that
 * makes it, so raw SQL and cascades are seen, and no crash comes between a commit and its record.
 */
export class PostgresOutboxStorage implements SyncStorage {
  readonly #pool: PostgresPool;
  readonly #option: string | undefined;
  readonly #schema: OutboxSchema;
  #install: boolean;
  /** The schema in which the outbox's tables have been seen. */
  #found: string | undefined;

  constructor(pool: PostgresPool, { schema, install = true }: PostgresOutboxOptions = {}) {
    this.#pool = pool;
    this.#option = schema;
    this.#schema = new OutboxSchema(schema);
    this.#install = install;
    outliveRestarts(pool);
  }

  /** The statements that create the outbox, and the triggers on these tables. Safe to repeat. */
  getInstallSql(tables: readonly CapturedTable[]): string[] {
    return [...this.#schema.createTables(), ...tables.flatMap((table) => this.#schema.createTriggers(table))];
  }

  /** The statements that remove the triggers on these tables and, unless `keepTables`, the outbox with its queues. */
  getRemovalSql(tables: readonly CapturedTable[], { keepTables = false }: { keepTables?: boolean } = {}): string[] {
    const triggers = tables.flatMap((table) => this.#schema.dropTriggers(table));
    return keepTables ? triggers : [...triggers, ...this.#schema.dropTables()];
  }

  async captureTables(tables: readonly CapturedTable[], { install }: CaptureOptions = {}): Promise<void> {
    this.#install = install ?? this.#install;
    this.#found = await installOutbox(this.#pool, this.#option, tables, this.#install);
  }

  async inspectCapture(table: CapturedTable, mark?: string): Promise<CaptureState> {
    // A first lease that is still held may be the caller's own.
    const text = ({ queues }: OutboxTables): string =>
      `SELECT FROM ${queues} WHERE queue = $1 AND (token > 1 OR held_until <= clock_timestamp())`;
    const isUsed = (await this.#select(text, [table.queue])).length > 0;
    const { state } = await this.#using((_, found) => inspectTriggers(this.#pool, this.#schema, found, table, mark));
    return { ...state, isUsed };
  }

  async registerOperations(queue: string, kind: OperationKind, keys: readonly string[]): Promise<void> {
    await this.#select(
      ({ outbox }) => `INSERT INTO ${outbox} (queue, kind, key) SELECT $1, $2, unnest($3::text[])`,
      [queue, kind, keys],
    );
  }

  countOperations(queue: string, exactUpTo?: number): Promise<number> {
    return this.#inTransaction((client, { outbox }) => countOperations(client, outbox, queue, exactUpTo));
  }

  getOperations(queue: string, limit: number): Promise<Operation[]> {
    return this.#inTransaction((client, { outbox }) => selectOperations(client, outbox, queue, limit));
  }

  async acquireLease(queue: string, durationMs: number): Promise<Lease | undefined> {
    const holder = randomUUID();
    const rows = await this.#select(
      ({
        queues,
      }) => `INSERT INTO ${queues} AS queues (queue, holder, held_until, token) VALUES ($1, $2, ${FROM_NOW}, 1)
       ON CONFLICT (queue) DO UPDATE SET holder = $2, held_until = ${FROM_NOW}, token = queues.token + 1
       WHERE queues.held_until <= clock_timestamp() RETURNING token::text`,
      [queue, holder, durationMs],
    );
    return rows.length === 0 ? undefined : { queue, holder, token: Number(rows[0].token) };
  }

  async renewLease({ queue, holder }: Lease, durationMs: number): Promise<void> {
    const text = ({ queues }: OutboxTables): string =>
      `UPDATE ${queues} SET held_until = ${FROM_NOW} WHERE ${HELD} RETURNING queue`;
    if ((await this.#select(text, [queue, holder, durationMs])).length === 0) throw new LeaseLostError(queue);
  }

  checkpoint(lease: Lease, { state = {}, settledKeys = [], deadLetters = [] }: Checkpoint): Promise<void> {
    const { queue } = lease;
    return this.#fenced(lease, async (client, tables) => {
      for (const [name, value] of Object.entries(state)) {
        await client.query(`DELETE FROM ${tables.state} WHERE queue = $1 AND name = $2`, [queue, name]);
        if (value === null) continue;
        await client.query(`INSERT INTO ${tables.state} (queue, name, value) VALUES ($1, $2, $3)`, [
          queue,
          name,
          value,
        ]);
      }
      const listed = `FROM ${tables.deadLetters} WHERE queue = $1`;
      if (settledKeys.length > 0 && (await client.query(`SELECT 1 ${listed} LIMIT 1`, [queue])).rows.length > 0) {
        await client.query(`DELETE ${listed} AND key = ANY($2::text[])`, [queue, settledKeys]);
      }
      if (deadLetters.length === 0) return;
      await client.query(
        `INSERT INTO ${tables.deadLetters} (queue, key, reason, failed_at)
         SELECT $1, * FROM unnest($2::text[], $3::text[], $4::timestamptz[])
         ON CONFLICT (queue, key) DO UPDATE SET reason = excluded.reason, failed_at = excluded.failed_at`,
        [
          queue,
          deadLetters.map(({ key }) => key),
          // PostgreSQL's text cannot hold NUL, and a reason may quote a value that does.
          deadLetters.map(({ reason }) => reason.replaceAll('\0', '\\0')),
          deadLetters.map(({ failedAt }) => failedAt.toISOString()),
        ],
      );
    });
  }

  finishRound(lease: Lease, operationIds: readonly string[]): Promise<void> {
    return this.#fenced(lease, async (client, tables) => {
      await removeOperations(client, tables.outbox, lease.queue, operationIds);
      await client.query(release(tables), [lease.queue, lease.holder]);
    });
  }

  async failRound({ queue, holder }: Lease): Promise<void> {
    await this.#select(release, [queue, holder]);
  }

  async getState(queue: string, name: string): Promise<string | undefined> {
    const text = ({ state }: OutboxTables): string => `SELECT value FROM ${state} WHERE queue = $1 AND name = $2`;
    return (await this.#select(text, [queue, name])).at(0)?.value;
  }

  async getDeadLetters(queue: string, limit: number): Promise<DeadLetter[]> {
    const rows = await this.#select(
      ({ deadLetters }) => `SELECT key, format::text, reason, ${milliseconds('failed_at')} AS time
       FROM ${deadLetters} WHERE queue = $1 LIMIT $2`,
      [queue, limit],
    );
    return rows.map(({ key, format, reason, time }) => {
      checkFormat(format, 'A dead letter in the outbox');
      return { key, reason, failedAt: new Date(Number(time)) };
    });
  }

  async countDeadLetters(queue: string): Promise<number> {
    const text = ({ deadLetters }: OutboxTables): string =>
      `SELECT count(*)::text FROM ${deadLetters} WHERE queue = $1`;
    return Number((await this.#select(text, [queue]))[0].count);
  }

  async getLastSyncTime(queue: string): Promise<Date | undefined> {
    const text = ({ queues }: OutboxTables): string =>
      `SELECT ${milliseconds('synced_at')} AS time FROM ${queues} WHERE queue = $1`;
    const time = (await this.#select(text, [queue])).at(0)?.time;
    return time ? new Date(Number(time)) : undefined;
  }

  async setLastSyncTime(queue: string, time: Date): Promise<void> {
    await this.#select(
      ({ queues }) => `INSERT INTO ${queues} (queue, synced_at) VALUES ($1, $2)
       ON CONFLICT (queue) DO UPDATE SET synced_at = $2`,
      [queue, time.toISOString()],
    );
  }

  flush(queue?: string): Promise<void> {
    return this.#using(async ({ outbox, state, deadLetters, queues }) => {
      const deletes = [outbox, state, deadLetters].map((table) => `DELETE FROM ${table}`);
      for (const statement of [...deletes, `UPDATE ${queues} SET synced_at = NULL`]) {
        await this.#pool.query(`${statement} WHERE $1::text IS NULL OR queue = $1`, [queue ?? null]);
      }
    });
  }

  /** The lock on the lease's row keeps the next worker from taking it until the work is committed. */
  #fenced({ queue, holder }: Lease, work: Work<void>): Promise<void> {
    return this.#inTransaction(async (client, tables) => {
      const held = await client.query(`SELECT 1 FROM ${tables.queues} WHERE ${HELD} FOR UPDATE`, [queue, holder]);
      if (held.rows.length === 0) throw new LeaseLostError(queue);
      await work(client, tables);
    });
  }

  #select(text: (tables: OutboxTables) => string, values: unknown[]): Promise<Record<string, string>[]> {
    return this.#using((tables) => selectText(this.#pool, text(tables), values));
  }

  #inTransaction<Result>(work: Work<Result>): Promise<Result> {
    return this.#using((tables) => inTransaction(this.#pool, BEGIN, (client) => work(client, tables)));
  }

  /** Tables that have been dropped or moved since they were found are looked for again. */
  async #using<Result>(work: (tables: OutboxTables, schema: string) => Promise<Result>): Promise<Result> {
    const known = this.#found;
    const found = known ?? (this.#found = await installOutbox(this.#pool, this.#option, [], this.#install));
    try {
      return await work(tablesIn(found), found);
    } catch (error) {
      if (known === undefined || sqlStateOf(error) !== UNDEFINED_TABLE) throw error;
      this.#found = undefined;
      return this.#using(work);
    }
  }
}
