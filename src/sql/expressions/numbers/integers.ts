import { callNode, type Node } from '../nodes';
import type { ArithmeticOperator, NumberOperand, Spelling } from './decimals';
import { integerMagnitude, type Magnitude } from './magnitude';

/** The server's integers double in width with each operation, up to 64 bits. */
function nextWidth(bits: number): number {
  return bits < 64 ? 2 * bits : bits;
}

/** As in C, the server makes a signed operand unsigned beside an unsigned one that is as wide: -7 % 86400 is 23289. */
function remainder(left: NumberOperand, right: NumberOperand, spell: Spelling): Node {
  const [dividend, divisor] = [left.magnitude, right.magnitude];
  // The result has the divisor's width and the dividend's sign, which is one bit too few.
  if (
    dividend.isSigned &&
    divisor.bits >= 64 &&
    dividend.bits > divisor.bits &&
    divisor.max > 2 ** (divisor.bits - 1)
  ) {
    return spell(left.node, callNode(`toInt${dividend.bits}`, right.node));
  }
  const [signed, unsigned] = dividend.isSigned ? [dividend, divisor] : [divisor, dividend];
  if (dividend.isSigned === divisor.isSigned || unsigned.bits < Math.max(32, signed.bits))
    return spell(left.node, right.node);
  if (divisor.isSigned) return spell(left.node, callNode('abs', right.node));
  if (divisor.max < 2 ** 63) return spell(left.node, callNode('toInt64', right.node));
  const size = spell(callNode('abs', left.node), right.node);
  return callNode('multiply', callNode(`toInt${divisor.bits}`, size), callNode('sign', left.node));
}

/** `+`, `-`, `*` and `%` on integers. */
export function calculateIntegers(
  left: NumberOperand,
  operator: ArithmeticOperator,
  right: NumberOperand,
  spell: Spelling,
): { node: Node; magnitude: Magnitude } {
  const [first, second] = [left.magnitude, right.magnitude];
  if (operator === '%') {
    const bits = first.isSigned ? nextWidth(second.bits) : second.bits;
    const magnitude = integerMagnitude(bits, first.isSigned, Math.min(first.max, second.max));
    return { node: remainder(left, right, spell), magnitude };
  }
  const widest = integerMagnitude(
    nextWidth(Math.max(first.bits, second.bits)),
    operator === '-' || first.isSigned || second.isSigned,
  );
  const max = Math.min(widest.max, operator === '*' ? first.max * second.max : first.max + second.max);
  return { node: spell(left.node, right.node), magnitude: { ...widest, max } };
}
