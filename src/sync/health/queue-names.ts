import type { Mirror } from '../mirrors/mirror';
import type { Queue } from '../queue';
import { loadNote, toStored } from '../stored-format';

/** No operations go here. Its notes say which queue carries a source table to a ClickHouse table. */
const INDEX = 'colonnade:queues';

function entryOf({ sourceName, rows }: Queue, { table }: Mirror): string {
  return JSON.stringify([sourceName, rows.table.table, table.database, table.name]);
}

async function storedKeys(queue: Queue): Promise<(string | undefined)[]> {
  const index = { storage: queue.storage, key: INDEX };
  const keys: (string | undefined)[] = [];
  for (const mirror of queue.mirrors)
    keys.push((await loadNote<{ queue: string }>(index, entryOf(queue, mirror)))?.queue);
  return keys;
}

/** The key of the queue that these tables had before, so that a renamed class keeps its waiting changes. */
export async function findQueueKey(queue: Queue): Promise<string> {
  const keys = await storedKeys(queue);
  return keys.includes(queue.key) ? queue.key : (keys.find((key) => key !== undefined) ?? queue.key);
}

/** Gives false when the index is busy. */
export async function rememberQueueKey(queue: Queue): Promise<boolean> {
  const { storage, key, mirrors, leaseMs } = queue;
  const lease = await storage.acquireLease(INDEX, leaseMs);
  if (!lease) return false;
  try {
    const entries = mirrors.map((mirror) => [entryOf(queue, mirror), toStored({ queue: key })] as const);
    await storage.checkpoint(lease, { state: Object.fromEntries(entries) });
    return true;
  } finally {
    await storage.failRound(lease);
  }
}
