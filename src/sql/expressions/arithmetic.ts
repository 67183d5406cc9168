import { ValidationError } from '../../errors/errors';
import type { DataType } from '../../types/data-type';
import { bigIntForm, decimalForm, holdsDates, nullIfAny, numberForm, numericForm } from './forms';
import { callNode, literalNode, operatorNode } from './nodes';
import { termOf, toTerm, type Term } from './term';

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%';

function operandFor(left: Term, input: unknown): Term {
  const term = termOf(input);
  if (term) return term;
  const form = numericForm(left.type);
  // A float beside a Decimal would make the whole result a float.
  const isDecimal = form === decimalForm || left.type?.core.name.startsWith('Decimal');
  if (isDecimal) return { node: literalNode(decimalForm.literal(decimalForm.toValue(input))), type: form };
  if (form === undefined) return toTerm(input);
  return { node: toTerm(typeof input === 'string' ? form.toValue(input) : input).node, type: form };
}

/** Undefined leaves the result to its wire type. This mirrors the static `Arithmetic` type. */
function resultType(left: Term, operator: ArithmeticOperator, right: Term): DataType | undefined {
  const [first, second] = [numericForm(left.type), numericForm(right.type)];
  if (first === undefined) {
    if (left.type === undefined) return undefined;
    if (holdsDates(left.type) && holdsDates(right.type)) return numberForm;
    return second !== undefined || right.type?.name.startsWith('Interval') ? left.type.core : undefined;
  }
  if (first === decimalForm || second === decimalForm) return decimalForm;
  if (second === undefined) return undefined;
  if (operator === '/') return numberForm;
  return first === second ? (first === bigIntForm ? bigIntForm : numberForm) : undefined;
}

export function calculate(left: Term, operator: ArithmeticOperator, input: unknown): Term {
  const right = operandFor(left, input);
  // The server would give a moment, which reading it as a day would cut.
  if (
    /^Date(32)?$/.test(left.type?.core.name ?? '') &&
    /^Interval(Hour|Minute|\w*[sS]econd)$/.test(right.type?.name ?? '')
  ) {
    throw new ValidationError('a day takes no interval shorter than a day. Convert it with F.toDateTime() first.');
  }
  const type = resultType(left, operator, right);
  return { node: operatorNode(operator, left.node, right.node), type: type && nullIfAny(type, [left, right]) };
}

export function negative(term: Term): Term {
  const form = numericForm(term.type);
  return { node: callNode('negate', term.node), type: form && nullIfAny(form, [term]) };
}
