import { ValidationError } from '../../errors/errors';
import type { DataType } from '../../types/data-type';
import { quoteName } from '../../types/names/quoting';
import { columnSql, nodesIn, type Binding, type ColumnNode, type Node } from '../expressions/nodes';
import type { QueryBinding, Select, SelectItem, Source } from '../statements/select-tree';
import { comparedIn, conjunctsOf, type NumberedRows, type OuterUse } from './correlation';

/** A column that a source gives beside its own, for which it is read through a subquery. */
export interface AddedColumn {
  readonly alias: string;
  readonly of: ColumnNode;
  /** The function that it goes through. After toNullable, the default that an outer join fills in is NULL. */
  readonly wrapper?: 'toNullable' | 'isNotNull' | 'assumeNotNull';
}

const bindingOf = ({ source }: ColumnNode): QueryBinding => source as QueryBinding;

/** The names inside one SELECT while it is being compiled. */
export class SelectNames {
  readonly tableAlias: string;
  /** The number of joins whose effect the clause being compiled sees. */
  joinsSeen = Infinity;
  /** The clause being compiled, where that changes how things are named. */
  clause?: 'where' | 'afterSelect' | 'interpolate';
  /** Where it has used the columns of the queries around it, so far. */
  readonly outerUses: OuterUse[] = [];
  /** Set while the clauses being compiled read the FROM clause through this. */
  numbered?: NumberedRows;
  /** Whether an item's name is also a join's. */
  readonly hidesJoin: boolean = false;
  /** Whether an item's name is also a column's, or a join's. An alias would hide that everywhere in the query. */
  readonly hidesName: boolean = false;
  readonly #select: Select;
  readonly #depth: number;
  readonly #tables: readonly string[];
  readonly #columns: ReadonlySet<string>;
  readonly #taken: Set<string>;
  readonly #hiding = new Set<SelectItem>();
  readonly #added = new Map<string | undefined, Map<string, AddedColumn>>();
  readonly #elements = new Map<string, string>();
  readonly #sharedElements = new Map<string, string>();
  #aliases?: readonly string[];

