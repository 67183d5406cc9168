import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../../connection/connection';
import { MigrationError, QueryError } from '../../errors/errors';
import { describeStuck, type StuckMutation } from '../../schema/apply/stuck-mutations';
import { quoteString } from '../../types/names/quoting';

const ACCESS_DENIED = 497;
const LONGEST_POLL_MS = 1000;

const keyOf = ({ table, id }: StuckMutation): string => JSON.stringify([table, id]);

/** Whether the server can be told to finish a mutation before it answers. */
export function waitsForMutations({ features }: Connection): boolean {
  return features.acceptsSettings && features.hasSetting('mutations_sync');
}

async function unfinished(connection: Connection): Promise<StuckMutation[]> {
  const { alias, cluster, database, features, logger } = connection;
  const isModern = features.has('modernDdl');
  const everywhere = isModern ? 'clusterAllReplicas' : 'cluster';
  const source =
    cluster === undefined ? 'system.mutations' : `${everywhere}(${quoteString(cluster)}, system, mutations)`;
  try {
    return await connection.rows<StuckMutation>(
      `SELECT database, table, mutation_id AS id, command, ${isModern ? 'latest_fail_reason' : "''"} AS reason ` +
        `FROM ${source} WHERE database = ${quoteString(database)} AND NOT is_done`,
      { isNested: true },
    );
  } catch (error) {
    if (!(error instanceof QueryError && error.code === ACCESS_DENIED)) throw error;
    logger.warn({ alias }, 'migration step cannot wait for its mutations: this user may not read system.mutations');
    return [];
  }
}

/** Runs `work`, then waits for the mutations that began meanwhile on the connections' databases. */
export async function awaitingMutations(
  connections: readonly Connection[],
  signal: AbortSignal,
  work: () => unknown,
): Promise<void> {
  const earlier = await Promise.all(connections.map(async (connection) => (await unfinished(connection)).map(keyOf)));
  await work();
  for (const [index, connection] of connections.entries()) {
    let awaited = (await unfinished(connection)).filter((mutation) => !earlier[index].includes(keyOf(mutation)));
    for (let delayMs = 20; awaited.length > 0; delayMs = Math.min(delayMs * 2, LONGEST_POLL_MS)) {
      const failed = awaited.find(({ reason }) => reason !== '');
      if (failed) throw new MigrationError(describeStuck(failed, connection));
      await sleep(delayMs);
      signal.throwIfAborted();
      // Those that start later are the application's, which may never run out of them.
      const keys = awaited.map(keyOf);
      awaited = (await unfinished(connection)).filter((mutation) => keys.includes(keyOf(mutation)));
    }
  }
}
