import { DataType, type Bound } from '../data-type';
import type { DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import type { JsonDirection, JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import type { Output } from '../wire/output';

/** Another name for a type, with the same values and bytes: a geo type, or SimpleAggregateFunction. */
export class WrapperType<Value = unknown> extends DataType<Value> {
  override readonly holdsNull: boolean;
  override readonly canBeNullable: boolean = false;
  override readonly plain: boolean;
  override readonly opaque: boolean;

  constructor(
    readonly name: string,
    readonly inner: DataType<Value>,
  ) {
    super();
    this.holdsNull = inner.holdsNull;
    this.plain = inner.plain;
    this.opaque = inner.opaque;
  }

  get defaultValue(): Value {
    return this.inner.defaultValue;
  }

  override get castName(): string {
    return this.inner.castName;
  }

  override get core(): DataType {
    return this.inner.core;
  }

  toValue(input: unknown): Value {
    return this.inner.toValue(input);
  }

  override bound(input: unknown): Bound<Value> {
    return this.inner.bound(input);
  }

  literal(value: Value, dialect?: Dialect): string {
    return this.inner.literal(value, dialect);
  }

  override itemLiteral(value: Value, dialect?: Dialect): string {
    return this.inner.itemLiteral(value, dialect);
  }

  override comparable(sql: string): string {
    return this.inner.comparable(sql);
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return this.inner.jsonSchema(direction);
  }

  encoder(dialect?: Dialect): Encoder {
    return this.inner.encoder(dialect);
  }

  open(input: Input): Reading<DataReader<Value>> {
    return this.inner.open(input);
  }

  override readValue(input: Input): Reading<Value> {
    return this.inner.readValue(input);
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    this.inner.writeValue(output, input, dialect);
  }
}
