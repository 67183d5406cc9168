import type { EnumDefinition } from './text/enum';
import type { FieldType, ValueOf } from './field-type';
import type { AggregateState } from './aggregate-state';

/** A number. `Typed` is the typed array that holds many of them. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- without members, one width is assignable to another
export interface NumberField<Typed = never> extends FieldType<number> {}

/** An array of numbers. */
export interface NumberArrayField<Item, Typed> extends FieldType<Item[]> {
  /** Held as a typed array, such as a `Float32Array`, which is several times quicker to read. */
  asTypedArray(): FieldType<Typed>;
}

/** An integer of 64 bits or more, held as a `bigint`. `Typed` is the typed array that holds many of them, if any. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- as for NumberField
export interface BigIntField<Typed = never> extends FieldType<bigint> {
  /** Held as a `number`. A value beyond 2^53 throws, when written and when read. */
  asNumber(): FieldType<number>;
  /** Held as decimal text. */
  asString(): FieldType<string>;
}

/** The typed array for the values of a type, or `never`. */
export type TypedArrayOf<Field> = Field extends BigIntField<infer Typed> | NumberField<infer Typed>
  ? Extract<Typed, ArrayBufferView>
  : never;

/** The type that `t.Array` gives. */
export type ArrayField<Item, Typed> = [Typed] extends [never] ? FieldType<Item[]> : NumberArrayField<Item, Typed>;

/** An exact decimal, held as text. */
export interface DecimalField extends FieldType<string> {
  /** Held as a `number`. A value with more digits than a number keeps throws. */
  asNumber(): FieldType<number>;
}

/** A timestamp to the second, held as a `Date`. */
export interface DateTimeField extends FieldType<Date> {
  /** The same type with a declared time zone, in which text without a zone is read. */
  in(zone: string): FieldType<Date>;
}

/** A timestamp finer than a second: a `Date` up to milliseconds, ISO text beyond. */
export interface DateTime64Field<Value> extends FieldType<Value> {
  /** Held as a `Date`, which cuts it to milliseconds. */
  asDate(): FieldType<Date>;
}

/** What a property of an enum column holds: a label, or a member of a TypeScript enum. */
export type EnumValue<Definition> = Definition extends readonly (infer Label)[]
  ? Label
  : Definition[keyof Definition] extends string
    ? Definition[keyof Definition]
    : // Any number is assignable to a numeric enum, though as text it is only its members.
      [number, `${number}` extends `${Definition[keyof Definition] & number}` ? 'any' : 'some'] extends [
          Definition[keyof Definition],
          'some',
        ]
      ? Definition[keyof Definition]
      : `${keyof Definition & (string | number)}`;

/** What a property of a Map column holds. */
export type MapValue<Key, Value> = [Key] extends [string]
  ? string extends Key
    ? Record<string, Value>
    : Partial<Record<Key, Value>>
  : Map<Key, Value>;

/** The values of a tuple's or a Nested's elements. */
export type ElementValues<Elements> = { -readonly [Key in keyof Elements]: ValueOf<Elements[Key]> };

/** A position: x and y, or longitude and latitude. */
export type Point = [number, number];

/** The built-in column types, named as ClickHouse names them. */
export interface TypeCatalog {
  readonly Int8: NumberField<Int8Array>;
  readonly Int16: NumberField<Int16Array>;
  readonly Int32: NumberField<Int32Array>;
  readonly UInt8: NumberField<Uint8Array>;
  readonly UInt16: NumberField<Uint16Array>;
  readonly UInt32: NumberField<Uint32Array>;
  readonly Int64: BigIntField<BigInt64Array>;
  readonly Int128: BigIntField;
  readonly Int256: BigIntField;
  readonly UInt64: BigIntField<BigUint64Array>;
  readonly UInt128: BigIntField;
  readonly UInt256: BigIntField;
  /** Reads as the shortest decimal that stores the same. */
  readonly BFloat16: NumberField<Float32Array>;
  /** Reads as the shortest decimal that stores the same: 1.59, not 1.590000033. */
  readonly Float32: NumberField<Float32Array>;
  readonly Float64: NumberField<Float64Array>;
  readonly Bool: FieldType<boolean>;
  /** UTF-8 text. Bytes that are not UTF-8 read as U+FFFD: use `Bytes` for those. */
  readonly String: FieldType<string>;
  /** A String column as raw bytes. */
  readonly Bytes: FieldType<Uint8Array>;
  readonly UUID: FieldType<string>;
  readonly IPv4: FieldType<string>;
  readonly IPv6: FieldType<string>;
  /** A day from 1970 to 2149, as `YYYY-MM-DD`. */
  readonly Date: FieldType<string>;
  /** A day from 1900 to 2299, as `YYYY-MM-DD`. */
  readonly Date32: FieldType<string>;
  /** A second from 1970 to 2106. */
  readonly DateTime: DateTimeField;
  /** A time of day or a duration, as `HH:MM:SS`. */
  readonly Time: FieldType<string>;
  /** A value of any type. */
  readonly Dynamic: FieldType<unknown>;
  readonly Point: FieldType<Point>;
  readonly Ring: FieldType<Point[]>;
  readonly LineString: FieldType<Point[]>;
  readonly MultiLineString: FieldType<Point[][]>;
  readonly Polygon: FieldType<Point[][]>;
  readonly MultiPolygon: FieldType<Point[][][]>;
  /** Any of the geo types. A list of points is stored as a LineString, and a list of lists as a Polygon. */
  readonly Geometry: FieldType<Point | Point[] | Point[][] | Point[][][] | null>;

