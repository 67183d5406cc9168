import { randomUUID } from 'node:crypto';
import { LeaseLostError } from '../errors';
import { checkFormat } from '../stored-format';
import { installOutbox } from './outbox-installer';
import { OutboxSchema } from './outbox-schema';
import { inTransaction, selectText, type PostgresPool, type PostgresQueryable } from './postgres-pool';
import type {
  CapturedTable,
  CaptureOptions,
  Checkpoint,
  DeadLetter,
  Lease,
  Operation,
  OperationKind,
  SyncStorage,
} from './storage';

/**
 * A queue's statistics are always out of date, and a plan made from them may read all of it. The timeout frees
 * the lease's row when a worker freezes inside a transaction.
 */
const QUEUE_SETTINGS = ['enable_seqscan = off', 'enable_bitmapscan = off', 'enable_sort = off', 'jit = off']
  .concat('idle_in_transaction_session_timeout = 30000')
  .map((setting) => `SET LOCAL ${setting};`)
  .join(' ');

const HELD = 'queue = $1 AND holder = $2 AND held_until > clock_timestamp()';
const FROM_NOW = `clock_timestamp() + $3::float8 * interval '1 millisecond'`;
const milliseconds = (column: string): string => `round(extract(epoch FROM ${column}) * 1000)::text`;

/** Options of `PostgresOutboxStorage`. */
export interface PostgresOutboxOptions extends CaptureOptions {
  /** The schema of the outbox's own tables and functions. Default: the connection's current schema. */
  readonly schema?: string;
}

/**
 * Keeps the queues in the source's own PostgreSQL database. Triggers write each change in the transaction that
 * makes it, so raw SQL and cascades are seen, and no crash comes between a commit and its record.
 */
export class PostgresOutboxStorage implements SyncStorage {
  readonly #pool: PostgresPool;
  readonly #schema: OutboxSchema;
  #install: boolean;
  #hasTables = false;

  constructor(pool: PostgresPool, { schema, install = true }: PostgresOutboxOptions = {}) {
    this.#pool = pool;
    this.#schema = new OutboxSchema(schema);
    this.#install = install;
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
    await installOutbox(this.#pool, this.#schema, tables, this.#install);
    this.#hasTables = true;
  }

  async registerOperations(queue: string, kind: OperationKind, keys: readonly string[]): Promise<void> {
    const text = `INSERT INTO ${this.#schema.outbox} (queue, kind, key) SELECT $1, $2, unnest($3::text[])`;
    await this.#select(text, [queue, kind, keys]);
  }

  async countOperations(queue: string, exactUpTo?: number): Promise<number> {
    const waiting = `FROM ${this.#schema.outbox} WHERE queue = $1`;
    if (exactUpTo === undefined) {
      return Number((await this.#select(`SELECT count(*)::text ${waiting}`, [queue]))[0].count);
    }
    const [head] = await this.#selectByIndex(
      `SELECT count(*)::text, (max(id) - min(id) + 1)::text AS span,
         ((SELECT id ${waiting} ORDER BY id DESC LIMIT 1) - min(id) + 1)::text AS whole
       FROM (SELECT id ${waiting} ORDER BY id LIMIT $2) AS head`,
      [queue, exactUpTo + 1],
    );
    // Queues share the ids, so the rest of this one is taken to be as dense as its head.
    const count = Number(head.count);
    return count <= exactUpTo ? count : Math.round((count * Number(head.whole)) / Number(head.span));
  }

  async getOperations(queue: string, limit: number): Promise<Operation[]> {
    // There is no cursor to pass a transaction by: a low id that commits late is simply the oldest row next time.
    const rows = await this.#selectByIndex(
      `SELECT id::text, format::text, kind, key, ${milliseconds('registered_at')} AS time
       FROM ${this.#schema.outbox} AS outbox WHERE queue = $1 ORDER BY outbox.id LIMIT $2`,
      [queue, limit],
    );
    return rows.map(({ id, format, kind, key, time }) => {
      checkFormat(format, 'An operation in the outbox');
      return { id, kind: kind as OperationKind, key, registeredAt: new Date(Number(time)) };
    });
  }

  async acquireLease(queue: string, durationMs: number): Promise<Lease | undefined> {
    const holder = randomUUID();
    const rows = await this.#select(
      `INSERT INTO ${this.#schema.queues} AS queues (queue, holder, held_until, token) VALUES ($1, $2, ${FROM_NOW}, 1)
       ON CONFLICT (queue) DO UPDATE SET holder = $2, held_until = ${FROM_NOW}, token = queues.token + 1
       WHERE queues.held_until <= clock_timestamp() RETURNING token::text`,
      [queue, holder, durationMs],
    );
    return rows.length === 0 ? undefined : { queue, holder, token: Number(rows[0].token) };
  }

