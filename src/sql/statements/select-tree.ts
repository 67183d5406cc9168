import type { Binding, Node } from '../expressions/nodes';
import type { ArrayJoinOf, ItemOf, JoinOf, OrderingOf, QueryOf, SelectOf, SourceOf } from './query-shape';

export type Source = SourceOf<Node>;
export type SelectItem = ItemOf<Node>;
export type Join = JoinOf<Node>;
export type ArrayJoin = ArrayJoinOf<Node>;
export type Ordering = OrderingOf<Node>;
export type Select = SelectOf<Node>;
export type Query = QueryOf<Node>;

/** Says whose a column is. A name alone could mean a join or an element of any query around it. */
export interface QueryBinding extends Binding {
  /** Stands for the callback that was given the column, and is among its query's `bindings`. */
  readonly call: object;
  /** The join that has the column. Absent for the query's own source. */
  readonly join?: string;
  /** Set when it is no table's column, but the element of an ARRAY JOIN. */
  readonly isElement?: boolean;
}

/** A SELECT of nothing yet. */
export function selectFrom(source: Source): Select {
  return {
    kind: 'select',
    ctes: [],
    source,
    origin: {},
    bindings: [],
    joins: [],
    items: [],
    distinct: false,
    prewhere: [],
    where: [],
    groupBy: [],
    having: [],
    qualify: [],
    orderBy: [],
  };
}

/** A query as the source of another. */
export function sourceOf(query: Query): Source {
  const { items } = query.kind === 'select' ? query : query.selects[0];
  return { from: query, columns: items.map(({ name }) => name) };
}
