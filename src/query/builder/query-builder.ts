import type { Settings } from '../../connection/options/settings';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { Columns, PropertyOf } from '../../metadata/entity-types';
import type { Expression } from '../../sql/expressions/expression';
import type { Subquery } from '../../sql/expressions/operands';
import type { Direction, OrderOptions } from '../../sql/statements/ordering';
import type { Alike, Elements, Interpolation, Names, NoNames, OrderBy, QueryKey, QuerySource, RowOf } from './types';
import type { United, Unmatched, UnmatchedJoins, WithJoin } from './types';
import { addExclusion, addFilters, addGrouping, addGroupingSets, addOrdering, addWith, selectItems } from './clauses';
import { selectProperties, setLimitBy, setSample, toCount, withFinal } from './clauses';
import { addInterpolation } from './interpolate';
import { addArrayJoin, addJoin, type JoinKind, type JoinOptions } from './joins';
import { mergeOptions, withTree, type QueryEnvironment, type QueryOptions, type QueryState } from './query-state';
import { asBuilder, relationOf, stateFrom, treeOf, type FromOptions } from './sources';
import { RunnableQuery } from '../run/runnable-query';
import { recursionOf } from '../unions/recursion';
import { unionOf } from '../unions/union';
import type { SetOperator } from '../../sql/statements/query-shape';
import type { Filter, FindOptionsWhere, Where } from '../find/where';

/** A join's condition. The callback's second argument has the table that is being joined. */
export type JoinCondition<Entity, Joined, Name extends string, Row> =
  Expression | ((columns: Columns<Entity>, joined: WithJoin<Joined, Name, Row>) => Filter<Entity>);

/** A query on an entity's table, on the rows of another query, or on hand-written rows. */
export function queryFrom<Row>(
  environment: QueryEnvironment,
  source: QuerySource<Row>,
  options?: QueryOptions,
  from?: FromOptions,
): QueryBuilder<Row> {
  return new QueryBuilder(stateFrom(environment, source, options, from));
}

/** A query of the seed's rows, and of those that `step` finds from the rows found last, until it finds none. */
export function recursiveQuery<Row, Next>(
  seed: Subquery<Row>,
  step: (self: QueryBuilder<Row>) => Subquery<Next>,
): QueryBuilder<United<Row, Next>> {
  if (typeof step !== 'function')
    throw new ValidationError(`recursive takes a builder and a callback that gives another, not ${show(step)}.`);
  return new QueryBuilder(recursionOf(asBuilder(seed).state, (self) => asBuilder(step(new QueryBuilder(self))).state));
}

/**
 * A query that is built step by step. It is lazy and immutable: each call gives a new builder, and one that is
 * discarded has no effect.
 *
 * @typeParam Entity - What it reads from.
 * @typeParam Row - What it gives.
 * @typeParam Joined - The joined tables and the elements of ARRAY JOINs, by name.
 * @typeParam Selected - The selected items, by name.
 */
export class QueryBuilder<Entity, Row = Entity, Joined = NoNames, Selected = NoNames> extends RunnableQuery<Row> {
  /** Keeps the rows for which all the conditions hold, and those given before. */
  where(...conditions: Where<Entity, Names<Joined, Selected>>[]): this {
    return this.#next(addFilters(this.state, 'where', conditions));
  }

  /** Leaves out the rows for which all the conditions hold. Rows where one is NULL stay. */
  whereNot(...conditions: Where<Entity, Names<Joined, Selected>>[]): this {
    return this.#next(addExclusion(this.state, conditions));
  }

  /** Like `where`, but tested before the other columns are read, and before FINAL. */
  prewhere(...conditions: Where<Entity, Names<Joined, Selected>>[]): this {
    return this.#next(addFilters(this.state, 'prewhere', conditions));
  }

  /** Gives plain rows of these items. With an aggregate among them and no `groupBy`, it groups by the others. */
  select<Items extends Record<string, unknown>>(
    items: (columns: Columns<Entity>, names: Names<Joined, Selected>) => Items,
  ): QueryBuilder<Entity, RowOf<Items>, Joined, RowOf<Items>>;
  /** Gives entities with only these properties. */
  select<Name extends PropertyOf<Entity>>(
    ...properties: Name[]
  ): QueryBuilder<Entity, { [Key in keyof Pick<Entity, Name>]: Pick<Entity, Name>[Key] }, Joined>;
  select(...items: unknown[]): unknown {
    const isCallback = items.length === 1 && typeof items[0] === 'function';
    return this.#next(isCallback ? selectItems(this.state, items[0]) : selectProperties(this.state, items));
  }

  /** Gives each row once. */
  distinct(): this {
    return this.#next(withTree(this.state, { distinct: true }));
  }

  /** Adds keys to group by. */
  groupBy(...keys: QueryKey<Entity, Joined, Selected>[]): this {
    return this.#next(addGrouping(this.state, keys));
  }

