import { setTimeout } from 'node:timers/promises';
import type { Connection } from '../../connection/connection';
import type { Settings } from '../../connection/options/settings';
import { QueryError, ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import { columnsObject } from '../../metadata/column-set';
import type { ColumnMetadata } from '../../metadata/entity-metadata';
import type { QueryOptions } from '../../query/builder/query-state';
import { contextFor } from '../../query/run/prepared';
import { toFilter } from '../../query/find/where';
import { resolveCallback } from '../../sql/callbacks/resolve';
import { Compiler } from '../../sql/compiler/compiler';
import { withImplied } from '../../sql/expressions/filter';
import { plainLiteral } from '../../sql/expressions/literal';
import { literalNode, type Node } from '../../sql/expressions/nodes';
import { termOf } from '../../sql/expressions/term';
import { sql } from '../../sql/statements/sql-tag';
import { NestedType } from '../../types/containers/nested';
import { isRecord } from '../../types/plain-values';
import { quoteName, quoteString } from '../../types/names/quoting';
import { assertKeepsScope, assertUnscoped, scopeFilters } from '../scoped-writes';
import { tableOnCluster, writeTarget, type RepositoryContext, type WriteTarget } from '../target';
import { mayWrap, survivalTest, widened } from './conversion';
import { refuseScopeAliases } from './scope-aliases';

/** The options of `optimize`. */
export interface OptimizeOptions extends QueryOptions {
  /** Merges even a partition that is one part already. */
  readonly final?: boolean;
  /** Drops rows that are the same in every column. */
  readonly deduplicate?: boolean;
  /** Only this partition: the value of its key, or a list of them for a key of several parts. */
  readonly partition?: unknown;
}

const SUPPORT_IS_DISABLED = 344;
const POLL_MS = 50;
const DEFAULT_QUERY_BYTES = 250_000;

/** A mutation is stored as text, so its lists cannot travel beside it. */
function roomFor(statement: string): Settings {
  const size = Buffer.byteLength(statement);
  return size < DEFAULT_QUERY_BYTES ? {} : { max_query_size: 2 * size };
}

/** One ALTER or DELETE that changes stored rows. */
class Mutation {
  readonly compiler: Compiler;
  readonly where: string;

  constructor(
    private readonly context: RepositoryContext,
    readonly target: WriteTarget,
    where: unknown,
    private readonly scope: readonly Node[],
  ) {
    const { metadata } = context;
    const { connection, options } = target;
    const { escapesDots } = connection.dialect(options.settings);
    const compileContext = { ...contextFor(context, connection, metadata), escapesDots };
    this.compiler = new Compiler(compileContext);
    const filter = toFilter(metadata.columnSet(), this.resolve(where), () => {
      throw new ValidationError(
        'the condition is empty, so it would change every row. To mean that, pass sql`1`, or use clear().',
        { entity: metadata.name },
      );
    });
    this.check(filter.node);
    const own = this.compiler.filter(withImplied([filter.node]));
    this.where = scope.length === 0 ? own : this.narrowed(this.compiler.filter(scope), own);
  }

  check(node: Node): void {
    refuseScopeAliases(this.context.metadata.name, node, this.scope);
  }

  /** Both conditions. In a scope the second runs only where the first holds, so that it cannot fail on another's row. */
  narrowed(first: string, second: string): string {
    return `(${first}) AND ${this.scope.length === 0 ? `(${second})` : `if(${first}, ${second}, 0)`}`;
  }

  resolve(given: unknown): unknown {
    return resolveCallback(given, () => [columnsObject(this.context.metadata.columnSet())]);
  }

  /** Runs the statement, and resolves when reads see its effect. */
  async run(write: (table: string) => string): Promise<void> {
    const { connection, options } = this.target;
    const waits = ['mutations_sync', 'lightweight_deletes_sync'].filter((name) => connection.features.hasSetting(name));
    const settings = { ...Object.fromEntries(waits.map((name) => [name, 2])), ...options.settings };
    const statement = write(tableOnCluster(this.context, connection));
    await connection.command(statement, {
      ...options,
      settings: { ...roomFor(statement), ...settings },
      table: this.context.metadata.tableName,
    });
    if (waits.length === 0) await this.#poll(connection);
  }

  /** Old servers cannot be told to wait. */
  async #poll(connection: Connection): Promise<void> {
    const { database = connection.database, tableName } = this.context.metadata;
    const { signal } = this.target.options;
    const pending = `SELECT 1 FROM system.mutations WHERE database = ${quoteString(database)} AND table = ${quoteString(tableName)} AND NOT is_done`;
    // A replica learns of its own mutation through ZooKeeper, a moment later.
    if (this.context.metadata.engine?.replicated) await setTimeout(4 * POLL_MS);
    while ((await connection.rows(pending, { signal })).length > 0) await setTimeout(POLL_MS);
  }
}

async function startMutation(
  context: RepositoryContext,
  verb: string,
  where: unknown,
  options?: QueryOptions,
): Promise<Mutation> {
  // A missing scope is refused before anything is sent.
  const scope = scopeFilters(context.metadata);
  return new Mutation(context, await writeTarget(context, verb, options), where, scope);
}

