import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';

/** Node runs a timer with a longer delay at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const IDLE_TIMEOUT_MS = 300_000;
/** Long enough for a cloud service to wake up. */
const HANDSHAKE_IDLE_TIMEOUT_MS = 60_000;

/** The silence that fails an attempt, unless the user chose one. A statement that was given longer may be silent for longer. */
export function defaultIdleTimeout(timeoutMs: number, hasShakenHands: boolean): number {
  if (!hasShakenHands) return HANDSHAKE_IDLE_TIMEOUT_MS;
  return timeoutMs > IDLE_TIMEOUT_MS && timeoutMs < Infinity ? Infinity : IDLE_TIMEOUT_MS;
}

export function checkQueryId(queryId: string | undefined): void {
  if (queryId === undefined || (typeof queryId === 'string' && /^[^\p{Cc}\p{Cs}]{1,256}$/u.test(queryId))) return;
  throw new ValidationError(`queryId must be one line of text, of up to 256 characters, not ${show(queryId)}.`);
}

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
