import type { DataType } from '../../../types/data-type';
import { DateType } from '../../../types/time/date';
import { DateTimeType, Timestamp } from '../../../types/time/date-time';

// Whether a date function gives Date or Date32, and DateTime or DateTime64, depends on the server and its settings.

class AnyDay extends DateType {
  override adapt(wire: DataType): DataType | undefined {
    return wire instanceof DateType ? wire : undefined;
  }
}

class AnyTimestamp extends DateTimeType {
  override adapt(wire: DataType): DataType | undefined {
    return wire instanceof Timestamp ? new DateTimeType(wire.precision, wire.zone) : undefined;
  }
}

/** Compares as a Date, and reads a Date32 too. */
export const anyDay: DataType = new AnyDay('Date');

/** Compares as a DateTime of this precision and zone, and reads any other as a `Date` too. */
export function anyTimestamp(precision?: number, zone?: string): DataType {
  return new AnyTimestamp(precision, zone);
}
