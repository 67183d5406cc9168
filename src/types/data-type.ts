import { FieldType } from './field-type';
import type { ColumnData, DataReader } from './wire/column';
import { addAll, type Encoder } from './wire/encoder';
import type { Input, Reading } from './wire/input';
import type { JsonDirection, JsonSchema } from './json-schema';
import type { Dialect } from './dialect';
import type { Output } from './wire/output';

/** The storable value nearest to a filter's bound, and the side of it on which the bound lies. */
export interface Bound<Value> {
  readonly value: Value;
  readonly side: -1 | 0 | 1;
}

/** A type with everything that the rest of Colonnade needs: its name, its SQL literal and its Native column. */
export abstract class DataType<Value = unknown> extends FieldType<Value, Value> {
  /** The name as ClickHouse prints it. */
  abstract readonly name: string;

  /** Whether `null` is one of its values. */
  readonly holdsNull: boolean = false;

  /** Whether ClickHouse allows it inside Nullable. */
  readonly canBeNullable: boolean = true;

  /** Whether any bytes decode, to primitives. Then fillers may be decoded too, and values may be shared. */
  readonly plain: boolean = false;

  /** Whether its values cannot travel as rows, like aggregate states. */
  readonly opaque: boolean = false;

  get storage(): FieldType<Value> {
    return this;
  }

  /** The name to use in a CAST, without the wrappers that only affect storage. */
  get castName(): string {
    return this.name;
  }

  /** The type inside any Nullable, LowCardinality or alias. */
  get core(): DataType {
    return this;
  }

  toDb(value: Value): Value {
    return value;
  }

  /** SQL for exactly this value, fit to compare with a column of the type. Give `dialect` if it is to be stored. */
  abstract literal(value: Value, dialect?: Dialect): string;

  /** The literal inside an array or a map, where the server looks for a type common to all items. */
  itemLiteral(value: Value, dialect?: Dialect): string {
    return this.literal(value, dialect);
  }

  /** Converts the operand of `<` or `>`, which need not be storable. */
  bound(input: unknown): Bound<Value> {
    return { value: this.toValue(input), side: 0 };
  }

  /** Wraps SQL of this type so that `=` means equal values. */
  comparable(sql: string): string {
    return sql;
  }

  override jsonSchema(_direction: JsonDirection): JsonSchema {
    return {};
  }

  abstract encoder(dialect?: Dialect): Encoder;

  /** Reads the column's prefix. */
  abstract open(input: Input): Reading<DataReader<Value>>;

  /** Reads one value in the row-wise form that Dynamic and JSON use for rare types. */
  *readValue(input: Input): Reading<Value> {
    const read = yield* this.open(input);
    return (yield* read(1)).values(0, 1)[0];
  }

  /** Validates one value, and writes it in the form that `readValue` reads. */
  writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    writeEncoded(output, this.encoder(dialect), [input]);
  }

  /** A type that reads the bytes of `wire` straight into values of this one, if there is one. See `readAs`. */
  adapt?(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined;

  protected cast(sql: string): string {
    return `CAST(${sql} AS ${this.castName})`;
  }

  override toString(): string {
    return this.name;
  }
}

/** A type whose column has no prefix. */
export abstract class ScalarType<Value> extends DataType<Value> {
  abstract read(input: Input, rows: number): Reading<ColumnData<Value>>;

  *open(input: Input): Reading<DataReader<Value>> {
    yield* input.wait(0);
    return (rows) => this.read(input, rows);
  }
}

/** Writes values of a {@link ScalarType}, whose column is nothing but its values in their row-wise form. */
export function writeEncoded(output: Output, encoder: Encoder, inputs: ArrayLike<unknown>): void {
  addAll(encoder.add, inputs);
  for (const piece of encoder.data()) output.raw(piece);
}

/** The bound for `value` on a type that holds `min` to `max`. `side` says whether `value` was rounded down. */
export function clampBound<T extends number | bigint>(value: T, side: 0 | 1, min: T, max: T): Bound<T> {
  if (value < min) return { value: min, side: -1 };
  return value > max ? { value: max, side: 1 } : { value, side };
}
