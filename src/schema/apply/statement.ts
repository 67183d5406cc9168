import type { Connection } from '../../connection/connection';
import type { Settings } from '../../connection/options/settings';
import { isSignificant, tokenize } from '../../sql/statements/lexer';
import { quoteName, quoteNameIfNeeded, quoteString, unquote } from '../../types/names/quoting';
import { DEFAULT_REPLICA } from '../definition/definition';
import { SOURCE_QUERY } from '../definition/localize';
import { subjectOf } from '../definition/subject';
import { hasWords, piecesOf, valueOf } from '../definition/tokens';
import { onCluster } from './on-cluster';

/** The settings that a statement needs, by what it has in it. Declaring a type is consent to use it. */
const NEEDS: readonly [RegExp, Readonly<Record<string, number>>][] = [
  [/^(ALTER|OPTIMIZE|TRUNCATE|DELETE|UPDATE)\b/i, { alter_sync: 2, replication_alter_partitions_sync: 2 }],
  [/^(ALTER|DELETE|UPDATE|CREATE INDEX|DROP INDEX)\b/i, { mutations_sync: 2, lightweight_deletes_sync: 2 }],
  [/\bLowCardinality\(/, { allow_experimental_low_cardinality_type: 1 }],
  [/\bLowCardinality\((?!(Nullable\()?String)/, { allow_suspicious_low_cardinality_types: 1 }],
  [/\bFixedString\(\d{3}/, { allow_suspicious_fixed_string_types: 1 }],
  [/\bVariant\(/, { allow_suspicious_variant_types: 1, allow_experimental_variant_type: 1 }],
  [/\bDynamic\b/, { allow_experimental_dynamic_type: 1 }],
  [/[ (]JSON\b/, { allow_experimental_json_type: 1 }],
  [/\bBFloat16\b/, { allow_experimental_bfloat16_type: 1 }],
  [/\bSTATISTICS\b/, { allow_experimental_statistics: 1 }],
  [/\bTYPE vector_similarity\b/, { allow_experimental_vector_similarity_index: 1 }],
  [/\bTYPE (text|full_text)\b/, { allow_experimental_full_text_index: 1, enable_full_text_index: 1 }],
  [/\bREFRESH (EVERY|AFTER)\b/, { allow_experimental_refreshable_materialized_view: 1 }],
  [/\bTime(64)?\b/, { enable_time_time64_type: 1 }],
  // An old server does not apply the settings of a SELECT to the INSERT around it.
  [/^INSERT\b[^]*\binsert_allow_materialized_columns = 1/, { insert_allow_materialized_columns: 1 }],
  [/^INSERT\b[^]*\binsert_deduplicate = 0/, { insert_deduplicate: 0 }],
];

const REPLICA_ARGUMENTS = 'database_replicated_allow_replicated_engine_arguments';

/** The server keeps a source's query as text, so the name gets no quotes that it did not have. */
function expandInQuery(query: string, database: string): string {
  return tokenize(query)
    .map(({ text }) => (text === '$db' ? quoteNameIfNeeded(database) : text))
    .join('');
}

/** Puts the database's name where `$db` stands, and a new name for the table that a swap keeps where `$kept` does. */
export function expand(sql: string, database: string): string {
  const keptName = (): string => {
    const pieces = piecesOf(sql);
    const table = pieces[pieces.findIndex((_, index) => hasWords(pieces, index, 'TO')) - 1];
    const name = table ? valueOf(table).replace(/^colonnade_new_/, '') : '';
    return `colonnade_old_${name}_${new Date().toISOString().replace(/\D/g, '')}`;
  };
  const tokens = tokenize(sql);
  // A dictionary's source and a table function keep what they are given, and take a string.
  const before = (at: number, count: number): string =>
    tokens
      .slice(Math.max(at - 2 * count, 0), at)
      .filter(isSignificant)
      .slice(-count)
      .map(({ text }) => text)
      .join('');
  const isArgument = (at: number): boolean =>
    tokens[at + 1]?.text !== '.' && (/^DB$/i.test(before(at, 1)) || /^merge\($/i.test(before(at, 2)));
  return tokens
    .map(({ kind, text }, at) => {
      const isSourceQuery = kind === 'string' && SOURCE_QUERY.test(tokens[at - 2]?.text ?? '') && text.includes('$db');
      if (isSourceQuery) return quoteString(expandInQuery(unquote(text), database));
      if ((text === '$db' || text === quoteName(database)) && isArgument(at)) return quoteString(database);
      if (text === '$db') return quoteName(database);
      return text === '$kept' ? quoteName(keptName()) : text;
    })
    .join('');
}

/** A frozen statement as one connection runs it. */
export function statementFor(sql: string, { database, cluster }: Pick<Connection, 'database' | 'cluster'>): string {
  return onCluster(expand(sql, database), cluster);
}

/** The settings that make a statement wait for its mutations and replicas, and that allow its types. */
export function settingsFor(sql: string, { features }: Connection): Settings {
  const text = sql.slice(piecesOf(sql)[0]?.start);
  const wanted = NEEDS.flatMap(([pattern, settings]) => (pattern.test(text) ? Object.entries(settings) : []));
  // A Replicated database refuses a Keeper path. With 2 it takes its own instead, and other databases take ours.
  const hasOwnPath = /^CREATE\b/i.test(text) && text.includes(`'${DEFAULT_REPLICA[0].replace('{table}', '')}`);
  if (hasOwnPath && features.setting(REPLICA_ARGUMENTS) === '0') wanted.push([REPLICA_ARGUMENTS, 2]);
  return Object.fromEntries(
    wanted.filter(([name, value]) => features.hasSetting(name) && features.setting(name) !== String(value)),
  );
}

/** A condition for the table that a statement acts on, in a system table whose column `column` has table names. */
export function subjectFilter(sql: string, { database }: Connection, column: string): string | undefined {
  const pieces = piecesOf(expand(sql, database));
  const subject = subjectOf(pieces);
  if (subject === undefined) return undefined;
  const names = pieces.slice(...subject).map(valueOf);
  return `database = ${quoteString(names.length > 1 ? names[0] : database)} AND ${column} = ${quoteString(names.at(-1)!)}`;
}

/** Whether ClickHouse carries a statement to the other replicas of its table. */
export async function isReplicatedStatement(sql: string, connection: Connection): Promise<boolean> {
  const pieces = piecesOf(sql);
  const verbs = ['ALTER', 'INSERT', 'DELETE', 'UPDATE', 'OPTIMIZE', 'TRUNCATE'];
  const filter = verbs.some((verb) => hasWords(pieces, 0, verb)) && subjectFilter(sql, connection, 'name');
  const local = ['MODIFY SETTING', 'RESET SETTING', 'MODIFY COMMENT', 'COMMENT COLUMN', 'FREEZE'];
  if (!filter || local.some((action) => hasWords(pieces, subjectOf(pieces)![1], action))) return false;
  const [table] = await connection.rows<{ engine: string }>(`SELECT engine FROM system.tables WHERE ${filter}`);
  return /^(Replicated|Shared)\w*MergeTree$/.test(table?.engine ?? '');
}
