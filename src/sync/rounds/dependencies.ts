import { ValidationError } from '../../index';
import { dependencyKey, type Queue } from '../queue';
import type { SourceKey, SourceRelation } from '../sources/source';
import { HeldLease } from './held-lease';

/** Few enough for every database's limit on parameters. */
const VALUES_PER_QUERY = 2000;

/** The operations that wait in the queues of a queue's dependencies. */
export async function countRelated(queue: Queue, exactUpTo?: number): Promise<number> {
  let count = 0;
  for (const { relation } of queue.dependencies) {
    count += await queue.storage.countOperations(dependencyKey(queue, relation), exactUpTo);
  }
  return count;
}

/**
 * Turns a batch of each dependency's changes into operations on the rows that copy from them. A trigger could not do
 * that: it does not see a row that another open transaction has just linked.
 */
export async function queueDependents(queue: Queue): Promise<void> {
  const { storage } = queue;
  for (const { relation } of queue.dependencies) {
    const key = dependencyKey(queue, relation);
    if ((await storage.getOperations(key, 1)).length === 0) continue;
    const held = await HeldLease.acquire(storage, key, queue.leaseMs);
    if (!held) continue;
    try {
      const operations = await storage.getOperations(key, queue.batchSize);
      const values = [...new Set(operations.map((operation) => operation.key))]
        .map((text) => JSON.parse(text) as (string | null)[])
        .filter((parts): parts is string[] => !parts.includes(null));
      for (let first = 0; first < values.length; first += VALUES_PER_QUERY) {
        await queueReferrers(queue, relation, values.slice(first, first + VALUES_PER_QUERY));
      }
      await storage.finishRound(
        held.lease,
        operations.map(({ id }) => id),
      );
    } catch (error) {
      await storage.failRound(held.lease).catch(() => undefined);
      throw error;
    } finally {
      held.stop();
    }
  }
}

async function queueReferrers(queue: Queue, relation: SourceRelation, values: string[][]): Promise<void> {
  const { rows, storage, batchSize } = queue;
  try {
    for (let after: SourceKey | undefined; ;) {
      const keys = await rows.inTime((options) => relation.findKeys(values, after, batchSize, options));
      if (keys.length === 0) return;
      await storage.registerOperations(
        queue.key,
        'update',
        keys.map((key) => rows.format(key)),
      );
      after = keys.at(-1);
    }
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    // No row refers to a value that its column cannot hold.
    if (values.length === 1) return;
    const middle = values.length >> 1;
    for (const half of [values.slice(0, middle), values.slice(middle)]) await queueReferrers(queue, relation, half);
  }
}
