import { isLoose, mayBeNull, numericForm, orNull } from '../../sql/expressions/forms';
import type { Node } from '../../sql/expressions/nodes';
import type { Term } from '../../sql/expressions/term';
import { CustomType } from '../../types/custom/custom';
import type { DataType } from '../../types/data-type';
import { literalAs } from '../run/plan';

export function isSameType(left: DataType | undefined, right: DataType | undefined): boolean {
  return left?.name === right?.name;
}

/** The type that reads the values of two sides of a union. */
function commonType(left: DataType | undefined, right: DataType | undefined): DataType | undefined {
  if (left === undefined || right === undefined) return left;
  if (left.name === right.name) return right.core instanceof CustomType ? right : left;
  const custom = [left.core, right.core].find((core) => core instanceof CustomType);
  const type = custom ?? (left.core.name === right.core.name ? left.core : (numericForm(left) ?? left.core));
  return mayBeNull(left) || mayBeNull(right) ? orNull(type) : type;
}

/** One item of every side. A plain value takes the type of the column opposite it, unless both are just numbers. */
function aligned(terms: readonly Term[]): readonly Term[] {
  const type = terms.find((term) => !term.given && term.type && !isLoose(term.type))?.type;
  if (type === undefined) return terms;
  const takes = (value: unknown): boolean =>
    type.core instanceof CustomType || !numericForm(type) || typeof value === 'string';
  return terms.map((term) => {
    if (term.given?.value === null) return { ...term, type: orNull(type) };
    return term.given && takes(term.given.value) ? literalAs(term, type) : term;
  });
}

export function unify(given: readonly Term[]): { type: DataType | undefined; nodes: readonly Node[] } {
  const terms = aligned(given);
  return { type: terms.map(({ type }) => type).reduce(commonType), nodes: terms.map(({ node }) => node) };
}
