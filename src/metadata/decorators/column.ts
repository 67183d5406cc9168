import type { Expression } from '../../sql/expressions/expression';
import type { Input } from '../../sql/expressions/operands';
import type { ValueOfName } from '../../types/catalog';
import { isFieldType } from '../../types/custom/custom';
import type { FieldType } from '../../types/field-type';
import { isPlainObject } from '../../types/plain-values';
import type { RowExpression } from '../entity-types';
import { enableJson } from '../instances/json';
import { loadPeer } from '../load-peer';
import { declareOnMember } from './registry';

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
  /** The moment at which the value goes back to its default. */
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
}

/** `unknown` when a property's type agrees with its column's. Otherwise a type that the compile error shows. */
export type Agreement<Property, Value> = unknown extends Value | Property
  ? unknown
  : [null extends Property ? 1 : 0, true] extends [
        null extends Value ? 1 : 0,
        [NonNullable<Property>] extends [Value]
          ? true
          : [Value] extends [Property]
            ? true
            : [Property] extends [Readonly<Value> | undefined]
              ? true
              : false,
      ]
    ? unknown
    : { 'the property must have the type of its column': Value };

/** A property decorator, legacy or standard, that compiles only on a property of the column's type. */
export interface ColumnDecorator<Value> {
  <Target extends object, Name extends string>(
    target: Target,
    property: Name & (Name extends keyof Target ? Agreement<Target[Name], Value> : unknown),
  ): void;
  <Property>(
    target: undefined,
    context: ClassFieldDecoratorContext<unknown, Property> & Agreement<Property, Value>,
  ): void;
}

/** What `@Column` was given. */
export type ColumnDeclaration = ColumnOptions<unknown, never> & { readonly type?: unknown };

/** Makes a property a column of this type. */
export function Column<Value, Entity = Record<string, unknown>>(
  type: FieldType<Value>,
  options?: ColumnOptions<Value, Entity>,
): ColumnDecorator<Value>;
/** Makes a property a column of the ClickHouse type with this name. */
export function Column<const Name extends string, Entity = Record<string, unknown>>(
  type: Name,
  options?: ColumnOptions<ValueOfName<Name>, Entity>,
): ColumnDecorator<ValueOfName<Name>>;
/** Makes a property a column of the type in the options. */
export function Column<Value, Entity = Record<string, unknown>>(
  options: ColumnOptions<Value, Entity> & { readonly type: FieldType<Value> },
): ColumnDecorator<Value>;
/** Makes a property a column of the ClickHouse type named in the options. */
export function Column<const Name extends string, Entity = Record<string, unknown>>(
  options: ColumnOptions<ValueOfName<Name>, Entity> & { readonly type: Name },
): ColumnDecorator<ValueOfName<Name>>;
/** Makes a property a column, of the type that `emitDecoratorMetadata` and reflect-metadata report. */
export function Column<Entity = Record<string, unknown>>(
  options?: ColumnOptions<unknown, Entity>,
): ColumnDecorator<unknown>;
export function Column(first?: unknown, second?: object): ColumnDecorator<unknown> {
  const isOptions = isPlainObject(first) && !isFieldType(first);
  const options: ColumnDeclaration = isOptions ? { ...first } : { ...second, type: first };
  // The compiler's metadata call comes right after this one, and does nothing unless the package is loaded.
  if (options.type === undefined && !('getMetadata' in Reflect)) loadPeer('reflect-metadata');
  return (target: unknown, key: unknown): void => {
    const owner = declareOnMember('Column', options, target, key);
    if (owner) enableJson(owner, [key as string]);
  };
}
