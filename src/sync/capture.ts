import { DefinitionError } from '../index';
import type { Database } from './databases';
import { reasonOf } from './errors';
import { loadFollowers, refuseForeignQueue } from './health/followers';
import { noteCapture } from './health/upkeep';
import { capturedTablesOf, dependencyKey, type Dependency, type Queue } from './queue';
import type { Destination } from './registrar';
import type { SourceChange, SourceEntity, SourceKey } from './sources/source';
import type { CapturedTable, CaptureOptions, OperationKind } from './storages/storage';

const queuesIn = (queues: readonly Queue[], { name }: Database): Queue[] =>
  queues.filter(({ sourceName }) => sourceName === name);

export function capturedTables(queues: readonly Queue[], database: Database): CapturedTable[] {
  return queuesIn(queues, database).flatMap(capturedTablesOf);
}

/** Has the storage record a queue's changes, if it is a storage that can, and reports the gap that this ends. */
export async function captureInStorage(queue: Queue, options: CaptureOptions): Promise<void> {
  const { storage, reporter } = queue;
  if (!storage.captureTables) return;
  await storage.captureTables([], options);
  await queue.resolveKey();
  // Before the triggers, which would take the other queue's place.
  refuseForeignQueue(queue, await loadFollowers(queue));
  await noteCapture(queue, { onlyIfLost: true });
  await storage.captureTables(capturedTablesOf(queue), options);
  reporter.problems(queue.key, await noteCapture(queue));
}

/** An entity whose changes go to one queue. */
interface Watch {
  readonly queue: Queue;
  readonly entity: SourceEntity;
  readonly destination: Destination;
  format(key: SourceKey): string;
}

function watchDependency(queue: Queue, { entity, relation }: Dependency): Watch {
  const { key = [], name } = queue.source.getTable(entity) ?? {};
  if (key.map(({ column }) => column).join() !== relation.columns.join()) {
    throw new DefinitionError(
      `${queue.rows.table.name}.${relation.name} does not refer to the primary key of ${name}, ` +
        'which is all that the ORM reports of a change. Use PostgresOutboxStorage for this dependsOn.',
    );
  }
  const destination = {
    storage: queue.storage,
    resolveKey: () => queue.resolveKey(),
    get key() {
      return dependencyKey(queue, relation);
    },
  };
  return {
    queue,
    entity,
    destination,
    format: (values) => JSON.stringify(key.map((part, at) => part.format(values[at]))),
  };
}

/** A transaction of many statements is registered in few calls. */
async function register(watch: Watch, changes: readonly SourceChange[]): Promise<void> {
  const { queue, destination } = watch;
  const texts = new Map<OperationKind, string[]>();
  for (const { entity, kind, keys } of changes) {
    if (entity !== watch.entity) continue;
    const ofKind = texts.get(kind) ?? [];
    texts.set(kind, ofKind);
    try {
      for (const key of keys) ofKind.push(watch.format(key));
    } catch (error) {
      await queue.registrar.missed(queue, reasonOf(error));
    }
  }
  for (const [kind, keys] of texts) await queue.registrar.register(destination, kind, keys);
}

/** Has the ORM report the database's changes, unless the storage records them. Gives what stops that. */
export function captureInOrm(all: readonly Queue[], database: Database): () => void {
  if (database.storage.captureTables) return () => undefined;
  const watches = queuesIn(all, database).flatMap((queue): Watch[] => [
    { queue, entity: queue.entity, destination: queue, format: (key) => queue.rows.format(key) },
    ...queue.dependencies.map((dependency) => watchDependency(queue, dependency)),
  ]);
  return database.source.capture([...new Set(watches.map(({ entity }) => entity))], {
    async committed(changes) {
      await Promise.all(watches.map((watch) => register(watch, changes)));
    },
    missed(entity, reason) {
      for (const { queue } of watches.filter((watch) => watch.entity === entity))
        void queue.registrar.missed(queue, reason);
    },
  });
}
