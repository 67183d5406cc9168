import { bigIntForm, decimalForm, Form, numberForm, numericForm } from '../../sql/expressions/forms';
import { callNode, literalNode, operatorNode, type Node } from '../../sql/expressions/nodes';
import { commonMagnitude, decimalBits, decimalMagnitude, FLOAT } from '../../sql/expressions/numbers/magnitude';
import { integerMagnitude, magnitudeOf, sized, type Magnitude } from '../../sql/expressions/numbers/magnitude';
import type { DataType } from '../../types/data-type';
import { quoteString } from '../../types/names/quoting';
import { toScaled } from '../../types/numbers/exact-number';
import { refusing } from '../run/refusals';
import type { Side, Unified } from './side';

interface NumberSide extends Side {
  /** Undefined where the server may hold an integer or a float. */
  readonly size?: Magnitude;
}

interface Converted {
  readonly magnitude?: Magnitude;
  readonly nodes: readonly Node[];
}

/** A float holds every decimal of this many digits. */
const FLOAT_DIGITS = 15;
const MAX_SCALE = 76;
const INEXACT = 'A union with floats has a value that a float cannot hold. Convert the other side, as with cast().';

const text = (value: string): Node => literalNode(quoteString(value));

/** Where the sides differ in JavaScript, a value has the first side's form if that is exact, and else stays as it is. */
function preferring(form: Form, isExact: (input: unknown) => boolean): Form {
  const toValue = (input: unknown): unknown => (isExact(input) ? form.toValue(input) : input);
  return new Form(form.name, form.defaultValue, toValue);
}

const numberIfExact = preferring(numberForm, (input) => {
  if (typeof input !== 'bigint' && typeof input !== 'string') return true;
  const nearest = Number(input);
  return (
    Math.abs(nearest) <= Number.MAX_SAFE_INTEGER &&
    toScaled(nearest, MAX_SCALE).units === toScaled(input, MAX_SCALE).units
  );
});
const bigIntIfExact = preferring(bigIntForm, (input) =>
  typeof input === 'number' ? Number.isSafeInteger(input) : !toScaled(input, 0).rounded,
);

function formFor(sides: readonly Side[]): Form {
  const forms = sides.map(({ core }) => numericForm(core)!);
  const [first] = forms;
  return forms.every((form) => form === first) ? first : anyNumberLike(first);
}

/** Reads any number, in the form of this type where that is exact. */
export function anyNumberLike(type: DataType): Form {
  const kind = typeof numericForm(type)!.defaultValue;
  return kind === 'string' ? decimalForm : kind === 'bigint' ? bigIntIfExact : numberIfExact;
}

export function isSameNumber(left: DataType, right: DataType): boolean {
  const [a, b] = [magnitudeOf(left), magnitudeOf(right)];
  return a?.kind === b?.kind && a?.bits === b?.bits && a?.isSigned === b?.isSigned && a?.scale === b?.scale;
}

function accurately({ node, holdsNull }: Side, typeName: string): Node {
  return callNode('accurateCast', node, text(holdsNull ? `Nullable(${typeName})` : typeName));
}

function asFloat(side: NumberSide): Node {
  const { node, core, size } = side;
  // The bits of a Float32's 1.61 are 1.6100000143 as a Float64.
  const printed = callNode('toFloat64', callNode('toString', node));
  if (/^B?Float(16|32)$/.test(core.name)) return printed;
  if (size?.kind === 'float') return node;
  const float = callNode('toFloat64', node);
  if (size === undefined) return accurately(side, 'Float64');
  if (size.max * 10 ** size.scale <= 10 ** FLOAT_DIGITS) return float;
  if (size.kind === 'integer') return refusing(operatorNode('!=', float, node), INEXACT, float);
  const digits = callNode('replaceOne', callNode('toString', node), text('.'), text(''));
  return refusing(callNode('match', digits, text(`[1-9][0-9]{${FLOAT_DIGITS - 1},}[1-9]`)), INEXACT, printed);
}

