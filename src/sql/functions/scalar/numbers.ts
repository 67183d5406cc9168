import { BytesType } from '../../../types/text/bytes';
import { scalars } from '../../../types/names/scalars';
import { calculate, calculateFromFraction, type ArithmeticOperator } from '../../expressions/numbers/arithmetic';
import { integerMagnitude, magnitudeOf, sized } from '../../expressions/numbers/magnitude';
import type { Expression, Arithmetic, NumericOperand } from '../../expressions/expression';
import { numberForm, numericForm } from '../../expressions/forms';
import { callNode, type Node } from '../../expressions/nodes';
import type { Term } from '../../expressions/term';
import { toArguments, toExactArgument } from '../arguments';
import {
  always,
  define,
  each,
  float,
  number,
  numeric,
  predicate,
  returning,
  same,
  strict,
  untyped,
} from '../definition';
import type { Definition, Definitions } from '../definition';
import type { ArgumentValue, NumericValue, SqlFunction } from '../signatures';

/** An operator of arithmetic as a function. Its types are those of the expression's method. */
export type ArithmeticFunction<Operator> = <Left extends NumericOperand | Date, Right extends NumericOperand>(
  left: Left,
  right: Right,
) => Expression<Arithmetic<ArgumentValue<Left>, Right, Operator>>;

/** Maths, random numbers and hashes. */
export interface NumberFunctions {
  /** The sum, as `left.plus(right)`. */
  plus: ArithmeticFunction<'+'>;
  /** The difference, as `left.minus(right)`. */
  minus: ArithmeticFunction<'-'>;
  /** The product, as `left.times(right)`. */
  multiply: ArithmeticFunction<'*'>;
  /** The quotient, as `left.dividedBy(right)`. */
  divide: ArithmeticFunction<'/'>;
  /** The remainder, as `left.modulo(right)`. */
  modulo: ArithmeticFunction<'%'>;
  /** The quotient without its fraction, in the dividend's form. A divisor of 0 is an error. */
  intDiv: SqlFunction<[dividend: NumericValue, divisor: NumericValue], never, 'numeric'>;
  /** As `intDiv`, and 0 for a divisor of 0. */
  intDivOrZero: NumberFunctions['intDiv'];
  /** The number without its sign. */
  abs: SqlFunction<[value: NumericValue], never, 'numeric'>;
  /** The number with the other sign. */
  negate: NumberFunctions['abs'];
  /** -1, 0 or 1. */
  sign: SqlFunction<[value: NumericValue], number>;
  /** Rounded to so many digits after the point. A float halfway goes to the even neighbour. */
  round: SqlFunction<[value: NumericValue, digits?: number], never, 'numeric'>;
  /** Rounded down. */
  floor: NumberFunctions['round'];
  /** Rounded up. */
  ceil: NumberFunctions['round'];
  /** Rounded towards zero. */
  trunc: NumberFunctions['round'];
  /** The square root. */
  sqrt: SqlFunction<[value: NumericValue], number>;
  /** The cube root. */
  cbrt: SqlFunction<[value: NumericValue], number>;
  /** `base` to the power of `exponent`. */
  pow: SqlFunction<[base: NumericValue, exponent: NumericValue], number>;
  /** e to the power of the value. */
  exp: SqlFunction<[value: NumericValue], number>;
  /** The natural logarithm. */
  log: SqlFunction<[value: NumericValue], number>;
  /** The logarithm to base 2. */
  log2: SqlFunction<[value: NumericValue], number>;
  /** The logarithm to base 10. */
  log10: SqlFunction<[value: NumericValue], number>;
  /** The sine. */
  sin: SqlFunction<[radians: NumericValue], number>;
  /** The cosine. */
  cos: SqlFunction<[radians: NumericValue], number>;
  /** The number π. */
  pi(): Expression<number>;
  /** Whether a float is NaN. */
  isNaN: SqlFunction<[value: number], boolean, 'fixed'>;
  /** Whether a float is neither infinite nor NaN. */
  isFinite: NumberFunctions['isNaN'];
  /** The bits that both have, in the first one's form. */
  bitAnd: SqlFunction<[left: NumericValue, right: NumericValue], never, 'numeric'>;
  /** The bits that either has, in the first one's form. */
  bitOr: NumberFunctions['bitAnd'];
  /** The bits that only one has, in the first one's form. */
  bitXor: NumberFunctions['bitAnd'];
  /** Whether the bit at a position, from 0, is set. */
  bitTest: SqlFunction<[value: NumericValue, position: number], boolean, 'fixed'>;
  /** Metres between two places on the Earth. */
  geoDistance: SqlFunction<[lon1: number, lat1: number, lon2: number, lat2: number], number>;
  /** A random 32-bit number. Equal calls in one query give the same one, unless `distinction` differs. */
  rand: SqlFunction<[distinction?: unknown], number, 'fixed'>;
  /** A random number from 0 up to 1. */
  randCanonical: NumberFunctions['rand'];
  /** A random UUID. */
  generateUUIDv4: SqlFunction<[distinction?: unknown], string, 'fixed'>;
  /** A random UUID that starts with the time. */
  generateUUIDv7: NumberFunctions['generateUUIDv4'];
  /** A fast 64-bit hash of the values. */
  cityHash64: SqlFunction<unknown[], bigint>;
  /** The 64-bit SipHash of the values. */
  sipHash64: SqlFunction<unknown[], bigint>;
  /** The 64-bit xxHash of the values. */
  xxHash64: SqlFunction<unknown[], bigint>;
  /** The 64-bit FarmHash fingerprint of the values. */
  farmFingerprint64: SqlFunction<unknown[], bigint>;
  /** The 64-bit MurmurHash3 of the values. */
  murmurHash3_64: SqlFunction<unknown[], bigint>;
  /** A 64-bit hash of an integer. */
  intHash64: SqlFunction<[value: NumericValue], bigint>;
  /** A 32-bit hash of an integer. */
  intHash32: SqlFunction<[value: NumericValue], number>;
  /** The 32-bit xxHash of the values. */
  xxHash32: SqlFunction<unknown[], number>;
  /** The 32-bit MurmurHash3 of the values. */
  murmurHash3_32: SqlFunction<unknown[], number>;
  /** The CRC-32 checksum. */
  CRC32: SqlFunction<[value: string | Uint8Array], number>;
  /** The 16 bytes of the MD5 digest. `F.hex` makes text of them. */
  MD5: SqlFunction<[value: string | Uint8Array], Uint8Array>;
  /** The 20 bytes of the SHA-1 digest. */
  SHA1: NumberFunctions['MD5'];
  /** The 32 bytes of the SHA-256 digest. */
  SHA256: NumberFunctions['MD5'];
}

