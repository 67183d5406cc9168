import type { AggregateState } from '../../types/aggregate-state';
import type { ValueOfName } from '../../types/catalog';
import { isFieldType } from '../../types/custom/custom';
import type { FieldType, ValueOf } from '../../types/field-type';
import { isPlainObject } from '../../types/plain-values';
import { enableJson } from '../instances/json';
import { isAbsent } from '../load-peer';
import type { ColumnDeclaration, ColumnOptions } from './column-options';
import { declareOnMember } from './registry';

/** `unknown` when a property's type agrees with its column's. Otherwise a type that the compile error shows. */
export type Agreement<Property, Value> = unknown extends Value | Property
  ? unknown
  : // A state is never read, so its property may have any type. One that names a state must name the right one.
    [Value, [NonNullable<Property>] extends [AggregateState] ? 1 : 0] extends [AggregateState, 0]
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

/**
 * `void` when a property's type agrees with its column's. A decorator may return nothing else, so any other result is
 * a compile error of one line, which shows it.
 */
export type ColumnCheck<Property, Value> =
  unknown extends Agreement<Property, Value>
    ? void
    : [null extends Property ? 1 : 0, null extends Value ? 1 : 0] extends [1, 0]
      ? { 'use t.Nullable(...), or the property must have the type of its column': Value }
      : { 'the property must have the type of its column': Value };

/** A property decorator, legacy or standard, that compiles only on a property of the column's type. */
export interface ColumnDecorator<Value> {
  <Target extends object, Name extends string>(
    target: Target,
    property: Name,
  ): Name extends keyof Target ? ColumnCheck<Target[Name], Value> : void;
  <Property>(target: undefined, context: ClassFieldDecoratorContext<unknown, Property>): ColumnCheck<Property, Value>;
}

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
// The compiler reports only the last overload that it tried, so this one makes it name the option that is wrong.
/** Makes a property a column of this type. */
export function Column<const Type extends FieldType | string, Entity = Record<string, unknown>>(
  type: Type,
  options: ColumnOptions<Type extends string ? ValueOfName<Type> : ValueOf<Type>, Entity>,
): ColumnDecorator<Type extends string ? ValueOfName<Type> : ValueOf<Type>>;
export function Column(first?: unknown, second?: object): ColumnDecorator<unknown> {
  const isOptions = isPlainObject(first) && !isFieldType(first);
  const options: ColumnDeclaration = isOptions ? { ...first } : { ...second, type: first };
  // The compiler's metadata call comes right after this one, and does nothing unless the package is loaded.
  if (options.type === undefined && !('getMetadata' in Reflect)) loadReflectMetadata();
  const decorate = (target: unknown, key: unknown): void => {
    const owner = declareOnMember('Column', options, target, key);
    if (owner) enableJson(owner, [key as string]);
  };
  return decorate;
}

function loadReflectMetadata(): void {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- decorators cannot wait for `import()`
    require('reflect-metadata');
  } catch (error) {
    if (!isAbsent(error, 'reflect-metadata')) throw error;
  }
}
