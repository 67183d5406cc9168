import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { scalars } from '../../types/names/scalars';
import { decimalForm, nullIfAny, numberForm, wireForm } from '../expressions/forms';
import { test, valueTest } from '../expressions/logic';
import type { CallNode } from '../expressions/nodes';
import { floatForm, formOf } from '../expressions/numbers/magnitude';
import type { Term } from '../expressions/term';
import { toArguments } from './arguments';

/** Makes the term of a call from the arguments as the user gave them. */
export type Definition = (name: string, inputs: readonly unknown[]) => Term;

/** The definitions of the functions that an interface declares. */
export type Definitions<Functions> = Readonly<Record<keyof Functions, Definition>>;

/** The type of a result, from the arguments. Undefined leaves it to the wire type. Each mirrors a `ResultRules` entry. */
export type Rule = (args: readonly Term[]) => DataType | undefined;

export function callOf(name: string, args: readonly Term[]): CallNode {
  return { kind: 'call', name, args: args.map(({ node }) => node) };
}

/** A function whose arguments `prepare` makes, and whose result follows `rule`. */
export function define(rule: Rule, prepare = toArguments): Definition {
  return (name, inputs) => {
    const args = prepare(name, inputs);
    return { node: callOf(name, args), type: rule(args) };
  };
}

/** One definition under many names. */
export function each<const Name extends string, Shared>(shared: Shared, ...names: Name[]): Record<Name, Shared> {
  return Object.fromEntries(names.map((name) => [name, shared])) as Record<Name, Shared>;
}

export function arrayOf(item: DataType | undefined): DataType {
  return new ArrayType(item ?? wireForm);
}

export function withoutNull(type: DataType | undefined): DataType | undefined {
  return type?.holdsNull ? type.core : type;
}

/** The form of a number that is computed from a type's values. Those of an enum or a day are text, and so is the number. */
export function numberFormOf(type: DataType | undefined, form = formOf): DataType | undefined {
  return form(type) ?? (typeof type?.core.defaultValue === 'string' ? decimalForm : undefined);
}

/** `result`, or NULL if any argument is. */
export function strict(result: DataType | Rule): Rule {
  return (args) => {
    const type = typeof result === 'function' ? result(args) : result;
    return type && nullIfAny(type, args);
  };
}

export const first: Rule = (args) => args[0]?.type;
export const same = strict(first);
export const numeric = strict((args) => numberFormOf(first(args)));

/** A function that gives `type`, or NULL if any argument is. */
export function returning(type: DataType): Definition {
  return define(strict(type));
}

/** A function that gives `type`, and never NULL. */
export function always(type: DataType): Definition {
  return define(() => type);
}

/** A test. Like every condition it is false where an argument is NULL. */
export const predicate: Definition = (name, inputs) => {
  const [subject, ...others] = toArguments(name, inputs);
  if (subject === undefined) return test(callOf(name, []));
  return valueTest(subject, (node) => callOf(name, [{ node }, ...others]), ...others);
};

export const untyped = define(() => undefined);
export const number = returning(numberForm);
export const float = returning(floatForm);
export const text = returning(scalars.String);
