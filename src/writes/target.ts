import type { Connection } from '../connection/connection';
import type { RunOptions } from '../connection/options/options';
import { mergeOptions, type QueryEnvironment, type QueryOptions } from '../query/builder/query-state';
import { assertAcceptsWrites } from './writable';
import { quoteName } from '../types/names/quoting';
import type { InsertContext } from './insert/options';

/** The table that a repository works on, and the way there. */
export interface RepositoryContext extends InsertContext, QueryEnvironment {}

/** Where a write without rows runs. */
export interface WriteTarget {
  readonly connection: Connection;
  readonly options: RunOptions;
}

/** @param action Continues "Cannot …" up to the entity's name, as in `delete from`. */
export async function writeTarget(
  { metadata, connections, using }: RepositoryContext,
  action: string,
  given?: QueryOptions,
): Promise<WriteTarget> {
  const { using: alias, hints, ...options } = mergeOptions({ using }, given);
  assertAcceptsWrites(metadata, `${action} ${metadata.name}`);
  const route = { entity: metadata, using: alias, hints };
  const connection = await connections.answeringForWrite(route, options);
  connection.assertWritable(`${action} ${metadata.name}`);
  return { connection, options };
}

/** The entity's table, for a statement that must reach every shard. */
export function tableOnCluster({ metadata }: RepositoryContext, { database, cluster }: Connection): string {
  const table = `${quoteName(metadata.database ?? database)}.${quoteName(metadata.tableName)}`;
  return cluster === undefined ? table : `${table} ON CLUSTER ${quoteName(cluster)}`;
}
