import { quoteName } from '../../types/names/quoting';
import { columnSql, literalNode } from '../expressions/nodes';
import type { ArrayJoin, Join, Select, Source } from '../statements/select-tree';
import type { ExpressionCompiler, RowFilter } from './context';
import { filterSql, settingsSql } from './later-clauses';
import { filterConditions } from './row-filter';
import type { AddedColumn, SelectNames } from './select-names';

/** A source with its text, and what may be read of it. */
interface Side {
  readonly source: Source;
  readonly sql: string;
  readonly filter?: RowFilter;
}

/** The types that hold NULL already, or never can. */
const NEVER_WRAPPED = '^(Array|Map|Tuple|JSON|Variant|Dynamic|AggregateFunction|(LowCardinality.)?Nullable)';

/** Leaves it to the server to see whether a column of unknown type can be Nullable. The type is a constant there. */
function nullableIfPossible(column: string): string {
  const type = `toTypeName(${column})`;
  const nullable = `concat('Nullable(', replaceRegexpOne(${type}, '^LowCardinality.(.*).$', '\\\\1'), ')')`;
  return `CAST(${column}, if(match(${type}, '${NEVER_WRAPPED}'), ${type}, ${nullable}))`;
}

/** Whether a join's result depends on rows of its left side that WHERE would drop afterwards. */
function seesAllOnItsLeft(join: Join | ArrayJoin): boolean {
  return join.kind === 'join' && (join.keepsRight || join.words.endsWith('ANY INNER'));
}

export function filterOfSource({ context }: ExpressionCompiler, { from }: Source): RowFilter | undefined {
  return 'kind' in from ? undefined : context.filterOf?.(from);
}

/** The FROM clause of one SELECT. It is written last, because the other clauses decide what its sources must give. */
export class FromClause {
  /** Conditions that keep the query's own table to the scope, and that belong in its WHERE. */
  readonly conditions: readonly string[] = [];
  readonly settings?: RowFilter['settings'];
  readonly #own: Side;
  readonly #prewhere: string;
  readonly #joins: readonly (() => string)[];

  /** @param textOf Gives a table's name, or a query in brackets. */
  constructor(
    private readonly compiler: ExpressionCompiler,
    private readonly names: SelectNames,
    { source, joins, prewhere }: Select,
    private readonly textOf: (source: Source) => string,
  ) {
    names.joinsSeen = 0;
    this.#own = this.#side(source);
    const { filter } = this.#own;
    // PREWHERE runs before WHERE, so the scope comes first in both.
    const scope = filter && prewhere.length > 0 ? filterConditions(filter, names.tableAlias).map(literalNode) : [];
    this.#prewhere = filterSql(compiler, 'PREWHERE', [...scope, ...prewhere]);
    this.settings = filter?.settings;
    if (this.#own.filter && !joins.some(seesAllOnItsLeft)) {
      this.conditions = filterConditions(this.#own.filter, names.tableAlias);
      this.#own = { ...this.#own, filter: undefined };
    }
    this.#joins = joins.map((join, index) => {
      names.joinsSeen = index;
      return join.kind === 'join' ? this.#join(join) : this.#arrayJoin(join);
    });
    names.joinsSeen = Infinity;
  }

  toSql(): string {
    const { tableAlias } = this.names;
    const added = this.names.addedTo(undefined);
    const joins = this.#joins.map((join) => join()).join('');
    return this.#own.filter || added.length > 0
      ? this.#read(this.#own, tableAlias, added, this.#prewhere) + joins
      : this.#read(this.#own, tableAlias, added) + joins + this.#prewhere;
  }

  #side(source: Source): Side {
    return { source, sql: this.textOf(source), filter: filterOfSource(this.compiler, source) };
  }

  #join({ words, name, source, on }: Join): () => string {
    const side = this.#side(source);
    const condition = filterSql(this.compiler, 'ON', on ? [on] : []);
    return () => ` ${words} JOIN ${this.#read(side, quoteName(name), this.names.addedTo(name))}${condition}`;
  }

  #arrayJoin({ keepsEmpty, items }: ArrayJoin): () => string {
    const arrays = items.map(({ node }) => this.compiler.operand(node));
    const named = (): string[] =>
      items.flatMap(({ name }, index) =>
        this.names.aliasesOfElement(name).map((alias) => `${arrays[index]} AS ${quoteName(alias)}`),
      );
    return () => ` ${keepsEmpty ? 'LEFT ' : ''}ARRAY JOIN ${named().join(', ')}`;
  }

  #read({ source, sql, filter }: Side, alias: string, added: readonly AddedColumn[], prewhere = ''): string {
    const { columns, typeOf, final, sample } = source;
    const plain = `${sql} AS ${alias}${final ? ' FINAL' : ''}${sample ? ` SAMPLE ${sample}` : ''}`;
    if (filter === undefined && added.length === 0) return plain;
    const more = added.map(({ alias: name, of, wrapper }) => {
      const column = `${alias}.${columnSql(of)}`;
      const isUntyped = wrapper === 'toNullable' && typeOf?.(of.name) === undefined;
      return `${isUntyped ? nullableIfPossible(column) : wrapper ? `${wrapper}(${column})` : column} AS ${quoteName(name)}`;
    });
    const where = filter
      ? ` WHERE ${filterConditions(filter, alias).join(' AND ')}${settingsSql(filter.settings)}`
      : '';
    return `(SELECT ${[...columns.map(quoteName), ...more].join(', ')} FROM ${plain}${prewhere}${where}) AS ${alias}`;
  }
}
