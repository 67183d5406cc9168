// Expressions hold queries and queries hold expressions, so the shape of a query takes its expressions as a parameter.

/** A table, in the connection's database unless it says otherwise. */
export interface TableReference {
  readonly database?: string;
  readonly name: string;
}

/** What a query reads: a table or another query. */
export interface SourceOf<Node> {
  readonly from: TableReference | QueryOf<Node>;
  /** The names of the columns that can be selected from it. */
  readonly columns: readonly string[];
  readonly final?: boolean;
  /** What follows SAMPLE. */
  readonly sample?: string;
}

export interface ItemOf<Node> {
  readonly name: string;
  readonly node: Node;
}

export interface JoinOf<Node> {
  readonly kind: 'join';
  /** The words before JOIN. */
  readonly words: string;
  readonly name: string;
  readonly source: SourceOf<Node>;
  readonly on?: Node;
  /** Which sides have rows without a match in the result, where the other side is then missing. */
  readonly keepsLeft: boolean;
  readonly keepsRight: boolean;
}

export interface ArrayJoinOf<Node> {
  readonly kind: 'arrayJoin';
  readonly keepsEmpty: boolean;
  readonly items: readonly ItemOf<Node>[];
}

export interface OrderingOf<Node> {
  readonly node: Node;
  /** The direction, and what may follow it. */
  readonly modifiers: Node;
  readonly fills: boolean;
}

/** The tree of one SELECT. */
export interface SelectOf<Node> {
  readonly kind: 'select';
  readonly ctes: readonly { readonly name: string; readonly query: QueryOf<Node> }[];
  readonly source: SourceOf<Node>;
  readonly origin: object;
  readonly bindings: readonly object[];
  readonly joins: readonly (JoinOf<Node> | ArrayJoinOf<Node>)[];
  readonly items: readonly ItemOf<Node>[];
  readonly distinct: boolean;
  readonly prewhere: readonly Node[];
  readonly where: readonly Node[];
  readonly groupBy: readonly Node[];
  readonly subtotals?: 'ROLLUP' | 'CUBE';
  readonly having: readonly Node[];
  readonly qualify: readonly Node[];
  readonly orderBy: readonly OrderingOf<Node>[];
  readonly limitBy?: { readonly limit: number; readonly offset: number; readonly keys: readonly Node[] };
  readonly limit?: number;
  readonly offset?: number;
  /** Checked names, with their values as text. */
  readonly settings?: Readonly<Record<string, string>>;
}

export interface UnionOf<Node> {
  readonly kind: 'union';
  readonly selects: readonly SelectOf<Node>[];
}

export type QueryOf<Node> = SelectOf<Node> | UnionOf<Node>;