  async renewLease({ queue, holder }: Lease, durationMs: number): Promise<void> {
    const text = `UPDATE ${this.#schema.queues} SET held_until = ${FROM_NOW} WHERE ${HELD} RETURNING queue`;
    if ((await this.#select(text, [queue, holder, durationMs])).length === 0) throw new LeaseLostError(queue);
  }

  checkpoint(lease: Lease, { state = {}, settledKeys = [], deadLetters = [] }: Checkpoint): Promise<void> {
    const { queue } = lease;
    const schema = this.#schema;
    return this.#fenced(lease, async (client) => {
      for (const [name, value] of Object.entries(state)) {
        await client.query(`DELETE FROM ${schema.state} WHERE queue = $1 AND name = $2`, [queue, name]);
        if (value === null) continue;
        await client.query(`INSERT INTO ${schema.state} (queue, name, value) VALUES ($1, $2, $3)`, [
          queue,
          name,
          value,
        ]);
      }
      const letters = `FROM ${schema.deadLetters} WHERE queue = $1`;
      if (settledKeys.length > 0 && (await client.query(`SELECT 1 ${letters} LIMIT 1`, [queue])).rows.length > 0) {
        await client.query(`DELETE ${letters} AND key = ANY($2::text[])`, [queue, settledKeys]);
      }
      if (deadLetters.length === 0) return;
      await client.query(
        `INSERT INTO ${schema.deadLetters} (queue, key, reason, failed_at)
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
    return this.#fenced(lease, async (client) => {
      const text = `DELETE FROM ${this.#schema.outbox} WHERE queue = $1 AND id = ANY($2::bigint[])`;
      if (operationIds.length > 0) await client.query(text, [lease.queue, operationIds]);
      await this.#release(client, lease);
    });
  }

  failRound(lease: Lease): Promise<void> {
    return this.#release(this.#pool, lease);
  }

  async getState(queue: string, name: string): Promise<string | undefined> {
    const text = `SELECT value FROM ${this.#schema.state} WHERE queue = $1 AND name = $2`;
    return (await this.#select(text, [queue, name])).at(0)?.value;
  }

  async getDeadLetters(queue: string, limit: number): Promise<DeadLetter[]> {
    const rows = await this.#select(
      `SELECT key, format::text, reason, ${milliseconds('failed_at')} AS time
       FROM ${this.#schema.deadLetters} WHERE queue = $1 LIMIT $2`,
      [queue, limit],
    );
    return rows.map(({ key, format, reason, time }) => {
      checkFormat(format, 'A dead letter in the outbox');
      return { key, reason, failedAt: new Date(Number(time)) };
    });
  }

  async countDeadLetters(queue: string): Promise<number> {
    const text = `SELECT count(*)::text FROM ${this.#schema.deadLetters} WHERE queue = $1`;
    return Number((await this.#select(text, [queue]))[0].count);
  }

  async getLastSyncTime(queue: string): Promise<Date | undefined> {
    const text = `SELECT ${milliseconds('synced_at')} AS time FROM ${this.#schema.queues} WHERE queue = $1`;
    const time = (await this.#select(text, [queue])).at(0)?.time;
    return time ? new Date(Number(time)) : undefined;
  }

  async setLastSyncTime(queue: string, time: Date): Promise<void> {
    await this.#select(
      `INSERT INTO ${this.#schema.queues} (queue, synced_at) VALUES ($1, $2)
       ON CONFLICT (queue) DO UPDATE SET synced_at = $2`,
      [queue, time.toISOString()],
    );
  }

  async flush(queue?: string): Promise<void> {
    const { outbox, state, deadLetters, queues } = this.#schema;
    const deletes = [outbox, state, deadLetters].map((table) => `DELETE FROM ${table}`);
    for (const statement of [...deletes, `UPDATE ${queues} SET synced_at = NULL`]) {
      await this.#select(`${statement} WHERE $1::text IS NULL OR queue = $1`, [queue ?? null]);
    }
  }

  async #release(queryable: PostgresQueryable, { queue, holder }: Lease): Promise<void> {
    const text = `UPDATE ${this.#schema.queues} SET held_until = '-infinity' WHERE queue = $1 AND holder = $2`;
    await queryable.query(text, [queue, holder]);
  }

  /** The lock on the lease's row keeps the next worker from taking it until the work is committed. */
  #fenced({ queue, holder }: Lease, work: (client: PostgresQueryable) => Promise<void>): Promise<void> {
    return inTransaction(this.#pool, QUEUE_SETTINGS, async (client) => {
      const held = await client.query(`SELECT 1 FROM ${this.#schema.queues} WHERE ${HELD} FOR UPDATE`, [queue, holder]);
      if (held.rows.length === 0) throw new LeaseLostError(queue);
      await work(client);
    });
  }

  async #select(text: string, values: unknown[]): Promise<Record<string, string>[]> {
    if (!this.#hasTables) await this.captureTables([]);
    return selectText(this.#pool, text, values);
  }

  async #selectByIndex(text: string, values: unknown[]): Promise<Record<string, string>[]> {
    if (!this.#hasTables) await this.captureTables([]);
    return inTransaction(this.#pool, QUEUE_SETTINGS, (client) => selectText(client, text, values));
  }
}
