import { QBitType } from './containers/qbit';
import { DeclaredArrayType } from './containers/typed-array';
import type { DataType } from './data-type';
import { BytesType } from './text/bytes';
import type { TypeCatalog } from './catalog';
import { dataTypeOf } from './custom/custom';
import { dateTime64, inCheckedZone } from './time/date-time';
import { DecimalType } from './numbers/decimal';
import { enumMembers, EnumType, type EnumDefinition } from './text/enum';
import type { FieldType } from './field-type';
import { LowCardinalityType } from './containers/low-cardinality';
import { MapType } from './containers/map';
import { NestedType } from './containers/nested';
import { NullableType } from './containers/nullable';
import { OpaqueType } from './opaque';
import { parseType, simpleAggregate } from './names/parse-type';
import { scalars } from './names/scalars';
import { FixedStringType } from './text/string';
import { TimeType } from './time/time';
import { TupleType } from './containers/tuple';
import { parseCall } from './names/type-syntax';
import { VariantType } from './documents/variant';

function tuple(elements: object): TupleType {
  const types = Object.values(elements).map((element) => dataTypeOf(element));
  return new TupleType(types, Array.isArray(elements) ? undefined : Object.keys(elements));
}

function aggregate(name: string, ...args: FieldType[]): OpaqueType {
  const types = args.map((arg) => dataTypeOf(arg));
  parseCall(name);
  return new OpaqueType(`AggregateFunction(${[name, ...types.map((type) => type.name)].join(', ')})`, types[0]);
}

const builders = {
  ...scalars,
  Bytes: new BytesType(),
  Dynamic: parseType('Dynamic'),
  FixedString: (size: number) => new FixedStringType(size),
  FixedBytes: (size: number) => new BytesType(size ?? NaN),
  Decimal: (precision: number, scale: number) => new DecimalType(precision, scale),
  DateTime64: (precision = 3, zone?: string) => inCheckedZone(dateTime64(precision, zone)),
  Time64: (precision = 3) => new TimeType(precision),
  Enum8: (definition: EnumDefinition) => new EnumType(8, enumMembers(definition)),
  Enum16: (definition: EnumDefinition) => new EnumType(16, enumMembers(definition)),
  Array: (item: FieldType) => new DeclaredArrayType(dataTypeOf(item)),
  QBit: (element: FieldType, dimension: number) => new QBitType(dataTypeOf(element) as DataType<number>, dimension),
  Tuple: tuple,
  Nested: (elements: object, options?: { flatten?: boolean }) => new NestedType(tuple(elements), options?.flatten),
  Map: (key: FieldType, value: FieldType) => new MapType(dataTypeOf(key), dataTypeOf(value)),
  Nullable: (inner: FieldType, options?: { nullValues?: Iterable<unknown> }) =>
    new NullableType(dataTypeOf(inner), [...(options?.nullValues ?? [])]),
  LowCardinality: (inner: FieldType) => new LowCardinalityType(dataTypeOf(inner)),
  SimpleAggregateFunction: (name: string, inner: FieldType) => simpleAggregate(name, dataTypeOf(inner)),
  AggregateFunction: aggregate,
  JSON: (parameters = '') => parseType(`JSON(${parameters})`),
  Variant: (...members: FieldType[]) => new VariantType(members.map((member) => dataTypeOf(member))),
} satisfies Record<keyof TypeCatalog, unknown>;

/** The built-in column types. */
export const t: TypeCatalog = Object.freeze(builders) as unknown as TypeCatalog;
