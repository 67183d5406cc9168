import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { PropertyOf } from '../../metadata/entity-types';
import { checkOptions, type Direction, type OrderOptions } from '../../sql/statements/ordering';
import { isPlainObject } from '../../types/plain-values';
import { QueryBuilder } from '../builder/query-builder';
import { addFilters, addOrdering, selectProperties, toCount, withFinal } from '../builder/clauses';
import { mergeOptions, QUERY_OPTIONS, withTree, type QueryOptions } from '../builder/query-state';
import type { Where } from './where';

/** Sort directions by property, in the order in which they apply. */
export type FindOptionsOrder<Entity> = {
  readonly [Key in PropertyOf<Entity>]?: Direction | Omit<OrderOptions, 'fill'>;
};

/** The properties to read: a list, or an object of `true`s. */
export type FindOptionsSelect<Name extends string> = readonly Name[] | { readonly [Key in Name]?: boolean };

/** What `find` and its kin take. */
export interface FindOptions<Entity> extends QueryOptions {
  /** Reads only these properties. The others are then absent, and the entity cannot be inserted. */
  readonly select?: FindOptionsSelect<PropertyOf<Entity>>;
  readonly where?: Where<Entity>;
  readonly order?: FindOptionsOrder<Entity>;
  readonly skip?: number;
  readonly take?: number;
  /** Reads the table as it will be once its parts have merged. */
  readonly final?: boolean;
}

const FIND_OPTIONS: readonly string[] = ['where', 'order', 'take', 'skip', 'select', 'final', ...QUERY_OPTIONS];

function selectedNames(select: unknown): readonly unknown[] {
  if (Array.isArray(select)) return select;
  if (isPlainObject(select)) return Object.keys(select).filter((name) => select[name]);
  throw new ValidationError(`select must be a list of properties, not ${show(select)}.`);
}

function checkOrder(order: unknown): object {
  if (!isPlainObject(order))
    throw new ValidationError(`order must be an object such as { id: 'DESC' }, not ${show(order)}.`);
  // An order often comes from a request, which must not be able to make up rows.
  for (const how of Object.values(order))
    if (isPlainObject(how)) checkOptions('the sort options', how, ['direction', 'nulls']);
  return order;
}

/** @param isSliced Whether `skip` and `take` apply. They are checked either way. */
export function applyFindOptions<Entity>(
  builder: QueryBuilder<Entity>,
  options: FindOptions<Entity> = {},
  isSliced = true,
): QueryBuilder<Entity> {
  checkOptions('the find options', options, FIND_OPTIONS);
  const { select, where, order, skip, take, final, ...queryOptions } = options;
  let state = { ...builder.state, options: mergeOptions(builder.state.options, queryOptions) };
  if (where !== undefined) state = addFilters(state, 'where', [where]);
  if (order !== undefined) state = addOrdering(state, checkOrder(order), undefined);
  if (select !== undefined) state = selectProperties(state, selectedNames(select));
  if (final) state = withTree(state, { source: withFinal(state.tree.source, state.relation) });
  const limit = take === undefined ? undefined : toCount('take', take);
  const offset = skip === undefined ? undefined : toCount('skip', skip);
  return new QueryBuilder(isSliced ? withTree(state, { limit, offset }) : state);
}
