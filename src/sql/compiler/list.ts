import { createHash } from 'node:crypto';
import type { DataType } from '../../types/data-type';
import { quoteString } from '../../types/names/quoting';
import { scalars } from '../../types/names/scalars';
import { plainLiteral } from '../expressions/literal';
import type { ExternalTable } from '../statements/statement';

/** A server takes 262,144 bytes and 50,000 syntax nodes a query, and a readonly user cannot raise either. */
const INLINE_ITEMS = 1000;
const INLINE_BYTES = 32 * 1024;

const CAST_OF_LITERAL = /^CAST\(('[^'\\]*'|-?[\d.e+-]+) AS (.+)\)$/;

/** Casts of single literals as one cast of an array, which the server counts as three nodes. */
export function asOneCast(literals: readonly string[]): string | undefined {
  const casts = literals.map((literal) => CAST_OF_LITERAL.exec(literal));
  const typeName = casts[0]?.[2];
  if (typeName === undefined || !casts.every((cast) => cast?.[2] === typeName)) return undefined;
  return `CAST([${casts.map((cast) => cast![1]).join(', ')}] AS Array(${typeName}))`;
}

/** Integers or quoted values inside one string. The server takes minutes over as many nodes in a mutation. */
function asOneString(type: DataType, literals: readonly string[]): string | undefined {
  const parsed = (items: readonly string[], name: string): string =>
    `CAST(${quoteString(`[${items.join()}]`)} AS Array(${name}))`;
  if (literals.every((literal) => /^(-?\d+$|')/.test(literal))) return parsed(literals, type.castName);
  const casts = literals.map((literal) => CAST_OF_LITERAL.exec(literal));
  if (!casts.every((cast) => cast?.[1][0] === "'" && cast[2] === casts[0]![2])) return undefined;
  return `CAST(${parsed(
    casts.map((cast) => cast![1]),
    'String',
  )} AS Array(${casts[0]![2]}))`;
}

/** The type that carries plain values exactly, where one does. */
function commonType(values: readonly unknown[]): DataType | undefined {
  if (values.every((value) => typeof value === 'string')) return scalars.String;
  if (!values.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value))) return undefined;
  const within = (min: bigint, end: bigint): boolean =>
    (values as bigint[]).every((value) => value >= min && value < end);
  return within(0n, 2n ** 64n) ? scalars.UInt64 : within(-(2n ** 63n), 2n ** 63n) ? scalars.Int64 : undefined;
}

/** Caches, the server's and a proxy's, go by the statement's text, so another list must give another text. */
function nameOfList(type: DataType, literals: readonly string[]): string {
  return `_list_${createHash('sha256').update(`${type.name}\n${literals.join()}`).digest('hex').slice(0, 32)}`;
}

/** The right side of IN. A long list is added to `tables`, if the statement can carry those. */
export function compileList(type: DataType | undefined, values: readonly unknown[], tables?: ExternalTable[]): string {
  const render = (): string[] => values.map((value) => (type ? type.literal(value) : plainLiteral(value)));
  const inline = values.length <= INLINE_ITEMS ? `(${render().join(', ')})` : undefined;
  if (inline !== undefined && (inline.length <= INLINE_BYTES || !tables)) return inline;
  const carrier = tables && (type ?? commonType(values));
  if (carrier) {
    const name = tables.find((table) => table.values === values)?.name ?? nameOfList(carrier, render());
    if (!tables.some((table) => table.name === name)) tables.push({ name, type: carrier, values });
    return name;
  }
  const literals = render();
  const itemType = inline === undefined ? (type ?? commonType(values)) : undefined;
  return (itemType && asOneString(itemType, literals)) ?? asOneCast(literals) ?? `(${literals.join(', ')})`;
}
