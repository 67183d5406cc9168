import type { JsonDirection, JsonSchema } from './json-schema';

/**
 * The type of a column: which inputs it takes, what a property holds, and how that is stored.
 * Subclass it for a custom type. The built-in ones are on {@link t}.
 *
 * @typeParam Value - What the entity's property holds.
 * @typeParam Stored - The value of the storage type.
 */
export abstract class FieldType<Value = unknown, Stored = unknown> {
  /** The column's real type. */
  abstract readonly storage: FieldType<Stored>;

  /** What an omitted value becomes when the column has no `default`. */
  abstract readonly defaultValue: Value;

  /** Converts any accepted input, the stored form and the JSON form included. Throws for anything else. */
  abstract toValue(input: unknown): Value;

  /** Converts a value to one of the storage type. The result is a value, never SQL. */
  abstract toDb(value: Value): Stored;

  /** Replaces {@link FieldType.toValue} on reads. */
  fromDb?(stored: Stored): Value;

  /** Describes a value's JSON form, for API schemas. Without it they allow any JSON. */
  jsonSchema?(direction: JsonDirection): JsonSchema;
}

/** The TypeScript type that a field type gives a property. */
export type ValueOf<Type> = Type extends { toValue(input: unknown): infer Value } ? Value : never;
