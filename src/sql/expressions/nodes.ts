import type { DataType } from '../../types/data-type';
import type { Query } from '../statements/select-tree';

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
}

/** A parameter of a lambda. The compiler names it. */
export interface VariableNode {
  readonly kind: 'variable';
}

/** The tree of an expression. */
export type Node =
  | ColumnNode
  | CallNode
  | TemplateNode
  | VariableNode
  | { readonly kind: 'literal'; readonly sql: string }
  | { readonly kind: 'operator'; readonly operator: string; readonly operands: readonly Node[] }
  /** A test that the server makes NULL for NULL operands. A filter takes it as it is, and anything else as false. */
  | { readonly kind: 'nullableTest'; readonly test: Node }
  /** The right side of IN. The values are of `type`, or plain when there is none. */
  | { readonly kind: 'list'; readonly type?: DataType; readonly values: readonly unknown[] }
  | { readonly kind: 'subquery'; readonly query: Query }
  | { readonly kind: 'lambda'; readonly variables: readonly VariableNode[]; readonly body: Node }
  | { readonly kind: 'window'; readonly call: Node; readonly window: Node }
  /** An item of the select list, referred to from another clause. */
  | { readonly kind: 'selected'; readonly node: Node }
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
    case 'selected':
    case 'byFeature':
      return [node.node];
    default:
      return [];
  }
}
