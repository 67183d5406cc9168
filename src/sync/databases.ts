import { DefinitionError } from '../index';
import type { SyncOptions } from './options';
import type { SyncSource } from './sources/source';
import type { SyncStorage } from './storages/storage';

/** A source database, and the storage of its queues. */
export interface Database {
  readonly name: string;
  readonly source: SyncSource;
  readonly storage: SyncStorage;
}

const has = (value: unknown, method: string): boolean =>
  typeof (Object(value) as Record<string, unknown>)[method] === 'function';
const isSource = (value: unknown): value is SyncSource => has(value, 'getTable');
const isStorage = (value: unknown): value is SyncStorage => has(value, 'registerOperations');

export function databasesOf({ source: sources, storage: storages }: SyncOptions): Database[] {
  const named = isSource(sources) ? [['default', sources] as const] : Object.entries(sources ?? {});
  if (named.length === 0 || !named.every(([, source]) => isSource(source))) {
    throw new DefinitionError(
      'The source option takes new PostgresSource(…), new TypeOrmSource(…) or new MikroOrmSource(…), or several by name.',
    );
  }
  const databases = named.map(([name, source]) => {
    const storage = isStorage(storages) ? storages : storages?.[name];
    if (isStorage(storage)) return { name, source, storage };
    throw new DefinitionError(
      `The source ${name} has no storage. Give new RedisStorage(…) or new PostgresOutboxStorage(…), or one for each source by name.`,
    );
  });
  const outboxes = databases.map(({ storage }) => storage).filter((storage) => has(storage, 'captureTables'));
  if (new Set(outboxes).size < outboxes.length) {
    throw new DefinitionError(
      'An outbox sees only its own database. Give storage: { name: …, … }, with one for each source.',
    );
  }
  return databases;
}

/** The database with this name, else the only one, else the one named `default`. */
export function chooseDatabase(databases: readonly Database[], name: string | undefined, purpose: string): Database {
  const chosen =
    name === undefined && databases.length === 1
      ? databases[0]
      : databases.find((each) => each.name === (name ?? 'default'));
  if (chosen) return chosen;
  const names = databases.map((each) => each.name).join(', ');
  throw new DefinitionError(`${purpose} needs the source named ${name ?? 'default'}, and the sources are ${names}.`);
}
