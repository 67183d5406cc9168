import { ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';

/** Node runs a timer with a longer delay at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Checks a duration option. One too long for a timer becomes Infinity. */
export function checkDuration(name: string, value: number | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  if (typeof value !== 'number' || !(value >= 0)) {
    throw new ValidationError(`${name} must be a number of milliseconds, 0 or more, not ${show(value)}.`);
  }
  return value > LONGEST_TIMER_MS ? Infinity : value;
}

/** Checks a timeout option, for which 0 means no limit. */
export function checkTimeout(name: string, value: number | undefined, fallback = Infinity): number {
  return checkDuration(name, value, fallback) || Infinity;
}

/** Checks an option that counts something. */
export function checkCount(name: string, value: number | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  if (value === Infinity || (Number.isInteger(value) && value >= 1)) return value;
  throw new ValidationError(`${name} must be a whole number, 1 or more, not ${show(value)}.`);
}
