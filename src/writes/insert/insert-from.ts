import { randomUUID } from 'node:crypto';
import type { Connection } from '../../connection/connection';
import { checkSettings, type Settings } from '../../connection/options/settings';
import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import { missingValue } from '../../metadata/instances/create-entity';
import type { ColumnMetadata, EntityMetadata } from '../../metadata/entity-metadata';
import { writtenScopeValues } from '../../metadata/scope-check';
import { currentScope } from '../../metadata/scopes';
import { selectProperties } from '../../query/builder/clauses';
import { hasFill, isGrouped, literalAs, planOf, type Plan } from '../../query/run/plan';
import { mergeOptions, type QueryOptions, type QueryState } from '../../query/builder/query-state';
import { RunnableQuery } from '../../query/run/runnable-query';
import { contextFor } from '../../query/run/prepared';
import { aggregates } from '../../sql/expressions/analysis';
import { compileStatement } from '../../sql/compiler/compiler';
import type { Node } from '../../sql/expressions/nodes';
import type { Select } from '../../sql/statements/select-tree';
import type { Statement } from '../../sql/statements/statement';
import { CustomType } from '../../types/custom/custom';
import { NestedType } from '../../types/containers/nested';
import { quoteName, quoteString } from '../../types/names/quoting';
import { assertNothingLost, lostBehind } from '../delivery/column-check';
import { waitForShards } from '../delivery/insert-settings';
import { lookupOptions } from '../delivery/lookups';
import { readLayout } from '../delivery/table-layout';
import { mayWrap, survivalTest, widened } from '../mutations/conversion';
import { scopedItem, scopedToken } from '../scoped-writes';
import { writeTarget, type RepositoryContext } from '../target';

type Assignment = [column: string, sql: string];

function assignments(entity: string, column: ColumnMetadata, item: string, sourceName: string): Assignment[] {
  const { name, property, dataType } = column;
  const test = survivalTest(item, sourceName, dataType);
  const message = quoteString(`${entity}.${property}: the query gave a value that ${dataType.name} cannot hold.`);
  // As an index, the check can be neither optimized away nor moved before the query's own filters.
  const sql = test ? `[${item}][1 + throwIf(NOT (${test}), ${message})]` : item;
  if (!(dataType instanceof NestedType && dataType.flatten)) return [[name, sql]];
  return dataType.parts.map((part, index) => [
    `${name}.${part.name}`,
    `arrayMap(item -> tupleElement(item, ${index + 1}), ${sql})`,
  ]);
}

/** The values for a column that the query leaves out, where the table's own default is not the entity's. */
function omitted({ name, required, scope, default: declared, dataType }: ColumnMetadata): Assignment[] {
  if (required || (scope !== undefined && declared === undefined)) throw missingValue();
  if (declared?.kind === 'function')
    throw new ValidationError('its default is a function, which the server cannot run. Select a value for it.');
  return declared === undefined && dataType instanceof CustomType
    ? [[name, dataType.literal(dataType.defaultValue)]]
    : [];
}

function writableColumns(metadata: EntityMetadata, names: readonly string[]): ColumnMetadata[] {
  const unknown = names.find((name) => metadata.column(name) === undefined);
  if (unknown !== undefined) throw metadata.shape.unknownProperty(unknown);
  return metadata.columns.filter(
    ({ insertable, dataType, kind }) => insertable || (dataType.opaque && kind === 'stored'),
  );
}

/** A query of whole entities also gives the columns that reads leave out, so that a copy does not lose them. */
function wholePlan(state: QueryState, target: EntityMetadata): Plan {
  const { entity, defaults } = state.relation;
  if (state.selection || entity === undefined) return planOf(state);
  const available = state.relation.columns().names();
  const hidden = entity.columns.filter(
    ({ property, kind }) => kind !== 'ephemeral' && available.includes(property) && target.column(property),
  );
  return planOf(selectProperties(state, [...defaults, ...hidden.map(({ property }) => property)]));
}