  /** @param isFiltered Whether only some rows of a source may be read. */
  constructor(
    select: Select,
    depth: number,
    private readonly isFiltered: (source: Source) => boolean,
  ) {
    this.#select = select;
    this.#depth = depth;
    this.tableAlias = depth === 0 ? '_t' : `_t${depth}`;
    const joins = select.joins.filter((join) => join.kind === 'join');
    this.#tables = [this.tableAlias, ...select.ctes.map(({ name }) => name), ...joins.map(({ name }) => name)];
    this.#columns = new Set([...select.source.columns, ...joins.flatMap(({ source }) => source.columns)]);
    const elements = select.joins.flatMap((join) => (join.kind === 'join' ? [] : join.items.map(({ name }) => name)));
    this.#taken = new Set([...this.#columns, ...elements]);
    // Under a column's name an element would hide that column.
    for (const name of elements) this.#elements.set(name, this.#columns.has(name) ? this.#unused(`_${name}`) : name);
    for (const item of select.items) {
      const isTable = this.#tables.includes(item.name);
      if (!isTable && (!this.#taken.has(item.name) || this.isBare(item))) continue;
      this.#hiding.add(item);
      this.hidesName = true;
      this.hidesJoin ||= isTable || [...this.#elements.values()].includes(item.name);
    }
  }

  /** Whether an item is a column under its own name, and so needs no alias. */
  isBare({ name, node }: SelectItem): boolean {
    if (node.kind !== 'column' || node.name !== name || node.source === undefined || node.subcolumn) return false;
    const { call, isElement } = bindingOf(node);
    if (this.numbered || !this.#select.bindings.includes(call)) return false;
    return isElement ? this.#elements.get(name) === name : this.#select.joins.length === 0;
  }

  /** Decides the items' aliases, which other clauses may then use. */
  nameItems(avoidsHiding: boolean): readonly string[] {
    return (this.#aliases = this.#select.items.map((item) =>
      avoidsHiding && this.#hiding.has(item) ? this.#unused(`_${item.name}`) : item.name,
    ));
  }

  /** The alias under which a node is selected, if this clause can use it and will not mistake it for a column. */
  aliasOf(node: Node): string | undefined {
    if (this.clause !== 'afterSelect' || node.kind === 'column') return undefined;
    const index = this.#select.items.findIndex((item) => item.node === node);
    if (index < 0) return undefined;
    const [item, alias] = [this.#select.items[index], this.#aliases![index]];
    return alias === item.name && this.#hiding.has(item) ? undefined : quoteName(alias);
  }

  /** The name in the result of the item that is this node. Among several, that of the one called `name`. */
  resultName(node: Node, name?: string): string {
    const { items } = this.#select;
    const isSame = ({ node: other }: SelectItem): boolean =>
      other === node ||
      (other.kind === 'column' &&
        node.kind === 'column' &&
        columnSql(other) === columnSql(node) &&
        bindingOf(other).join === bindingOf(node).join);
    const item = items.find((other) => other.name === name && isSame(other)) ?? items.find(isSame);
    if (item) return quoteName(this.#aliases![items.indexOf(item)]);
    throw new ValidationError('interpolate works on selected items of a known type, so it must come after select.');
  }

  /** Whether one of this query's own callbacks was given the binding. */
  made(binding: Binding): boolean {
    return this.#select.bindings.includes((binding as QueryBinding).call);
  }

  /** Whether a column that another builder's callback was given can mean one of this query. */
  resembles(node: ColumnNode): boolean {
    const { origin, join, isElement } = bindingOf(node);
    if (isElement) return this.#elements.has(node.name);
    if (join === undefined) return origin === this.#select.origin;
    return this.hasJoin(join);
  }

  get hasJoins(): boolean {
    return this.#select.joins.length > 0;
  }

  groupsByDocumentIn(node: Node): boolean {
    const { groupBy, groupingSets = [] } = this.#select;
    const keys = [groupBy, ...groupingSets].flat().map((key) => (key.kind === 'selected' ? key.node : key));
    const whole = keys.flatMap((key) => (key.kind === 'column' && !key.subcolumn ? [key.name] : []));
    return (
      whole.length > 0 &&
      [...nodesIn(node)].some((part) => part.kind === 'column' && part.subcolumn && whole.includes(part.name))
    );
  }

  hasJoin(name: string): boolean {
    return this.#select.joins.some((join) => join.kind === 'join' && join.name === name);
  }

  /** Whether the server would take a name for something of this query, before it looked at the queries around. */
  declares(name: string): boolean {
    return (
      this.#tables.includes(name) || this.#taken.has(name) || this.#select.items.some((item) => item.name === name)
    );
  }

  /** Whether an outer join, among those seen, can leave a column's source out of a row. */
  isOptional(node: ColumnNode): boolean {
    const { join: name, isElement } = bindingOf(node);
    if (isElement || !node.canBeNullable) return false;
    let isJoined = name === undefined;
    return this.#select.joins.some((join, index) => {
      if (join.kind !== 'join' || index >= this.joinsSeen) return false;
      if (join.name !== name) return isJoined && join.keepsRight;
      isJoined = true;
      return join.keepsLeft;
    });
  }

  /** The declared type of a column of one of the sources. */
  typeOf(node: ColumnNode): DataType | undefined {
    const { join: name, isElement } = bindingOf(node);
    const joined = this.#select.joins.find((join) => join.kind === 'join' && join.name === name);
    const source = joined?.kind === 'join' ? joined.source : this.#select.source;
    return isElement || node.subcolumn ? undefined : source.typeOf?.(node.name);
  }

  /** @param inner The subqueries that lie between this query and the place where the column is used. */
  column(node: ColumnNode, inner: readonly SelectNames[]): string {
    const read = (wrapper?: AddedColumn['wrapper']): string => {
      const sql = this.#read(node, inner, wrapper);
      return this.numbered?.pass(sql) ?? sql;
    };
    // join_use_nulls would give NULLs too, but a readonly user may not set it and a view does not keep it.
    const isOptional = this.isOptional(node);
    // Under the NULL that a join fills in, an enum has the number 0, on which a comparison with text fails.
    const isEnum = isOptional && this.typeOf(node)?.core.name.startsWith('Enum');
    if (!isEnum && (inner.length === 0 || !this.#mustHideNull(node, inner)))
      return read(isOptional ? 'toNullable' : undefined);
    return `if(${read('isNotNull')}, ${read('assumeNotNull')}, NULL)`;
  }

  /** The columns that the clauses compiled so far want added to a join's source, or to the query's own. */
  addedTo(join: string | undefined): AddedColumn[] {
    return [...(this.#added.get(join)?.values() ?? [])];
  }

  /** The aliases of the elements of all its ARRAY JOINs. */
  get elements(): string[] {
    return Array.from(this.#elements.values(), quoteName);
  }

  /** The aliases of an ARRAY JOIN's element: its own, and the one by which subqueries reach it, if they do. */
  aliasesOfElement(name: string): string[] {
    return [this.#elements.get(name)!, this.#sharedElements.get(name) ?? []].flat();
  }

  /** Whether a subquery could match a row where this column is NULL, which the server would not let it. */
  #mustHideNull(node: ColumnNode, [subquery, ...deeper]: readonly SelectNames[]): boolean {
    const type = this.typeOf(node);
    if (type === undefined || !node.canBeNullable || !(type.holdsNull || this.isOptional(node))) return false;
    // After its grouping, a query has no columns but its keys.
    if (this.clause !== 'where' && this.#select.groupBy.length > 0) return false;
    return deeper.length > 0 || !conjunctsOf(subquery.#select.where).some((test) => comparedIn(test).includes(node));
  }

  #read(node: ColumnNode, inner: readonly SelectNames[], wrapper: AddedColumn['wrapper']): string {
    const { join, isElement } = bindingOf(node);
    if (isElement) {
      const name = inner.length === 0 ? this.#elements.get(node.name)! : this.#share(node.name);
      return columnSql({ ...node, name });
    }
    const isHidden = join !== undefined && inner.some((names) => names.declares(join));
    if (isHidden) return this.#add(node, wrapper, this.#outerName(`${join}_${node.name}`));
    const table = join === undefined ? this.tableAlias : quoteName(join);
    // A subquery that passed on a whole document would read all of it.
    if (!wrapper && !(node.subcolumn && this.#mayBeEnclosed(join))) return `${table}.${columnSql(node)}`;
    return `${table}.${this.#add(node, wrapper, `_${wrapper ?? 'partOf'}_${node.name}`)}`;
  }

  /** An element has no qualifier, and a subquery's table may have any column, declared or not. */
  #share(element: string): string {
    if (!this.#sharedElements.has(element)) this.#sharedElements.set(element, this.#unused(this.#outerName(element)));
    return this.#sharedElements.get(element)!;
  }

  #mayBeEnclosed(name: string | undefined): boolean {
    return this.#select.joins.some(
      (join) =>
        join.kind === 'join' &&
        (join.keepsRight || (join.name === name && (join.keepsLeft || this.isFiltered(join.source)))),
    );
  }

  #outerName(name: string): string {
    return `_outer${this.#depth}_${name}`;
  }

  #add(of: ColumnNode, wrapper: AddedColumn['wrapper'], wanted: string): string {
    const { join } = bindingOf(of);
    const added = this.#added.get(join) ?? new Map<string, AddedColumn>();
    this.#added.set(join, added);
    const key = `${wrapper} ${wanted} ${columnSql(of)}`;
    if (!added.has(key)) added.set(key, { alias: this.#unused(wanted), of, wrapper });
    return quoteName(added.get(key)!.alias);
  }

  #unused(wanted: string): string {
    let name = wanted;
    while (this.declares(name) || /^_t\d*$/.test(name)) name += '_';
    this.#taken.add(name);
    return name;
  }
}
