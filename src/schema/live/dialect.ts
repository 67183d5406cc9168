import type { Connection } from '../../connection/connection';
import { warnOnce } from '../../connection/settings/statement-settings';
import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';

/** Below the 262,144 bytes that a server takes in one query. */
const BATCH_BYTES = 200_000;
const ACCESS_DENIED = 497;

/** What a server fills in and respells when it stores a definition. */
export interface Dialect {
  /** The function that each alias stands for, both in lower case. */
  readonly functions: ReadonlyMap<string, string>;
  /** The value of each MergeTree setting that a table does not set. */
  readonly tableSettings: ReadonlyMap<string, string>;
}

export async function readDialect(connection: Connection): Promise<Dialect> {
  const aliases =
    " UNION ALL SELECT 1, lower(name), lower(alias_to) FROM system.functions WHERE alias_to != '' AND case_insensitive";
  const read = (settings: string): Promise<{ isFunction: number; name: string; value: string }[]> =>
    connection.rows(`SELECT 0 AS isFunction, ${settings}${connection.features.has('modernDdl') ? aliases : ''}`);
  const rows = await read('name, value FROM system.merge_tree_settings').catch((error: unknown) => {
    if (!(error instanceof QueryError) || error.code !== ACCESS_DENIED) throw error;
    const consequence = 'a table setting that is declared at its default shows as a difference';
    warnOnce(connection, { lookup: 'system.merge_tree_settings', consequence }, 'look-up was refused');
    // This is the one setting that the server writes into every table.
    return read("'index_granularity' AS name, '8192' AS value");
  });
  const mapOf = (isFunction: number): Map<string, string> =>
    new Map(rows.filter((row) => row.isFunction === isFunction).map(({ name, value }) => [name, value]));
  return { functions: mapOf(1), tableSettings: mapOf(0) };
}

/** Statements as the server would print them. Undefined where it cannot say. */
export async function formatStatements(
  connection: Connection,
  statements: readonly string[],
): Promise<(string | undefined)[]> {
  if (!connection.features.has('formatQuery')) return [];
  const batches: string[][] = [];
  let bytes = Infinity;
  for (const statement of statements) {
    const quoted = quoteString(statement);
    const literal = Buffer.byteLength(quoted) > BATCH_BYTES ? "''" : quoted;
    const size = Buffer.byteLength(literal) + 2;
    if (bytes + size > BATCH_BYTES) {
      batches.push([]);
      bytes = 0;
    }
    batches[batches.length - 1].push(literal);
    bytes += size;
  }
  const formatted: (string | undefined)[] = [];
  for (const batch of batches) {
    const [{ texts }] = await connection.rows<{ texts: (string | null)[] }>(
      `SELECT arrayMap(text -> formatQuerySingleLineOrNull(text), [${batch.join(', ')}]) AS texts`,
    );
    formatted.push(...texts.map((text) => text ?? undefined));
  }
  return formatted;
}