function arithmetic(operator: ArithmeticOperator): Definition {
  return (name, inputs) => {
    if (inputs.length !== 2) return untyped(name, inputs);
    const spell = (left: Node, right: Node): Node => callNode(name, left, right);
    const [left, right] = inputs;
    return (
      calculateFromFraction(left, operator, right, spell) ?? calculate(toExactArgument(left), operator, right, spell)
    );
  };
}

/** An integer, in the form of the first argument. */
const integral = strict((args) => {
  const [form, own] = [numericForm(args[0]?.type), magnitudeOf(args[0]?.type)];
  if (form === undefined || own === undefined) return numeric(args);
  return sized(form, own.kind === 'integer' && own.bits >= 64 ? own : integerMagnitude(Math.max(64, own.bits), true));
});

/** Beside a signed integer, intDiv takes the bits of an unsigned one as signed: 200 becomes -56. */
function toDivision(name: string, inputs: readonly unknown[]): Term[] {
  const args = toArguments(name, inputs);
  const sizes = args.map(({ type }) => magnitudeOf(type));
  if (args.length !== 2 || !sizes.every((size) => size?.kind === 'integer') || !sizes.some((size) => size!.isSigned))
    return args;
  return args.map((arg, index) => {
    const { isSigned, bits, max } = sizes[index]!;
    const isSafe = isSigned || max < 2 ** (bits - 1) || bits < sizes[0]!.bits || bits === 256;
    return isSafe ? arg : { ...arg, node: callNode(`toInt${2 * bits}`, arg.node) };
  });
}

/** A Float32 stays one, so that a value which was read compares equal. */
const rounded = define((args) => (args[0]?.type?.core === scalars.Float32 ? same(args) : numeric(args)));

export const numberDefinitions: Definitions<NumberFunctions> = {
  plus: arithmetic('+'),
  minus: arithmetic('-'),
  multiply: arithmetic('*'),
  divide: arithmetic('/'),
  modulo: arithmetic('%'),
  ...each(define(integral, toDivision), 'intDiv', 'intDivOrZero'),
  ...each(define(integral), 'bitAnd', 'bitOr', 'bitXor'),
  ...each(rounded, 'abs', 'negate', 'round', 'floor', 'ceil', 'trunc'),
  sign: number,
  ...each(float, 'sqrt', 'cbrt', 'pow', 'exp', 'log', 'log2', 'log10', 'sin', 'cos', 'pi', 'geoDistance'),
  ...each(predicate, 'isNaN', 'isFinite', 'bitTest'),
  ...each(always(numberForm), 'rand', 'randCanonical'),
  ...each(always(scalars.UUID), 'generateUUIDv4', 'generateUUIDv7'),
  ...each(returning(scalars.UInt64), 'cityHash64', 'sipHash64', 'xxHash64', 'farmFingerprint64', 'murmurHash3_64'),
  intHash64: returning(scalars.UInt64),
  ...each(number, 'intHash32', 'xxHash32', 'murmurHash3_32', 'CRC32'),
  MD5: returning(new BytesType(16)),
  SHA1: returning(new BytesType(20)),
  SHA256: returning(new BytesType(32)),
};
