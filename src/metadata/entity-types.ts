import type { Expression } from '../sql/expressions/expression';
import type { Input } from '../sql/expressions/operands';

/** The names of an entity's properties, without its methods. */
export type PropertyOf<Entity> = keyof {
  [
    Key in keyof Entity as Entity[Key] extends (...args: never[]) => unknown
      ? 0 extends 1 & Entity[Key]
        ? Key
        : never
      : Key
  ]: 0;
} &
  keyof Entity &
  string;

/** An entity's columns as expressions: what a callback such as `(p) => p.height.gt(1.75)` is given. */
export type Columns<Entity> = { readonly [Key in PropertyOf<Entity>]: Expression<Exclude<Entity[Key], undefined>> };

/** Values for a new entity. What is left out takes its default. */
export type EntityInput<Entity> = { readonly [Key in PropertyOf<Entity>]?: Input<Entity[Key]> };

/** An expression, or a callback that makes one from an entity's columns. */
export type RowExpression<Entity> = Expression | ((columns: Columns<Entity>) => Expression);

/** A part of a table's key: a property's name, an expression, or a callback that gives one or several. */
export type Key<Entity> =
  PropertyOf<Entity> | Expression | ((columns: Columns<Entity>) => Expression | readonly Expression[]);

/** One key or several. */
export type Keys<Entity> = Key<Entity> | readonly Key<Entity>[];