/** The server finds no type for UInt64 and a signed integer, and takes Bool for the type of a UInt8 beside one. */
function asIntegers(sides: readonly NumberSide[], common: Magnitude, form: Form): Converted {
  const isUnsure = (size: Magnitude): boolean => size.isSigned && size.max > 2 ** (size.bits - 1);
  const bits = sides.reduce((most, { size }) => Math.max(most, isUnsure(size!) ? 2 * size!.bits : 0), common.bits);
  if (!common.isSigned || sides.every(({ size }) => (size!.isSigned ? !isUnsure(size!) : size!.bits < 64))) {
    const nodes = sides.map((side) =>
      typeof side.core.defaultValue === 'boolean' ? accurately(side, 'UInt8') : side.node,
    );
    return { magnitude: common, nodes };
  }
  // What fits a `number` fits an Int64.
  const magnitude = integerMagnitude(form === numberForm ? 64 : Math.min(bits, 256), true);
  const isThere = ({ size }: NumberSide): boolean =>
    size!.bits === magnitude.bits && size!.isSigned && !isUnsure(size!);
  return {
    magnitude,
    nodes: sides.map((side) => (isThere(side) ? side.node : accurately(side, `Int${magnitude.bits}`))),
  };
}

/** The server takes the widest decimal and the largest scale, which may leave no room for a side's whole digits. */
function asDecimals(sides: readonly NumberSide[], common: Magnitude): Converted {
  const { scale } = common;
  const rescaled = sides.filter(({ size }) => size && (size.kind === 'integer' || size.scale < scale));
  const units = rescaled.reduce((most, { size }) => Math.max(most, size!.max * 10 ** scale - 1), 0);
  const bits = Math.max(common.bits, decimalBits(units, scale));
  const magnitude = decimalMagnitude(bits, scale, common.max);
  const needsRoom = ({ size }: NumberSide): boolean => size!.kind === 'decimal' || size!.bits > 64;
  if (
    !rescaled.some(needsRoom) ||
    (bits === common.bits && rescaled.every(({ size }) => size!.bits <= 64 || size!.kind === 'decimal'))
  )
    return { magnitude, nodes: sides.map(({ node }) => node) };
  // A sum keeps the scale of a decimal whose own is not known.
  const zero = callNode(`toDecimal${bits}`, literalNode('0'), literalNode(String(scale)));
  const widened = (side: NumberSide): Node =>
    side.size!.kind === 'integer'
      ? callNode(`toDecimal${bits}`, side.node, literalNode(String(scale)))
      : operatorNode('+', zero, side.node);
  return { magnitude, nodes: sides.map((side) => (rescaled.includes(side) ? widened(side) : side.node)) };
}

/** Whether all sides call one function whose type does not depend on its arguments. */
function callOneFunction(sides: readonly Side[]): boolean {
  const names = sides.map(({ node }) =>
    node.kind === 'call' && /^(to[A-Z]|length|dateDiff|row_number|rank|position)/.test(node.name)
      ? node.name
      : undefined,
  );
  return names.every((name) => name !== undefined && name === names[0]);
}

function convert(sides: readonly NumberSide[], form: Form): Converted {
  const common = commonMagnitude(sides.map(({ size }) => size));
  const isKnown = sides.every(({ size }) => size !== undefined);
  if (isKnown && common?.kind === 'integer') return asIntegers(sides, common, form);
  if (isKnown && common?.kind === 'decimal') return asDecimals(sides, common);
  if (callOneFunction(sides)) return { magnitude: common, nodes: sides.map(({ node }) => node) };
  return { magnitude: FLOAT, nodes: sides.map(asFloat) };
}

export function unifyNumbers(given: readonly Side[]): Unified {
  const form = formFor(given);
  const { magnitude, nodes } = convert(
    given.map((side) => ({ ...side, size: magnitudeOf(side.core) })),
    form,
  );
  return { type: sized(form, magnitude), nodes };
}
