import type { ConnectionSet } from '../../connection/connection-set';
import { RUN_OPTION_NAMES } from '../../connection/options/call-options';
import type { RunOptions } from '../../connection/options/options';
import type { RoutingHints } from '../../connection/router';
import { checkSettings } from '../../connection/options/settings';
import type { Catalog } from '../../metadata/catalog';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { checkOptions } from '../../sql/statements/ordering';
import { selectFrom, type Select } from '../../sql/statements/select-tree';
import type { DataType } from '../../types/data-type';
import type { Relation, Selection } from './relation';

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

/** What a query knows by a name of the user's choice: a joined table, or the element of an ARRAY JOIN. */
export type Joined =
  | { readonly kind: 'table'; readonly relation: Relation; readonly isOptional: boolean }
  | { readonly kind: 'element'; readonly type?: DataType };

/** What a query passes on to one that reads its rows. */
export interface QueryOrigin {
  readonly environment: QueryEnvironment;
  /** The entity that decides the routing, and that `$table` stands for. A query of hand-written rows has none. */
  readonly root?: EntityMetadata;
  /** What errors call the query. */
  readonly label: string;
  readonly options: QueryOptions;
}

/** Everything that a builder knows. It is never changed. */
export interface QueryState extends QueryOrigin {
  readonly relation: Relation;
  /** The tree so far, without its items. */
  readonly tree: Select;
  /** The tree before any clause was added. */
  readonly initialTree: Select;
  readonly joined: ReadonlyMap<string, Joined>;
  readonly selection?: Selection;
}

export function initialState({ environment, root, label, options }: QueryOrigin, relation: Relation): QueryState {
  const tree = selectFrom(relation.source);
  return { environment, root, label, options, relation, tree, initialTree: tree, joined: new Map() };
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

export const QUERY_OPTIONS: readonly string[] = [...RUN_OPTION_NAMES, 'using', 'hints'];
