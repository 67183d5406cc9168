import { types } from 'node:util';
import { ValidationError } from '../../errors/errors';
import { booleanForm, isLoose, numericForm, orNull, wireForm } from '../../sql/expressions/forms';
import { callNode, literalNode, type Node, type VariableNode } from '../../sql/expressions/nodes';
import type { Term } from '../../sql/expressions/term';
import { anyDay, anyTimestamp } from '../../sql/functions/scalar/time-forms';
import { ArrayType } from '../../types/containers/array';
import { MapType } from '../../types/containers/map';
import { TupleType } from '../../types/containers/tuple';
import { CustomType } from '../../types/custom/custom';
import type { DataType } from '../../types/data-type';
import { quoteString } from '../../types/names/quoting';
import { scalars } from '../../types/names/scalars';
import { Decimal } from '../../types/numbers/decimal';
import { BytesType } from '../../types/text/bytes';
import { DateType } from '../../types/time/date';
import { FineDateTimeType, Timestamp } from '../../types/time/date-time';
import { TimeType } from '../../types/time/time';
import { withValuesTyped } from './plain-values';
import { anyNumberLike, isSameNumber, unifyNumbers } from './numbers';
import { unconverted, type Side, type Unified } from './side';

function partsOf(core: DataType): readonly DataType[] {
  if (core instanceof ArrayType) return [core.item as DataType];
  if (core instanceof MapType) return [core.key, core.value];
  return core instanceof TupleType ? core.elements : [];
}

/** Whether two types hold the same values, in the same JavaScript form. */
export function isSameType(left: DataType | undefined, right: DataType | undefined): boolean {
  if (left === undefined || right === undefined || left === right) return left === right;
  const [a, b] = [left.core, right.core];
  if (left.holdsNull !== right.holdsNull || a.name !== b.name || a.constructor !== b.constructor) return false;
  if (a instanceof CustomType) return a.field.constructor === (b as CustomType).field.constructor;
  return isSameNumber(a, b) && partsOf(a).every((part, index) => isSameType(part, partsOf(b)[index]));
}

function noCommonType(sides: readonly Side[]): ValidationError {
  const names = new Set(
    sides.map(({ core }) => (core instanceof CustomType ? core.field.constructor.name : core.name)),
  );
  return new ValidationError(
    `the sides of the union give ${[...names].join(' and ')}, which have no common type. Convert one, as with cast().`,
  );
}

/** A plain column opposite a custom type is taken to hold what that type stores. */
function unifyCustom(sides: readonly Side[], custom: CustomType): Unified {
  const fits = ({ core }: Side): boolean => {
    if (core instanceof CustomType) return isSameType(core, custom);
    const stored = custom.stored.core;
    const isFiner = core instanceof Timestamp && (core.precision ?? 0) > ((stored as Timestamp<Date>).precision ?? 0);
    return !isFiner && !(stored instanceof DateType && core instanceof Timestamp);
  };
  if (sides.every(fits)) return unconverted(sides, custom);
  throw noCommonType(sides);
}

/** A day stands for its midnight, as in SQL. The server's own choice for it, DateTime, would wrap after 2106. */
function unifyTimes(sides: readonly Side[]): Unified {
  const times = sides.flatMap(({ core }) => (core instanceof Timestamp ? [core as Timestamp<Date | string>] : []));
  if (times.length === 0)
    return unconverted(sides, sides.some(({ core }) => core.name === 'Date32') ? scalars.Date32 : anyDay);
  const [{ zone }] = times;
  const hasDays = times.length < sides.length;
  const precisions = times.flatMap(({ precision }) => precision ?? (hasDays ? 0 : []));
  const precision = precisions.length === 0 ? undefined : Math.max(...precisions);
  const args = [String(precision), ...(zone === undefined ? [] : [quoteString(zone)])].map(literalNode);
  return {
    type: times.some((time) => time instanceof FineDateTimeType)
      ? new FineDateTimeType(precision, zone)
      : anyTimestamp(precision, zone),
    nodes: sides.map(({ core, node }) => (core instanceof Timestamp ? node : callNode('toDateTime64', node, ...args))),
  };
}

function finestTime(sides: readonly Side[]): DataType {
  const digits = (core: DataType): number => (core as TimeType).precision ?? -1;
  return sides.map(({ core }) => core).reduce((finest, core) => (digits(core) > digits(finest) ? core : finest));
}

function unifyTexts(sides: readonly Side[]): Unified {
  const asText = ({ core, node }: Side): Node => {
    if (core instanceof Decimal) return callNode('toDecimalString', node, literalNode(String(core.scale)));
    return core.name === 'String' ? node : callNode('toString', node);
  };
  const hasBytes = sides.some(({ core }) => core instanceof BytesType);
  if (!hasBytes) return { type: scalars.String, nodes: sides.map(asText) };
  // toString would cut the zeros off the end of fixed bytes.
  const asBytes = (side: Side): Node =>
    side.core instanceof BytesType && side.core.size
      ? callNode('substring', side.node, literalNode('1'))
      : asText(side);
  return { type: new BytesType(), nodes: sides.map(asBytes) };
}