  /** Adds a subtotal for each prefix of the grouping keys. The keys that a subtotal lacks have their defaults. */
  rollup(...keys: QueryKey<Entity, Joined, Selected>[]): this {
    return this.#next(addGrouping(this.state, keys, 'ROLLUP'));
  }

  /** Adds a subtotal for each combination of the grouping keys. */
  cube(...keys: QueryKey<Entity, Joined, Selected>[]): this {
    return this.#next(addGrouping(this.state, keys, 'CUBE'));
  }

  /** Groups by each list of keys in turn, and gives the rows of them all. `[]` is the grand total. */
  groupingSets(...sets: (readonly QueryKey<Entity, Joined, Selected>[])[]): this {
    return this.#next(addGroupingSets(this.state, sets));
  }

  /** Keeps the groups for which all the conditions hold. An object's names may be selected items. */
  having(...conditions: (Where<Entity, Names<Joined, Selected>> | FindOptionsWhere<Selected>)[]): this {
    return this.#next(addFilters(this.state, 'having', conditions));
  }

  /** Keeps the rows for which conditions on window functions hold. */
  qualify(...conditions: (Where<Entity, Names<Joined, Selected>> | FindOptionsWhere<Selected>)[]): this {
    return this.#next(addFilters(this.state, 'qualify', conditions));
  }

  /** Adds a sort key after those given before, or several as `{ name: direction }`. */
  orderBy(
    key: QueryKey<Entity, Joined, Selected> | OrderBy<PropertyOf<Entity> | (keyof Selected & string)>,
    order: Direction | OrderOptions = 'ASC',
  ): this {
    return this.#next(addOrdering(this.state, key, order));
  }

  /**
   * Has the rows that `fill` adds repeat these items from the row before, or all items if none is named.
   * `{ item: (previous) => … }` computes one from that row instead.
   */
  interpolate(...items: (PropertyOf<Row> | Interpolation<Row>)[]): this {
    return this.#next(addInterpolation(this.state, items));
  }

  /** Gives at most this many rows. */
  limit(count: number): this {
    return this.#next(withTree(this.state, { limit: toCount('A limit', count) }));
  }

  /** Skips this many rows. */
  offset(count: number): this {
    return this.#next(withTree(this.state, { offset: toCount('An offset', count) }));
  }

  /** Gives at most this many rows for each value of the keys. */
  limitBy(count: number | { limit: number; offset?: number }, ...keys: QueryKey<Entity, Joined, Selected>[]): this {
    return this.#next(setLimitBy(this.state, count, keys));
  }

  /** Reads the table as it will be once its parts have merged. */
  final(): this {
    return this.#next(withTree(this.state, { source: withFinal(this.state.tree.source, this.state.relation) }));
  }

  /** Reads a fraction of the table, or about a number of rows, by its sampling key. `offset` is a fraction. */
  sample(size: number, offset = 0): this {
    return this.#next(setSample(this.state, size, offset));
  }

  /** Pairs each row with its matches in a table or a query, which later callbacks know by `name`. */
  innerJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Other>, Selected> {
    return this.#join('INNER', source, name, on, options);
  }

  /** Also keeps the rows without a match, in which the joined columns are null. */
  leftJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Unmatched<Other>>, Selected> {
    return this.#join('LEFT', source, name, on, options);
  }

  /** Also keeps the joined rows without a match, in which the earlier columns are null. Call it before `select`. */
  rightJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Unmatched<Entity>, Unmatched<Entity>, WithJoin<UnmatchedJoins<Joined>, Name, Other>> {
    return this.#join('RIGHT', source, name, on, options);
  }

  /** Keeps the unmatched rows of both sides. Call it before `select`. */
  fullJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Unmatched<Entity>, Unmatched<Entity>, WithJoin<UnmatchedJoins<Joined>, Name, Unmatched<Other>>> {
    return this.#join('FULL', source, name, on, options);
  }

  /** Keeps each row that has a match, once. */
  semiJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Other>, Selected> {
    return this.#join('SEMI LEFT', source, name, on, options);
  }

  /** Keeps the rows that have no match. */
  antiJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Unmatched<Other>>, Selected> {
    return this.#join('ANTI LEFT', source, name, on, options);
  }

  /** Pairs each row with its nearest match. The condition is equalities and one inequality. */
  asofJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Other>, Selected> {
    return this.#join('ASOF INNER', source, name, on, options);
  }

  /** Like `asofJoin`, and keeps the rows without a match. */
  asofLeftJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    on: NoInfer<JoinCondition<Entity, Joined, Name, Other>>,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Unmatched<Other>>, Selected> {
    return this.#join('ASOF LEFT', source, name, on, options);
  }

  /** Pairs each row with every row of a table or a query. */
  crossJoin<Other, Name extends string>(
    source: QuerySource<Other>,
    name: Name,
    options?: JoinOptions,
  ): QueryBuilder<Entity, Row, WithJoin<Joined, Name, Other>, Selected> {
    return this.#join('CROSS', source, name, undefined, options);
  }

