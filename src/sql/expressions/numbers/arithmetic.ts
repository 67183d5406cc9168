import { ValidationError } from '../../../errors/errors';
import { refusal } from '../../../errors/refusal';
import { toScaled } from '../../../types/numbers/exact-number';
import { bigIntForm, decimalForm, decimalLiteral, holdsDates, mayBeNull, nearestNumberForm } from '../forms';
import {
  nullIfAny,
  numberForm,
  numericForm,
  shortDecimalForm,
  wholeOrFractionForm,
  wireNumberForm,
  type Form,
} from '../forms';
import { callNode, literalNode, operatorNode, rewrittenNode, type Node } from '../nodes';
import { termOf, toTerm, type Term } from '../term';
import { calculateDecimals, type ArithmeticOperator, type NumberOperand, type Spelling } from './decimals';
import { calculateIntegers } from './integers';
import { decimalBits, decimalMagnitude, exactNumber, FLOAT, integerMagnitude, magnitudeOf } from './magnitude';
import { literalMagnitude, sized, type Magnitude } from './magnitude';

export type { ArithmeticOperator };

type AnyOperand = Omit<NumberOperand, 'magnitude'> & { readonly magnitude?: Magnitude };

/** A `number` with more digits than this was computed, as 1 / 3 is, and does not mean its last digit. */
const TYPED_DIGITS = 15;
/** What an operand of unknown type needs room for, beside a decimal. */
const ANY_INTEGER = integerMagnitude(64, true);

function decimalOperand(input: unknown, isInteger: boolean): NumberOperand {
  const { text, max, scale } = exactNumber(input);
  const digits = text.replace(/\D/g, '').length;
  const sql = decimalLiteral(text);
  if (isInteger && /^-?\d+$/.test(sql))
    return { node: literalNode(sql), text, magnitude: literalMagnitude(BigInt(sql)) };
  const bits = decimalBits(0, Math.max(18, digits));
  return { node: literalNode(decimalLiteral(text, 18)), text, magnitude: decimalMagnitude(bits, scale, max) };
}

/** A plain value as the kind of number that keeps the result exact, and the form that it gives the result. */
function plainOperand(left: Term, operator: ArithmeticOperator, input: unknown, form: Form): [NumberOperand, Form] {
  const own = magnitudeOf(left.type);
  const isWide = form === bigIntForm || form === wholeOrFractionForm;
  const value =
    typeof input === 'string' && form === numberForm && own?.kind !== 'decimal' ? form.toValue(input) : input;
  const asFloat = (): [NumberOperand, Form] => [
    { node: toTerm(typeof value === 'string' ? Number(value) : value).node, magnitude: FLOAT },
    isWide ? wholeOrFractionForm : form,
  ];
  if (typeof value === 'number' && !Number.isFinite(value)) return asFloat();
  if (form === decimalForm || (own?.kind === 'decimal' && !isWide)) {
    const operand = decimalOperand(value, true);
    return [operand, form === numberForm && operand.magnitude.scale > 0 ? nearestNumberForm : form];
  }
  if (!['number', 'bigint', 'string'].includes(typeof value))
    return [{ node: toTerm(value).node, magnitude: integerMagnitude(8, false) }, form];
  const { units, rounded } = toScaled(value, 0);
  if (!rounded && (typeof value !== 'number' || Number.isSafeInteger(value))) {
    return [{ node: toTerm(units).node, text: String(units), magnitude: literalMagnitude(units) }, form];
  }
  const isComputed = typeof value === 'number' && rounded && Number(value.toPrecision(TYPED_DIGITS)) !== value;
  if (!isWide || own?.kind === 'float' || operator === '/' || (operator === '*' && isComputed)) return asFloat();
  return [decimalOperand(value, false), wholeOrFractionForm];
}

/** Undefined leaves the result to its wire type. This mirrors the static `Arithmetic` type. */
function resultForm(first: Form | undefined, operator: ArithmeticOperator, second: Form | undefined): Form | undefined {
  if (first === undefined) return undefined;
  if (first === decimalForm || second === decimalForm) return decimalForm;
  if (second === undefined) return undefined;
  const forms = [first, second];
  const areNumbers = forms.every((form) => typeof form.defaultValue === 'number');
  if (operator === '/' || areNumbers) return forms.includes(nearestNumberForm) ? nearestNumberForm : numberForm;
  if (forms.some((form) => form === wireNumberForm || typeof form.defaultValue === 'number')) return wireNumberForm;
  return forms.includes(wholeOrFractionForm) ? wholeOrFractionForm : bigIntForm;
}

/**
 * A term as functions get it. A 64-bit integer with a fraction is a decimal only so that it is exact. It is a float to
 * all else, as it is in SQL by hand, because functions cut and round decimals in other ways.
 */
export function asArgument(term: Term): Term {
  if (numericForm(term.type) !== wholeOrFractionForm || magnitudeOf(term.type)?.kind !== 'decimal') return term;
  const node = rewrittenNode(callNode('toFloat64', term.node), term.node);
  return { node, type: nullIfAny(sized(wholeOrFractionForm, FLOAT), [term]) };
}

function isBeyond64Bits(magnitude: Magnitude | undefined): boolean {
  return magnitude?.kind === 'integer' && magnitude.bits > 64;
}

function operandOf({ node, type }: Term): AnyOperand {
  return { node, magnitude: magnitudeOf(type), mayBeNull: mayBeNull(type) };
}

