import { types } from 'node:util';
import { ArrayType } from '../../types/containers/array';
import { BytesType } from '../../types/text/bytes';
import type { DataType } from '../../types/data-type';
import { isList } from '../../types/plain-values';
import { scalars } from '../../types/names/scalars';
import { bigIntForm, booleanForm, numberForm, orNull, wireForm } from './forms';
import { plainLiteral, typeOfDate } from './literal';
import { literalNode, type Node } from './nodes';
import { literalMagnitude, sized } from './numbers/magnitude';

export type SubqueryNode = Extract<Node, { kind: 'subquery' }>;

/** An expression's tree, with what is known of its result. */
export interface Term {
  readonly node: Node;
  /** The type that compared values go through, and that the result is read as. Without one, the wire type decides. */
  readonly type?: DataType;
  /** The items of a tuple that was written out. */
  readonly elements?: readonly Term[];
  /** Stands in for the term in a select list, where that needs other SQL. */
  readonly selected?: Term;
  /** The plain value that the term was made from, for a place that learns its type later. */
  readonly given?: { readonly value: unknown };
  /** A builder as a set of rows rather than as one value. */
  readonly rows?: { readonly node: SubqueryNode; readonly holdsNull: boolean };
  /** Set where the server may give NULL though the type has none, as for a path that a document lacks. */
  readonly hidesNull?: boolean;
  /** What an index is likely to be on instead: the same text, which is empty where the term is NULL. */
  readonly indexed?: Node;
  /** For a path of a JSON column: the object under it, which the server keeps apart from the value at it. */
  readonly object?: Node;
  /** Gives an element, where that needs other SQL than the type alone suggests. */
  readonly element?: (key: unknown) => Term | undefined;
}

/** The key under which expressions and builders keep their term. Parsed JSON cannot have it. */
export const TERM = Symbol('term');

/** The term of an expression or a builder, and undefined for any value. */
export function termOf(value: unknown): Term | undefined {
  return typeof value === 'object' && value !== null ? (value as { [TERM]?: Term })[TERM] : undefined;
}

function typeOfValue(value: unknown): DataType | undefined {
  if (typeof value === 'string') return scalars.String;
  if (typeof value === 'number') return numberForm;
  if (typeof value === 'bigint') return bigIntForm;
  if (typeof value === 'boolean') return booleanForm;
  if (types.isDate(value)) return typeOfDate(value);
  if (types.isUint8Array(value)) return new BytesType();
  return undefined;
}

function sizedType(value: unknown): DataType | undefined {
  if (typeof value !== 'number' && typeof value !== 'bigint') return typeOfValue(value);
  return sized(typeof value === 'number' ? numberForm : bigIntForm, literalMagnitude(value));
}

function arrayTerm(items: readonly unknown[]): Term {
  const first = items.find((item) => item !== null);
  const item = (Array.isArray(first) ? arrayTerm(first).type : (termOf(first)?.type ?? typeOfValue(first))) ?? wireForm;
  const hasNull = items.some((other) => other === null || termOf(other)?.type?.holdsNull);
  const hasTerms = (list: readonly unknown[]): boolean =>
    list.some((other) => termOf(other) ?? (Array.isArray(other) && hasTerms(other)));
  // A literal array is one syntax node to the server, however long.
  const node: Node = hasTerms(items)
    ? { kind: 'call', name: 'array', args: items.map((other) => toTerm(other).node) }
    : literalNode(plainLiteral(items));
  return { node, type: new ArrayType(hasNull ? orNull(item) : item) };
}

/** The term of an expression, or of a value as a plain literal. An iterable is read now, once. */
export function toTerm(value: unknown): Term {
  const term = termOf(value);
  if (term) return term;
  if (isList(value) && !types.isMap(value) && !types.isUint8Array(value)) return arrayTerm([...value]);
  const node = literalNode(plainLiteral(value));
  if (typeof value !== 'boolean') return { node, type: sizedType(value) };
  return {
    node: { kind: 'byFeature', feature: 'boolType', node, fallback: literalNode(value ? '1' : '0') },
    type: booleanForm,
  };
}
