import { randomUUID } from 'node:crypto';
import { LeaseLostError } from '../errors';
import { checkFormat, FORMAT, fromStored, toStored } from '../stored-format';
import { KEY_NAMES, scripts } from './redis-scripts';
import type { Checkpoint, DeadLetter, Lease, Operation, OperationKind, SyncStorage } from './storage';

/** Redis runs nothing else during a script, so a bulk change is registered in pieces. */
const KEYS_PER_SCRIPT = 5000;

/** The part of an ioredis `Redis` or `Cluster` that the storage uses. */
export interface RedisClient {
  eval(script: string, keyCount: number, ...keysAndArguments: (string | number)[]): Promise<unknown>;
}

/** Options of `RedisStorage`. */
export interface RedisStorageOptions {
  /** Keeps the keys of several applications apart. Default: `colonnade`. */
  readonly prefix?: string;
}

/**
 * Keeps each queue in a Redis stream. The source ORM registers a change after its commit, so raw SQL, and a
 * change whose process dies between the two, are not seen.
 */
export class RedisStorage implements SyncStorage {
  readonly #redis: RedisClient;
  readonly #prefix: string;

  constructor(redis: RedisClient, { prefix = 'colonnade' }: RedisStorageOptions = {}) {
    this.#redis = redis;
    // The braces put all keys in one slot of a Redis Cluster, as scripts need.
    this.#prefix = `{${prefix}}`;
  }

  async registerOperations(queue: string, kind: OperationKind, keys: readonly string[]): Promise<void> {
    for (let first = 0; first < keys.length; first += KEYS_PER_SCRIPT) {
      await this.#run('register', queue, FORMAT, kind, JSON.stringify(keys.slice(first, first + KEYS_PER_SCRIPT)));
    }
  }

  async countOperations(queue: string): Promise<number> {
    return Number(await this.#run('count', queue));
  }

  async getOperations(queue: string, limit: number): Promise<Operation[]> {
    const entries = JSON.parse(await this.#run('read', queue, limit)) as [string, string, OperationKind, string][];
    return entries.map(([id, format, kind, key]) => {
      checkFormat(format, 'An operation in Redis');
      return { id, kind, key, registeredAt: new Date(Number.parseInt(id, 10)) };
    });
  }

  async acquireLease(queue: string, durationMs: number): Promise<Lease | undefined> {
    const holder = randomUUID();
    const token = Number(await this.#run('acquire', queue, holder, durationMs));
    return token === 0 ? undefined : { queue, token, holder };
  }

  renewLease(lease: Lease, durationMs: number): Promise<void> {
    return this.#runFenced('renew', lease, durationMs);
  }

  checkpoint(lease: Lease, { state = {}, settledKeys = [], deadLetters = [] }: Checkpoint): Promise<void> {
    const letters = deadLetters.flatMap(({ key, reason, failedAt }) => [key, toStored({ reason, failedAt })]);
    const removed = Object.keys(state).filter((name) => state[name] === null);
    const saved = Object.entries(state).flatMap(([name, value]) => (value === null ? [] : [name, value]));
    const lists = [settledKeys, letters, removed].map((list) => JSON.stringify(list));
    return this.#runFenced('checkpoint', lease, ...lists, ...saved);
  }

  finishRound(lease: Lease, operationIds: readonly string[]): Promise<void> {
    return this.#runFenced('finish', lease, JSON.stringify(operationIds));
  }

  async failRound(lease: Lease): Promise<void> {
    await this.#eval('finish', lease.queue, [lease.holder, '[]']);
  }

  async getState(queue: string, name: string): Promise<string | undefined> {
    return (await this.#run<string | null>('getState', queue, name)) ?? undefined;
  }

  async getDeadLetters(queue: string, limit: number): Promise<DeadLetter[]> {
    const letters = new Map<string, DeadLetter>();
    let cursor = '0';
    do {
      const [next, fields] = await this.#run<[string, string[]]>('scanDead', queue, cursor);
      for (let at = 0; at < fields.length && letters.size < limit; at += 2) {
        const key = fields[at];
        const { reason, failedAt } = fromStored<Record<string, string>>(fields[at + 1], 'A dead letter in Redis');
        letters.set(key, { key, reason, failedAt: new Date(failedAt) });
      }
      cursor = next;
    } while (cursor !== '0' && letters.size < limit);
    return [...letters.values()];
  }

  async countDeadLetters(queue: string): Promise<number> {
    return Number(await this.#run('countDead', queue));
  }

  async getLastSyncTime(queue: string): Promise<Date | undefined> {
    const time = await this.#run<string | null>('getSynced', queue);
    return time === null ? undefined : new Date(time);
  }

  async setLastSyncTime(queue: string, time: Date): Promise<void> {
    await this.#run('setSynced', queue, time.toISOString());
  }

  async flush(queue?: string): Promise<void> {
    const queues = queue === undefined ? await this.#run<string[]>('listQueues', '') : [queue];
    for (const name of queues) await this.#run('flush', name);
  }

  #run<Reply = string>(script: keyof typeof scripts, queue: string, ...values: (string | number)[]): Promise<Reply> {
    return this.#eval(script, queue, [queue, ...values]) as Promise<Reply>;
  }

  async #runFenced(script: keyof typeof scripts, lease: Lease, ...values: (string | number)[]): Promise<void> {
    const held = await this.#eval(script, lease.queue, [lease.holder, ...values]);
    if (Number(held) === 0) throw new LeaseLostError(lease.queue);
  }

  #eval(script: keyof typeof scripts, queue: string, values: (string | number)[]): Promise<unknown> {
    const keys = [...KEY_NAMES.map((name) => `${this.#prefix}:${name}:${queue}`), `${this.#prefix}:queues`];
    return this.#redis.eval(scripts[script], keys.length, ...keys, ...values);
  }
}