function calculateOperands(
  left: AnyOperand,
  operator: ArithmeticOperator,
  right: AnyOperand,
  spell: Spelling,
): { node: Node; magnitude?: Magnitude } {
  const kinds = [left.magnitude?.kind, right.magnitude?.kind];
  if (kinds.includes('float')) {
    // The server has no common type for a float and an integer beyond 64 bits.
    const [first, second] = [left, right].map(({ node, magnitude }) =>
      isBeyond64Bits(magnitude) && operator !== '/' ? callNode('toFloat64', node) : node,
    );
    return { node: spell(first, second), magnitude: FLOAT };
  }
  const [first, second] = [left, right].map((operand) => ({ ...operand, magnitude: operand.magnitude ?? ANY_INTEGER }));
  if (kinds.includes('decimal')) return calculateDecimals(first, operator, second, spell);
  if (operator !== '/' && !kinds.includes(undefined)) return calculateIntegers(first, operator, second, spell);
  return {
    node: spell(left.node, right.node),
    magnitude: operator === '/' && !kinds.includes(undefined) ? FLOAT : undefined,
  };
}

function withValue(given: Term, operator: ArithmeticOperator, input: unknown, spell: Spelling): Term {
  const form = numericForm(given.type)!;
  const [right, rightForm] = plainOperand(given, operator, input, form);
  const left = operator === '/' || right.magnitude.kind === 'float' ? asArgument(given) : given;
  const { node, magnitude } = calculateOperands(operandOf(left), operator, right, spell);
  const type = nullIfAny(sized(resultForm(form, operator, rightForm)!, magnitude), [left]);
  const replacesFloat = numericForm(type) === wholeOrFractionForm && magnitude !== undefined && magnitude.scale > 0;
  if (!replacesFloat || isBeyond64Bits(magnitudeOf(given.type))) return { node, type };
  return { node: rewrittenNode(node, spell(given.node, toTerm(Number(input)).node)), type };
}

function withExpression(first: Term, operator: ArithmeticOperator, second: Term, spell: Spelling): Term {
  const form = resultForm(numericForm(first.type), operator, numericForm(second.type));
  const isExact = form === wholeOrFractionForm || form === decimalForm;
  const [left, right] = isExact && operator !== '/' ? [first, second] : [asArgument(first), asArgument(second)];
  const { node, magnitude } = calculateOperands(operandOf(left), operator, operandOf(right), spell);
  return { node, type: form && nullIfAny(sized(form, magnitude), [left, right]) };
}

/** The server drops the fraction of a number that is added to a day or a timestamp. */
function toStep({ type }: Term, input: unknown): Term {
  const name = type?.core.name ?? '';
  if (!/^(Date|Time)/.test(name) || typeof input !== 'number' || Number.isInteger(input)) return toTerm(input);
  const precision = Number(/^DateTime64\((\d)/.exec(name)?.[1] ?? 0);
  const digits = precision - (precision % 3);
  const { units, rounded } = toScaled(input, digits);
  if (rounded) throw refusal(input, `is finer than a step of ${name}. Add an interval, such as F.toIntervalHour(12).`);
  const unit = ['Milli', 'Micro', 'Nano'][digits / 3 - 1];
  return { node: callNode(`toInterval${unit}second`, toTerm(units).node), type: numberForm };
}

/** Arithmetic on a day, a timestamp or something of unknown type. */
function withOther(left: Term, operator: ArithmeticOperator, input: unknown, spell: Spelling): Term {
  const right = termOf(input) ?? toStep(left, input);
  if (left.type === undefined)
    return termOf(input) ? withExpression(left, operator, right, spell) : { node: spell(left.node, right.node) };
  // The server would give a timestamp, which reading it as a day would cut.
  if (/^Date(32)?$/.test(left.type.core.name) && /^Interval(Hour|Minute|\w*[sS]econd)$/.test(right.type?.name ?? '')) {
    throw new ValidationError('a day takes no interval shorter than a day. Convert it with F.toDateTime() first.');
  }
  const difference = sized(
    numberForm,
    [left, right].some(({ type }) => type?.core.name.startsWith('DateTime64')) ? undefined : integerMagnitude(32, true),
  );
  const isStep = numericForm(right.type) !== undefined || right.type?.name.startsWith('Interval');
  const type = holdsDates(left.type) && holdsDates(right.type) ? difference : isStep ? left.type.core : undefined;
  return { node: spell(left.node, asArgument(right).node), type: type && nullIfAny(type, [left, right]) };
}

export function calculate(
  left: Term,
  operator: ArithmeticOperator,
  input: unknown,
  spell: Spelling = (first, second) => operatorNode(operator, first, second),
): Term {
  if (numericForm(left.type) === undefined) return withOther(left, operator, input, spell);
  const right = termOf(input);
  return right ? withExpression(left, operator, right, spell) : withValue(left, operator, input, spell);
}

/** Arithmetic on a plain fraction and, after it, a decimal. Undefined for any other operands. */
export function calculateFromFraction(
  value: unknown,
  operator: ArithmeticOperator,
  input: unknown,
  spell: Spelling,
): Term | undefined {
  const right = termOf(input);
  const isFraction = typeof value === 'number' && Number.isFinite(value) && !Number.isInteger(value);
  // A quotient would be cut at the fraction's scale, where a float keeps its digits.
  if (!isFraction || operator === '/' || right === undefined || numericForm(right.type) !== decimalForm)
    return undefined;
  const { node, magnitude } = calculateOperands(decimalOperand(value, false), operator, operandOf(right), spell);
  const type = nullIfAny(sized(shortDecimalForm, magnitude), [right]);
  return { node: rewrittenNode(node, spell(toTerm(value).node, right.node)), type };
}

export function negative(term: Term): Term {
  const [form, own] = [numericForm(term.type), magnitudeOf(term.type)];
  const magnitude = own && { ...own, isSigned: true, bits: own.isSigned || own.bits >= 64 ? own.bits : 2 * own.bits };
  return { node: callNode('negate', term.node), type: form && nullIfAny(sized(form, magnitude), [term]) };
}