  /** Repeats each row for each element of an array, which later callbacks know by `name`. */
  arrayJoin<Property extends PropertyOf<Entity>, Name extends string>(
    array: Property,
    name: Name,
  ): QueryBuilder<Entity, Row, Joined & Elements<Record<Name, Entity[Property]>>, Selected>;
  /** The same for an expression. */
  arrayJoin<Value, Name extends string>(
    array: Expression<Value> | ((columns: Columns<Entity>, names: Joined) => Expression<Value>),
    name: Name,
  ): QueryBuilder<Entity, Row, Joined & Elements<Record<Name, Value>>, Selected>;
  /** The same for several arrays of one length, side by side. */
  arrayJoin<Arrays extends Record<string, Expression>>(
    arrays: (columns: Columns<Entity>, names: Joined) => Arrays,
  ): QueryBuilder<Entity, Row, Joined & Elements<RowOf<Arrays>>, Selected>;
  arrayJoin(array: unknown, name?: string): unknown {
    return this.#next(addArrayJoin(this.state, false, array, name));
  }

  /** Like `arrayJoin`, and keeps a row with an empty array once, with the element type's default. */
  leftArrayJoin<Property extends PropertyOf<Entity>, Name extends string>(
    array: Property,
    name: Name,
  ): QueryBuilder<Entity, Row, Joined & Elements<Record<Name, Entity[Property]>>, Selected>;
  /** The same for an expression. */
  leftArrayJoin<Value, Name extends string>(
    array: Expression<Value> | ((columns: Columns<Entity>, names: Joined) => Expression<Value>),
    name: Name,
  ): QueryBuilder<Entity, Row, Joined & Elements<Record<Name, Value>>, Selected>;
  /** The same for several arrays of one length, side by side. */
  leftArrayJoin<Arrays extends Record<string, Expression>>(
    arrays: (columns: Columns<Entity>, names: Joined) => Arrays,
  ): QueryBuilder<Entity, Row, Joined & Elements<RowOf<Arrays>>, Selected>;
  leftArrayJoin(array: unknown, name?: string): unknown {
    return this.#next(addArrayJoin(this.state, true, array, name));
  }

  /** Names a query in a WITH clause. Where this query uses that builder, or a fragment its name, it is referred to. */
  with(name: string, query: Subquery): this {
    return this.#next(addWith(this.state, name, treeOf(query)));
  }

  /** A query over the rows of this one and the others, whose items are matched by name. */
  unionAll<Other extends Alike<Row>>(...others: Subquery<Other>[]): QueryBuilder<United<Row, Other>> {
    return this.#combine('UNION ALL', others);
  }

  /** Like `unionAll`, and gives each row once. */
  union<Other extends Alike<Row>>(...others: Subquery<Other>[]): QueryBuilder<United<Row, Other>> {
    return this.#combine('UNION DISTINCT', others);
  }

  /** A query over the distinct rows of this one that all the others give too. NULL matches NULL. */
  intersect<Other extends Alike<Row>>(...others: Subquery<Other>[]): QueryBuilder<United<Row, Other>> {
    return this.#combine('INTERSECT DISTINCT', others);
  }

  /** A query over the distinct rows of this one that none of the others gives. NULL matches NULL. */
  except<Other extends Alike<Row>>(...others: Subquery<Other>[]): QueryBuilder<United<Row, Other>> {
    return this.#combine('EXCEPT DISTINCT', others);
  }

  /** A new query that reads the rows of this one. */
  asSubquery(): QueryBuilder<Row> {
    return queryFrom<Row>(this.state.environment, this);
  }

  /** Adds ClickHouse settings for this query. */
  settings(settings: Settings): this {
    return this.options({ settings });
  }

  /** Runs on this alias, whatever the router would choose. */
  using(alias: string): this {
    return this.options({ using: alias });
  }

  /** Sets the signal, the query id, the time limit and the like, for every call that runs the query. */
  options(options: QueryOptions): this {
    return this.#next({ ...this.state, options: mergeOptions(this.state.options, options) });
  }

  /** Applies `step` if `condition` is truthy, and gives it the condition's value. */
  when<Value>(condition: Value, step: (builder: this, value: NonNullable<Value>) => this): this {
    if (!condition) return this;
    const next: unknown = step(this, condition);
    if (next instanceof QueryBuilder) return next as this;
    throw new ValidationError("when's step must return its builder, since builders are immutable.");
  }

  #combine<Next>(operator: SetOperator, others: readonly unknown[]): Next {
    return this.#next(unionOf(operator, [this.state, ...others.map((other) => asBuilder(other).state)]));
  }

  #join<Next>(kind: JoinKind, source: unknown, name: string, on: unknown, options?: JoinOptions): Next {
    return this.#next(addJoin(this.state, kind, relationOf(this.state.environment, source), name, on, options));
  }

  /** The type parameters exist only for the compiler, so each caller names its own. */
  #next<Next>(state: QueryState): Next {
    return new QueryBuilder(state) as Next;
  }
}
