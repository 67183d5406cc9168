import { ValidationError } from '../../errors/errors';
import { quoteName } from '../../types/names/quoting';
import { aggregates, usesWindow } from '../expressions/analysis';
import { isLoose } from '../expressions/forms';
import {
  callNode,
  columnSql,
  literalNode,
  operatorNode,
  type Binding,
  type ColumnNode,
  type Node,
} from '../expressions/nodes';
import { isSignificant, tokenize } from '../statements/lexer';
import type { Query, Select, Source } from '../statements/select-tree';
import type { ExpressionCompiler } from './context';
import { comparedIn, conjunctsOf, countsRepeats, handWrittenNames, NumberedRows, type OuterUse } from './correlation';
import { filterOfSource, FromClause } from './from-clause';
import { filterSql, laterClauses, orderSql } from './later-clauses';
import { SelectNames } from './select-names';
import { WithNames } from './with-names';

/** Twice what a server takes by default, and well within the stack. */
const MAX_NESTING = 200;
/** Tests that are NULL when their first operand is, and that an index can serve. */
const INDEXED_TEST = /^([<>]=?|=|(GLOBAL )?IN|I?LIKE|startsWith|endsWith|match|hasToken\w*|multiSearchAny\w*)$/i;

/** A column's type, where the server surely has it under that name. */
function plainTypeName(names: SelectNames, node: ColumnNode): string | undefined {
  const type = names.typeOf(node);
  return type === undefined || isLoose(type) || names.isOptional(node) ? undefined : type.name;
}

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

  /**
   * A query whose columns are used by name.
   * @param isSource Whether another query reads its rows, and may count them.
   */
  subquery(query: Query, isSource = false): string {
    const name = this.#withName(query);
    if (name !== undefined) return `SELECT * FROM ${name}`;
    if (query.kind === 'select') return this.#select(query, true, isSource);
    const [first, ...others] = query.selects;
    const head = this.#select(first, true, isSource);
    // The first side's WITH reaches the other sides too.
    return this.#withNames.reserve(first.ctes, () =>
      [head, ...others.map((select) => this.#select(select, true, isSource))].join(` ${query.operator} `),
    );
  }

  /** The sort keys of a query, without the rest of it. */
  ordering(select: Select): string {
    this.#open.push(new SelectNames(select, this.#open.length, () => false));
    const sql = orderSql(this.compiler, select);
    this.#open.pop();
    return sql;
  }

  column(node: ColumnNode): string {
    if (node.source === undefined && this.#open.length === 0) return columnSql(node);
    const owner = this.#ownerOf(node);
    if (owner) {
      const inner = this.#open.slice(this.#open.indexOf(owner) + 1);
      const sql = owner.column(node, inner);
      for (const names of inner) names.outerUses.push({ node, sql, typeName: plainTypeName(owner, node) });
      return sql;
    }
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
    if (owner?.clause === 'interpolate') return owner.resultName(node);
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

  #select(select: Select, isNamed: boolean, isSource = false): string {
    if (++this.#nesting > MAX_NESTING)
      throw new ValidationError(`The query nests more than ${MAX_NESTING} SELECTs, which no server would run.`);
    const names = new SelectNames(select, this.#open.length, (source) =>
      Boolean(filterOfSource(this.compiler, source)),
    );
    const mayHide = isNamed && !names.hidesJoin && this.compiler.has('qualifiedColumnsIgnoreAliases');
    const aliases = names.nameItems(!mayHide);
    const sql = this.#withNames.define(
      select.ctes,
      (query) => this.subquery(query, true),
      () => this.#clauses(select, names, aliases, isSource),
    );
    this.#nesting--;
    if (!isNamed || mayHide || !names.hidesName) return sql;
    const renamed = select.items.map(({ name }, index) => `${quoteName(aliases[index])} AS ${quoteName(name)}`);
    return `SELECT ${renamed.join(', ')} FROM (${sql})`;
  }

  #clauses(select: Select, names: SelectNames, aliases: readonly string[], isSource: boolean): string {
    const { compiler } = this;
    const head = (): string => {
      names.clause = undefined;
      const items = select.items.map((item, index) => {
        const sql = compiler.operand(item.node);
        return names.isBare(item) && aliases[index] === item.name ? sql : `${sql} AS ${quoteName(aliases[index])}`;
      });
      return `SELECT ${select.distinct ? 'DISTINCT ' : ''}${items.join(', ')} FROM `;
    };
    this.#open.push(names);
    let start = head();
    const usesInItems = names.outerUses.length;
    const from = new FromClause(compiler, names, select, (source) => this.#source(source));
    const usesInFrom = names.outerUses.length - usesInItems;
    const scope = from.conditions.map(literalNode);
    names.clause = 'where';
    const where = filterSql(compiler, 'WHERE', [...scope, ...select.where]);
    const settings = { ...select.settings, ...from.settings };
    const later = (): string => laterClauses(compiler, { ...select, settings }, names);
    let rest = later();
    let rows: string;
    if (usesInFrom === 0 && this.#wouldRepeatRows(select, names, isSource)) {
      const uses = [...names.outerUses];
      const [correlated, own] = this.#splitConditions(select, names);
      const ownWhere = filterSql(compiler, 'WHERE', [...scope, ...own]);
      names.numbered = new NumberedRows(names.tableAlias, names.elements);
      const conditions = correlated.map((test) => `(${compiler.filter([test])})`);
      [start, rest] = [head(), later()];
      rows = names.numbered.toSql(from.toSql() + ownWhere, conditions, uses);
    } else rows = from.toSql() + where;
    this.#open.pop();
    return start + rows + rest;
  }

  /** Whether the server would repeat a correlated query's rows where that matters, and that can be undone. */
  #wouldRepeatRows(select: Select, names: SelectNames, isSource: boolean): boolean {
    const uses = names.outerUses;
    if (uses.length === 0 || !(isSource || countsRepeats(select))) return false;
    const equalities = conjunctsOf(select.where).map((test) => comparedIn(test, /^=$/));
    const isOwn = (other: Node): other is ColumnNode => other.kind === 'column' && this.#ownerOf(other) === names;
    const isPlainKey = ({ node, typeName }: OuterUse): boolean =>
      typeName !== undefined &&
      uses.filter((use) => use.node === node).length === 1 &&
      equalities.some(
        (sides) => sides.includes(node) && sides.some((side) => isOwn(side) && plainTypeName(names, side) === typeName),
      );
    return !uses.every(isPlainKey) && !handWrittenNames(select).some((name) => names.declares(name));
  }

  /** The conditions that use the outer row, and the others. */
  #splitConditions(select: Select, names: SelectNames): [Node[], Node[]] {
    const groups: [Node[], Node[]] = [[], []];
    names.clause = 'where';
    for (const test of conjunctsOf(select.where)) {
      const before = names.outerUses.length;
      this.compiler.filter([test]);
      groups[names.outerUses.length > before ? 0 : 1].push(test);
    }
    return groups;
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
        return this.#withName(from) ?? `(${this.subquery(from, true)})`;
    }
  }
}
