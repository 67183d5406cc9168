import { isUtf8 } from 'node:buffer';
import { ColonnadeError } from '../../../errors/errors';
import { messageOf } from '../../../errors/refusal';
import { formatScaled } from '../../../types/numbers/exact-number';
import { cachedDay, formatClock, formatInstant } from '../../../types/time/instant';
import { Digits, FileError, JsonText } from '../records';

// Times and decimals leave a binary file as text, which keeps every digit for the column to judge.

/** Rows are made in runs of this many, so that few are alive at once. */
export const RUN_ROWS = 1024;

/** Beyond this a Date is invalid, and no column reaches near it. */
const MOST_DAYS = 2_000_000;

function splitTicks(ticks: bigint, places: number): { seconds: number; nanos: number } {
  const scale = 10n ** BigInt(places);
  const rest = ((ticks % scale) + scale) % scale;
  return { seconds: Number((ticks - rest) / scale), nanos: Number(rest) * 10 ** (9 - places) };
}

export function dayText(days: number): string {
  return Math.abs(days) > MOST_DAYS ? `${days} days from 1970` : cachedDay(days);
}

/** A time that is not UTC is a wall-clock time, and is read in its column's zone. */
export function timestampText(ticks: bigint, places: number, isUtc: boolean): string {
  const instant = splitTicks(ticks, places);
  if (Math.abs(instant.seconds) > MOST_DAYS * 86400) return `${instant.seconds} seconds from 1970`;
  return formatInstant(instant, places > 3 && instant.nanos % 1e6 === 0 ? 3 : places, 'T') + (isUtc ? 'Z' : '');
}

export function clockText(ticks: bigint, places: number): string {
  const { seconds, nanos } = splitTicks(ticks < 0n ? -ticks : ticks, places);
  return (ticks < 0n ? '-' : '') + formatClock(seconds, nanos, places);
}

export function decimalDigits(units: bigint | number, scale: number): Digits {
  return new Digits(scale < 0 ? `${units}${'0'.repeat(-scale)}` : formatScaled(units, scale));
}

/** A big-endian integer in two's complement. */
export function signedInteger(bytes: Uint8Array): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
}

/** ClickHouse calls every String text, whatever its bytes. */
export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  return isUtf8(bytes) ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString() : bytes;
}

export function markJson(value: unknown): unknown {
  return typeof value === 'string' ? new JsonText(value) : value;
}

/** The error for what a library throws on a file that it cannot read. */
export function unreadable(format: string, cause: unknown): unknown {
  if (cause instanceof ColonnadeError) return cause;
  return new FileError(`The ${format} file is damaged, cut short or of a kind that is not read: ${messageOf(cause)}.`, {
    cause,
  });
}