/** Without a token of its own, a server before 26.1 drops an INSERT … SELECT whose rows equal an earlier one's. */
function withToken(metadata: EntityMetadata, { features }: Connection, settings?: Settings): Settings {
  const given = checkSettings(settings);
  if (!features.has('deduplicationTokens')) return { insert_deduplicate: false, ...given };
  const token = given.insert_deduplication_token;
  return { ...given, insert_deduplication_token: token ? scopedToken(metadata, token) : randomUUID() };
}

/** Stores a query's rows on the server, matching its items to the entity's properties by name. */
export async function insertFrom(context: RepositoryContext, query: unknown, given?: QueryOptions): Promise<void> {
  if (!(query instanceof RunnableQuery))
    throw new ValidationError(`insertFrom takes a QueryBuilder, not ${show(query)}.`);
  const { metadata } = context;
  writtenScopeValues(metadata, currentScope());
  const { using: _reads, hints: _hints, ...inherited } = query.state.options;
  const { connection, options } = await writeTarget(context, 'insert into', mergeOptions(inherited, given));
  const { names, terms, tree } = wholePlan(query.state, metadata);
  const columns = writableColumns(metadata, names);
  let nodes = terms.map((term, index) => {
    const { dataType, property } = metadata.column(names[index])!;
    try {
      return literalAs(term, dataType).node;
    } catch (error) {
      throw locate(error, { entity: metadata.name, property });
    }
  });
  const statement = (before: string): Statement => {
    const inner: Select = { ...tree, items: nodes.map((node, index) => ({ name: `_item${index}`, node })) };
    return compileStatement(
      contextFor(context, connection, query.state.root),
      (compiler) => `${before} (${compiler.selects.subquery(inner)})`,
    );
  };
  const describe = (): Promise<{ type: string }[]> =>
    connection.rows(statement('DESCRIBE TABLE'), { ...options, queryId: undefined });

  let types = await describe();
  // A key of the grouping has to stay the expression that it is there.
  const isKey = (node: Node): boolean => isGrouped(tree) && !aggregates(node);
  const wraps = nodes.map((node, index) => mayWrap(node, types[index].type) && !isKey(node) && !hasFill(tree));
  if (wraps.includes(true) && connection.features.has('wideIntegers')) {
    nodes = nodes.map((node, index) => (wraps[index] ? widened(node) : node));
    types = await describe();
  }
  const all = columns.flatMap((column) => {
    const index = names.indexOf(column.property);
    const scoped = scopedItem(metadata, column, index < 0 ? undefined : `_item${index}`);
    if (scoped !== undefined) return [[column.name, scoped] satisfies Assignment];
    try {
      return index < 0 ? omitted(column) : assignments(metadata.name, column, `_item${index}`, types[index].type);
    } catch (error) {
      throw locate(error, { entity: metadata.name, property: column.property });
    }
  });
  const target = { database: metadata.database ?? connection.database, name: metadata.tableName };
  const layout = await readLayout(
    connection,
    target,
    lookupOptions(options, { signal: options.signal, timeoutMs: options.timeoutMs, isNested: false }),
  );
  const typeOf = (name: string): string =>
    columns.find((column) => column.name === name)?.dataType.name ?? layout?.columns.get(name) ?? '';
  assertNothingLost(lostBehind(new Map(all.map(([name]) => [name, typeOf(name)])), layout));
  const chosen = { ...connection.config.settings, ...checkSettings(options.settings) };
  const waits = layout?.mayBeDistributed && waitForShards(chosen, connection.features);
  const table = `${quoteName(target.database)}.${quoteName(target.name)}`;
  const head = `INSERT INTO ${table} (${all.map(([name]) => quoteName(name)).join(', ')})`;
  await connection.command(statement(`${head} SELECT ${all.map(([, sql]) => sql).join(', ')} FROM`), {
    ...options,
    settings: { ...waits, ...withToken(metadata, connection, options.settings) },
    table: metadata.tableName,
  });
}
