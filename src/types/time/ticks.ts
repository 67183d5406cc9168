// The 64-bit ticks of a DateTime64 finer than a millisecond, worked as two 32-bit words, since a BigInt costs far more.
import { cachedDay, daysOf } from './instant';
import { SECONDS_PER_DAY } from './time-zone';

/** The seconds that four-digit years span. */
export const YEAR_0 = daysOf(0, 1, 1) * SECONDS_PER_DAY;
export const YEAR_10000 = daysOf(10_000, 1, 1) * SECONDS_PER_DAY;

const RUN = 128;
const LONGEST_TEXT = 30;
const runText = Buffer.alloc(RUN * LONGEST_TEXT + 8);
const runView = new DataView(runText.buffer, runText.byteOffset, runText.length);
const DIGIT_PAIRS = new Uint16Array(100).map((_, pair) => 0x3030 + Math.floor(pair / 10) + ((pair % 10) << 8));
const [COLON, POINT, ZERO, LETTER_Z] = Buffer.from(':.0Z');
const dayText = Buffer.alloc(12);
const dayView = new DataView(dayText.buffer, dayText.byteOffset, dayText.length);
let writtenDay = NaN;

/** Writes `seconds * perSecond + fraction`, which must fit 64 bits. No step passes 2^53. */
export function setTicks(view: DataView, offset: number, seconds: number, perSecond: number, fraction: number): void {
  const upperSeconds = Math.floor(seconds / 2 ** 16);
  const upper = upperSeconds * perSecond;
  const high = Math.floor(upper / 2 ** 16);
  const low = (upper - high * 2 ** 16) * 2 ** 16 + (seconds - upperSeconds * 2 ** 16) * perSecond + fraction;
  view.setInt32(offset, low, true);
  view.setInt32(offset + 4, high + Math.floor(low / 2 ** 32), true);
}

/** Writes `YYYY-MM-DDTHH:MM:SS.nnnnnnnnn`. */
function writeTimestamp(at: number, seconds: number, nanos: number): void {
  const view = runView;
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  const clock = (seconds - days * SECONDS_PER_DAY) | 0;
  if (days !== writtenDay) dayText.write(`${cachedDay((writtenDay = days))}T`, 'latin1');
  for (let word = 0; word < 12; word += 4) view.setInt32(at + word, dayView.getInt32(word));
  view.setUint16(at + 11, DIGIT_PAIRS[(clock / 3600) | 0], true);
  view.setUint8(at + 13, COLON);
  view.setUint16(at + 14, DIGIT_PAIRS[((clock / 60) | 0) % 60], true);
  view.setUint8(at + 16, COLON);
  view.setUint16(at + 17, DIGIT_PAIRS[clock % 60], true);
  view.setUint8(at + 19, POINT);
  let rest = nanos | 0;
  for (let pair = at + 27; pair > at + 20; pair -= 2, rest = (rest / 100) | 0)
    view.setUint16(pair, DIGIT_PAIRS[rest % 100], true);
  view.setUint8(at + 20, ZERO + rest);
}

/** The ISO texts of some ticks, given as pairs of words. Undefined if a year has more than four digits. */
export function formatTicks(words: Int32Array, digits: number, from: number, to: number): string[] | undefined {
  const values = new Array<string>(to - from);
  const [perSecond, tickNanos, size] = [10 ** digits, 10 ** (9 - digits), 21 + digits];
  for (let first = from; first < to; first += RUN) {
    const count = Math.min(RUN, to - first);
    for (let index = 0; index < count; index++) {
      const low = words[2 * (first + index)];
      // The quotient may be off by one, which the remainder shows: that is exact in its low 32 bits.
      let seconds = Math.floor((words[2 * (first + index) + 1] * 2 ** 32 + (low >>> 0)) / perSecond);
      let fraction = (low - Math.imul(seconds, perSecond)) | 0;
      if (fraction < 0 || fraction >= perSecond) {
        const step = Math.sign(fraction);
        seconds += step;
        fraction -= step * perSecond;
      }
      if (seconds < YEAR_0 || seconds >= YEAR_10000) return undefined;
      writeTimestamp(index * size, seconds, fraction * tickNanos);
      runText[index * size + size - 1] = LETTER_Z;
    }
    const text = runText.toString('latin1', 0, count * size);
    for (let index = 0; index < count; index++)
      values[first - from + index] = text.substring(index * size, (index + 1) * size);
  }
  return values;
}
