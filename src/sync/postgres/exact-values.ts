import { types } from 'node:util';

/** The digits of a decimal number, without its sign, its exponent and the zeros at either end. */
const digitsOf = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** A number, if one has these very digits. Else a bigint for an integer of 64 bits, and else the text. */
export function exactNumber(text: string): number | bigint | string {
  const number = Number(text);
  if (/^-?\d+$/.test(text) && !Number.isSafeInteger(number)) {
    const integer = BigInt(text);
    if (integer >= -(2n ** 63n) && integer < 2n ** 64n) return integer;
  }
  return digitsOf(String(number)) === digitsOf(text) && !(Math.abs(number) === Infinity && /\d/.test(text))
    ? number
    : text;
}

/** A float holds any number of 15 digits. */
export const LONG_NUMBER = '[0-9][0-9.]{15}|[0-9][eE][-+]*[0-9]{3}';
const HAS_LONG_NUMBER = new RegExp(LONG_NUMBER);
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[-+.\deE]*/g;
/** Marks a number that travels as a string. It is a lone surrogate, which no text in PostgreSQL holds. */
const MARK = '\ud800';

/** JSON.parse, with every number as `exactNumber` gives it. */
export function parseJsonExactly(text: string): unknown {
  if (!HAS_LONG_NUMBER.test(text)) return JSON.parse(text);
  const marked = text.replace(TOKEN, (token) =>
    token[0] !== '"' && HAS_LONG_NUMBER.test(token) ? `"${MARK}${token}"` : token,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value[0] === MARK && /^.-?\d[-+.\deE]*$/.test(value)
      ? exactNumber(value.slice(1))
      : value,
  );
}

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?$/;

/**
 * A timestamp as ISO text in UTC, with six digits after the second. One without a zone is taken as UTC.
 * `undefined` for `infinity`, and for years that ISO text does not have.
 */
export function isoTimestamp(text: string): string | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const [, day, clock, fraction = '', sign, hours = 0, minutes = 0, seconds = 0] = match;
  const offsetMs = (sign === '-' ? -1000 : 1000) * (+hours * 3600 + +minutes * 60 + +seconds);
  const whole =
    offsetMs === 0 ? `${day}T${clock}` : new Date(Date.parse(`${day}T${clock}Z`) - offsetMs).toISOString().slice(0, -5);
  return `${whole}.${fraction.replace(/0+$/, '').padEnd(6, '0')}Z`;
}

const preciseTimes = new WeakMap<object, string>();

/** Remembers the microseconds that a Date, read from this timestamp, has lost. */
function keepMicroseconds(date: Date, text: string): void {
  const fraction = /\.\d{3}(\d+)/.exec(text);
  if (fraction && !Number.isNaN(date.getTime()))
    preciseTimes.set(date, `${date.toISOString().slice(0, -1)}${fraction[1]}Z`);
}

/** Replaces each Date by the text of its microseconds, unless the application has changed it since it was read. */
export function withMicroseconds(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withMicroseconds);
  const text = types.isDate(value) ? preciseTimes.get(value) : undefined;
  return text !== undefined && Date.parse(text) === (value as Date).getTime() ? text : value;
}

/** The types whose values a driver may change: by a float, by a Date or by the zone of the process. */
export type LossyType = 'number' | 'json' | 'timestamp' | 'timestamptz';

/**
 * Gives back to an ORM's value what it lost when it was parsed from PostgreSQL's text, or a list from its items' texts.
 * A value that the application's own parsers or hooks have made is left as it is.
 */
export function restoreValue(type: LossyType, value: unknown, text: unknown): unknown {
  if (Array.isArray(text)) {
    const isParallel = Array.isArray(value) && value.length === text.length;
    return isParallel ? value.map((item, at) => restoreValue(type, item, text[at])) : value;
  }
  if (typeof text !== 'string') return value;
  if (type === 'number') return value === Number(text) && text.length > 15 ? exactNumber(text) : value;
  if (type === 'json') return HAS_LONG_NUMBER.test(text) && isParsedFrom(value, text) ? parseJsonExactly(text) : value;
  if (!types.isDate(value)) return value;
  let date = value;
  if (type === 'timestamp') {
    const wallClock = text.replace(' ', 'T');
    if (value.getTime() === Date.parse(wallClock)) date = new Date(`${wallClock}Z`);
  }
  keepMicroseconds(date, text);
  return date;
}

function isParsedFrom(value: unknown, json: string): boolean {
  try {
    return JSON.stringify(value) === JSON.stringify(JSON.parse(json));
  } catch {
    return false;
  }
}
