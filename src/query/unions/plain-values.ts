import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { decimalForm, isLoose, numericForm } from '../../sql/expressions/forms';
import type { Term } from '../../sql/expressions/term';
import { CustomType } from '../../types/custom/custom';
import type { DataType } from '../../types/data-type';
import { dateTime64, Timestamp } from '../../types/time/date-time';
import { DateType } from '../../types/time/date';
import { literalAs } from '../run/plan';

/** The types that a value may take beside a column, the best first. None of them may cut it. */
function candidates({ core }: DataType, value: unknown): DataType[] {
  if (core instanceof Timestamp) {
    const finer = [3, 6, 9].map((precision) => dateTime64(precision, core.zone));
    return [core as DataType, ...finer].filter((type) => type.bound(value).side === 0);
  }
  if (core instanceof DateType && (types.isDate(value) || /\d:\d/.test(String(value)))) return [];
  if (numericForm(core) === undefined) return [core];
  if (typeof value === 'boolean') return [];
  // Beside numbers a number speaks for itself, and text is a decimal.
  return typeof value === 'string' ? [core, decimalForm] : numericForm(core) === decimalForm ? [core] : [];
}

function typed(term: Term, type: DataType): Term {
  if (type.core instanceof CustomType) return literalAs(term, type);
  for (const candidate of candidates(type, term.given!.value)) {
    try {
      return literalAs(term, candidate);
    } catch (error) {
      // It may still have a type in common with the column, as 'total' has with an enum.
      if (!(error instanceof ValidationError)) throw error;
    }
  }
  return term;
}

/** One item of every side, where a plain value has taken the type of the column opposite it, if it fits. */
export function withValuesTyped(terms: readonly Term[]): readonly Term[] {
  const columns = terms.flatMap(({ given, type }) => (given === undefined && type ? [type] : []));
  const type = columns.find((column) => !isLoose(column)) ?? columns.find(numericForm);
  return type ? terms.map((term) => (term.given && term.given.value !== null ? typed(term, type) : term)) : terms;
}
