import { quoteName } from '../../types/names/quoting';
import { columnSql, type ColumnNode, type Node } from '../expressions/nodes';
import type { Select, SelectItem } from '../statements/select-tree';

/** The column that is 1 in the rows of an outer join's side, and the join's default in the rows that it adds. */
export const MATCHED = '_matched';

/** The names inside one SELECT while it is being compiled. */
export class SelectScope {
  readonly tableAlias: string;
  /** The number of joins whose effect the clause being compiled sees. */
  joinsSeen = Infinity;
  /** Whether an item's name is also a join's. */
  readonly hidesJoin: boolean = false;
  /** Whether an item's name is also a column's, or a join's. An alias would hide that everywhere in the query. */
  readonly hidesName: boolean = false;
  readonly #select: Select;
  readonly #taken: Set<string>;
  readonly #hiding = new Set<SelectItem>();
  #aliases?: readonly string[];

  constructor(select: Select, depth: number) {
    this.#select = select;
    this.tableAlias = depth === 0 ? '_t' : `_t${depth}`;
    const joins = select.joins.filter((join) => join.kind === 'join');
    const tables = [this.tableAlias, ...select.ctes.map(({ name }) => name), ...joins.map(({ name }) => name)];
    const elements = select.joins.flatMap((join) => (join.kind === 'join' ? [] : join.items.map(({ name }) => name)));
    this.#taken = new Set([...select.source.columns, ...joins.flatMap(({ source }) => source.columns), ...elements]);
    for (const item of select.items) {
      const isTable = tables.includes(item.name);
      if (!isTable && (!this.#taken.has(item.name) || this.isBare(item))) continue;
      this.#hiding.add(item);
      this.hidesName = true;
      this.hidesJoin ||= isTable || elements.includes(item.name);
    }
  }

  /** Whether an item is a column under its own name, and so needs no alias. */
  isBare({ name, node }: SelectItem): boolean {
    if (node.kind !== 'column' || node.name !== name) return false;
    return node.source === undefined || (this.#select.joins.length === 0 && this.owns(node, false));
  }

  /** Decides the items' aliases, which other clauses may then use. */
  nameItems(avoidsHiding: boolean): readonly string[] {
    const { items } = this.#select;
    return (this.#aliases = items.map((item) => {
      if (!avoidsHiding || !this.#hiding.has(item)) return item.name;
      let alias = `_${item.name}`;
      while (this.#taken.has(alias) || /^_t\d*$/.test(alias) || items.some(({ name }) => name === alias)) alias += '_';
      this.#taken.add(alias);
      return alias;
    }));
  }

  /** The alias under which a node is selected, if that cannot be mistaken for a column. */
  aliasOf(node: Node): string | undefined {
    const index = this.#select.items.findIndex((item) => item.node === node);
    if (index < 0 || node.kind === 'column') return undefined;
    const [item, alias] = [this.#select.items[index], this.#aliases![index]];
    return alias === item.name && this.#hiding.has(item) ? undefined : alias;
  }

  /** @param exactly Whether the column must come from one of this query's own callbacks. */
  owns({ source }: ColumnNode, exactly: boolean): boolean {
    const { joins, bindings, origin } = this.#select;
    if (typeof source === 'string') return joins.some((join) => join.kind === 'join' && join.name === source);
    return exactly ? bindings.includes(source!) : source!.origin === origin;
  }

  /** Whether an outer join, among those seen, can leave a source out of a row. No name means the query's own. */
  isOptional(name?: string): boolean {
    let isJoined = name === undefined;
    return this.#select.joins.some((join, index) => {
      if (join.kind !== 'join' || index >= this.joinsSeen) return false;
      if (join.name !== name) return isJoined && join.keepsRight;
      isJoined = true;
      return join.keepsLeft;
    });
  }

  column(node: ColumnNode): string {
    const join = typeof node.source === 'string' ? node.source : undefined;
    const table = join === undefined ? this.tableAlias : quoteName(join);
    const sql = `${table}.${columnSql(node)}`;
    // join_use_nulls would do the same, but a readonly user may not set it and a view does not keep it.
    return node.canBeNullable && this.isOptional(join) ? `if(${table}.${MATCHED} = 1, ${sql}, NULL)` : sql;
  }
}
