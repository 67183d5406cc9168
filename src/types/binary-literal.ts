import type { DataType } from './data-type';
import { DEFAULT_DIALECT, type Dialect } from './dialect';
import { bytesOf } from './wire/output';
import { quoteString } from './names/quoting';

/** A query may have 50,000 syntax nodes, and a CAST of one item takes four of them in about 25 characters. */
const LONGEST_NESTED_SQL = 16 * 1024;
const NESTS_DOTS = `has(JSONAllPaths(CAST('{"a.b":1}' AS JSON)), 'a.b')`;

function stateOf(type: DataType, value: unknown, dialect: Dialect | undefined): string {
  const bytes = bytesOf((output) => {
    // The state of `any` is a flag that it has a value, and then the value.
    output.int8(1);
    type.writeValue(output, value, dialect);
  });
  return `'${Buffer.from(bytes).toString('base64')}'`;
}

/** What `write` gives or throws where the dots of JSON keys nest, and where they are escaped. */
function inBothDialects(write: (dialect: Dialect) => string): (string | Error)[] {
  return [false, true].map((escapesDots) => {
    try {
      return write({ ...DEFAULT_DIALECT, escapesDots });
    } catch (error) {
      return error as Error;
    }
  });
}

/** Without a dialect, a document with dots in its keys is given in both forms, and the server picks its own. */
function stateForAnyDialect(type: DataType, value: unknown): string {
  if (!type.name.includes('JSON')) return stateOf(type, value, undefined);
  const [nested, escaped] = inBothDialects((dialect) => stateOf(type, value, dialect));
  // Some documents can be stored in only one of the forms.
  if (typeof escaped !== 'string') {
    if (typeof nested !== 'string') throw nested;
    return nested;
  }
  if (typeof nested !== 'string')
    return `if(throwIf(${NESTS_DOTS}, 'A JSON document has a path twice.'), '', ${escaped})`;
  return escaped === nested ? nested : `if(${NESTS_DOTS}, ${nested}, ${escaped})`;
}

/**
 * SQL that gives a value from its bytes, so that the server parses nothing and guesses nothing. A CAST to an aggregate
 * state is the one constant expression that takes any type's binary form.
 */
export function binaryLiteral(type: DataType, value: unknown, dialect: Dialect | undefined): string {
  const state = dialect ? stateOf(type, value, dialect) : stateForAnyDialect(type, value);
  return `finalizeAggregation(CAST(base64Decode(${state}) AS AggregateFunction(any, ${type.castName})))`;
}

/** Whether the SQL of a container's items has so many calls that a query should carry their bytes instead. */
export function isTooManyNodes(items: readonly string[]): boolean {
  const calls = items.filter((item) => item.endsWith(')'));
  return calls.length > 1 && calls.reduce((length, item) => length + item.length, 0) > LONGEST_NESTED_SQL;
}

/** SQL for an empty array or map. The server refuses to CAST one to a Dynamic or a Variant. */
export function emptyLiteral({ castName }: DataType, sql: string): string {
  const isRefused = /\b(Dynamic|Variant)\b/.test(castName);
  return isRefused ? `defaultValueOfTypeName(${quoteString(castName)})` : `CAST(${sql} AS ${castName})`;
}

/** The literal for a server that escapes the dots of JSON keys, where that is not the ordinary one. */
export function escapedLiteral(type: DataType, value: unknown): string | undefined {
  if (!type.name.includes('JSON')) return undefined;
  const [nested, escaped] = inBothDialects((dialect) => type.literal(value, dialect));
  return typeof escaped === 'string' && escaped !== nested ? escaped : undefined;
}
