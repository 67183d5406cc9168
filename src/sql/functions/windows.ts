import type { Expression, Untyped } from '../expressions/expression';
import { mayBeNull, numberForm, orNull } from '../expressions/forms';
import { callNode, castNode } from '../expressions/nodes';
import { termOf } from '../expressions/term';
import { toArgument, toArgumentBeside } from './arguments';
import { always, define, each, first, type Definitions } from './definition';
import type { SqlFunction } from './signatures';

/** Functions of a row's place among others. All but `grouping` need `over`. */
export interface WindowFunctions {
  /** The row's position in its partition, from 1. */
  row_number(): Expression<number>;
  /** Another name for `row_number`. */
  rowNumber(): Expression<number>;
  /** The row's rank, with gaps after ties. */
  rank(): Expression<number>;
  /** The row's rank, without gaps. */
  dense_rank(): Expression<number>;
  /** Another name for `dense_rank`. */
  denseRank(): Expression<number>;
  /** The row's rank as a share, from 0 to 1. */
  percent_rank(): Expression<number>;
  /** The share of rows that are not after this one. */
  cume_dist(): Expression<number>;
  /** Which of so many equal groups the row is in, from 1. */
  ntile(groups: number): Expression<number>;
  /** The value so many rows before, within the frame. Else `fallback`, or the default of its type. */
  lagInFrame: SqlFunction<[value: unknown, rows?: unknown, fallback?: unknown], never, 'firstOrThird'>;
  /** The value so many rows after, within the frame, which by default ends at the current row. */
  leadInFrame: WindowFunctions['lagInFrame'];
  /** The value so many rows before, in the whole partition. */
  lag: WindowFunctions['lagInFrame'];
  /** The value so many rows after, in the whole partition. */
  lead: WindowFunctions['lagInFrame'];
  /** The value in the frame's row at a position, from 1. */
  nth_value: SqlFunction<[value: unknown, position: number], never, 'first'>;
  /** With ROLLUP or CUBE, a bit for each key, which is set in the rows that total over it. */
  grouping(...keys: Untyped[]): Expression<number>;
}

const position = always(numberForm);

const neighbour = define(first, (_, [given, ...others]) => {
  const value = toArgument(given);
  const rest = others.map((input, index) => toArgumentBeside(index === 1 ? value.type : undefined, input));
  // A label is a String to the server, which takes no fallback of another type than the value's.
  if (rest.length > 1 && !termOf(others[1]) && others[1] !== null && value.type?.core.name.startsWith('Enum')) {
    rest[1] = { ...rest[1], node: castNode(rest[1].node, value.type.castName) };
  }
  if (rest.length < 2 || !mayBeNull(rest[1].type)) return [value, ...rest];
  // The server takes no fallback of a wider type than the value's.
  return [{ node: callNode('toNullable', value.node), type: value.type && orNull(value.type) }, ...rest];
});

export const windowDefinitions: Definitions<WindowFunctions> = {
  ...each(position, 'row_number', 'rank', 'dense_rank', 'percent_rank', 'cume_dist', 'ntile', 'grouping'),
  rowNumber: (_, inputs) => position('row_number', inputs),
  denseRank: (_, inputs) => position('dense_rank', inputs),
  ...each(neighbour, 'lagInFrame', 'leadInFrame', 'lag', 'lead'),
  nth_value: define(first),
};
