import type { DataType } from '../../types/data-type';
import { quoteName } from '../../types/names/quoting';
import type { QueryOf } from '../statements/query-shape';

/** What the SQL of servers differs in. The table of server features answers it. */
export type SqlFeature = 'boolType' | 'ilike' | 'wideIntegers' | 'qualifiedColumnsIgnoreAliases';

/**
 * Stands for a query's own table in one callback. Each callback gets a new one, so that a subquery on the same table
 * can tell its rows from those of the query around it.
 */
export interface Binding {
  /** What all the bindings of one builder share. */
  readonly origin: object;
}

export interface ColumnNode {
  readonly kind: 'column';
  readonly name: string;
  /** A binding, or the name of a join. Absent in DDL and mutations, which have one table and no alias. */
  readonly source?: Binding | string;
  /** Whether it can become NULL in a row that an outer join did not match. */
  readonly canBeNullable: boolean;
  /** Set for a part of a JSON column: the SQL after the dot, with its names quoted. */
  readonly subcolumn?: string;
}

export interface CallNode {
  readonly kind: 'call';
  readonly name: string;
  /** The first list of a parametric aggregate, as in `quantile(0.9)(x)`. */
  readonly parameters?: readonly Node[];
  readonly args: readonly Node[];
}

/** Text with nodes in it. Text is either Colonnade's own or the user's SQL, never a value. */
export interface TemplateNode {
  readonly kind: 'template';
  readonly parts: readonly (string | Node)[];
  /** Whether it needs no brackets as an operand. */
  readonly isAtomic: boolean;
  /** Set on the text of the `sql` tag, whose structure is unknown. */
  readonly isUsers?: boolean;
  /** Set on a whole text that was given as a string, through `sql.raw` or in place of a fragment. */
  readonly isRaw?: boolean;
}

/** A parameter of a lambda. The compiler names it. */
export interface VariableNode {
  readonly kind: 'variable';
}

/** An expression in two spellings. */
export interface RewrittenNode {
  readonly kind: 'rewritten';
  /** The spelling that uses more indexes, or that has room for more digits. */
  readonly node: Node;
  /** The literal translation. Stored definitions keep it, so that they do not differ from their entities. */
  readonly original: Node;
}

/** A test that the server makes NULL for NULL operands. A filter takes it as it is, and anything else as false. */
export interface NullableTestNode {
  readonly kind: 'nullableTest';
  readonly test: Node;
  /** The operands that can be NULL, if the test is NULL exactly where one of them is. */
  readonly nullables?: readonly Node[];
  /** What follows where it holds and where it does not, in terms that an index is likelier to answer. */
  readonly implied?: { readonly ifTrue: Node; readonly ifFalse: Node };
}

/** The tree of an expression. */
export type Node =
  | ColumnNode
  | CallNode
  | TemplateNode
  | VariableNode
  /** `escaped` is the SQL for a server that escapes the dots of JSON keys, where that differs. */
  | { readonly kind: 'literal'; readonly sql: string; readonly escaped?: string }
  | { readonly kind: 'operator'; readonly operator: string; readonly operands: readonly Node[] }
  | NullableTestNode
  | RewrittenNode
  /** The right side of IN. The values are of `type`, or plain when there is none. */
  | { readonly kind: 'list'; readonly type?: DataType; readonly values: readonly unknown[] }
  | { readonly kind: 'subquery'; readonly query: QueryOf<Node> }
  | { readonly kind: 'lambda'; readonly variables: readonly VariableNode[]; readonly body: Node }
  | { readonly kind: 'window'; readonly call: Node; readonly window: Node }
  /** An item of the select list, referred to from another clause. */
  | { readonly kind: 'selected'; readonly node: Node; readonly source?: Binding }
  | { readonly kind: 'byFeature'; readonly feature: SqlFeature; readonly node: Node; readonly fallback: Node }
  /** `$db`, `$table`, or the table of an entity class. With `property`, the name of that column as text. */
  | {
      readonly kind: 'reference';
      readonly to: 'database' | 'table' | 'tableName' | EntityClass;
      readonly property?: string;
    };

/** A class whose instances are entities. */
export type EntityClass<Entity extends object = object> = abstract new (...args: never[]) => Entity;

export function literalNode(sql: string): Node {
  return { kind: 'literal', sql };
}

export function callNode(name: string, ...args: Node[]): CallNode {
  return { kind: 'call', name, args };
}

export function operatorNode(operator: string, ...operands: Node[]): Node {
  return { kind: 'operator', operator, operands };
}

/** Colonnade's own syntax around nodes. It must be able to stand as an operand. */
export function syntaxNode(...parts: (string | Node)[]): Node {
  return { kind: 'template', parts, isAtomic: true };
}

export function castNode(node: Node, typeName: string): Node {
  return syntaxNode('CAST(', node, ` AS ${typeName})`);
}

export function rewrittenNode(node: Node, original: Node): Node {
  return node === original ? node : { kind: 'rewritten', node, original };
}

/** A column's name in SQL, without its table. */
export function columnSql({ name, subcolumn }: ColumnNode): string {
  return subcolumn === undefined ? quoteName(name) : `${quoteName(name)}.${subcolumn}`;
}

/** Items with the lists inside them spliced in, at any depth, without recursion. */
export function flatten<Item>(items: readonly Item[], inside: (item: Item) => readonly Item[] | undefined): Item[] {
  const flat: Item[] = [];
  const pending = items.toReversed();
  while (pending.length > 0) {
    const item = pending.pop()!;
    const inner = inside(item);
    if (inner === undefined) flat.push(item);
    else for (let index = inner.length - 1; index >= 0; index--) pending.push(inner[index]);
  }
  return flat;
}

/** A node and all that are below it, each once, without recursion. It does not look below those in `seen`. */
export function* nodesIn(root: Node, seen = new Set<Node>()): Generator<Node> {
  for (const pending = [root]; pending.length > 0;) {
    const node = pending.pop()!;
    if (seen.has(node)) continue;
    seen.add(node);
    yield node;
    for (const child of childrenOf(node).toReversed()) pending.push(child);
  }
}

/** The nodes directly below one. A subquery has none: it is a scope of its own. */
export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case 'call':
      return node.args;
    case 'operator':
      return node.operands;
    case 'template':
      return node.parts.filter((part) => typeof part !== 'string');
    case 'nullableTest':
      return [node.test];
    case 'lambda':
      return [node.body];
    case 'window':
      return [node.call, node.window];
    case 'rewritten':
      return [node.original];
    case 'selected':
    case 'byFeature':
      return [node.node];
    default:
      return [];
  }
}
