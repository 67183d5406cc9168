import { ValidationError } from '../errors/errors';
import type { DataType } from '../types/data-type';
import { DecimalType } from '../types/decimal';
import { parseType } from '../types/parse-type';
import { isLosslessChange } from '../types/widening';

const NUMBER = /^(U?Int\d+|B?Float\d+|Decimal|Bool)/;
const FLOAT = /^(Array\()*B?Float/;
const MOMENT = /^Date/;
/** What the server makes from text exactly, or refuses. */
const PARSED_STRICTLY = /^(Enum|UUID|IPv|FixedString|JSON|Variant|Dynamic)/;

function coreTest(sql: string, source: string, target: string): string | undefined {
  const cast = `CAST(assumeNotNull(${sql}) AS ${target})`;
  const keepsAll = isLosslessChange(source, target) || target === 'String' || /AggregateFunction|Nothing/.test(source);
  if (keepsAll || (FLOAT.test(target) && /Int|Float|Decimal/.test(source)) || /^(JSON|Variant|Dynamic)/.test(target))
    return undefined;
  if (/^(Fixed)?String/.test(source)) {
    if (PARSED_STRICTLY.test(target)) return undefined;
    throw new ValidationError(
      `the query gives text for a ${target}, which the server would convert without a check. Convert it in the query.`,
    );
  }
  // Time finer than the column is cut, as on any insert. A moment out of range would wrap or be clamped by years.
  if (MOMENT.test(source) && MOMENT.test(target))
    return `abs(toInt32(toDate32(${cast})) - toInt32(toDate32(${sql}))) <= 1`;
  if (NUMBER.test(source) && /^(Date|Enum)/.test(target)) return `toInt64(${cast}) = ${sql}`;
  // CAST checks a decimal against its width in bytes, and not against its precision.
  const type = parseType(target);
  if (!(type instanceof DecimalType)) return `${cast} = ${sql}`;
  return `(${cast} = ${sql} AND abs(${cast}) <= ${type.literal(type.bound(Infinity).value)})`;
}

/**
 * SQL that is true where a computed value survives being stored in a column, or undefined if every value does.
 * The server itself would wrap, clamp and cut without a word, and turn NULL into a default.
 */
export function survivalTest(sql: string, sourceName: string, column: DataType): string | undefined {
  const [source, target] = [parseType(sourceName), parseType(column.name)];
  const test = coreTest(sql, source.core.castName, target.core.castName);
  if (!source.holdsNull) return test;
  if (target.holdsNull) return test && `ifNull(${test}, 1)`;
  return test ? `ifNull(isNotNull(${sql}) AND ${test}, 0)` : `isNotNull(${sql})`;
}
