import { ArrayType } from '../containers/array';
import { BoolType } from '../numbers/bool';
import { DateType } from '../time/date';
import { DateTimeType } from '../time/date-time';
import { BFloat16Type, Float32Type, Float64Type } from '../numbers/float';
import { IntegerType } from '../numbers/integer';
import { IPv4Type, IPv6Type } from '../text/ip-address';
import { StringType } from '../text/string';
import { TimeType } from '../time/time';
import { TupleType } from '../containers/tuple';
import { UuidType } from '../text/uuid';
import { VariantType } from '../documents/variant';
import { bigIntType } from '../numbers/wide-integer';
import { WrapperType } from '../containers/wrapper';

const Float64 = new Float64Type();
const Point = new WrapperType('Point', new TupleType([Float64, Float64]));
const Ring = new WrapperType('Ring', new ArrayType(Point));
const LineString = new WrapperType('LineString', new ArrayType(Point));
const MultiLineString = new WrapperType('MultiLineString', new ArrayType(LineString));
const Polygon = new WrapperType('Polygon', new ArrayType(Ring));
const MultiPolygon = new WrapperType('MultiPolygon', new ArrayType(Polygon));
const shapes = { Point, LineString, Ring, Polygon, MultiLineString, MultiPolygon };

/** Every type whose name has no arguments. */
export const scalars = {
  Int8: new IntegerType(Int8Array, true),
  Int16: new IntegerType(Int16Array, true),
  Int32: new IntegerType(Int32Array, true),
  UInt8: new IntegerType(Uint8Array, false),
  UInt16: new IntegerType(Uint16Array, false),
  UInt32: new IntegerType(Uint32Array, false),
  Int64: bigIntType(64, true),
  Int128: bigIntType(128, true),
  Int256: bigIntType(256, true),
  UInt64: bigIntType(64, false),
  UInt128: bigIntType(128, false),
  UInt256: bigIntType(256, false),
  BFloat16: new BFloat16Type(),
  Float32: new Float32Type(),
  Float64,
  Bool: new BoolType(),
  String: new StringType(),
  UUID: new UuidType(),
  IPv4: new IPv4Type(),
  IPv6: new IPv6Type(),
  Date: new DateType('Date'),
  Date32: new DateType('Date32'),
  DateTime: new DateTimeType(undefined, undefined),
  Time: new TimeType(),
  ...shapes,
  Geometry: new WrapperType('Geometry', new VariantType(Object.values(shapes))),
};
