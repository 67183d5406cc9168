import { ValidationError } from '../../errors/errors';
import { quoteName, quoteString } from '../../types/names/quoting';
import { aggregates, usesWindow } from '../expressions/analysis';
import { callNode, columnSql, operatorNode, type Binding, type ColumnNode, type Node } from '../expressions/nodes';
import { isSignificant, tokenize } from '../statements/lexer';
import type { Query, Select, Source } from '../statements/select-tree';
import type { ExpressionCompiler } from './context';
import { filterOfSource, FromClause } from './from-clause';
import { SelectNames } from './select-names';
import { WithNames } from './with-names';

/** Old servers have no OFFSET without LIMIT. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;
/** Twice what a server takes by default, and well within the stack. */
const MAX_NESTING = 200;
/** Tests that are NULL when their first operand is, and that an index can serve. */
const INDEXED_TEST = /^([<>]=?|=|(GLOBAL )?IN|I?LIKE|startsWith|endsWith|match|hasToken\w*|multiSearchAny\w*)$/i;

/** The part of the compiler that writes SELECTs, and knows which of them a column belongs to. */
export class SelectCompiler {
  /** The SELECTs being written, the innermost last. */
  readonly #open: SelectNames[] = [];
  /** Those among them that own nothing for now, because an item of a query around them is being written. */
  readonly #bypassed = new Set<SelectNames>();
  readonly #withNames = new WithNames();
  readonly #recursions = new Map<object, string>();
  #nesting = 0;

  constructor(private readonly compiler: ExpressionCompiler) {}

  /** A query whose result is read by position. */
  top(select: Select): string {
    return this.#select(select, false);
  }

  /** A query whose columns are used by name. */
  subquery(query: Query): string {
    const name = this.#withName(query);
    if (name !== undefined) return `SELECT * FROM ${name}`;
    if (query.kind === 'select') return this.#select(query, true);
    const [first, ...others] = query.selects;
    const head = this.#select(first, true);
    // The first side's WITH reaches the other sides too.
    return this.#withNames.reserve(first.ctes, () =>
      [head, ...others.map((select) => this.#select(select, true))].join(` ${query.operator} `),
    );
  }

  /** The sort keys of a query, without the rest of it. */
  ordering(select: Select): string {
    this.#open.push(new SelectNames(select, this.#open.length, () => false));
    const sql = this.#orderBy(select);
    this.#open.pop();
    return sql;
  }

  column(node: ColumnNode): string {
    if (node.source === undefined && this.#open.length === 0) return columnSql(node);
    const owner = this.#ownerOf(node);
    if (owner) return owner.column(node, this.#open.slice(this.#open.indexOf(owner) + 1));
    throw new ValidationError(
      node.source === undefined
        ? `A subquery cannot use ${node.name}, a column of the row that is changed. Use isIn with a subquery instead.`
        : `The column ${node.name} belongs to another query. Use this query's own callback.`,
    );
  }

  /** A selected item, by its alias where it can be, and else as `write` gives it. */
  item({ node, source }: { node: Node; source?: Binding }, write: (node: Node) => string): string {
    const visible = this.#visible();
    const owner = (source && visible.findLast((names) => names.made(source))) ?? visible.at(-1);
    if (owner?.clause === 'interpolate') return this.#resultName(owner, node);
    if (owner === this.#open.at(-1)) return owner?.aliasOf(node) ?? write(node);
    const inner = visible.slice(visible.indexOf(owner!) + 1);
    if (aggregates(node) || usesWindow(node)) {
      throw new ValidationError(
        'A subquery cannot use an aggregate of the query around it. Read that query with asSubquery() first.',
      );
    }
    for (const names of inner) this.#bypassed.add(names);
    const sql = write(node);
    for (const names of inner) this.#bypassed.delete(names);
    return sql;
  }

  /**
   * A test in WHERE of a column that an outer join makes Nullable, as "matched, and the stored column passes".
   * Only in that form can the server use every index of the table, and apply it to the join's other side too.
   */
  onStoredColumn(test: Node): Node | undefined {
    const names = this.#open.at(-1);
    if (names?.clause !== 'where' || (test.kind !== 'operator' && test.kind !== 'call')) return undefined;
    if (!names.hasJoins) return undefined;
    const [name, [column, ...rest]] = test.kind === 'call' ? [test.name, test.args] : [test.operator, test.operands];
    if (!INDEXED_TEST.test(name) || column.kind !== 'column') return undefined;
    if (this.#ownerOf(column) !== names || !names.isOptional(column)) return undefined;
    const operands = [{ ...column, canBeNullable: false }, ...rest];
    const stored = test.kind === 'call' ? { ...test, args: operands } : { ...test, operands };
    return operatorNode('AND', callNode('isNotNull', column), stored);
  }

  /** Whether a node has a part of a document that its query groups by. The server then knows only the whole. */
  cannotReachSubcolumn(node: Node): boolean {
    return this.#open.some((names) => names.groupsByDocumentIn(node));
  }

  #visible(): SelectNames[] {
    return this.#bypassed.size === 0 ? this.#open : this.#open.filter((names) => !this.#bypassed.has(names));
  }

  #ownerOf(node: ColumnNode): SelectNames | undefined {
    const source = node.source as Binding | undefined;
    if (source === undefined) return undefined;
    const visible = this.#visible();
    return visible.findLast((names) => names.made(source)) ?? visible.findLast((names) => names.resembles(node));
  }

  #withName(query: Query): string | undefined {
    return this.#withNames.nameOf(query, (name) => this.#open.some((names) => names.hasJoin(name)));
  }

  #select(select: Select, isNamed: boolean): string {
    if (++this.#nesting > MAX_NESTING)
      throw new ValidationError(`The query nests more than ${MAX_NESTING} SELECTs, which no server would run.`);
    const names = new SelectNames(select, this.#open.length, (source) =>
      Boolean(filterOfSource(this.compiler, source)),
    );
    const mayHide = isNamed && !names.hidesJoin && this.compiler.has('qualifiedColumnsIgnoreAliases');
    const aliases = names.nameItems(!mayHide);
    const sql = this.#withNames.define(
      select.ctes,
      (query) => this.subquery(query),
      () => this.#clauses(select, names, aliases),
    );
    this.#nesting--;
    if (!isNamed || mayHide || !names.hidesName) return sql;
    const renamed = select.items.map(({ name }, index) => `${quoteName(aliases[index])} AS ${quoteName(name)}`);
    return `SELECT ${renamed.join(', ')} FROM (${sql})`;
  }

  #clauses(select: Select, names: SelectNames, aliases: readonly string[]): string {
    this.#open.push(names);
    const items = select.items.map((item, index) => {
      const sql = this.compiler.operand(item.node);
      return names.isBare(item) ? sql : `${sql} AS ${quoteName(aliases[index])}`;
    });
    const from = new FromClause(this.compiler, names, select, (source) => this.#source(source));
    names.clause = 'where';
    const scope = from.conditions.map((sql): Node => ({ kind: 'literal', sql }));
    let rest = this.#filter('WHERE', [...scope, ...select.where]);
    names.clause = 'afterSelect';
    rest += this.#grouping(select) + this.#orderBy(select) + this.#interpolate(select, names) + this.#limits(select);
    this.#open.pop();
    return `SELECT ${select.distinct ? 'DISTINCT ' : ''}${items.join(', ')} FROM ${from.toSql()}${rest}`;
  }

  #source({ from }: Source): string {
    const { compiler } = this;
    if (!('kind' in from)) {
      const values = from.parameters?.map(({ name, node }) => `${quoteName(name)} = ${compiler.operand(node)}`);
      return compiler.table(from) + (values ? `(${values.join(', ')})` : '');
    }
    switch (from.kind) {
      case 'fragment': {
        const sql = compiler.value(from.node);
        const [first] = tokenize(sql).filter(isSignificant);
        return /^(SELECT|WITH|\()$/i.test(first?.text ?? '') ? `(${sql.replace(/;\s*$/, '')})` : sql;
      }
      case 'recursive': {
        const name = `_rounds${this.#nesting}`;
        this.#recursions.set(from.recursion, name);
        const sql = `(WITH RECURSIVE ${name} AS (${this.subquery(from.query)}) SELECT * FROM ${name})`;
        this.#recursions.delete(from.recursion);
        return sql;
      }
      case 'lastRound': {
        const name = this.#recursions.get(from.recursion);
        if (name !== undefined) return name;
        throw new ValidationError(
          "The builder that recursive's callback is given can only be used in what it returns.",
        );
      }
      default:
        return this.#withName(from) ?? `(${this.subquery(from)})`;
    }
  }

  #filter(keyword: string, conditions: readonly Node[]): string {
    return conditions.length === 0 ? '' : ` ${keyword} ${this.compiler.filter(conditions)}`;
  }