  /** Text of up to `size` bytes. The padding is removed on reading. */
  FixedString(size: number): FieldType<string>;
  /** A FixedString column as exactly `size` raw bytes. */
  FixedBytes(size: number): FieldType<Uint8Array>;
  /** An exact number of `precision` digits, `scale` of them after the point. */
  Decimal(precision: number, scale: number): DecimalField;
  /** A timestamp with `precision` digits after the second: from the year 0 to 9999, or 1900 to 2299 before 26.7. */
  DateTime64<const Precision extends number = 3>(
    precision?: Precision,
    zone?: string,
  ): DateTime64Field<number extends Precision ? Date | string : Precision extends 0 | 1 | 2 | 3 ? Date : string>;
  /** A time of day or a duration with `precision` digits after the second. */
  Time64(precision?: number): FieldType<string>;
  /** One of up to 256 labels. */
  Enum8<const Definition extends EnumDefinition>(definition: Definition): FieldType<EnumValue<Definition>>;
  /** One of up to 65,536 labels. */
  Enum16<const Definition extends EnumDefinition>(definition: Definition): FieldType<EnumValue<Definition>>;
  /** An array. One of numbers has `asTypedArray()`. */
  Array<Item, Field = unknown>(item: FieldType<Item> & Field): ArrayField<Item, TypedArrayOf<Field>>;
  /** A vector of exactly `dimension` numbers, stored bit by bit so that a search can read fewer of their bits. */
  QBit(element: FieldType<number>, dimension: number): FieldType<number[]>;
  /** A tuple: an array for a list of types, an object for named ones. */
  Tuple<const Elements extends readonly FieldType[] | Readonly<Record<string, FieldType>>>(
    elements: Elements,
  ): FieldType<ElementValues<Elements>>;
  /** An array of objects. `flatten: false` is for a table that was created with `flatten_nested = 0`. */
  Nested<Elements extends Readonly<Record<string, FieldType>>>(
    elements: Elements,
    options?: { flatten?: boolean },
  ): FieldType<ElementValues<Elements>[]>;
  /** A plain object for string keys, else a `Map`. */
  Map<Key, Value>(key: FieldType<Key>, value: FieldType<Value>): FieldType<MapValue<Key, Value>>;
  /** The type or `null`. Inputs listed in `nullValues` become `null`. */
  Nullable<Value>(inner: FieldType<Value>, options?: { nullValues?: Iterable<unknown> }): FieldType<Value | null>;
  /** The type, stored as a dictionary of its distinct values. */
  LowCardinality<Value>(inner: FieldType<Value>): FieldType<Value>;
  /** The type, combined by the function `name` when parts merge. */
  SimpleAggregateFunction<Value>(name: string, inner: FieldType<Value>): FieldType<Value>;
  /** The state of an aggregate. It is written with `-State`, read with `-Merge`, and never selected as it is. */
  AggregateFunction<First = unknown>(
    name: string,
    ...args: [] | [first: FieldType<First>, ...others: FieldType[]] | FieldType[]
  ): FieldType<AggregateState<First>>;
  /** A JSON document. `parameters` is what ClickHouse takes in brackets: limits, typed paths and SKIP clauses. */
  JSON<Document extends object = Record<string, unknown>>(parameters?: string): FieldType<Document>;
  /** One of several types, or `null`. A value takes the first member that keeps it as it is. */
  Variant<const Members extends readonly FieldType[]>(...members: Members): FieldType<ValueOf<Members[number]> | null>;
}

/** The TypeScript type of a ClickHouse type name. `unknown` for names that are too rich to check. */
export type ValueOfName<Name extends string> = Name extends ` ${infer Trimmed}` | `${infer Trimmed} `
  ? ValueOfName<Trimmed>
  : Name extends `Nullable(${infer Inner})`
    ? ValueOfName<Inner> | null
    : Name extends `LowCardinality(${infer Inner})`
      ? ValueOfName<Inner>
      : Name extends `Array(${infer Item})`
        ? ValueOfName<Item>[]
        : Name extends `QBit(${string})`
          ? number[]
          : Name extends `Map(${infer Key},${infer Value})`
            ? unknown extends ValueOfName<Key>
              ? unknown
              : MapValue<ValueOfName<Key>, ValueOfName<Value>>
            : Name extends 'DateTime64' | `DateTime(${string})` | `DateTime64(${0 | 1 | 2 | 3}${string})`
              ? Date
              : Name extends `${'DateTime64' | 'Time64' | 'FixedString' | `Decimal${string}` | `Enum${string}`}(${string})`
                ? string
                : Name extends keyof TypeCatalog
                  ? TypeCatalog[Name] extends FieldType<infer Value>
                    ? Value
                    : unknown
                  : unknown;
