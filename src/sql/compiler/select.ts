import { ValidationError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import type { ColumnNode, Node, SqlFeature } from '../expressions/nodes';
import { MATCHED, SelectScope } from './select-scope';
import type { ArrayJoin, Join, Query, Select, Source } from '../statements/select-tree';
import type { TableReference } from '../statements/query-shape';

/** The part of the compiler that writes expressions. */
interface ExpressionCompiler {
  has(feature: SqlFeature): boolean;
  table(table: TableReference): string;
  value(node: Node): string;
  operand(node: Node): string;
  list(nodes: readonly Node[]): string;
  filter(conditions: readonly Node[]): string;
}

/** Old servers have no OFFSET without LIMIT. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;

/** The part of the compiler that writes SELECTs, and knows which of them a column belongs to. */
export class SelectCompiler {
  /** The SELECTs being written, the innermost last. */
  readonly #scopes: SelectScope[] = [];
  readonly #cteNames = new Map<Query, string>();
  #usesAliases = false;

  constructor(private readonly compiler: ExpressionCompiler) {}

  /** A query whose result is read by position. */
  top(select: Select): string {
    return this.#select(select, false);
  }

  /** A query whose columns are used by name. */
  subquery(query: Query): string {
    const cte = this.#cteNames.get(query);
    if (cte !== undefined) return `SELECT * FROM ${cte}`;
    if (query.kind === 'select') return this.#select(query, true);
    return query.selects.map((select) => this.#select(select, true)).join(' UNION ALL ');
  }

  column(node: ColumnNode): string {
    const scope =
      this.#scopes.findLast((candidate) => candidate.owns(node, true)) ??
      this.#scopes.findLast((candidate) => candidate.owns(node, false));
    if (scope) return scope.column(node);
    throw new ValidationError(`The column ${node.name} belongs to another query. Use this query's own callback.`);
  }

  aliasOf(node: Node): string | undefined {
    const alias = this.#usesAliases ? this.#scopes.at(-1)?.aliasOf(node) : undefined;
    return alias === undefined ? undefined : quoteName(alias);
  }

  #select(select: Select, isNamed: boolean): string {
    const scope = new SelectScope(select, this.#scopes.length);
    const mayHide = isNamed && !scope.hidesJoin && this.compiler.has('qualifiedColumnsIgnoreAliases');
    const aliases = scope.nameItems(!mayHide);
    const usedAliases = this.#usesAliases;
    const ctes = this.#ctes(select);
    this.#scopes.push(scope);
    this.#usesAliases = false;
    const items = select.items.map((item, index) => {
      const sql = this.compiler.operand(item.node);
      return scope.isBare(item) ? sql : `${sql} AS ${quoteName(aliases[index])}`;
    });
    let sql = `${ctes}SELECT ${select.distinct ? 'DISTINCT ' : ''}${items.join(', ')} FROM ${this.#from(select, scope)}`;
    sql += this.#filter('WHERE', select.where);
    this.#usesAliases = true;
    sql += this.#grouping(select) + this.#window(select);
    this.#usesAliases = usedAliases;
    this.#scopes.pop();
    for (const { query } of select.ctes) this.#cteNames.delete(query);
    if (!isNamed || mayHide || !scope.hidesName) return sql;
    const renamed = select.items.map(({ name }, index) => `${quoteName(aliases[index])} AS ${quoteName(name)}`);
    return `SELECT ${renamed.join(', ')} FROM (${sql})`;
  }

  #ctes({ ctes }: Select): string {
    const definitions = ctes.map(({ name, query }) => {
      const definition = `${quoteName(name)} AS (${this.subquery(query)})`;
      this.#cteNames.set(query, quoteName(name));
      return definition;
    });
    return ctes.length === 0 ? '' : `WITH ${definitions.join(', ')} `;
  }

  #from(select: Select, scope: SelectScope): string {
    const isOptional = scope.isOptional();
    scope.joinsSeen = 0;
    const prewhere = this.#filter('PREWHERE', select.prewhere);
    let sql = this.#source(select.source, scope.tableAlias, isOptional, prewhere);
    for (const [index, join] of select.joins.entries()) {
      scope.joinsSeen = Infinity;
      const isMarked = join.kind === 'join' && scope.isOptional(join.name);
      scope.joinsSeen = index;
      sql += join.kind === 'join' ? this.#join(join, isMarked) : this.#arrayJoin(join);
    }
    scope.joinsSeen = Infinity;
    return isOptional ? sql : sql + prewhere;
  }

  #source({ from, columns, final, sample }: Source, alias: string, isMarked: boolean, prewhere = ''): string {
    const name = 'kind' in from ? (this.#cteNames.get(from) ?? `(${this.subquery(from)})`) : this.compiler.table(from);
    const sql = `${name} AS ${alias}${final ? ' FINAL' : ''}${sample ? ` SAMPLE ${sample}` : ''}`;
    if (!isMarked) return sql;
    return `(SELECT ${columns.map(quoteName).join(', ')}, 1 AS ${MATCHED} FROM ${sql}${prewhere}) AS ${alias}`;
  }

  #join({ words, name, source, on }: Join, isMarked: boolean): string {
    return ` ${words} JOIN ${this.#source(source, quoteName(name), isMarked)}${this.#filter('ON', on ? [on] : [])}`;
  }

  #arrayJoin({ keepsEmpty, items }: ArrayJoin): string {
    const arrays = items.map(({ name, node }) => `${this.compiler.operand(node)} AS ${quoteName(name)}`);
    return ` ${keepsEmpty ? 'LEFT ' : ''}ARRAY JOIN ${arrays.join(', ')}`;
  }

  #filter(keyword: string, conditions: readonly Node[]): string {
    return conditions.length === 0 ? '' : ` ${keyword} ${this.compiler.filter(conditions)}`;
  }

  #grouping({ groupBy, subtotals, having, qualify }: Select): string {
    const keys = groupBy.length === 0 ? '' : ` GROUP BY ${this.compiler.list(groupBy)}`;
    return (
      keys + (subtotals ? ` WITH ${subtotals}` : '') + this.#filter('HAVING', having) + this.#filter('QUALIFY', qualify)
    );
  }

  /** The clauses that order the rows and choose among them. */
  #window({ orderBy, limitBy, limit, offset, settings = {} }: Select): string {
    const { compiler } = this;
    const keys = orderBy.map(({ node, modifiers }) => `${compiler.value(node)} ${compiler.value(modifiers)}`);
    let sql = keys.length === 0 ? '' : ` ORDER BY ${keys.join(', ')}`;
    if (limitBy)
      sql += ` LIMIT ${limitBy.offset ? `${limitBy.offset}, ` : ''}${limitBy.limit} BY ${compiler.list(limitBy.keys)}`;
    if (limit !== undefined || offset) sql += ` LIMIT ${offset ? `${offset}, ` : ''}${limit ?? NO_LIMIT}`;
    const assignments = Object.entries(settings).map(
      ([name, text]) => `${name} = ${/^\d+$/.test(text) ? text : quoteString(text)}`,
    );
    return assignments.length === 0 ? sql : `${sql} SETTINGS ${assignments.join(', ')}`;
  }
}
