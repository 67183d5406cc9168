import type { Connection } from '../../connection/connection';
import { ColonnadeError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import { createSql } from '../definition/ddl';
import { keyOf, labelOf, type Definition, type ObjectName } from '../definition/definition';
import { HIDDEN } from '../diff/compare/align';
import { overwrites } from '../diff/dependants/materialized-views';
import { isSame } from '../diff/object-changes';
import { Graph } from '../diff/dependants/graph';
import { LiveSchema } from '../live/live-schema';
import { runStatement } from './run-statement';

/** One object on one host. */
type Copy = Readonly<Record<'database' | 'name' | 'statement' | 'host', string>>;

/** Every host has `system.one`, so its copies count the hosts. */
function readCopies(connection: Connection, cluster: string, databases: readonly string[]): Promise<Copy[]> {
  const everywhere = connection.features.has('modernDdl') ? 'clusterAllReplicas' : 'cluster';
  return connection.rows<Copy>(
    'SELECT database, name, create_table_query AS statement, hostName() AS host ' +
      `FROM ${everywhere}(${quoteString(cluster)}, system, tables) ` +
      `WHERE database IN (${databases.map(quoteString).join(', ')}) OR (database = 'system' AND name = 'one')`,
  );
}

/** Whether creating an object from its statement gives a true copy, and loses nothing. */
function canBeCopied(object: Definition): boolean {
  const sql = createSql(object);
  return !sql.includes(HIDDEN) && !sql.includes('{uuid}') && overwrites(object) === undefined;
}

/** Hosts differ in their Keeper paths and replica names. */
const anywhere = (object: Definition): Definition => ({
  ...object,
  storage: object.storage && { ...object.storage, replica: undefined },
});

/**
 * After DDL has failed on some hosts of a cluster, the connected one shows no difference. This creates the objects that
 * others lack, and warns of those that differ: an ALTER cannot be sent to those hosts alone.
 */
export async function synchronizeOtherHosts(connection: Connection, names: readonly ObjectName[]): Promise<void> {
  const { alias, cluster, database, logger } = connection;
  if (cluster === undefined || names.length === 0) return;
  const databases = [...new Set(names.map((name) => name.database ?? database))];
  const copies = await readCopies(connection, cluster, databases).catch((error: unknown) => {
    // A host that is down, or a user without the grant, must not keep an application from starting.
    if (!(error instanceof ColonnadeError)) throw error;
    logger.warn({ alias, cluster }, 'synchronize could not read the other hosts of the cluster');
    return [];
  });
  const hosts = copies.filter((copy) => copy.database === 'system' && copy.name === 'one').length;
  if (hosts < 2) return;
  const live = await LiveSchema.read(connection, databases);
  const wanted = new Set(names.map((name) => keyOf(name.database === database ? { name: name.name } : name)));
  const objects = live.all().filter((object) => wanted.has(keyOf(object)));
  for (const object of new Graph(objects, database).inCreationOrder(objects, (item) => item)) {
    const table = labelOf(object);
    const own = copies.filter((copy) => copy.name === object.name && copy.database === (object.database ?? database));
    if (own.length < hosts) {
      if (canBeCopied(object)) await runStatement(createSql(object), connection);
      else logger.warn({ alias, table }, 'a host of the cluster lacks this table: create it there');
    }
    const differing = own.filter(
      ({ statement }) => !isSame(anywhere(object), anywhere(live.parse(statement) ?? object)),
    );
    if (differing.length === 0) continue;
    logger.warn(
      { alias, table, hosts: differing.map(({ host }) => host) },
      'this table differs on other hosts of the cluster: synchronize each through its own url, without cluster',
    );
  }
}
