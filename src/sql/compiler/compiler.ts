import { ValidationError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import { asFilter } from '../expressions/filter';
import { columnSql } from '../expressions/nodes';
import { compileList } from './list';
import type {
  CallNode,
  ColumnNode,
  EntityClass,
  Node,
  SqlFeature,
  TemplateNode,
  VariableNode,
} from '../expressions/nodes';
import { SelectCompiler } from './select';
import type { TableReference } from '../statements/query-shape';
import type { Query } from '../statements/select-tree';
import { rawStatement, type ExternalTable, type Statement } from '../statements/statement';

export type { TableReference };

/** Where SQL is going to run. */
export interface CompileContext {
  /** The database's name. Without one, tables are written bare and `$db` stays as it is. */
  readonly database?: string;
  /** Without features, the SQL is for a current server. */
  readonly features?: { has(feature: SqlFeature): boolean };
  /** Set for SQL that a schema stores and no plan depends on, so that its text stays the same between versions. */
  readonly keepsOriginals?: boolean;
  /** What `$table` stands for. */
  readonly table?: TableReference;
  /** Names the table of an entity class that is used in a `sql` fragment. */
  readonly tableOf?: (entity: EntityClass) => TableReference & { columnOf?(property: string): string };
}

/** The one place where trees become text. An instance compiles one statement. */
export class Compiler {
  readonly selects = new SelectCompiler(this);
  readonly #variables = new Map<VariableNode, string>();

  /** @param tables Collects long lists, where the statement can carry them beside its text. */
  constructor(
    readonly context: CompileContext,
    private readonly tables?: ExternalTable[],
  ) {}

  has(feature: SqlFeature): boolean {
    return this.context.features?.has(feature) ?? true;
  }

  table({ database = this.context.database, name }: TableReference): string {
    return database === undefined ? quoteName(name) : `${quoteName(database)}.${quoteName(name)}`;
  }

  /** A node where commas or keywords set it apart. */
  value(node: Node): string {
    switch (node.kind) {
      case 'column':
        return this.#column(node);
      case 'literal':
        return node.sql;
      case 'call':
        return this.#call(node);
      case 'operator':
        return this.#operator(node.operator, node.operands, false);
      case 'template':
        return this.#template(node);
      case 'nullableTest':
        return `ifNull(${this.value(node.test)}, 0)`;
      case 'list':
        return compileList(node.type, node.values, this.tables);
      case 'subquery':
        return `(${this.selects.subquery(node.query)})`;
      case 'variable':
        return this.#variable(node);
      case 'lambda':
        return `(${node.variables.map((variable) => this.#variable(variable)).join(', ')}) -> ${this.operand(node.body)}`;
      case 'window':
        return `${this.value(node.call)} OVER (${this.value(node.window)})`;
      case 'selected':
        return this.selects.aliasOf(node.node) ?? this.value(node.node);
      case 'byFeature':
        return this.value(this.has(node.feature) ? node.node : node.fallback);
      case 'rewritten':
        return this.value(this.context.keepsOriginals ? node.original : node.node);
      case 'reference':
        return this.#reference(node.to, node.property);
    }
  }

  /** A node next to an operator. */
  operand(node: Node): string {
    if (node.kind === 'selected') return this.selects.aliasOf(node.node) ?? this.operand(node.node);
    if (node.kind === 'byFeature') return this.operand(this.has(node.feature) ? node.node : node.fallback);
    if (node.kind === 'rewritten') return this.operand(this.context.keepsOriginals ? node.original : node.node);
    const sql = this.value(node);
    // A minus before a negative number would start a comment.
    const isAtomic = node.kind === 'template' ? node.isAtomic : node.kind !== 'operator' && sql[0] !== '-';
    return isAtomic ? sql : `(${sql})`;
  }

  list(nodes: readonly Node[]): string {
    return nodes.map((node) => this.value(node)).join(', ');
  }

  /** Conditions that must all hold. NULL counts as false here already, and a bare test can use an index. */
  filter(conditions: readonly Node[]): string {
    return this.#operator('AND', this.context.keepsOriginals ? conditions : conditions.map(asFilter), true);
  }

  #condition(node: Node, isAlone: boolean): string {
    if (node.kind === 'nullableTest') return this.#condition(node.test, isAlone);
    if (node.kind !== 'operator') return this.operand(node);
    const isLogical = node.operator === 'AND' || node.operator === 'OR';
    const sql = this.#operator(node.operator, node.operands, isLogical);
    return isLogical && !isAlone ? `(${sql})` : sql;
  }

  #operator(operator: string, operands: readonly Node[], isFilter: boolean): string {
    if (isFilter) return operands.map((node) => this.#condition(node, operands.length === 1)).join(` ${operator} `);
    if (operands.length === 1) return `${operator} ${this.operand(operands[0])}`;
    return operands.map((node) => this.operand(node)).join(` ${operator} `);
  }

  #call({ name, parameters, args }: CallNode): string {
    return `${name}${parameters ? `(${this.list(parameters)})` : ''}(${this.list(args)})`;
  }

  #template({ parts, isUsers }: TemplateNode): string {
    let sql = '';
    for (const part of parts) {
      if (typeof part === 'string') sql += part;
      else if (!isUsers) sql += this.operand(part);
      // A fragment inside a fragment may be any piece of a statement.
      else if (part.kind === 'template' || part.kind === 'reference') sql += this.value(part);
      // A space keeps a literal from joining a quote or a prefix before it.
      else sql += (/[\w$'`"]$/.test(sql.slice(-1)) ? ' ' : '') + this.operand(part);
    }
    return sql;
  }

  #column(node: ColumnNode): string {
    return node.source === undefined ? columnSql(node) : this.selects.column(node);
  }

  #variable(node: VariableNode): string {
    if (!this.#variables.has(node)) this.#variables.set(node, `_x${this.#variables.size + 1}`);
    return this.#variables.get(node)!;
  }

  #reference(to: 'database' | 'table' | 'tableName' | EntityClass, property?: string): string {
    const { database, table, tableOf } = this.context;
    if (to === 'database') return database === undefined ? '$db' : quoteName(database);
    if (typeof to === 'function') {
      if (tableOf && property !== undefined) return quoteString(tableOf(to).columnOf?.(property) ?? property);
      if (tableOf) return this.table(tableOf(to));
      throw new ValidationError(`The class ${to.name} cannot stand for its table here. Write the table's name.`);
    }
    if (table) return to === 'table' ? this.table(table) : quoteName(table.name);
    throw new ValidationError('$table has no table to stand for. Pass the entity option, or write the name.');
  }
}

/** The text of an expression or of a `sql` fragment, with every value inline. */
export function compileNode(node: Node, context: CompileContext = {}): string {
  return new Compiler(context).value(node);
}

/** The text of a query whose columns have the names of its items, with every value inline. For views. */
export function compileNamedQuery(query: Query, context: CompileContext): string {
  return new Compiler(context).selects.subquery(query);
}

/** A statement that `write` makes, whose long lists travel beside it. */
export function compileStatement(context: CompileContext, write: (compiler: Compiler) => string): Statement {
  const tables: ExternalTable[] = [];
  const text = write(new Compiler(context, tables));
  return rawStatement(text, tables.length > 0 ? tables : undefined);
}
