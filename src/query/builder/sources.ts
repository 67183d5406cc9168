import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { EntityClass } from '../../sql/expressions/nodes';
import { plainColumn } from '../../sql/expressions/elements';
import { TERM } from '../../sql/expressions/term';
import { checkOptions } from '../../sql/statements/ordering';
import { RowSource } from '../../sql/statements/row-source';
import type { Query } from '../../sql/statements/select-tree';
import { RunnableQuery } from '../run/runnable-query';
import { initialState, mergeOptions, type QueryEnvironment, type QueryOptions, type QueryState } from './query-state';
import { derivedRelation, tableRelation, type Relation } from './relation';

/** The options of `DataSource.from`. */
export interface FromOptions {
  /** The values for a view that declares `params`. Each goes through its type. */
  readonly params?: Readonly<Record<string, unknown>>;
}

const HAND_WRITTEN = 'rows';

export function asBuilder(source: unknown): RunnableQuery<unknown> {
  if (source instanceof RunnableQuery) return source;
  throw new ValidationError(
    `A QueryBuilder was expected, not ${show(source)}. To query hand-written SQL, use db.from(sql\`…\`.rows({ … })).`,
  );
}

export function treeOf(builder: unknown): Query {
  return asBuilder(builder)[TERM].rows!.node.query;
}

export function relationOf({ catalog }: QueryEnvironment, source: unknown, params?: unknown): Relation {
  if (typeof source === 'function') return tableRelation(catalog.get(source as EntityClass), params);
  if (params !== undefined) throw new ValidationError('params are for the class of a view. Put values into the query.');
  if (source instanceof RowSource) {
    const { node, columns } = source;
    const terms = Array.from(columns, ([name, type]) => plainColumn(name, type));
    return derivedRelation(HAND_WRITTEN, { kind: 'fragment', node }, { names: [...columns.keys()], terms });
  }
  const builder = asBuilder(source);
  return derivedRelation(builder.state.label, treeOf(builder), builder.plan);
}

/** The state of a new query. One that reads another takes over its routing and its options. */
export function stateFrom(
  environment: QueryEnvironment,
  source: unknown,
  options?: QueryOptions,
  from: FromOptions = {},
): QueryState {
  const relation = relationOf(environment, source, checkOptions('the options of from', from, ['params']).params);
  const inner = source instanceof RunnableQuery ? source.state : undefined;
  const root = inner?.root ?? relation.entity;
  const label = root?.name ?? HAND_WRITTEN;
  return initialState({ environment, root, label, options: mergeOptions(inner?.options ?? {}, options) }, relation);
}
