import { types } from 'node:util';
import { refusal } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { DateType } from '../../types/time/date';
import { MapType } from '../../types/containers/map';
import { isList } from '../../types/plain-values';
import { scalars } from '../../types/names/scalars';
import { TypedArrayType } from '../../types/containers/typed-array';
import { TupleType } from '../../types/containers/tuple';
import { booleanForm, decimalForm, Form, isDecimalText, MIXED_FORMS } from '../expressions/forms';
import { numberForm, numericForm, orNull, wholeOrFractionForm, wireForm } from '../expressions/forms';
import {
  commonMagnitude,
  decimalMagnitude,
  exactNumber,
  FLOAT,
  magnitudeOf,
  sized,
} from '../expressions/numbers/magnitude';
import { literalNode } from '../expressions/nodes';
import { termOf, type Term } from '../expressions/term';
import { asValueOf, known, toArgument } from './arguments';
import { anyDay, anyTimestamp } from './scalar/time-forms';

function kindOf({ defaultValue }: DataType): string {
  return types.isDate(defaultValue) ? 'Date' : typeof defaultValue;
}

function commonContainer(cores: readonly DataType[]): DataType | undefined {
  const shared = (parts: DataType[]): DataType => commonType(parts) ?? wireForm;
  if (cores.every((core) => core instanceof ArrayType)) {
    return new ArrayType(shared(cores.map(({ item }) => item as DataType)));
  }
  if (cores.every((core) => core instanceof MapType)) {
    return new MapType(shared(cores.map(({ key }) => key)), shared(cores.map(({ value }) => value)));
  }
  if (!cores.every((core) => core instanceof TupleType)) return undefined;
  const [{ elements, names }] = cores;
  if (cores.some((core) => core.elements.length !== elements.length)) return undefined;
  return new TupleType(
    elements.map((_, index) => shared(cores.map((core) => core.elements[index]))),
    names,
  );
}

function commonNumber(cores: readonly DataType[]): DataType | undefined {
  const forms = cores.map(numericForm);
  const form = MIXED_FORMS.find((mixed) => forms.includes(mixed)) ?? forms[0];
  return form && sized(form, commonMagnitude(cores.map(magnitudeOf)));
}

function commonCore(cores: readonly DataType[]): DataType | undefined {
  const [core] = cores;
  if (cores.every((other) => other === core)) return core;
  const kind = kindOf(core);
  if (cores.some((other) => kindOf(other) !== kind)) return undefined;
  if (cores.every((other) => other instanceof TypedArrayType && other.name === core.name)) return core;
  const container = commonContainer(cores);
  if (container) return container;
  if (cores.some((other) => other instanceof Form) && cores.every(numericForm) && kind !== 'boolean')
    return commonNumber(cores);
  if (cores.every((other) => other.name === core.name && other.constructor === core.constructor)) return core;
  if (cores.every((other) => other instanceof DateType)) {
    return cores.some(({ name }) => name === 'Date32') ? scalars.Date32 : anyDay;
  }
  if (kind === 'string') return cores.every(isDecimalText) ? commonNumber(cores) : scalars.String;
  if (kind === 'boolean') return booleanForm;
  return kind === 'Date' ? anyTimestamp(3) : commonNumber(cores);
}

/** The type that reads values of any of `given`. Undefined where their forms differ, so that the wire type decides. */
export function commonType(given: readonly (DataType | undefined)[]): DataType | undefined {
  const all = given.map(known);
  if (all.length === 0 || !all.every((type) => type !== undefined)) return undefined;
  const core = commonCore(all.map((type) => type.core));
  return core && all.some((type) => type.holdsNull) ? orNull(core) : core;
}

/** A plain value in the form of the expressions beside it, in their very type if it fits. */
function inFormOf(type: DataType, input: unknown): Term {
  const fitted = asValueOf(type, input);
  if (fitted) return fitted;
  const { core } = type;
  const kind = kindOf(core);
  if (isDecimalText(core) || core.name.startsWith('Decimal')) {
    // A float beside a Decimal has no common type with it.
    const { text, max, scale } = exactNumber(input);
    const magnitude = { ...decimalMagnitude(64, scale), max };
    const node = literalNode(sized(decimalForm, magnitudeOf(core)).literal(text));
    return { node, type: sized(numericForm(core) ?? decimalForm, magnitude) };
  }
  if (kind === 'number' || kind === 'bigint') {
    const form = numericForm(core)!;
    const term = toArgument(form.toValue(input));
    const isFraction = kind === 'bigint' && numericForm(term.type) === numberForm;
    return isFraction ? { ...term, type: sized(wholeOrFractionForm, FLOAT) } : term;
  }
  const plain = toArgument(input);
  if (plain.type && commonType([core, plain.type])) return plain;
  throw refusal(input, `does not go with the ${core.name} beside it. Convert one of them, as with F.toString().`);
}

/** An iterator as an array, so that it survives an attempt to fit it to a type. */
export function rereadable(input: unknown): unknown {
  return isList(input) && 'next' in input ? [...input] : input;
}

/** Arguments of which any may be the result, and the type of that result. */
export function toBranches(inputs: readonly unknown[]): { terms: Term[]; type: DataType | undefined } {
  const held = commonType(inputs.filter(termOf).map((input) => toArgument(input).type));
  const terms = inputs.map((input) =>
    held && input !== null && input !== undefined && !termOf(input)
      ? inFormOf(held, rereadable(input))
      : toArgument(input),
  );
  const type = commonType(terms.filter((_, index) => inputs[index] !== null).map((term) => term.type));
  return { terms, type: type && inputs.includes(null) ? orNull(type) : type };
}
