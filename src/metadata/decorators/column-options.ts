import type { Expression } from '../../sql/expressions/expression';
import type { Input } from '../../sql/expressions/operands';
import type { RowExpression } from '../entity-types';

/** The options of `@Column`. `default`, `defaultFrom`, `materialized` and `alias` exclude one another. */
export interface ColumnOptions<Value = unknown, Entity = Record<string, unknown>> {
  /** The column's name. Default: the property's, through the naming strategy. */
  readonly name?: string;
  /** What an omitted value becomes: a value, a function that is run for each row, or an expression for the server. */
  readonly default?: NoInfer<Input<Value> | (() => Input<Value>) | Expression>;
  /** A default that the server computes from the row's other columns. */
  readonly defaultFrom?: RowExpression<Entity>;
  /** Computed by the server on insert, and stored. It is read like any column and never sent. */
  readonly materialized?: RowExpression<Entity>;
  /** Computed by the server on each read. It is never sent. */
  readonly alias?: RowExpression<Entity>;
  /** Sent for other columns' expressions to use, but not stored or read. */
  readonly ephemeral?: boolean;
  /** The compression codecs, such as `'Delta, ZSTD(3)'`. */
  readonly codec?: string;
  /** The time at which the value goes back to its default. */
  readonly ttl?: RowExpression<Entity>;
  readonly comment?: string;
  /** Read, but never sent. */
  readonly readonly?: boolean;
  /** Omitting the value is an error. */
  readonly required?: boolean;
  /** With `false`, it is read only when it is asked for by name. */
  readonly select?: boolean;
  /** The column's former name, so that a migration renames it instead of dropping it. */
  readonly renamedFrom?: string;
  /** How a migration makes the new type's values from the stored ones, when it changes the column's type. */
  readonly convert?: RowExpression<Entity>;
  /** The name of a scope, such as `'tenant'`. Reads and writes are then held to the value that `withScope` gives it. */
  readonly scope?: string;
  /** Not an option here. Write the type as `t.Nullable(…)`. */
  readonly nullable?: 'Leave nullable out, and write the type as t.Nullable(...)';
}

/** What `@Column` was given. */
export type ColumnDeclaration = ColumnOptions<unknown, never> & { readonly type?: unknown };
