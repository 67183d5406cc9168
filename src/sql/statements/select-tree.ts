import type { Binding, Node } from '../expressions/nodes';

/** What a query reads: a table or another query. */
export interface Source {
  readonly from: { readonly database?: string; readonly name: string } | Query;
  /** The names of the columns that can be selected from it. */
  readonly columns: readonly string[];
  readonly final?: boolean;
  /** What follows SAMPLE. */
  readonly sample?: string;
}

export interface SelectItem {
  readonly name: string;
  readonly node: Node;
}

export interface Join {
  readonly kind: 'join';
  /** The words before JOIN. */
  readonly words: string;
  readonly name: string;
  readonly source: Source;
  readonly on?: Node;
  /** Which sides have rows without a match in the result, where the other side is then missing. */
  readonly keepsLeft: boolean;
  readonly keepsRight: boolean;
}

export interface ArrayJoin {
  readonly kind: 'arrayJoin';
  readonly keepsEmpty: boolean;
  readonly items: readonly SelectItem[];
}

export interface Ordering {
  readonly node: Node;
  /** The direction, and what may follow it. */
  readonly modifiers: Node;
  readonly fills: boolean;
}

/** The tree of one SELECT. */
export interface Select {
  readonly kind: 'select';
  readonly ctes: readonly { readonly name: string; readonly query: Query }[];
  readonly source: Source;
  readonly origin: object;
  readonly bindings: readonly Binding[];
  readonly joins: readonly (Join | ArrayJoin)[];
  readonly items: readonly SelectItem[];
  readonly distinct: boolean;
  readonly prewhere: readonly Node[];
  readonly where: readonly Node[];
  readonly groupBy: readonly Node[];
  readonly subtotals?: 'ROLLUP' | 'CUBE';
  readonly having: readonly Node[];
  readonly qualify: readonly Node[];
  readonly orderBy: readonly Ordering[];
  readonly limitBy?: { readonly limit: number; readonly offset: number; readonly keys: readonly Node[] };
  readonly limit?: number;
  readonly offset?: number;
  /** Checked names, with their values as text. */
  readonly settings?: Readonly<Record<string, string>>;
}

export type Query = Select | { readonly kind: 'union'; readonly selects: readonly Select[] };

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