/** Unifies the items of arrays, or the keys and values of maps, and converts those sides that need it. */
function unifyCollections(sides: readonly Side[], count: number, name: string): [DataType[], Node[]] {
  const variables = Array.from({ length: count }, (): VariableNode => ({ kind: 'variable' }));
  const parts = variables.map((node, index) => unify(sides.map(({ core }) => ({ node, type: partsOf(core)[index] }))));
  const nodes = sides.map(({ node }, side) => {
    const converted = parts.map((part) => part.nodes[side]);
    if (converted.every((part, index) => part === variables[index])) return node;
    const body = count === 1 ? converted[0] : callNode('tuple', ...converted);
    return callNode(name, { kind: 'lambda', variables, body }, node);
  });
  return [parts.map(({ type }) => type ?? wireForm), nodes];
}

/** Named elements are matched by name, as the items of the sides are. */
function unifyTuples(sides: readonly Side[]): Unified {
  const tuples = sides.map(({ core }) => core as TupleType);
  const [{ elements, names }] = tuples;
  const places = tuples.map((tuple) =>
    elements.map((_, index) => (names && tuple.names ? tuple.names.indexOf(names[index]) : index)),
  );
  if (places.flat().includes(-1) || tuples.some((tuple) => tuple.elements.length !== elements.length))
    throw noCommonType(sides);
  const parts = elements.map((_, index) =>
    unify(
      sides.map(({ node }, side) => ({
        node: callNode('tupleElement', node, literalNode(String(places[side][index] + 1))),
        type: tuples[side].elements[places[side][index]],
      })),
    ),
  );
  return {
    type: new TupleType(
      parts.map(({ type }) => type ?? wireForm),
      names,
    ),
    nodes: sides.map((_, side) => callNode('tuple', ...parts.map(({ nodes }) => nodes[side]))),
  };
}

function unifyCores(sides: readonly Side[]): Unified {
  const all = (test: (core: DataType) => unknown): boolean => sides.every(({ core }) => test(core));
  const [{ core: first }] = sides;
  const custom = sides.find(({ core }) => core instanceof CustomType)?.core;
  if (custom) return unifyCustom(sides, custom as CustomType);
  if (!isLoose(first) && all((core) => isSameType(core, first))) return unconverted(sides, first);
  if (all((core) => typeof core.defaultValue === 'boolean')) return unconverted(sides, booleanForm);
  if (all((core) => core instanceof TimeType)) return unconverted(sides, finestTime(sides));
  if (all(numericForm)) return unifyNumbers(sides);
  if (all((core) => core instanceof Timestamp || core instanceof DateType)) return unifyTimes(sides);
  if (
    all(
      (core) =>
        !(core instanceof Timestamp) &&
        (typeof core.defaultValue === 'string' || types.isUint8Array(core.defaultValue)),
    )
  )
    return unifyTexts(sides);
  if (all((core) => core instanceof TupleType)) return unifyTuples(sides);
  if (all((core) => core instanceof ArrayType)) {
    const [[item], nodes] = unifyCollections(sides, 1, 'arrayMap');
    return { type: new ArrayType(item), nodes };
  }
  if (all((core) => core instanceof MapType)) {
    const [[key, value], nodes] = unifyCollections(sides, 2, 'mapApply');
    return { type: new MapType(key, value), nodes };
  }
  if (all((core) => core === first)) return unconverted(sides, first);
  // These hold values of many types, so the server finds a common one.
  if (sides.some(({ core }) => /^(Dynamic|Variant|JSON)\b/.test(core.name))) return unconverted(sides, undefined);
  throw noCommonType(sides);
}

/** The type that can read whatever the server makes of `known` and a fragment without a type. */
function besideUnknown(known: DataType | undefined): DataType | undefined {
  const core = known?.core;
  if (core === undefined || core instanceof CustomType) return core;
  const hasTimes = (type: DataType): boolean =>
    type instanceof Timestamp || type instanceof DateType || partsOf(type).some((part) => hasTimes(part.core));
  if (hasTimes(core)) return undefined;
  if (typeof core.defaultValue === 'boolean') return core;
  return numericForm(core) ? anyNumberLike(core) : typeof core.defaultValue === 'string' ? scalars.String : core;
}

/** The type that holds one item's values on every side of a union, and each side's item as a value of that type. */
export function unify(given: readonly Term[]): Unified {
  const terms = withValuesTyped(given);
  const isKnown = ({ type }: Term): boolean => type !== undefined && type.core !== wireForm;
  const known = terms.filter(isKnown);
  if (known.length === 0) return unconverted(terms, undefined);
  const unified = unifyCores(
    known.map((term) => ({ ...term, core: term.type!.core, holdsNull: term.type!.holdsNull })),
  );
  const hasUnknown = terms.some((term) => !isKnown(term) && term.given?.value !== null);
  const type = hasUnknown ? besideUnknown(unified.type) : unified.type;
  const holdsNull = known.length < terms.length || known.some((term) => term.type!.holdsNull);
  let next = 0;
  return {
    type: type && holdsNull && type.canBeNullable ? orNull(type) : type,
    nodes: terms.map((term) => (isKnown(term) ? unified.nodes[next++] : term.node)),
  };
}
