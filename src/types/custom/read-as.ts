import { ConvertedType } from './converted';
import type { DataType } from '../data-type';
import { LowCardinalityType } from '../containers/low-cardinality';
import { NullableType } from '../containers/nullable';
import { WrapperType } from '../containers/wrapper';

/** The type that reads a column sent as `wire` into values of `declared`, or throws for a value that does not fit. */
export function readAs(declared: DataType, wire: DataType): DataType {
  if (declared.name === wire.name) return declared;
  if (wire instanceof LowCardinalityType) {
    // A dictionary marks NULL in its own way, so only its keys can change type.
    const { inner } = wire;
    const keys = readAs(declared, inner);
    if (!(inner instanceof NullableType) || keys instanceof NullableType) return new LowCardinalityType(keys);
    return converting(declared, wire);
  }
  if (wire instanceof WrapperType) return readAs(declared, wire.inner as DataType);
  if (declared instanceof WrapperType) return readAs(declared.inner as DataType, wire);
  return declared.adapt?.(wire, readAs) ?? converting(declared, wire);
}

function converting(declared: DataType, wire: DataType): DataType {
  return new ConvertedType(wire, (value) => declared.toValue(value), declared);
}
