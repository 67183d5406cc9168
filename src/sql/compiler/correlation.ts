// The server runs a subquery that uses the outer row as a join with the outer values, and up to 26.7 at least it gets
// two things wrong without a word. Each inner row comes once for every outer row with the same values, unless the
// conditions are equalities of columns of one type. And an outer row with a NULL among those values matches nothing.
import { aggregates, namesIn, usesWindow } from '../expressions/analysis';
import { childrenOf, flatten, nodesIn, type ColumnNode, type Node } from '../expressions/nodes';
import type { Select } from '../statements/select-tree';

const COMPARISON = /^([<>]=?|=)$/;
/** Keeps the server from merging a join below the numbering with its own, and numbering the repeats too. */
const BARRIER = `LIMIT ${Number.MAX_SAFE_INTEGER}`;
const IGNORES_REPEATS = /^(min|max|any|anyLast|argMin|argMax|avg|uniq[A-Za-z\d]*?|groupUniqArray)(If)?(OrNull)?$/;

/** The conditions that must all hold. */
export function conjunctsOf(conditions: readonly Node[]): Node[] {
  return flatten(conditions, (node) =>
    node.kind === 'operator' && node.operator === 'AND' ? node.operands : undefined,
  );
}

/** The two sides of a condition that is a comparison, and so holds for no NULL. */
export function comparedIn(condition: Node, operator = COMPARISON): readonly Node[] {
  const test = condition.kind === 'nullableTest' ? condition.test : condition;
  return test.kind === 'operator' && operator.test(test.operator) ? test.operands : [];
}

function afterWhere({ items, groupBy, groupingSets = [], having, qualify, orderBy, limitBy }: Select): Node[] {
  const named = [...items, ...orderBy].map(({ node }) => node);
  return [...named, ...groupBy, ...groupingSets.flat(), ...having, ...qualify, ...(limitBy?.keys ?? [])];
}

/** Whether a query's values would change if each of its rows came twice. */
export function countsRepeats(select: Select): boolean {
  const counts = (node: Node): boolean => {
    if (!aggregates(node)) return usesWindow(node);
    const inner = childrenOf(node).filter(aggregates);
    if (node.kind === 'template' && node.isUsers) return true;
    return inner.length > 0 ? inner.some(counts) : !(node.kind === 'call' && IGNORES_REPEATS.test(node.name));
  };
  return afterWhere(select).some(counts);
}

/** The names that a query's fragments have in their text, from its WHERE on. */
export function handWrittenNames(select: Select): string[] {
  return [...select.where, ...afterWhere(select)].flatMap((root) =>
    [...nodesIn(root)].flatMap((node) =>
      node.kind === 'template' && node.isUsers
        ? namesIn({ ...node, parts: node.parts.map((part) => (typeof part === 'string' ? part : ' 0 ')) })
        : [],
    ),
  );
}

/** One use of a column of a query further out. */
export interface OuterUse {
  readonly node: ColumnNode;
  readonly sql: string;
  /** The column's type there, if it is known. */
  readonly typeName?: string;
}

/** A query's rows with a number each, by which the repeats that the server adds are dropped again. */
export class NumberedRows {
  readonly #aliases = new Map<string, string>();

  constructor(
    private readonly tableAlias: string,
    private readonly elements: readonly string[],
  ) {}

  /** Passes a column of the FROM clause on, and gives its name in the later clauses. */
  pass(sql: string): string {
    if (!this.#aliases.has(sql)) this.#aliases.set(sql, `_column${this.#aliases.size + 1}`);
    return `${this.tableAlias}.${this.#aliases.get(sql)!}`;
  }

  /**
   * @param rows The FROM clause, with the conditions that do not use the outer row.
   * @param conditions Those that do, which may name the columns that were passed on.
   */
  toSql(rows: string, conditions: readonly string[], uses: readonly OuterUse[]): string {
    const table = this.tableAlias;
    const columns = Array.from(this.#aliases, ([sql, alias]) => `${sql} AS ${alias}`);
    const once = Array.from(this.#aliases.values(), (alias) => `any(${table}.${alias}) AS ${alias}`);
    // What does not use the elements of an ARRAY JOIN is computed before it.
    const number =
      this.elements.length > 0 ? `generateUUIDv4(tuple(${this.elements.join(', ')}))` : 'rowNumberInAllBlocks()';
    const numbered = `SELECT ${[...columns, `${number} AS _row`].join(', ')} FROM ${rows} ${BARRIER}`;
    // The server joins the outer values in where they are first used, which must be below the grouping.
    const where = [...conditions, `NOT ignore(${[...new Set(uses.map(({ sql }) => sql))].join(', ')})`].join(' AND ');
    const items = [...once, `${table}._row`].join(', ');
    return `(SELECT ${items} FROM (${numbered}) AS ${table} WHERE ${where} GROUP BY ${table}._row) AS ${table}`;
  }
}
