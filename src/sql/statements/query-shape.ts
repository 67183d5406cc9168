// Expressions hold queries and queries hold expressions, so the shape of a query takes its expressions as a parameter.
import type { DataType } from '../../types/data-type';

/** A table, in the connection's database unless it says otherwise. */
export interface TableReference {
  readonly database?: string;
  readonly name: string;
}

/** A table, or a view with the values of its parameters. */
export interface TableOf<Node> extends TableReference {
  readonly parameters?: readonly ItemOf<Node>[];
}

/** What a query reads. */
export interface SourceOf<Node> {
  readonly from:
    | TableOf<Node>
    | QueryOf<Node>
    /** A table function or a SELECT that the user wrote. */
    | { readonly kind: 'fragment'; readonly node: Node }
    /** All the rounds of a recursive query, and inside it the rows of the round before. They share `recursion`. */
    | { readonly kind: 'recursive'; readonly recursion: object; readonly query: QueryOf<Node> }
    | { readonly kind: 'lastRound'; readonly recursion: object };
  /** The names of the columns that can be selected from it. */
  readonly columns: readonly string[];
  /** Undefined for a column whose type only the server knows. */
  readonly typeOf?: (column: string) => DataType | undefined;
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
  readonly isDescending: boolean;
  readonly nullsFirst: boolean;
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
  /** Each set is grouped by together with `groupBy`. */
  readonly groupingSets?: readonly (readonly Node[])[];
  readonly having: readonly Node[];
  readonly qualify: readonly Node[];
  readonly orderBy: readonly OrderingOf<Node>[];
  /** The items that filled rows carry on, as they are or through `value`. Empty means all of them. */
  readonly interpolate?: readonly (ItemOf<Node> & { readonly value?: Node })[];
  readonly limitBy?: { readonly limit: number; readonly offset: number; readonly keys: readonly Node[] };
  readonly limit?: number;
  readonly offset?: number;
  /** Checked names, with their values as text. */
  readonly settings?: Readonly<Record<string, string>>;
}

export type SetOperator = 'UNION ALL' | 'UNION DISTINCT' | 'INTERSECT DISTINCT' | 'EXCEPT DISTINCT';

export interface UnionOf<Node> {
  readonly kind: 'union';
  readonly operator: SetOperator;
  readonly selects: readonly SelectOf<Node>[];
}

export type QueryOf<Node> = SelectOf<Node> | UnionOf<Node>;
