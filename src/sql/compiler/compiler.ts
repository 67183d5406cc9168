import { ValidationError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import { asFilter } from '../expressions/filter';
import type { CompileContext, ExpressionCompiler } from './context';
import { compileList } from './list';
import type { CallNode, Node, RewrittenNode, SqlFeature, TemplateNode, VariableNode } from '../expressions/nodes';
import { cannotFilter, joinFiltered, type FilteredTable } from './row-filter';
import { SelectCompiler } from './select';
import type { TableReference } from '../statements/query-shape';
import type { Query } from '../statements/select-tree';
import { rawStatement, type ExternalTable, type Statement } from '../statements/statement';

export type { CompileContext, TableReference };

type ReferenceNode = Extract<Node, { kind: 'reference' }>;

/** As deep as a server's parser goes by default, and well within the stack. */
const MAX_DEPTH = 1000;

/** The one place where trees become text. An instance compiles one statement. */
export class Compiler implements ExpressionCompiler {
  readonly selects: SelectCompiler = new SelectCompiler(this);
  readonly #variables = new Map<VariableNode, string>();
  #depth = 0;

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
    if (++this.#depth > MAX_DEPTH)
      throw new ValidationError(`An expression nests more than ${MAX_DEPTH} levels, which no server would run.`);
    const sql = this.#value(node);
    this.#depth--;
    return sql;
  }

  #value(node: Node): string {
    switch (node.kind) {
      case 'column':
        return this.selects.column(node);
      case 'literal':
        return (this.context.escapesDots && node.escaped) || node.sql;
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
        return this.selects.item(node, (item) => this.value(item));
      case 'byFeature':
        return this.value(this.has(node.feature) ? node.node : node.fallback);
      case 'rewritten':
        return this.value(this.#spelling(node));
      case 'reference':
        return this.#reference(node);
    }
  }

  /** A node next to an operator. */
  operand(node: Node): string {
    if (node.kind === 'selected') return this.selects.item(node, (item) => this.operand(item));
    if (node.kind === 'byFeature') return this.operand(this.has(node.feature) ? node.node : node.fallback);
    if (node.kind === 'rewritten') return this.operand(this.#spelling(node));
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

  #spelling({ node, original }: RewrittenNode): Node {
    return this.context.keepsOriginals || this.selects.cannotReachSubcolumn(node) ? original : node;
  }

  #condition(given: Node, isAlone: boolean): string {
    if (given.kind === 'nullableTest') return this.#condition(given.test, isAlone);
    if (given.kind === 'rewritten' && !this.context.keepsOriginals)
      return this.#condition(this.#spelling(given), isAlone);
    const node = this.selects.onStoredColumn(given) ?? given;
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
    if (!isUsers) return parts.map((part) => (typeof part === 'string' ? part : this.operand(part))).join('');
    const texts = [''];
    const tables: FilteredTable[] = [];
    let last = '';
    for (const part of parts) {
      const table = typeof part !== 'string' && part.kind === 'reference' ? this.#filteredTable(part) : undefined;
      if (table) texts[tables.push(table)] = '';
      const piece = table ? '' : this.#piece(part, last);
      texts[tables.length] += piece;
      last = piece || last;
    }
    return tables.length === 0 ? texts[0] : joinFiltered(texts, tables);
  }

  #piece(part: string | Node, before: string): string {
    if (typeof part === 'string') return part;
    // A fragment inside a fragment may be any piece of a statement.
    if (part.kind === 'template' || part.kind === 'reference') return this.value(part);
    // A space keeps a literal from joining a quote or a prefix before it.
    return (/[\w$'`"]/.test(before.slice(-1)) ? ' ' : '') + this.operand(part);
  }

  #variable(node: VariableNode): string {
    if (!this.#variables.has(node)) this.#variables.set(node, `_x${this.#variables.size + 1}`);
    return this.#variables.get(node)!;
  }

  #reference(node: ReferenceNode): string {
    const { to, property } = node;
    const { database, tableOf } = this.context;
    if (to === 'database') return database === undefined ? '$db' : quoteName(database);
    const table = this.#tableFor(to);
    const filter = this.context.filterOf?.(table);
    if (filter) throw cannotFilter(filter);
    if (typeof to === 'function' && property !== undefined)
      return quoteString(tableOf!(to).columnOf?.(property) ?? property);
    return to === 'tableName' ? quoteName(table.name) : this.table(table);
  }

  #filteredTable({ to }: ReferenceNode): FilteredTable | undefined {
    if (to === 'database' || to === 'tableName') return undefined;
    const table = this.#tableFor(to);
    const filter = this.context.filterOf?.(table);
    return filter && { sql: this.table(table), name: table.name, filter };
  }

  #tableFor(to: Exclude<ReferenceNode['to'], 'database'>): TableReference {
    const table = typeof to === 'function' ? this.context.tableOf?.(to) : this.context.table;
    if (table) return table;
    throw new ValidationError(
      typeof to === 'function'
        ? `The class ${to.name} cannot stand for its table here. Write the table's name.`
        : '$table has no table to stand for. Pass the entity option, or write the name.',
    );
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
