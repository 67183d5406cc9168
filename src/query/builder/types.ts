import type { Columns, PropertyOf } from '../../metadata/entity-types';
import type { Expression } from '../../sql/expressions/expression';
import type { EntityClass } from '../../sql/expressions/nodes';
import type { Subquery } from '../../sql/expressions/operands';
import type { RowSource } from '../../sql/statements/row-source';
import type { Direction, OrderOptions } from '../../sql/statements/ordering';

/** No names yet. */
export type NoNames = Record<never, never>;

/** A callback's second argument: the joined tables, the elements of ARRAY JOINs and the selected items. */
export type Names<Joined, Selected> = Joined & {
  readonly [Name in keyof Selected as Exclude<Name, TableNames<Joined>>]: Expression<Selected[Name]>;
};

/** The names of the joined tables, which a selected item does not replace. */
export type TableNames<Joined> = {
  [Name in keyof Joined]: Joined[Name] extends Expression ? never : Name;
}[keyof Joined];

/** A key to sort, group or limit by: the name of a property or an item, an expression, or a callback for some. */
export type QueryKey<Entity, Joined, Selected> =
  | PropertyOf<Entity>
  | (Exclude<keyof Joined, TableNames<Joined>> & string)
  | (keyof Selected & string)
  | Expression
  | ((columns: Columns<Entity>, names: Names<Joined, Selected>) => Expression | readonly Expression[]);

/** Sort directions by name, in the order in which they apply. */
export type OrderBy<Name extends string> = { readonly [Key in Name]?: Direction | OrderOptions };

/** What a subquery gives as a value: its one item, or null. Several items are a tuple of the server's making. */
export type ScalarOf<Row, Key extends keyof Row = keyof Row> = Key extends unknown
  ? keyof Row extends Key
    ? Row[Key] | null
    : unknown
  : never;

// `& {}` makes editors show the row's properties, and not the name of the type that works them out.

/** The row that selected items give. */
export type RowOf<Items> = {
  -readonly [Name in keyof Items]: Items[Name] extends Expression<infer Value>
    ? Value
    : Items[Name] extends Subquery<infer Row>
      ? ScalarOf<Row>
      : Items[Name];
} & {};

/** How the items of a filled row follow from the row before it. */
export type Interpolation<Row> = { readonly [Key in PropertyOf<Row>]?: (previous: Columns<Row>) => Expression };

/** A row with the same items, of any types. */
export type Alike<Row> = Record<PropertyOf<Row>, unknown> | Row;

/** A row of a union. */
export type United<Row, Other> = [Other] extends [Row]
  ? Row
  : { [Key in PropertyOf<Row>]: Row[Key] | Other[Key & keyof Other] } & {};

/** A row of a side that an outer join can leave out. Arrays are then empty, as ClickHouse has no NULL for them. */
export type Unmatched<Row> = {
  [Key in PropertyOf<Row>]: Row[Key] extends readonly unknown[] | ReadonlyMap<unknown, unknown>
    ? Row[Key]
    : string extends keyof Row[Key]
      ? Row[Key]
      : Row[Key] | null;
} & {};

/** The earlier joins, after a RIGHT or FULL JOIN. */
export type UnmatchedJoins<Joined> = {
  readonly [Name in keyof Joined]: Joined[Name] extends Expression
    ? Joined[Name]
    : Columns<Unmatched<RowOf<Joined[Name]>>>;
};

/** What can be joined or selected from: an entity's table, another query, or a fragment's `rows()`. */
export type QuerySource<Row> = EntityClass<Row & object> | Subquery<Row> | RowSource<Row>;

/** The earlier joins and one more. */
export type WithJoin<Joined, Name extends string, Row> = Joined & { readonly [Key in Name]: Columns<Row> };

/** The element of an array, or the entry of a map. */
export type ElementOf<Value> = Value extends readonly (infer Item)[]
  ? Item
  : Value extends ReadonlyMap<infer Key, infer Item>
    ? [Key, Item]
    : Value extends Record<string, infer Item>
      ? [string, Item]
      : unknown;

/** The elements of the arrays that an ARRAY JOIN takes by name. */
export type Elements<Arrays> = { readonly [Name in keyof Arrays]: Expression<ElementOf<Arrays[Name]>> };
