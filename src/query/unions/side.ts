import type { Node } from '../../sql/expressions/nodes';
import type { Term } from '../../sql/expressions/term';
import type { DataType } from '../../types/data-type';

/** One item on one side of a union, where its type is known. */
export interface Side extends Term {
  readonly core: DataType;
  readonly holdsNull: boolean;
}

/** An item's type on all sides, and each side's item as a value of it. Without a type, the wire type decides. */
export interface Unified {
  readonly type: DataType | undefined;
  readonly nodes: readonly Node[];
}

/** For sides that the server brings to one type without loss. */
export function unconverted(sides: readonly Term[], type: DataType | undefined): Unified {
  return { type, nodes: sides.map(({ node }) => node) };
}
