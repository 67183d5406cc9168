import type { Connection } from '../../connection/connection';
import type { ConnectionSet } from '../../connection/connection-set';
import { migrationAliases, type MigrationRoute } from '../../connection/router';
import { MigrationError, QueryError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { piecesOf, valueOf } from '../../schema/definition/tokens';
import { subjectOf } from '../../schema/definition/subject';
import { isReplicatedStatement } from '../../schema/apply/statement';
import { quoteString } from '../../types/names/quoting';
import { DEFAULT_MODULE } from '../files/folders';
import type { Step } from '../steps';

/** Names the set of replicas that a statement reaches from a connection, if ClickHouse replicates it. */
async function replicaSetOf(sql: string, connection: Connection): Promise<string | undefined> {
  if (!(await isReplicatedStatement(sql, connection))) return undefined;
  const pieces = piecesOf(sql);
  const names = pieces.slice(...subjectOf(pieces)!).map(valueOf);
  const database = quoteString(names.length > 1 ? names[0] : connection.database);
  const [replica] = await connection.rows<{ path: string }>(
    `SELECT zookeeper_path AS path FROM system.replicas WHERE database = ${database} AND table = ${quoteString(names.at(-1)!)}`,
  );
  if (replica === undefined) return undefined;
  // Separate installations often use the same paths. The time and the transaction that made a node tell them apart.
  const [node] = await connection.rows<{ origin: string }>(
    `SELECT concat(toString(czxid), ' ', toString(toUInt32(ctime))) AS origin FROM system.zookeeper ` +
      `WHERE path = ${quoteString(replica.path)} AND name = 'replicas'`,
  );
  return `${replica.path} ${node?.origin}`;
}

function explainDenial(cause: unknown): never {
  if (!(cause instanceof QueryError && cause.codeName === 'ACCESS_DENIED')) throw cause;
  throw new MigrationError(
    'Only system.replicas and system.zookeeper tell which aliases are replicas of one another, and this user may not ' +
      'read them. Grant SELECT on both, or give the step replicated: true (run it once) or false (run it on each alias).',
    { cause },
  );
}

/** Connections on which a step has to run once in all. The first is the one to run it. */
export type Destination = readonly Connection[];

/** Says where the steps of one module's migrations run. */
export class Destinations {
  constructor(
    private readonly connections: ConnectionSet,
    private readonly entities: readonly EntityMetadata[],
    private readonly module: string,
  ) {}

  /** @param sqlOn Gives a `sql` step's statement. */
  async of(step: Step, sqlOn: (connection: Connection) => string): Promise<Destination[]> {
    const route = this.#routeOf(step);
    const all = this.connections.forMigration(route);
    const each = all.map((connection) => [connection]);
    const { replicated, aliases } = step.options;
    if (step.kind === 'run' && aliases === undefined) return all.length === 0 ? [] : [all];
    if (replicated) return this.#once(route, all);
    if (step.kind !== 'sql' || replicated === false || all.length < 2) return each;
    if (route.entity) return (await isReplicatedStatement(sqlOn(all[0]), all[0])) ? this.#once(route, all) : each;

    // No routing says which aliases are replicas of one another, so the servers are asked.
    const sets = new Map<string | Connection, Connection[]>();
    for (const connection of all) {
      const key = (await replicaSetOf(sqlOn(connection), connection).catch(explainDenial)) ?? connection;
      sets.set(key, [...(sets.get(key) ?? []), connection]);
    }
    return [...sets.values()];
  }

  /** The alias is a random one, so those that an earlier run may have chosen come after it. */
  #once(plain: MigrationRoute, all: readonly Connection[]): Destination[] {
    const route = { ...plain, replicated: true };
    const listed = this.connections.all.filter(({ alias }) => migrationAliases(route)?.includes(alias));
    return this.connections.forMigration(route).map((chosen) => [chosen, ...listed, ...all]);
  }

  #routeOf({ entity, kind, options: { aliases, hints, table } }: Step): MigrationRoute {
    return {
      entity: entity ?? this.entities.find(({ tableName }) => tableName === table),
      module: this.module === DEFAULT_MODULE ? undefined : this.module,
      operation: kind,
      replicated: false,
      hints: aliases ? { ...hints, aliases } : hints,
    };
  }
}