export async function deleteRows(context: RepositoryContext, where: unknown, options?: QueryOptions): Promise<void> {
  const mutation = await startMutation(context, 'delete from', where, options);
  // A lightweight delete marks rows instead of rewriting their parts. A table with projections refuses it.
  if (
    context.metadata.engine?.name.endsWith('MergeTree') &&
    mutation.target.connection.features.has('lightweightDelete')
  ) {
    try {
      return await mutation.run((table) => `DELETE FROM ${table} WHERE ${mutation.where}`);
    } catch (error) {
      if (!(error instanceof QueryError && error.code === SUPPORT_IS_DISABLED)) throw error;
    }
  }
  await mutation.run((table) => `ALTER TABLE ${table} DELETE WHERE ${mutation.where}`);
}

/** An expression's SQL, unless its column would wrap or cut it. Inside the mutation, a check would leave that stuck. */
async function checkedSql(
  context: RepositoryContext,
  mutation: Mutation,
  column: ColumnMetadata,
  node: Node,
): Promise<string> {
  const { metadata } = context;
  const { connection, options } = mutation.target;
  const from = `FROM ${mutation.compiler.table({ database: metadata.database, name: metadata.tableName })}`;
  const ask = <Row>(text: string): Promise<Row[]> =>
    connection.rows<Row>(text, { ...options, settings: { ...roomFor(text), ...options.settings }, queryId: undefined });
  mutation.check(node);
  const sql = mutation.compiler.operand(node);
  const [{ type }] = await ask<{ type: string }>(`DESCRIBE TABLE (SELECT ${sql} ${from})`);
  if (mayWrap(node, type) && connection.features.has('wideIntegers'))
    return checkedSql(context, mutation, column, widened(node));
  const test = survivalTest(sql, type, column.dataType);
  if (
    test === undefined ||
    (await ask(`SELECT 1 ${from} WHERE ${mutation.narrowed(mutation.where, `NOT (${test})`)} LIMIT 1`)).length === 0
  )
    return sql;
  throw new ValidationError(`the expression gives a value that ${column.typeName} cannot hold. No row was changed.`);
}

async function assignment(
  context: RepositoryContext,
  mutation: Mutation,
  column: ColumnMetadata,
  given: unknown,
): Promise<string> {
  assertKeepsScope(context.metadata, column, given);
  const { name, dataType, insertable, kind } = column;
  if (!insertable || kind === 'ephemeral')
    throw new ValidationError('this column is computed or read-only, and cannot be updated.');
  const term = termOf(given);
  const { connection, options } = mutation.target;
  const sql = term
    ? await checkedSql(context, mutation, column, term.node)
    : mutation.compiler.operand(
        literalNode(dataType.literal(dataType.toValue(given), connection.dialect(options.settings))),
      );
  if (!(dataType instanceof NestedType && dataType.flatten)) return `${quoteName(name)} = ${sql}`;
  return dataType.parts
    .map(
      (part, index) =>
        `${quoteName(`${name}.${part.name}`)} = arrayMap(item -> tupleElement(item, ${index + 1}), ${sql})`,
    )
    .join(', ');
}

export async function updateRows(
  context: RepositoryContext,
  where: unknown,
  given: unknown,
  options?: QueryOptions,
): Promise<void> {
  const { metadata } = context;
  const mutation = await startMutation(context, 'update', where, options);
  const values = mutation.resolve(given);
  const entries = isRecord(values) ? Object.entries(values).filter(([, value]) => value !== undefined) : [];
  if (entries.length === 0) {
    throw new ValidationError(`update needs an object with at least one value, not ${show(values)}.`, {
      entity: metadata.name,
    });
  }
  const assignments: string[] = [];
  for (const [property, value] of entries) {
    const column = metadata.column(property);
    if (column === undefined) throw metadata.shape.unknownProperty(property);
    try {
      assignments.push(await assignment(context, mutation, column, mutation.resolve(value)));
    } catch (error) {
      throw error instanceof ValidationError ? locate(error, { entity: metadata.name, property }) : error;
    }
  }
  await mutation.run((table) => `ALTER TABLE ${table} UPDATE ${assignments.join(', ')} WHERE ${mutation.where}`);
}

export async function clearTable(context: RepositoryContext, given?: QueryOptions): Promise<void> {
  if (scopeFilters(context.metadata).length > 0) return deleteRows(context, sql`1`, given);
  const { connection, options } = await writeTarget(context, 'clear', given);
  await connection.command(`TRUNCATE TABLE ${tableOnCluster(context, connection)}`, {
    ...options,
    table: context.metadata.tableName,
  });
}

export async function optimizeTable(
  context: RepositoryContext,
  { final, deduplicate, partition, ...given }: OptimizeOptions,
): Promise<void> {
  assertUnscoped(context.metadata, 'optimize');
  const { connection, options } = await writeTarget(context, 'optimize', given);
  const key = Array.isArray(partition)
    ? `tuple(${partition.map((part) => plainLiteral(part)).join(', ')})`
    : partition === undefined
      ? undefined
      : plainLiteral(partition);
  const clauses = [key && `PARTITION ${key}`, final && 'FINAL', deduplicate && 'DEDUPLICATE'].filter(Boolean);
  await connection.command([`OPTIMIZE TABLE ${tableOnCluster(context, connection)}`, ...clauses].join(' '), {
    ...options,
    table: context.metadata.tableName,
  });
}
