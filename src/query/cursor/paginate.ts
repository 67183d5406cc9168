import { ValidationError } from '../../errors/errors';
import type { Block } from '../../native/block-reader';
import { Compiler } from '../../sql/compiler/compiler';
import { literalNode, type Node } from '../../sql/expressions/nodes';
import type { Select } from '../../sql/statements/select-tree';
import { sameValue } from '../../types/plain-values';
import { addOrdering } from '../builder/clauses';
import type { QueryOptions, QueryState } from '../builder/query-state';
import { hasFill, isGrouped, planOf, type Plan } from '../run/plan';
import { allRows, type Result } from '../run/result';
import { resultOf } from '../run/runner';
import { decodeCursor, encodeCursor, keyType, type KeyValue } from './cursor-text';
import { keysetPlan } from './keyset';

/** Which page to read by cursor. */
export interface CursorPageOptions {
  /** Default: 100. */
  readonly pageSize?: number;
  /** The `next` of the page before. Without one, the first page is read. */
  readonly after?: string | null;
}

/** One page of a result that is read by cursor. */
export interface CursorPage<Row> {
  items: Row[];
  /** The `after` for the next page, or null on the last. */
  next: string | null;
}

/** A table's rows that have no order of the query's get that of its sorting key. */
function orderedPlan(state: QueryState): Plan {
  const plan = planOf(state);
  const { tree, entity } = plan;
  if (tree.orderBy.length > 0) return plan;
  const isTable = entity !== undefined && !('kind' in tree.source.from) && !isGrouped(tree) && !tree.distinct;
  const properties = isTable ? entity.sortingProperties : [];
  if (properties.length > 0) return planOf(properties.reduce((all, name) => addOrdering(all, name, 'ASC'), state));
  throw new ValidationError("paginateByCursor needs an order that ends in a unique key, such as orderBy('id').");
}

/** The sort keys as SQL that is the same on every connection and in every scope. */
function orderingText({ environment, root }: QueryState, tree: Select): string {
  const { tableOf } = environment.catalog;
  return `${root?.tableName} ${new Compiler({ tableOf, table: root && tableOf(root.target) }).selects.ordering(tree)}`;
}

function assertPageable(state: QueryState, tree: Select, { settings = {} }: QueryOptions): void {
  if (Number(settings.limit ?? 0) !== 0 || Number(settings.offset ?? 0) !== 0)
    throw new ValidationError('The settings limit and offset would cut each page. Use limit() and offset() instead.');
  // Which rows such a join keeps depends on the rows that it is given, and so on the cursor.
  if (tree.joins.some((join) => join.kind === 'join' && /ANY (INNER|RIGHT)$/.test(join.words)))
    throw new ValidationError(
      'paginateByCursor cannot follow an inner or right join with any. Use semiJoin or leftJoin.',
    );
  if (hasFill(tree))
    throw new ValidationError('paginateByCursor cannot fill in rows. Call asSubquery() after the fill.');
  if (!tree.distinct) return;
  const textOf = ({ node }: { node: Node }): string =>
    orderingText(state, { ...tree, orderBy: [{ ...tree.orderBy[0], node, modifiers: literalNode('') }] });
  const items = tree.items.map(textOf);
  if (tree.orderBy.every((key) => items.includes(textOf(key)))) return;
  throw new ValidationError('A distinct row has no one value for a sort key that is not selected. Select it too.');
}

function keysAt({ columns }: Block, first: number, row: number): KeyValue[] {
  return columns
    .slice(first)
    .map(({ typeName, data }) => ({ type: keyType(typeName), value: data.values(row, row + 1)[0] }));
}

/** The same result, which also notes the sort keys of its rows from `from` on. */
function notingKeys<Row>(result: Result<Row>, firstKey: number, from: number, noted: KeyValue[][]): Result<Row> {
  async function* blocks(onRestart?: () => void): AsyncGenerator<Block> {
    let before = 0;
    const restart = (): void => {
      before = noted.length = 0;
      onRestart?.();
    };
    for await (const block of result.blocks(restart)) {
      for (let row = Math.max(0, from - before); row < block.rows; row++) noted.push(keysAt(block, firstKey, row));
      before += block.rows;
      yield block;
    }
  }
  return { ...result, blocks };
}

export async function pageByCursor<Row>(
  state: QueryState,
  pageSize: number,
  after: unknown,
  options: QueryOptions,
): Promise<CursorPage<Row>> {
  const ordered = orderedPlan(state);
  assertPageable(state, ordered.tree, options);
  const ordering = orderingText(state, ordered.tree);
  const isFirst = after === undefined || after === null;
  const start = isFirst ? undefined : decodeCursor(ordering, after, ordered.tree.orderBy.length);
  // One row more tells whether there is another page, and whether it would start within a tie.
  const plan = keysetPlan(ordered, start, pageSize + 1);
  const nodes = plan.tree.orderBy.map(({ node }) => node);
  const result = resultOf<Row>(state, plan, options, { nodes, typeFor: keyType });
  const edge: KeyValue[][] = [];
  const items = await allRows(notingKeys(result, plan.names.length, pageSize - 1, edge));
  if (items.length <= pageSize) return { items, next: null };
  const [last, following] = edge;
  // `===` because 0 and -0 tie.
  if (last.every(({ value }, index) => value === following[index].value || sameValue(value, following[index].value))) {
    throw new ValidationError(
      'Two rows have the same sort keys, and the page ends between them. Add a unique key to the order, such as an id.',
      { entity: state.label },
    );
  }
  items.pop();
  return { items, next: encodeCursor(ordering, last) };
}
