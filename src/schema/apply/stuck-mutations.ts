import type { Connection } from '../../connection/connection';
import { warnOnce } from '../../connection/settings/statement-settings';
import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';

const ACCESS_DENIED = 497;
const NATIVE_STACK = /,? ?(\(?Stack trace \(when copying|Stack trace:)[^]*?(?=\(version \d|'\. This error|$)/g;

/** A mutation whose last attempt failed. The server tries it again for ever, and runs no later one of that table. */
export interface StuckMutation {
  readonly database: string;
  readonly table: string;
  readonly id: string;
  readonly command: string;
  readonly reason: string;
}

export function withoutNativeStack(message: string): string {
  return message.replace(NATIVE_STACK, ' ');
}

/** The rows of a query on a system table, or none for a user who may not read it. */
export function rowsIfAllowed<Row>(sql: string, connection: Connection): Promise<Row[]> {
  return connection.rows<Row>(sql).catch((error: unknown) => {
    if (!(error instanceof QueryError) || error.code !== ACCESS_DENIED) throw error;
    const [lookup, consequence] = [/\bsystem\.\w+/.exec(sql)?.[0], 'stuck or unfinished mutations are not noticed'];
    warnOnce(connection, { lookup, consequence }, 'look-up was refused');
    return [];
  });
}

/** @param filter A condition on `system.mutations`. */
export async function stuckMutations(filter: string, connection: Connection): Promise<StuckMutation[]> {
  if (!connection.features.has('modernDdl')) return [];
  return rowsIfAllowed<StuckMutation>(
    'SELECT database, table, mutation_id AS id, command, latest_fail_reason AS reason FROM system.mutations ' +
      `WHERE ${filter} AND NOT is_done AND latest_fail_reason != '' ORDER BY create_time, mutation_id`,
    connection,
  );
}

export const changesType = ({ command }: StuckMutation): boolean => /^\(?MODIFY COLUMN\b/.test(command);

/** What is wrong and how to end it, with the statement ready to run. */
export function describeStuck(mutation: StuckMutation, { cluster }: Pick<Connection, 'cluster'>): string {
  const { database, table, id, reason } = mutation;
  const where = `database = ${quoteString(database)} AND table = ${quoteString(table)} AND mutation_id = ${quoteString(id)}`;
  return [
    `The mutation ${id} of ${table} fails, and blocks later ones: ${withoutNativeStack(reason).trim()}`,
    'Fix its cause, or end it with:',
    `  KILL MUTATION${cluster === undefined ? '' : ` ON CLUSTER ${quoteString(cluster)}`} WHERE ${where}`,
    ...(changesType(mutation)
      ? ['Then give the column its former type with MODIFY COLUMN, so that it can be read again.']
      : []),
  ].join('\n');
}
