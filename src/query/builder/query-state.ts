import type { ConnectionSet } from '../../connection/connection-set';
import type { RunOptions } from '../../connection/options/options';
import type { RoutingHints } from '../../connection/router';
import { checkSettings } from '../../connection/options/settings';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { tableOf, type Catalog } from '../../metadata/catalog';
import type { ColumnSet } from '../../metadata/column-set';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { plainColumn } from '../../sql/expressions/elements';
import type { Binding } from '../../sql/expressions/nodes';
import { checkOptions } from '../../sql/statements/ordering';
import { selectFrom, sourceOf, type Query, type Select, type Source } from '../../sql/statements/select-tree';
import type { Term } from '../../sql/expressions/term';

/** What queries need of their DataSource. */
export interface QueryEnvironment {
  readonly connections: ConnectionSet;
  readonly catalog: Catalog;
}

/** How and where a query runs. */
export interface QueryOptions extends RunOptions {
  /** The alias to run on, in place of the router's choice. */
  readonly using?: string;
  /** Passed to the router. */
  readonly hints?: RoutingHints;
}

/** The items that a query gives. */
export interface Selection {
  readonly names: readonly string[];
  readonly terms: readonly Term[];
  /** Set when the names are properties, and the rows instances, of this entity. */
  readonly entity?: EntityMetadata;
}

/** Something that rows are read from, with its columns. */
export interface Relation {
  readonly source: Source;
  /** Set when its rows are entities. */
  readonly entity?: EntityMetadata;
  /** The names that are read when none are chosen. */
  readonly defaults: readonly string[];
  columns(source: Binding | string): ColumnSet;
}

/** Everything that a builder knows. It is never changed. */
export interface QueryState {
  readonly environment: QueryEnvironment;
  /** The entity that decides the routing, and that `$table` stands for. */
  readonly root: EntityMetadata;
  readonly relation: Relation;
  /** The tree so far, without its items. */
  readonly tree: Select;
  /** The joined tables and the elements of ARRAY JOINs, by name. */
  readonly joined: ReadonlyMap<string, ColumnSet | Term>;
  readonly selection?: Selection;
  readonly options: QueryOptions;
}

export function tableRelation(entity: EntityMetadata): Relation {
  return {
    source: { from: tableOf(entity), columns: entity.storedNames },
    entity,
    defaults: entity.columns.filter(({ selected }) => selected).map(({ property }) => property),
    columns: (source) => entity.columnSet(source),
  };
}

export function namedTerms(label: string, names: readonly string[], termAt: (index: number) => Term): ColumnSet {
  return {
    label,
    names: () => names,
    term: (name) => (names.includes(name) ? termAt(names.indexOf(name)) : undefined),
    unknown: (name) =>
      new ValidationError(`${show(name)} is not selected. Use one of ${names.join(', ')}.`, { entity: label }),
  };
}

export function queryRelation(label: string, query: Query, { names, terms, entity }: Selection): Relation {
  return {
    source: sourceOf(query),
    entity,
    defaults: names,
    columns: (source) => namedTerms(label, names, (index) => plainColumn(names[index], terms[index].type, source)),
  };
}

export function initialState(
  environment: QueryEnvironment,
  root: EntityMetadata,
  relation: Relation,
  options: QueryOptions,
): QueryState {
  return { environment, root, relation, tree: selectFrom(relation.source), joined: new Map(), options };
}

export function withTree(state: QueryState, changes: Partial<Select>): QueryState {
  return { ...state, tree: { ...state.tree, ...changes } };
}

/** Options with later ones on top. Settings add up. */
export function mergeOptions(base: QueryOptions, more: QueryOptions | undefined): QueryOptions {
  if (more === undefined) return base;
  const given = Object.entries(checkOptions('the query options', more, QUERY_OPTIONS)).filter(
    ([, value]) => value !== undefined,
  );
  const settings = more.settings === undefined ? base.settings : { ...base.settings, ...checkSettings(more.settings) };
  return { ...base, ...Object.fromEntries(given), settings };
}

export const QUERY_OPTIONS: readonly string[] = ['settings', 'signal', 'using', 'queryId', 'timeoutMs', 'hints'];
