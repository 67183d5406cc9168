import { ValidationError } from '../../../errors/errors';
import { DecimalType } from '../../../types/numbers/decimal';
import { callNode, literalNode, operatorNode, rewrittenNode, type Node } from '../nodes';
import { capacity, decimalBits, decimalDigits, decimalMagnitude, type Magnitude } from './magnitude';

// The server computes with decimals in the width of the wider one. It cuts an integer operand to that width, sees no
// overflow beyond 64 bits, and takes a remainder without regard to the scales. So operands are given room beforehand.

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%';

/** Writes an operation as an operator or as a function. */
export type Spelling = (left: Node, right: Node) => Node;

export interface NumberOperand {
  readonly node: Node;
  readonly magnitude: Magnitude;
  /** Set for a plain value. */
  readonly text?: string;
  readonly mayBeNull?: boolean;
}

/** With room for a trillion, SQL by hand is written without a cast, and projections match only that. */
const ROOMY = 1e12;
const WIDEST = 256;

function decimalNode(text: string, bits: number, scale: number): Node {
  const type = new DecimalType(decimalDigits(bits), scale);
  return literalNode(type.literal(type.toValue(text)));
}

/** The same number as a decimal of at least this width and scale. A float that is declared as a decimal stays one. */
function lifted({ node, text, magnitude }: NumberOperand, bits: number, scale = 0): Node {
  if (text !== undefined) return decimalNode(text, bits, Math.max(scale, magnitude.scale));
  const isHuge = magnitude.kind === 'integer' && magnitude.max > capacity(WIDEST);
  const value = isHuge ? callNode('accurateCast', node, literalNode("'Int256'")) : node;
  return operatorNode('+', value, decimalNode('0', bits, scale));
}

/** The left side of a comparison, with room for both sides at the larger scale. The server would overflow unseen. */
export function comparableDecimal(left: Node, own: Magnitude | undefined, other: Magnitude | undefined): Node {
  const sizes = [own, other].filter((size): size is Magnitude => size !== undefined && size.kind !== 'float');
  const given = Math.max(0, ...sizes.map(({ kind, bits }) => (kind === 'decimal' ? bits : 0)));
  if (sizes.length < 2 || given !== 128) return left;
  const units = Math.max(...sizes.map(({ max }) => max)) * 10 ** Math.max(...sizes.map(({ scale }) => scale));
  // Equal scales need no room, whatever the rounding of `units` says.
  if (units <= capacity(given) || own!.scale === other!.scale) return left;
  return rewrittenNode(lifted({ node: left, magnitude: own! }, WIDEST), left);
}

/** The result's scale and size, and the scale at which the server works on the way to it. */
function outcome(
  left: Magnitude,
  operator: ArithmeticOperator,
  right: Magnitude,
): { scale: number; max: number; workingScale: number; workingMax: number } {
  const scale = operator === '*' ? left.scale + right.scale : Math.max(left.scale, right.scale);
  const larger = Math.max(left.max, right.max);
  if (operator === '/')
    return { scale, max: left.max * 10 ** right.scale, workingScale: scale + right.scale, workingMax: left.max };
  const max = operator === '*' ? left.max * right.max : operator === '%' ? left.max : left.max + right.max;
  return { scale, max, workingScale: scale, workingMax: operator === '%' ? larger : max };
}

/** `divideDecimal` overflows unseen on a divisor that fills its type. */
function shorterThan76Digits(divisor: Node, { max, scale }: Magnitude): Node {
  const limit = 10 ** (decimalDigits(WIDEST) - 1 - scale);
  if (max < limit) return divisor;
  const isLong = operatorNode(
    '>=',
    callNode('abs', callNode('toFloat64', divisor)),
    literalNode(limit.toExponential()),
  );
  return operatorNode('+', divisor, callNode('throwIf', isLong, literalNode("'A divisor has 76 digits.'")));
}

