import { refusal } from '../../errors/refusal';
import { MAX_SCALAR_TEXT_LENGTH } from '../limits';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,4}))?$/;

/** A number scaled to an integer and rounded down. `rounded` says that digits were lost. */
export interface Scaled {
  readonly units: bigint;
  readonly rounded: boolean;
}

/** The trimmed text of a decimal number, or undefined for any other input. */
export function numberText(input: unknown): string | undefined {
  if (typeof input !== 'string' || input.length > MAX_SCALAR_TEXT_LENGTH) return undefined;
  const text = input.trim();
  return NUMBER.test(text) ? text : undefined;
}

/** Reads a number, bigint or numeric text as a count of 10^-scale, without going through a float. */
export function toScaled(input: unknown, scale: number): Scaled {
  const isNumeric = typeof input === 'number' || typeof input === 'bigint';
  const match = NUMBER.exec((isNumeric ? String(input) : numberText(input)) ?? '');
  if (!match) throw refusal(input, 'is not a number.');
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) + scale - fraction.length;
  if (shift >= 0) return { units: digits * 10n ** BigInt(shift), rounded: false };
  const divisor = 10n ** BigInt(-shift);
  const rounded = digits % divisor !== 0n;
  return { units: digits / divisor - (rounded && digits < 0n ? 1n : 0n), rounded };
}

/** Like {@link toScaled} for a bound, which may also be infinite. */
export function toScaledBound(input: unknown, scale: number): Scaled {
  return toScaled(input === Infinity ? '1e99' : input === -Infinity ? '-1e99' : input, scale);
}

/** Refuses a `number` so large that it may already have been rounded. */
export function assertSafe(input: unknown): void {
  if (typeof input === 'number' && Number.isFinite(input) && Math.abs(input) > Number.MAX_SAFE_INTEGER) {
    throw refusal(input, 'is beyond 2^53, where a number loses digits. Pass a bigint or a string.');
  }
}

/** Reads an exact integer. */
export function toBigInt(input: unknown): bigint {
  if (typeof input === 'bigint') return input;
  if (Number.isSafeInteger(input)) return BigInt(input as number);
  assertSafe(input);
  const { units, rounded } = toScaled(input, 0);
  if (rounded) throw refusal(input, 'is not an integer. Round it, or use t.Decimal or t.Float64.');
  return units;
}

const MOST_LISTED_PLACES = 4;
const fractionsByScale: (string[] | undefined)[] = [];

/** Every fraction of so many places, with its point. Amounts of money are printed by the million. */
function fractionsOf(scale: number): string[] {
  return (fractionsByScale[scale] ??= Array.from(
    { length: 10 ** scale },
    (_, units) => `.${String(units).padStart(scale, '0')}`,
  ));
}

/** Prints a count of 10^-scale with `scale` digits after the point. */
export function formatScaled(units: bigint | number, scale: number): string {
  if (scale === 0) return String(units);
  if (typeof units === 'number' && scale <= MOST_LISTED_PLACES) {
    const fractions = fractionsOf(scale);
    const whole = Math.floor(Math.abs(units) / fractions.length);
    const text = String(whole) + fractions[Math.abs(units) - whole * fractions.length];
    return units < 0 ? `-${text}` : text;
  }
  const digits = String(units < 0 ? -units : units).padStart(scale + 1, '0');
  return `${units < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
