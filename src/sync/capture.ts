import type { Database } from './databases';
import { reasonOf } from './errors';
import type { Queue } from './queue';
import type { ChangeListener, SourceChange } from './sources/source';
import type { CapturedTable, CaptureOptions, OperationKind } from './storages/storage';

export function capturedTables(queues: readonly Queue[], { name }: Database): CapturedTable[] {
  return queues
    .filter(({ sourceName }) => sourceName === name)
    .map(({ key, rows: { table } }) => ({
      queue: key,
      schema: table.schema,
      table: table.table,
      keyColumns: table.key.map(({ column }) => column),
    }));
}

/** Has the storage record the database's changes, if it is a storage that can. */
export async function captureInStorage(
  queues: readonly Queue[],
  database: Database,
  options: CaptureOptions,
): Promise<void> {
  const tables = capturedTables(queues, database);
  if (tables.length > 0) await database.storage.captureTables?.(tables, options);
}

/** Has the ORM report the database's changes, unless the storage records them. Gives what stops that. */
export function captureInOrm(all: readonly Queue[], { name, source, storage }: Database): () => void {
  if (storage.captureTables) return () => undefined;
  const queues = new Map(all.filter(({ sourceName }) => sourceName === name).map((queue) => [queue.entity, queue]));

  /** A transaction of many statements is registered in few calls. */
  const register = async (queue: Queue, changes: readonly SourceChange[]): Promise<void> => {
    const texts = new Map<OperationKind, string[]>();
    for (const { kind, keys } of changes) {
      const ofKind = texts.get(kind) ?? [];
      texts.set(kind, ofKind);
      try {
        for (const key of keys) ofKind.push(queue.rows.format(key));
      } catch (error) {
        queue.reporter.missed(queue.key, reasonOf(error));
      }
    }
    for (const [kind, keys] of texts) await queue.registrar.register(queue, kind, keys);
  };

  const listener: ChangeListener = {
    async committed(changes) {
      const own = (queue: Queue): SourceChange[] => changes.filter(({ entity }) => entity === queue.entity);
      await Promise.all(Array.from(queues.values(), (queue) => register(queue, own(queue))));
    },
    missed(entity, reason) {
      const queue = queues.get(entity);
      queue?.reporter.missed(queue.key, reason);
    },
  };
  return source.capture([...queues.keys()], listener);
}
