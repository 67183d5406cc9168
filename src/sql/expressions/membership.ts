import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import type { DataType } from '../../types/data-type';
import { isList } from '../../types/plain-values';
import { TupleType } from '../../types/containers/tuple';
import { comparable, equals, equalsValue, facing, isNull, literalOf, toOperand } from './comparison';
import { Form, isDecimalText, isLoose } from './forms';
import { plainLiteral, refuseTypeOrmOperator } from './literal';
import { allOf, ALWAYS, anyOf, strictTest, test, valueTest } from './logic';
import { callNode, operatorNode, syntaxNode, type Node } from './nodes';
import { magnitudeOf } from './numbers/magnitude';
import { TERM, termOf, type Term } from './term';

/** Reads the list of an `In` now, so that it can be used many times. A subquery or an expression stays as it is. */
export function readList(input: unknown): unknown {
  if (termOf(input)) return input;
  if (isList(input) && !(input instanceof String)) return [...input];
  refuseTypeOrmOperator(input);
  throw new ValidationError(`A list or a subquery was expected, not ${show(input)}. Put a single value in an array.`);
}

/** IN compares bits, and never matches NULL. */
function needsEquals(value: unknown, core: DataType | undefined): boolean {
  if (value === null || Number.isNaN(value)) return true;
  if (!(core instanceof TupleType)) return value === 0 && /^B?Float/.test(core?.name ?? '');
  return core.split(value).some((part, index) => needsEquals(part, core.elements[index].core));
}

function inValues(left: Term, operator: string, values: readonly unknown[]): Term {
  const core = left.type?.core;
  // IN would cut the values to the scale of a computed decimal.
  const isComputedDecimal = core instanceof Form && (isDecimalText(core) || magnitudeOf(core)?.kind === 'decimal');
  const isContainer = /^(Array|JSON|Variant|Dynamic)\b|\bMap\(/.test(core?.name ?? '');
  if (isComputedDecimal || (isContainer && core!.holdsNull))
    return anyOf(values.map((value) => equalsValue(left, value)));
  // IN would take a lone array for the list itself.
  if (isContainer) {
    const args = values.map((value) => comparable(core, literalOf(core, value)));
    return test(callNode('has', { kind: 'call', name: 'array', args }, comparable(core, left.node)), left);
  }
  const type: DataType | undefined = core && !isLoose(core) ? core : undefined;
  // Values without a type are checked and captured here, as others were by theirs.
  const captured = type
    ? values
    : values.map((value) => (plainLiteral(value), typeof value === 'object' ? structuredClone(value) : value));
  return valueTest(left, (node) => operatorNode(operator, node, { kind: 'list', type, values: captured }));
}

function inItems(term: Term, operator: string, items: readonly unknown[]): Term {
  const left = facing(
    term,
    items.find((item) => item !== null),
  );
  const { type, elements } = left;
  const isLooseTuple = elements !== undefined && (type === undefined || isLoose(type));
  const values: unknown[] = [];
  const others: Term[] = [];
  const special = new Set<unknown>();
  items.forEach((item, index) => {
    try {
      if (termOf(item)) return void others.push(equals(left, item));
      const isRow = elements !== undefined && Array.isArray(item) && item.length === elements.length;
      if (isRow && (isLooseTuple || item.some((part) => part === null || termOf(part)))) {
        return void others.push(allOf(elements.map((element, part) => equals(element, item[part]))));
      }
      const value = toOperand(type, item);
      if (needsEquals(value, type?.core)) special.add(value);
      else values.push(value);
    } catch (error) {
      throw locate(error, { path: `[${index}]` });
    }
  });
  const isOneTuple = values.length === 1 && type?.core instanceof TupleType;
  const listed =
    values.length === 0 ? [] : [isOneTuple ? equalsValue(left, values[0]) : inValues(left, operator, values)];
  return anyOf([
    ...listed,
    ...Array.from(special, (value) => equalsValue(value === null ? term : left, value)),
    ...others,
  ]);
}

/** Whether a term is among a list's items, a subquery's rows or an array's elements. */
export function isIn(left: Term, input: unknown, isGlobal = false): Term {
  const operator = isGlobal ? 'GLOBAL IN' : 'IN';
  const list = readList(input);
  if (Array.isArray(list)) return inItems(left, operator, list);
  const right = (list as { [TERM]: Term })[TERM];
  if (right.rows) {
    const member = strictTest(operatorNode(operator, left.node, right.rows.node), left);
    if (!right.rows.holdsNull || !left.type?.holdsNull) return member;
    const nulls = syntaxNode('(SELECT isNull(*) FROM ', right.rows.node, ')');
    return anyOf([member, allOf([isNull(left), test(operatorNode(operator, ALWAYS.node, nulls))])]);
  }
  if (right.type?.core.name.startsWith('Array(')) {
    return test(callNode('has', right.node, left.node), left);
  }
  // A fragment gets its brackets as an operand.
  const isEnclosed = right.node.kind === 'template';
  const set: Node = isEnclosed ? right.node : syntaxNode('(', right.node, ')');
  return test(operatorNode(operator, left.node, set), left);
}
