import { DefinitionError } from '../index';
import { chooseDatabase, type Database } from './databases';
import { Mirror } from './mirrors/mirror';
import type { SyncOptions } from './options';
import type { Queue } from './queue';
import type { SourceEntity, SourceTable } from './sources/source';
import { SourceRows } from './sources/source-rows';
import { declarationOf, type SyncFromOptions } from './sync-from';

/** Timers wrap beyond this. */
const LARGEST = 2 ** 31 - 1;

type Services = Pick<Queue, 'registrar' | 'reporter'>;

/** A ClickHouse entity, with one of the databases that it follows. */
interface Follower {
  readonly database: Database;
  readonly entity: SourceEntity;
  readonly table: SourceTable;
  readonly options: SyncFromOptions;
  readonly mirror: Mirror;
}

/** Checks every `@SyncFrom` against its source, and gives a queue for each source entity of each database. */
export function planQueues(options: SyncOptions, databases: readonly Database[], services: Services): Queue[] {
  const followers: Follower[] = [];
  const strays: string[] = [];
  for (const target of options.entities ?? options.target.entities.filter(declarationOf)) {
    const found = followersOf(target, options, databases);
    followers.push(...found);
    if (found.length > 0) continue;
    const source = declarationOf(target)?.source() as { name?: string } | undefined;
    strays.push(
      `${target.name} follows ${source?.name ?? 'an entity'}, which no source database has. Add it to the ORM's entities.`,
    );
  }

  if (strays.length > 0 && (options.entities || followers.length === 0)) throw new DefinitionError(strays[0]);
  if (followers.length === 0) {
    throw new DefinitionError(
      "No entity has @SyncFrom. Add it to a class, and list that class in the target's entities.",
    );
  }
  // Another Sync, on another database, may be the one that serves them.
  for (const stray of strays) services.reporter.skipped(`${stray} If another Sync serves it, set this one's entities.`);

  const queues: Queue[] = [];
  for (const first of followers) {
    const group = followers.filter(({ entity, database }) => entity === first.entity && database === first.database);
    if (group[0] !== first) continue;
    const queue = toQueue(group, options, services);
    if (queues.some(({ key }) => key === queue.key)) {
      throw new DefinitionError(
        `Two source entities have the queue ${queue.key}. Give ${first.mirror.name} an importKey.`,
      );
    }
    queues.push(queue);
  }
  return queues;
}

function followersOf(
  target: abstract new (...args: never[]) => object,
  sync: SyncOptions,
  databases: readonly Database[],
): Follower[] {
  const declaration = declarationOf(target);
  if (!declaration)
    throw new DefinitionError(`${target.name} has no @SyncFrom. Add it, or take the class out of entities.`);
  const { options } = declaration;
  const entity = declaration.source();
  if (!entity) throw new DefinitionError(`@SyncFrom on ${target.name} gives no entity. Look for a circular import.`);

  const candidates =
    options.source === undefined ? databases : [chooseDatabase(databases, options.source, target.name)];
  const followers = candidates.flatMap((database) => {
    const table = database.source.getTable(entity);
    if (table?.key.length === 0) {
      throw new DefinitionError(
        `${target.name} follows ${table.name}, which has no primary key. Follow an entity that has.`,
      );
    }
    return table
      ? [{ database, entity, table, options, mirror: new Mirror(target, table, options, database.name, sync) }]
      : [];
  });
  if (followers.length > 1 && options.sourceColumn === undefined) {
    throw new DefinitionError(
      `${target.name} follows ${followers[0].table.name}, which is in ${followers.map(({ database }) => database.name).join(' and ')}. ` +
        "Give @SyncFrom { source: '…' } to follow one, or { sourceColumn: '…' } to follow all.",
    );
  }
  return followers;
}

function toQueue(group: readonly Follower[], sync: SyncOptions, services: Services): Queue {
  const { database, entity, table } = group[0];
  const agreed = <Name extends keyof SyncFromOptions>(name: Name): SyncFromOptions[Name] => {
    const values = new Set(group.map(({ options }) => options[name]).filter((value) => value !== undefined));
    if (values.size <= 1) return [...values].at(0);
    const names = group.map(({ mirror }) => mirror.name).join(' and ');
    throw new DefinitionError(
      `${names} share the queue of ${table.name}, but differ in ${name}. Set it on one of them.`,
    );
  };
  const whole = (name: string, value: number, least: number): number => {
    if (Number.isInteger(value) && value >= least && value <= LARGEST) return value;
    throw new DefinitionError(
      `${name} of ${table.name} must be a whole number from ${least} to ${LARGEST}, not ${value}.`,
    );
  };

  const key = agreed('importKey') ?? table.name;
  const enabled = agreed('enabled') ?? sync.enabled ?? true;
  return {
    ...services,
    key: group.some(({ options }) => options.sourceColumn !== undefined) ? `${key}@${database.name}` : key,
    entity,
    sourceName: database.name,
    source: database.source,
    storage: database.storage,
    rows: new SourceRows(table),
    mirrors: group.map(({ mirror }) => mirror),
    batchSize: whole('batchSize', agreed('batchSize') ?? sync.batchSize ?? 10_000, 1),
    intervalMs: whole('intervalMs', agreed('intervalMs') ?? sync.intervalMs ?? 1000, 0),
    leaseMs: whole('leaseMs', sync.leaseMs ?? 10_000, 1),
    recheckAfterMs: whole('recheckAfterMs', sync.recheckAfterMs ?? 60_000, 0),
    isEnabled: typeof enabled === 'function' ? enabled : () => enabled,
  };
}