  #grouping({ groupBy, groupingSets, subtotals, having, qualify }: Select): string {
    const sets = groupingSets?.map((set) => `(${this.compiler.list([...groupBy, ...set])})`);
    const keys = sets ? `GROUPING SETS (${sets.join(', ')})` : this.compiler.list(groupBy);
    const grouping = (keys && ` GROUP BY ${keys}`) + (subtotals ? ` WITH ${subtotals}` : '');
    return grouping + this.#filter('HAVING', having) + this.#filter('QUALIFY', qualify);
  }

  #orderBy({ orderBy }: Select): string {
    const keys = orderBy.map(({ node, modifiers }) => `${this.compiler.value(node)} ${this.compiler.value(modifiers)}`);
    return keys.length === 0 ? '' : ` ORDER BY ${keys.join(', ')}`;
  }

  #interpolate({ interpolate }: Select, names: SelectNames): string {
    if (interpolate === undefined) return '';
    names.clause = 'interpolate';
    const items = interpolate.map(
      ({ name, node, value }) =>
        this.#resultName(names, node, name) + (value ? ` AS ${this.compiler.value(value)}` : ''),
    );
    names.clause = 'afterSelect';
    return items.length === 0 ? ' INTERPOLATE' : ` INTERPOLATE (${items.join(', ')})`;
  }

  #resultName(names: SelectNames, node: Node, name?: string): string {
    const found = names.resultName(node, name);
    if (found !== undefined) return found;
    throw new ValidationError('interpolate works on selected items of a known type, so it must come after select.');
  }

  #limits({ limitBy, limit, offset, settings = {} }: Select): string {
    let sql = '';
    if (limitBy) {
      const { offset: skipped, limit: kept, keys } = limitBy;
      sql += ` LIMIT ${skipped ? `${skipped}, ` : ''}${kept} BY ${this.compiler.list(keys)}`;
    }
    if (limit !== undefined || offset) sql += ` LIMIT ${offset ? `${offset}, ` : ''}${limit ?? NO_LIMIT}`;
    const assignments = Object.entries(settings).map(
      ([name, text]) => `${name} = ${/^\d+$/.test(text) ? text : quoteString(text)}`,
    );
    return assignments.length === 0 ? sql : `${sql} SETTINGS ${assignments.join(', ')}`;
  }
}