/** Through functions that work with any number of digits, and fail if the result does not fit. They are slow. */
function checked(
  left: NumberOperand,
  operator: ArithmeticOperator,
  right: NumberOperand,
  scale: number,
  spell: Spelling,
): Node {
  const [first, second] = [left, right].map((operand) =>
    operand.magnitude.kind === 'decimal' ? operand.node : lifted(operand, WIDEST),
  );
  const at = (name: string, ...args: Node[]): Node => callNode(name, ...args, literalNode(String(scale)));
  const one = decimalNode('1', 32, 0);
  if (operator === '*') return at('multiplyDecimal', first, second);
  if (operator === '%' && 2 * scale > decimalDigits(WIDEST)) {
    throw new ValidationError(
      `the server takes no remainder at ${scale} decimal places. Cast the operands to 38 or fewer.`,
    );
  }
  if (operator !== '/') {
    const aligned = (node: Node, own: Magnitude): Node =>
      own.scale === scale ? node : at('multiplyDecimal', node, one);
    return spell(aligned(first, left.magnitude), aligned(second, right.magnitude));
  }
  // It would take a NULL divisor for zero.
  const divisor = shorterThan76Digits(
    right.mayBeNull ? callNode('ifNull', second, literalNode('1')) : second,
    right.magnitude,
  );
  const quotient = at('divideDecimal', first, divisor);
  return right.mayBeNull ? callNode('if', callNode('isNull', right.node), literalNode('NULL'), quotient) : quotient;
}

/** Arithmetic on two exact numbers, of which at least one is a decimal. A quotient is cut at the larger scale. */
export function calculateDecimals(
  left: NumberOperand,
  operator: ArithmeticOperator,
  right: NumberOperand,
  spell: Spelling,
): { node: Node; magnitude: Magnitude } {
  const sizes = [left.magnitude, right.magnitude];
  const { scale, max, workingScale, workingMax } = outcome(left.magnitude, operator, right.magnitude);
  if (scale > decimalDigits(WIDEST)) {
    throw new ValidationError(
      `the result would have ${scale} decimal places, and 76 is the most. Cast an operand to fewer.`,
    );
  }
  const given = Math.max(...sizes.map(({ kind, bits }) => (kind === 'decimal' ? bits : 0)));
  const operandUnits = Math.max(...sizes.map((size) => size.max * 10 ** size.scale));
  const units = Math.max(workingMax * 10 ** workingScale, operandUnits);
  // The server refuses to divide where the two scales together exceed the type's digits.
  const places = operator === '%' ? 2 * scale : workingScale;
  const bits = Math.max(given, decimalBits(units, places));
  const hasWrongScales =
    operator === '%'
      ? left.magnitude.scale !== right.magnitude.scale
      : operator === '/' && left.magnitude.kind === 'decimal' && left.magnitude.scale < scale;
  const original = spell(left.node, right.node);
  const isRoomy = capacity(given) / 10 ** workingScale >= ROOMY;
  const isSound = !hasWrongScales && places <= decimalDigits(given);
  const failsAloud = given <= 64 && operandUnits <= capacity(given);
  const hasValue = left.text !== undefined || right.text !== undefined;
  if (isSound && (units <= capacity(given) || (failsAloud && isRoomy && !hasValue))) {
    return { node: original, magnitude: decimalMagnitude(given, scale, max) };
  }

  let node: Node;
  if (units > capacity(WIDEST) || places > decimalDigits(WIDEST)) node = checked(left, operator, right, scale, spell);
  else if (hasWrongScales)
    node = spell(lifted(left, bits, scale), operator === '%' ? lifted(right, bits, scale) : right.node);
  else if (right.text !== undefined || left.magnitude.kind !== 'decimal') node = spell(left.node, lifted(right, bits));
  else node = spell(lifted(left, bits), right.node);
  if (isSound && bits === WIDEST) node = { kind: 'byFeature', feature: 'wideIntegers', node, fallback: original };
  const isStorable = isSound && (given <= 64 || isRoomy);
  return { node: isStorable ? rewrittenNode(node, original) : node, magnitude: decimalMagnitude(bits, scale, max) };
}
