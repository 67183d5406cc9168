import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { JsonType } from '../../types/documents/json';
import { MapType } from '../../types/containers/map';
import { NestedType } from '../../types/containers/nested';
import { TupleType } from '../../types/containers/tuple';
import { literalOf, toOperand } from './comparison';
import { nullIfAny } from './forms';
import { jsonPath } from './json-path';
import { callNode, literalNode, type Binding, type Node, type VariableNode } from './nodes';
import { termOf, toTerm, type Term } from './term';

function tupleElement(node: Node, type: TupleType, key: unknown): Term {
  const { names, elements } = type;
  const position = typeof key === 'number' ? key : (names?.indexOf(key as string) ?? -1) + 1;
  if (elements[position - 1] !== undefined) {
    return { node: callNode('tupleElement', node, literalNode(String(position))), type: elements[position - 1] };
  }
  throw new ValidationError(`${show(key)} is not in the tuple. Use ${names?.join(', ') ?? `1 to ${elements.length}`}.`);
}

function arrayElement(array: Node, item: DataType, key: unknown): Term {
  if (typeof key === 'string' && item.core instanceof TupleType) {
    const variable: VariableNode = { kind: 'variable' };
    const { node: body, type } = tupleElement(variable, item.core, key);
    return {
      node: callNode('arrayMap', { kind: 'lambda', variables: [variable], body }, array),
      type: new ArrayType(type!),
    };
  }
  if (!termOf(key) && (!Number.isSafeInteger(key) || key === 0)) {
    throw new ValidationError(`${show(key)} is not a position in an array. The first is 1, and the last -1.`);
  }
  const index = toTerm(key);
  return { node: callNode('arrayElement', array, index.node), type: nullIfAny(item, [index]) };
}

/** An element of an array, a map, a tuple or a JSON document. */
export function elementOf(term: Term, key: unknown): Term {
  const special = term.element?.(key);
  if (special) return special;
  const { node } = term;
  const core = term.type?.core;
  if (core instanceof ArrayType) return arrayElement(node, core.item as DataType, key);
  if (core instanceof TupleType) return tupleElement(node, core, key);
  if (core instanceof JsonType) return jsonPath(node, core, key);
  if (core instanceof MapType) {
    const given = termOf(key) ?? { node: literalOf(core.key, toOperand(core.key, key ?? undefined)), type: core.key };
    return { node: callNode('arrayElement', node, given.node), type: nullIfAny(core.value, [given]) };
  }
  if (core === undefined || !core.canBeNullable) return { node: callNode('arrayElement', node, toTerm(key).node) };
  throw new ValidationError(`${core.name} has no elements. get() is for arrays, maps, tuples and JSON.`);
}

/** The names under which a table keeps a column: one, or one for each element of a flattened Nested. */
export function storedNames(name: string, type: DataType): string[] {
  return type instanceof NestedType && type.flatten ? type.parts.map((part) => `${name}.${part.name}`) : [name];
}

/** A column of a subquery, or one of a table that is not flattened. */
export function plainColumn(name: string, type: DataType | undefined, source?: Binding | string): Term {
  const canBeNullable = type === undefined || (type.core.canBeNullable && !/^(Tuple|JSON)\b/.test(type.core.name));
  return { node: { kind: 'column', name, source, canBeNullable }, type };
}

/** A column of a table. A flattened Nested is put together from its arrays. */
export function tableColumn(name: string, type: DataType, source?: Binding | string): Term {
  if (!(type instanceof NestedType && type.flatten)) return plainColumn(name, type, source);
  const parts = type.parts.map((part) => plainColumn(`${name}.${part.name}`, part.type, source));
  const variables = parts.map((): VariableNode => ({ kind: 'variable' }));
  const zip: Node = { kind: 'lambda', variables, body: callNode('tuple', ...variables) };
  return {
    node: callNode('arrayMap', zip, ...parts.map(({ node }) => node)),
    type: type.inner,
    element: (key) => parts[type.parts.findIndex((part) => part.name === key)],
  };
}
