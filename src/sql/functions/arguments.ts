import { ValidationError } from '../../errors/errors';
import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { MapType } from '../../types/containers/map';
import { runCallback } from '../callbacks/resolve';
import { literalOf } from '../expressions/comparison';
import { wireForm } from '../expressions/forms';
import { toCondition } from '../expressions/logic';
import { asFilter, withNotEqual } from '../expressions/filter';
import { rewrittenNode, type EntityClass, type VariableNode } from '../expressions/nodes';
import { Expression } from '../expressions/expression';
import { asArgument } from '../expressions/numbers/arithmetic';
import { termOf, toTerm, type Term } from '../expressions/term';

type Arrow = (...parameters: Expression[]) => unknown;

/** A type, unless it only says that the wire type decides. */
export function known(type: DataType | undefined): DataType | undefined {
  return type === wireForm ? undefined : type;
}

/** The type of an array's items. */
export function itemType(type: DataType | undefined): DataType | undefined {
  const core = type?.core;
  return core instanceof ArrayType ? known(core.item as DataType) : undefined;
}

/** Whether an argument is a function to make a lambda of, and not an entity class. */
export function isArrow(input: unknown): input is Arrow {
  // Only a class has a prototype that cannot be replaced.
  return typeof input === 'function' && Object.getOwnPropertyDescriptor(input, 'prototype')?.writable !== false;
}

/** An expression, a subquery, the table of an entity class, or a plain literal. */
export function toArgument(input: unknown): Term {
  return asArgument(toExactArgument(input));
}

/** An argument of a function that treats decimals and floats alike, such as `sum`. */
export function toExactArgument(input: unknown): Term {
  if (isArrow(input)) throw new ValidationError('A function is not a value. A lambda can only be the first argument.');
  if (typeof input === 'function') return { node: { kind: 'reference', to: input as EntityClass } };
  const term = toTerm(input);
  // A subquery without rows is NULL, whatever it selects.
  return term.node.kind === 'subquery' || term.type === wireForm ? { node: term.node } : term;
}

/** An argument that is true or false, and never NULL. */
export function toTest(input: unknown): Term {
  return typeof input === 'boolean' ? toTerm(input) : toCondition(input);
}

/** A condition for a function that takes NULL as false. It is spelled as by hand, so that projections match it. */
export function toFilterArgument(input: unknown): Term {
  const { node, type } = toTest(input);
  const filter = withNotEqual(asFilter(node));
  if (filter === node) return { node, type };
  // Servers as old as those without Bool make the result NULL where the condition is.
  return { node: rewrittenNode({ kind: 'byFeature', feature: 'boolType', node: filter, fallback: node }, node), type };
}

/** A plain value as a literal of `type`. Undefined if the type cannot hold it. */
export function asValueOf(type: DataType, input: unknown): Term | undefined {
  try {
    const value = type.core.toValue(input);
    return type.core.bound(input).side === 0 ? { node: literalOf(type.core, value), type: type.core } : undefined;
  } catch (error) {
    if (error instanceof ValidationError) return undefined;
    throw error;
  }
}

/** An argument that meets values of `type`. The server would not take plain text for a UUID or a day there. */
export function toArgumentBeside(type: DataType | undefined, input: unknown): Term {
  const isPlain = input !== null && input !== undefined && !termOf(input);
  return (type && isPlain ? asValueOf(type, input) : undefined) ?? toArgument(input);
}

/** Calls an arrow once, on parameters of the given types. The term's type is that of the body. */
export function toLambda(arrow: Arrow, types: readonly (DataType | undefined)[], toBody = toArgument): Term {
  if (arrow.length > types.length) {
    throw new ValidationError(`The lambda has ${arrow.length} parameters, and gets only ${types.length}.`);
  }
  const variables = types.map((): VariableNode => ({ kind: 'variable' }));
  const result = runCallback(
    arrow,
    variables.map((node, index) => new Expression({ node, type: types[index] })),
  );
  if (result === undefined) throw new ValidationError('The lambda returns nothing. Return an expression.');
  const body = toBody(result);
  return { node: { kind: 'lambda', variables, body: body.node }, type: body.type };
}

function parameterTypes(name: string, arrow: Arrow, others: readonly Term[]): (DataType | undefined)[] {
  const [first] = others.map(({ type }) => type?.core);
  if (others.length === 1 && first === undefined && /^map[A-Z]/.test(name)) return [undefined, undefined];
  if (others.length === 1 && first instanceof MapType) return [known(first.key), known(first.value)];
  const takesItems = name !== 'arrayFold' && others.every(({ type }) => type?.core instanceof ArrayType);
  if (takesItems && others.length >= Math.max(1, arrow.length)) return others.map(({ type }) => itemType(type));
  return Array.from({ length: Math.max(1, arrow.length) }, () => undefined);
}

/** The arguments of any function. An arrow that comes first becomes a lambda over the others. */
export function toArguments(name: string, inputs: readonly unknown[], toBody = toArgument): Term[] {
  const [first, ...rest] = inputs;
  if (!isArrow(first)) return inputs.map(toArgument);
  const others = rest.map(toArgument);
  return [{ node: toLambda(first, parameterTypes(name, first, others), toBody).node }, ...others];
}
