import { DefinitionError } from '../../errors/errors';
import { DataType, type Bound } from '../data-type';
import { sameValue } from '../plain-values';
import type { ColumnData, DataReader } from '../wire/column';
import { addAll, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import { orNull, type JsonDirection, type JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';

function nullableColumn<Value>(nulls: Uint8Array, inner: ColumnData<Value>, plain: boolean): ColumnData<Value | null> {
  return {
    values(from, to) {
      const values = new Array<Value | null>(to - from).fill(null);
      // The filler under a NULL need not be a valid value, so only plain types decode it.
      for (let start = from, end; start < to; start = end + 1) {
        for (end = plain ? to : start; end < to && nulls[end] === 0;) end++;
        if (end === start) continue;
        const run = inner.values(start, end);
        for (let row = start; row < end; row++) if (nulls[row] === 0) values[row - from] = run[row - start];
      }
      return values;
    },
  };
}

export class NullableType<Value = unknown> extends DataType<Value | null> {
  readonly name: string;
  readonly defaultValue = null;
  override readonly holdsNull = true;
  override readonly canBeNullable = false;

  constructor(
    readonly inner: DataType<Value>,
    readonly nullValues: readonly unknown[] = [],
  ) {
    super();
    this.name = `Nullable(${inner.name})`;
    if (inner.canBeNullable) return;
    const fix = inner.name.startsWith('LowCardinality')
      ? 'Write LowCardinality(Nullable(…)).'
      : 'Use the type alone, or make its items Nullable.';
    throw new DefinitionError(`ClickHouse has no ${this.name}. ${fix}`);
  }

  override get castName(): string {
    return `Nullable(${this.inner.castName})`;
  }

  override get core(): DataType {
    return this.inner.core;
  }

  isNull(input: unknown): boolean {
    return input === null || (this.nullValues.length > 0 && this.isListed(input));
  }

  private isListed(input: unknown): boolean {
    const listed = (value: unknown): boolean =>
      this.nullValues.some((item) => item === value || sameValue(item, value));
    return listed(input) || listed(this.inner.toValue(input));
  }

  toValue(input: unknown): Value | null {
    return this.isNull(input) ? null : this.inner.toValue(input);
  }

  override bound(input: unknown): Bound<Value | null> {
    return this.inner.bound(input);
  }

  literal(value: Value | null, dialect?: Dialect): string {
    return value === null ? 'NULL' : this.inner.literal(value, dialect);
  }

  override itemLiteral(value: Value | null, dialect?: Dialect): string {
    return value === null ? 'NULL' : this.inner.itemLiteral(value, dialect);
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return orNull(this.inner.jsonSchema(direction));
  }

  encoder(dialect?: Dialect): Encoder {
    const nulls = new Output();
    const inner = this.inner.encoder(dialect);
    const addInner = inner.add;
    const pad = (): void => {
      nulls.int8(1);
      inner.pad();
    };
    const add = (input: unknown): void => {
      if (this.isNull(input)) return pad();
      nulls.int8(0);
      addInner(input);
    };
    const filler = this.inner.plain && this.nullValues.length === 0 ? this.inner.defaultValue : undefined;
    const all = (inputs: ArrayLike<unknown>): boolean => {
      const offset = nulls.claim(inputs.length);
      const { bytes } = nulls;
      const filled = new Array<unknown>(inputs.length);
      for (let index = 0; index < filled.length; index++) {
        const input = inputs[index];
        bytes[offset + index] = input === null ? 1 : 0;
        filled[index] = input === null ? filler : input;
      }
      addAll(addInner, filled);
      return true;
    };
    return {
      add: filler === undefined ? add : Object.assign(add, { all }),
      pad,
      truncate: (rows) => {
        nulls.truncate(rows);
        inner.truncate(rows);
      },
      byteLength: () => nulls.length + inner.byteLength(),
      prefix: inner.prefix,
      data: () => [...nulls.pieces(), ...inner.data()],
    };
  }

  *open(input: Input): Reading<DataReader<Value | null>> {
    const read = yield* this.inner.open(input);
    const { plain } = this.inner;
    return function* (rows) {
      const nulls = yield* input.take(rows);
      return nullableColumn(nulls, yield* read(rows), plain);
    };
  }

  override *readValue(input: Input): Reading<Value | null> {
    return (yield* input.byte()) === 0 ? yield* this.inner.readValue(input) : null;
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    const isNull = this.isNull(input);
    output.int8(Number(isNull));
    if (!isNull) this.inner.writeValue(output, input, dialect);
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined {
    if (wire instanceof NullableType) return nullableOf(readAs(this.inner, wire.inner as DataType));
    return wire.holdsNull ? undefined : readAs(this.inner, wire);
  }
}

/** The type that also holds NULL, where ClickHouse has one. */
export function nullableOf(type: DataType): DataType {
  return type.canBeNullable ? new NullableType(type) : type;
}
