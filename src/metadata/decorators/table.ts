import type { Expression } from '../../sql/expressions/expression';
import type { EntityClass } from '../../sql/expressions/nodes';
import type { Keys, RowExpression } from '../entity-types';
import { enableJson } from '../instances/json';
import { declareOnClass, pendingNames } from './registry';

/** A class decorator, legacy or standard, whose options are checked against the class. */
export type EntityDecorator<Entity extends object> = (
  target: EntityClass<Entity>,
  context?: ClassDecoratorContext,
) => void;

/** The aliases that an entity's statements go to. Each takes one alias or several. */
export interface RoutingOptions {
  /** Reads go to a random one. Default: `write`. */
  readonly read?: string | readonly string[];
  /** Writes go to a random one. Default: `default`. */
  readonly write?: string | readonly string[];
  /** Schema changes that ClickHouse replicates go to a random one. Default: `write`. */
  readonly migrateReplicated?: string | readonly string[];
  /** Other schema changes go to all of these. Default: all of the others. */
  readonly migrateNonReplicated?: string | readonly string[];
}

/** The options of `@Table`. */
export interface TableOptions {
  /** Default: the class's name through the naming strategy, else in lower case. */
  readonly name?: string;
  /** The database of a table that is not in the DataSource's own. */
  readonly database?: string;
  readonly comment?: string;
  /** Refuses writes, and leaves the table's schema alone. */
  readonly readonly?: boolean;
  readonly routing?: RoutingOptions;
  /** The former name of the table, view or dictionary, so that a migration renames it instead of creating another. */
  readonly renamedFrom?: string;
}

/** The options of `@Index`. */
export interface IndexOptions<Entity> {
  readonly on: Keys<Entity>;
  /** The kind of index with its arguments, such as `'minmax'` or `'ngrambf_v1(3, 256, 2, 0)'`. */
  readonly type: string | Expression;
  /** The granules that one entry covers. */
  readonly granularity?: number;
}

/** A decorator that records a declaration for its class. */
export function classDecorator<Entity extends object>(
  kind: string,
  name: string,
  options: unknown,
): EntityDecorator<Entity> {
  return (target, context) => {
    declareOnClass(target, { kind, name, options });
    enableJson(target, pendingNames('Column', context?.metadata));
  };
}

/** Names an entity's table. */
export function Table(name?: string, options?: Omit<TableOptions, 'name'>): EntityDecorator<object>;
/** Names and describes an entity's table. */
export function Table(options: TableOptions): EntityDecorator<object>;
export function Table(first?: string | TableOptions, second?: TableOptions): EntityDecorator<object> {
  return classDecorator('Table', '', typeof first === 'object' ? first : { ...second, name: first });
}

/** Adds a data-skipping index. */
export function Index<Entity extends object>(
  name: string,
  options: NoInfer<IndexOptions<Entity>>,
): EntityDecorator<Entity> {
  return classDecorator('Index', name, options);
}

/** Adds a constraint that the server checks on each insert. */
export function Check<Entity extends object>(
  name: string,
  condition: NoInfer<RowExpression<Entity>>,
): EntityDecorator<Entity> {
  return classDecorator('Check', name, condition);
}
