import { DefinitionError } from '../index';
import { chooseDatabase, type Database } from './databases';
import { findQueueKey } from './health/queue-names';
import { Mirror } from './mirrors/mirror';
import type { SyncOptions } from './options';
import type { Dependency, Queue } from './queue';
import { isPostgresTable } from './sources/postgres/reference';
import type { SourceEntity, SourceTable } from './sources/source';
import { LONGEST_TIMER_MS, SourceRows } from './sources/source-rows';
import { declarationOf, dependenciesOf, type SyncFromOptions } from './sync-from';

type Services = Pick<Queue, 'registrar' | 'reporter'>;

/** A ClickHouse entity, with one of the databases that it follows. */
interface Follower {
  readonly database: Database;
  readonly entity: SourceEntity;
  readonly table: SourceTable;
  readonly options: SyncFromOptions;
  readonly mirror: Mirror;
  readonly dependencies: readonly Dependency[];
}

type Target = abstract new (...args: never[]) => object;

const targetsOf = ({ entities, target }: SyncOptions): readonly Target[] =>
  entities ?? target.entities.filter(declarationOf);

/** Has the sources that need it ask their databases about the entities that `planQueues` will want. */
export async function prepareSources(options: SyncOptions, databases: readonly Database[]): Promise<void> {
  const entities = targetsOf(options).flatMap((target) => {
    const declaration = declarationOf(target);
    return declaration
      ? [declaration.source(), ...dependenciesOf(declaration.options).map(({ entity }) => entity)]
      : [];
  });
  for (const { source } of databases) await source.prepare?.(entities);
}

/** A table remembers what is read from it, so the followers of an entity share one. */
function tableFinder(): (database: Database, entity: SourceEntity) => SourceTable | undefined {
  const found: [Database, SourceEntity, SourceTable | undefined][] = [];
  return (database, entity) => {
    const known = found.find((each) => each[0] === database && each[1] === entity);
    return (known ?? found[found.push([database, entity, database.source.getTable(entity)]) - 1])[2];
  };
}

/** Checks every `@SyncFrom` against its source, and gives a queue for each source entity of each database. */
export function planQueues(options: SyncOptions, databases: readonly Database[], services: Services): Queue[] {
  const followers: Follower[] = [];
  const strays: string[] = [];
  const findTable = tableFinder();
  for (const target of targetsOf(options)) {
    const found = followersOf(target, options, databases, findTable);
    followers.push(...found);
    if (found.length > 0) continue;
    const source = declarationOf(target)?.source() as { name?: string } | undefined;
    if (isPostgresTable(source) && databases.some((database) => database.source.prepare !== undefined)) {
      throw new DefinitionError(
        `${target.name} follows the table ${source.name}, which no source database has. ` +
          "Check its name and schema. If another Sync serves it, set this one's entities.",
      );
    }
    const fix = isPostgresTable(source) ? 'Give the Sync a PostgresSource.' : "Add it to the ORM's entities.";
    strays.push(`${target.name} follows ${source?.name ?? 'an entity'}, which no source database has. ${fix}`);
  }

  if (strays.length > 0 && (options.entities || followers.length === 0)) throw new DefinitionError(strays[0]);
  if (followers.length === 0) {
    throw new DefinitionError(
      "No entity has @SyncFrom. Add it to a class, and list that class in the target's entities.",
    );
  }
  // Another Sync, on another database, may be the one that serves them.
  for (const stray of strays) services.reporter.warn(`${stray} If another Sync serves it, set this one's entities.`);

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
  target: Target,
  sync: SyncOptions,
  databases: readonly Database[],
  findTable: ReturnType<typeof tableFinder>,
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
    const table = findTable(database, entity);
    if (!table) return [];
    if (table.key.length === 0) {
      throw new DefinitionError(`${target.name} follows ${table.name}, which has no primary key. Give it one.`);
    }
    const dependencies = relate(target, table, options);
    const mirror = new Mirror(target, table, options, database.name, sync);
    return [{ database, entity, table, options, dependencies, mirror }];
  });
  if (followers.length > 1 && options.sourceColumn === undefined) {
    throw new DefinitionError(
      `${target.name} follows ${followers[0].table.name}, which is in ${followers.map(({ database }) => database.name).join(' and ')}. ` +
        "Give @SyncFrom { source: '…' } to follow one, or { sourceColumn: '…' } to follow all.",
    );
  }
  return followers;
}

function relate({ name }: Target, table: SourceTable, options: SyncFromOptions): Dependency[] {
  return dependenciesOf(options).flatMap(({ entity, ...choice }) => {
    if (!entity) throw new DefinitionError(`dependsOn of ${name} gives no entity. Look for a circular import.`);
    if (!table.relate)
      throw new DefinitionError(`${name} has dependsOn, which the source of ${table.name} cannot follow.`);
    return table.relate(entity, choice).map((relation) => ({ entity, relation }));
  });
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
    if (Number.isInteger(value) && value >= least && value <= LONGEST_TIMER_MS) return value;
    throw new DefinitionError(
      `${name} of ${table.name} must be a whole number from ${least} to ${LONGEST_TIMER_MS}, not ${value}.`,
    );
  };

  const reads = group.map(({ mirror }) => mirror.reads);
  if (reads.every((each) => each !== undefined)) table.select?.(new Set(reads.flatMap((each) => [...each])));
  for (const { mirror } of group) for (const warning of mirror.warnings) services.reporter.warn(warning);
  const dependencies = new Map(group.flatMap((each) => each.dependencies).map((each) => [each.relation.name, each]));

  const importKey = agreed('importKey');
  const key = importKey ?? table.name;
  const leaseMs = whole('leaseMs', sync.leaseMs ?? 10_000, 1);
  const timeoutMs = whole('sourceTimeoutMs', sync.sourceTimeoutMs ?? Math.min(6 * leaseMs, LONGEST_TIMER_MS), 1);
  let isResolved = importKey !== undefined;
  const enabled = agreed('enabled') ?? sync.enabled ?? true;
  const queue: Queue = {
    ...services,
    isRemembered: false,
    wasCaptured: false,
    key: group.some(({ options }) => options.sourceColumn !== undefined) ? `${key}@${database.name}` : key,
    entity,
    sourceName: database.name,
    source: database.source,
    storage: database.storage,
    rows: new SourceRows(table, timeoutMs),
    dependencies: [...dependencies.values()],
    mirrors: group.map(({ mirror }) => mirror),
    batchSize: whole('batchSize', agreed('batchSize') ?? sync.batchSize ?? 10_000, 1),
    intervalMs: whole('intervalMs', agreed('intervalMs') ?? sync.intervalMs ?? 1000, 0),
    leaseMs,
    recheckAfterMs: whole('recheckAfterMs', sync.recheckAfterMs ?? 60_000, 0),
    isEnabled: typeof enabled === 'function' ? enabled : () => enabled,
    async resolveKey() {
      if (isResolved) return;
      const found = await findQueueKey(queue);
      if (!isResolved) queue.key = found;
      isResolved = true;
    },
  };
  return queue;
}
