import { types } from 'node:util';
import { F, sql, t, type Expression } from '../../../src';
import { Product } from './samples';

/**
 * Calls as source text, each with what it gives. The same text is run and type-checked, and its static type must be
 * exactly that of the values which came back.
 */
export type Cases = Record<string, unknown>;

export class Declared {
  constructor(
    readonly type: string,
    readonly value: unknown,
  ) {}
}

/** For a type that values alone do not show, such as a tuple. `?` stands for `| null` where the columns are Nullable. */
export function typed(type: string, value: unknown): Declared {
  return new Declared(type, value);
}

export function expressionOf(source: string, columns: object): Expression {
  return new Function('F', 't', 'sql', 'Product', 'p', `return ${source}`)(F, t, sql, Product, columns);
}

/** The narrowest type, short of literal types, that has all the values. */
function typeOf(values: readonly unknown[]): string {
  const arrays = values.filter((value) => Array.isArray(value));
  const others = values
    .filter((value) => !Array.isArray(value))
    .map((value) =>
      value === null ? 'null' : types.isDate(value) ? 'Date' : types.isUint8Array(value) ? 'Uint8Array' : typeof value,
    );
  return [...new Set(others), ...(arrays.length > 0 ? [`(${typeOf(arrays.flat())})[]`] : [])].join(' | ') || 'never';
}

function sourceOf(value: unknown): string {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'number') return String(value);
  if (types.isDate(value)) return 'new Date()';
  if (types.isMap(value)) return `new Map(${sourceOf([...value])})`;
  if (Array.isArray(value)) return `[${value.map(sourceOf).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{ ${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${sourceOf(item)}`)} }`;
}

function declaration(source: string, isNullable: boolean): string {
  return `const p = ${isNullable ? 'nullableColumns' : 'plainColumns'}; const value = valueOf(${source});`;
}

/** Code that compiles only if the call's static type has all the values that it gave. */
export function inclusion(source: string, values: readonly unknown[], isNullable: boolean): string {
  return `${declaration(source, isNullable)} const values: (typeof value)[] = ${sourceOf(values)};`;
}

/** Code that compiles only if the call's static type agrees with the values that it gave. */
export function agreement(source: string, expected: unknown, values: readonly unknown[], isNullable: boolean): string {
  const isDeclared = expected instanceof Declared;
  const type = isDeclared ? expected.type.replaceAll('?', isNullable ? ' | null' : '') : typeOf(values);
  const start = isDeclared ? inclusion(source, values, isNullable) : declaration(source, isNullable);
  return `${start} expectType<${type}>()(value);`;
}

export const PRELUDE = `
  import { F, sql, t, type AggregateState, type Columns, type Expression, type Subquery } from '../src';
  import { Product, type Sample } from './sql/functions/samples';
  declare const plainColumns: Columns<Sample>;
  declare const nullableColumns: Columns<Sample<null>>;
  declare const counted: Subquery<{ n: number }>;
  declare function valueOf<Value>(expression: Expression<Value>): Value;`;
