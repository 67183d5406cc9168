import type { Connection } from '../../connection/connection';
import { QueryError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import { isLosslessChange } from '../../types/widening';
import { hasWords, isParenthesized, namesInSql, piecesOf, splitList, textOf, valueOf } from '../definition/tokens';
import { canonicalType } from '../diff/compare/canonical-type';
import { isNullable } from '../diff/columns/conversion';
import { settingsFor, subjectFilter } from './statement';
import { describeStuck, rowsIfAllowed, stuckMutations } from './stuck-mutations';

const NOT_A_TYPE =
  /^(DEFAULT|MATERIALIZED|ALIAS|EPHEMERAL|COMMENT|CODEC|STATISTICS|TTL|SETTINGS|REMOVE|MODIFY|RESET|FIRST|AFTER|ADD)$/i;
const AFTER_DEFAULT = /^(COMMENT|CODEC|STATISTICS|TTL|SETTINGS|FIRST|AFTER)$/i;
/** The ALTERs that can take away the cause of a stuck mutation. */
const MAY_FIX = /\b((DROP|DETACH)\s+PART(ITION)?|(MODIFY|RESET)\s+SETTING)\b/i;

interface Retyping {
  readonly name: string;
  readonly type: string;
  readonly expression?: string;
}

type LiveColumn = Readonly<Record<'database' | 'table' | 'name' | 'type' | 'kind' | 'expression', string>>;

/** The columns that an ALTER gives a type. */
function retypedColumns(sql: string): Retyping[] {
  if (!/\bMODIFY\s+COLUMN\b/i.test(sql)) return [];
  return splitList(piecesOf(sql)).flatMap((action) => {
    const start = action.findIndex((_, at) => hasWords(action, at, 'MODIFY COLUMN'));
    const [name, family, ...rest] = action.slice(start + (hasWords(action, start + 2, 'IF EXISTS') ? 4 : 2));
    if (start < 0 || family?.kind !== 'word' || NOT_A_TYPE.test(family.text)) return [];
    const type = textOf([family, ...rest.splice(0, +isParenthesized(rest[0]))]);
    const end = rest.findIndex(({ text }, at) => at > 1 && AFTER_DEFAULT.test(text));
    const hasDefault = /^(DEFAULT|MATERIALIZED)$/i.test(rest[0]?.text ?? '');
    return [
      {
        name: valueOf(name),
        type,
        expression: hasDefault ? textOf(rest.slice(1, end < 0 ? undefined : end)) : undefined,
      },
    ];
  });
}

const isSameType = (a: string, b: string): boolean => canonicalType(a) === canonicalType(b);

/** The types other than its own in which parts hold a column. */
function olderTypes({ database, table, name, type }: LiveColumn, connection: Connection): Promise<{ type: string }[]> {
  return rowsIfAllowed(
    `SELECT DISTINCT type FROM system.parts_columns WHERE database = ${quoteString(database)} ` +
      `AND table = ${quoteString(table)} AND column = ${quoteString(name)} AND active AND type != ${quoteString(type)}`,
    connection,
  );
}

function restated(cause: QueryError, message: string): QueryError {
  const { code, codeName, queryId } = cause;
  return new QueryError(message, { code, codeName, queryId, cause });
}

/**
 * Tries a conversion before it runs. The server changes the type first and converts afterwards, so one value that does
 * not convert would leave a stuck mutation and a column that cannot be read.
 */
async function checkConversion(
  column: LiveColumn,
  wanted: Retyping,
  all: readonly LiveColumn[],
  connection: Connection,
): Promise<void> {
  const { database, table, name, type } = column;
  const isModern = connection.features.has('modernDdl');
  const source = `${quoteName(database)}.${quoteName(table)}`;
  const probe = async (value: string, rows: string, problem: string): Promise<void> => {
    const sql = `SELECT sum(ignore(${value})) FROM ${rows}`;
    await connection.rows(sql, { settings: settingsFor(sql, connection) }).catch((cause: unknown) => {
      throw cause instanceof QueryError ? restated(cause, `${table}.${name} ${problem} ${cause.message}`) : cause;
    });
  };
  // A conversion that was killed leaves the new type over the old values, and repeating it does nothing.
  const [older] = isModern ? await olderTypes(column, connection) : [];
  if (older && isSameType(older.type, wanted.type)) return;
  if (older && isSameType(type, wanted.type)) {
    const advice = `Give it the type ${older.type} again, and fix its values first.`;
    await probe(quoteName(name), source, `cannot be read, because its conversion to ${type} did not finish. ${advice}`);
  }
  if (isLosslessChange(type, wanted.type)) return;
  // A modern server puts the column's default in place of NULL.
  const skipsNull = isModern && isNullable(type);
  const inputs = namesInSql(wanted.expression ?? column.expression);
  const readsColumns = all.some((other) => other.name !== name && inputs.includes(other.name));
  if (
    skipsNull &&
    !isNullable(wanted.type) &&
    readsColumns &&
    (await connection.rows(`SELECT 1 FROM ${source} LIMIT 1`)).length > 0
  ) {
    throw new QueryError(
      `${table}.${name} cannot stop being Nullable while its default reads another column, so nothing was changed: ` +
        'the mutation would stick. Change the type with a constant DEFAULT, and set this default in the next statement.',
    );
  }
  const cast = `CAST(${quoteName(name)} AS ${wanted.type})`;
  await probe(
    // A number without a label passes the cast, and fails when it is shown.
    /\bEnum/.test(wanted.type) ? `toString(${cast})` : cast,
    `${source}${skipsNull ? ` WHERE isNotNull(${quoteName(name)})` : ''}`,
    `cannot become ${wanted.type}, so nothing was changed. Fix its values first.`,
  );
}

async function checkConversions(sql: string, filter: string, connection: Connection): Promise<void> {
  const retyped = retypedColumns(sql);
  if (retyped.length === 0) return;
  const columns = await connection.rows<LiveColumn>(
    `SELECT database, table, name, type, default_kind AS kind, default_expression AS expression FROM system.columns WHERE ${filter} ` +
      `AND table IN (SELECT name FROM system.tables WHERE ${subjectFilter(sql, connection, 'name')} AND engine LIKE '%MergeTree')`,
  );
  for (const column of columns.filter(({ kind }) => kind !== 'ALIAS' && kind !== 'EPHEMERAL')) {
    const wanted = retyped.find(({ name }) => name === column.name);
    if (wanted) await checkConversion(column, wanted, columns, connection);
  }
}

/** Sends a statement. An ALTER is refused where it would stick or pass over a stuck mutation, and says how to end one. */
export async function guardingAlter(sql: string, connection: Connection, send: () => Promise<void>): Promise<void> {
  const filter = hasWords(piecesOf(sql), 0, 'ALTER TABLE') ? subjectFilter(sql, connection, 'table') : undefined;
  if (filter === undefined) return send();
  if (!MAY_FIX.test(sql)) {
    const [earlier] = await stuckMutations(filter, connection);
    if (earlier) throw new QueryError(describeStuck(earlier, connection));
  }
  await checkConversions(sql, filter, connection);
  await send().catch(async (cause: unknown) => {
    if (!(cause instanceof QueryError)) throw cause;
    const [stuck] = await stuckMutations(filter, connection).catch(() => []);
    throw stuck ? restated(cause, describeStuck(stuck, connection)) : cause;
  });
}
