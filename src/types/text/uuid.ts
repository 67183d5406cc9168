import { refusal } from '../../errors/refusal';
import { ScalarType } from '../data-type';
import { MAX_SCALAR_TEXT_LENGTH } from '../limits';
import type { ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const DIGITS = '([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})';
const UUID = new RegExp(`^${DIGITS}$`);
const HEX = Buffer.from('0123456789abcdef');
const NIBBLES = new Int8Array(0x10000).fill(-1);
HEX.forEach((code, nibble) => (NIBBLES[code] = nibble));

/** Where each two bytes on the wire stand in the text. Native stores two little-endian halves. */
const TEXT_OFFSETS = Uint8Array.of(14, 9, 4, 0, 32, 28, 24, 19);
const DASH = 45;
const RUN = 128;
const runText = Buffer.alloc(36 * RUN, '-');
const runView = new DataView(runText.buffer, runText.byteOffset, runText.length);
const HEX_PAIRS = new Uint16Array(256).map((_, byte) => HEX[byte >> 4] | (HEX[byte & 15] << 8));
const BYTES_OF_DIGITS = new Int16Array(0x10000).fill(-1);
HEX_PAIRS.forEach((digits, byte) => (BYTES_OF_DIGITS[digits] = byte));
const givenText = Buffer.alloc(36 * RUN);
const givenView = new DataView(givenText.buffer, givenText.byteOffset, givenText.length);

/** The canonical form of dashed, plain, braced or `urn:uuid:` text. Undefined for anything else. */
export function canonicalUuid(input: unknown): string | undefined {
  if (typeof input !== 'string' || input.length > MAX_SCALAR_TEXT_LENGTH) return undefined;
  const text = input.trim().toLowerCase();
  return UUID.exec(text.replace(/^urn:uuid:(.*)$|^\{(.*)\}$/, '$1$2'))
    ?.slice(1)
    .join('-');
}

/** Writes canonical text. False, with the bytes undefined, for any other. */
function writeCanonical(text: string, bytes: Uint8Array, offset: number): boolean {
  if (text.length !== 36) return false;
  const nibbles = NIBBLES;
  let faults = 0;
  for (let at = 8; at < 24; at += 5) faults |= -(text.charCodeAt(at) ^ DASH);
  for (let index = 0; index < 8; index++) {
    const at = TEXT_OFFSETS[index];
    const high = (nibbles[text.charCodeAt(at)] << 4) | nibbles[text.charCodeAt(at + 1)];
    const low = (nibbles[text.charCodeAt(at + 2)] << 4) | nibbles[text.charCodeAt(at + 3)];
    bytes[offset + 2 * index] = low;
    bytes[offset + 2 * index + 1] = high;
    faults |= high | low;
  }
  return faults >= 0;
}

/** The two bytes that a word of four digits stands for. Negative if they are not digits. */
function pairOf(bytesOfDigits: Int16Array, digits: number): number {
  return (bytesOfDigits[digits & 0xffff] << 8) | bytesOfDigits[digits >>> 16];
}

/** Copies the texts out together, which is quicker than reading their characters one by one. */
function writeCanonicalRun(inputs: ArrayLike<unknown>, view: DataView, offset: number): boolean {
  let text = '';
  for (let index = 0; index < inputs.length; index++) {
    const input = inputs[index];
    if (typeof input !== 'string' || input.length !== 36) return false;
    text += input;
  }
  // As UTF-8, a character beyond ASCII gives bytes that are neither digits nor dashes.
  if (givenText.write(text) !== text.length) return false;
  const [given, table] = [givenView, BYTES_OF_DIGITS];
  let faults = 0;
  for (let at = 0, end = text.length; at < end; at += 36, offset += 16) {
    const first = pairOf(table, given.getInt32(at, true));
    const second = pairOf(table, given.getInt32(at + 4, true));
    const third = pairOf(table, given.getInt32(at + 9, true));
    const fourth = pairOf(table, given.getInt32(at + 14, true));
    const fifth = pairOf(table, given.getInt32(at + 19, true));
    const sixth = pairOf(table, given.getInt32(at + 24, true));
    const seventh = pairOf(table, given.getInt32(at + 28, true));
    const eighth = pairOf(table, given.getInt32(at + 32, true));
    view.setInt32(offset, (third << 16) | fourth, true);
    view.setInt32(offset + 4, (first << 16) | second, true);
    view.setInt32(offset + 8, (seventh << 16) | eighth, true);
    view.setInt32(offset + 12, (fifth << 16) | sixth, true);
    const dashes =
      given.getUint8(at + 8) |
      (given.getUint8(at + 13) << 8) |
      (given.getUint8(at + 18) << 16) |
      (given.getUint8(at + 23) << 24);
    faults |= first | second | third | fourth | fifth | sixth | seventh | eighth | (dashes === 0x2d2d2d2d ? 0 : -1);
  }
  return faults >= 0;
}

/** The four digits of the two bytes at `at`, the higher byte first, as one word. */
function digitsAt(bytes: Uint8Array, at: number): number {
  return HEX_PAIRS[bytes[at + 1]] | (HEX_PAIRS[bytes[at]] << 16);
}

function decodeUuids(bytes: Uint8Array, from: number, to: number): string[] {
  const values = new Array<string>(to - from);
  const view = runView;
  for (let first = from; first < to; first += RUN) {
    const count = Math.min(RUN, to - first);
    for (let at = 0, source = first * 16; at < count * 36; at += 36, source += 16) {
      view.setInt32(at, digitsAt(bytes, source + 6), true);
      view.setInt32(at + 4, digitsAt(bytes, source + 4), true);
      view.setInt32(at + 9, digitsAt(bytes, source + 2), true);
      view.setInt32(at + 14, digitsAt(bytes, source), true);
      view.setInt32(at + 19, digitsAt(bytes, source + 14), true);
      view.setInt32(at + 24, digitsAt(bytes, source + 12), true);
      view.setInt32(at + 28, digitsAt(bytes, source + 10), true);
      view.setInt32(at + 32, digitsAt(bytes, source + 8), true);
    }
    const text = runText.toString('latin1', 0, count * 36);
    for (let index = 0; index < count; index++)
      values[first - from + index] = text.substring(index * 36, index * 36 + 36);
  }
  return values;
}

export class UuidType extends ScalarType<string> {
  readonly name = 'UUID';
  readonly defaultValue = '00000000-0000-0000-0000-000000000000';
  override readonly plain = true;

  toValue(input: unknown): string {
    const uuid = canonicalUuid(input);
    if (uuid === undefined) throw refusal(input, 'is not a UUID of 32 hexadecimal digits.');
    return uuid;
  }

  literal(value: string): string {
    return this.cast(`'${value}'`);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'uuid' };
  }

  encoder(): Encoder {
    const output = new Output();
    const add = (input: unknown): void => {
      const offset = output.claim(16);
      if (typeof input === 'string' && writeCanonical(input, output.bytes, offset)) return;
      writeCanonical(this.toValue(input), output.bytes, offset);
    };
    return fixedEncoder(output, 16, add, writeCanonicalRun);
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const bytes = yield* input.take(rows * 16);
    return { values: (from, to) => decodeUuids(bytes, from, to) };
  }
}
