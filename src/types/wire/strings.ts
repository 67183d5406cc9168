import { isAscii } from 'node:buffer';

/** A value cut from a run keeps the run in memory, so runs are short. */
const RUN_BYTES = 8192;
/** The longest text that fits in three words with its length. */
const SHORT_BYTES = 11;
const SHORT_SLOT_BITS = 11;
const LONGEST_KEY = 60;
const KEY_WORDS = 1 + LONGEST_KEY / 4;
const KEY_SLOT_BITS = 10;
const LOW_BYTES = Int32Array.of(0, 0xff, 0xffff, 0xffffff, -1, -1, -1, -1, -1, -1, -1, -1);

/** The run that is being decoded, with room to read three words at its end. */
const run = Buffer.alloc(RUN_BYTES + 12);
const runView = new DataView(run.buffer, run.byteOffset, run.length);

/** Recent short texts by their bytes. Codes and names repeat, and sharing them spares the collector. */
const shortKeys = new Int32Array(3 << SHORT_SLOT_BITS);
const shortTexts = new Array<string | undefined>(1 << SHORT_SLOT_BITS).fill(undefined);

/** Takes the slot for some short bytes of the run, and empties it if it held others. */
function shortSlot(start: number, size: number): number {
  const first = runView.getInt32(start, true) & LOW_BYTES[size];
  const second = size > 4 ? runView.getInt32(start + 4, true) & LOW_BYTES[size - 4] : 0;
  const third = (size > 8 ? runView.getInt32(start + 8, true) & LOW_BYTES[size - 8] : 0) | (size << 24);
  const slot = Math.imul(first ^ Math.imul(second ^ third, 0x85ebca6b), 0x9e3779b1) >>> (32 - SHORT_SLOT_BITS);
  const at = slot * 3;
  if (shortKeys[at] === first && shortKeys[at + 1] === second && shortKeys[at + 2] === third) return slot;
  shortTexts[slot] = undefined;
  shortKeys[at] = first;
  shortKeys[at + 1] = second;
  shortKeys[at + 2] = third;
  return slot;
}

/** Recent keys that are longer. A slot of `keyWords` has the size, and then the bytes. */
const keyWords = new Int32Array(KEY_WORDS << KEY_SLOT_BITS);
const keyTexts = new Array<string>(1 << KEY_SLOT_BITS).fill('');

/** The text of some bytes of the run, as the very string that they gave before if that is remembered. */
function keyInRun(start: number, size: number): string {
  const last = runView.getInt32(start + size - 4, true);
  const hash = Math.imul(runView.getInt32(start + (size >> 1) - 2, true) ^ size, 0x85ebca6b) ^ last;
  const slot = Math.imul(hash, 0x9e3779b1) >>> (32 - KEY_SLOT_BITS);
  let word = slot * KEY_WORDS;
  let differences = keyWords[word] ^ size;
  keyWords[word++] = size;
  for (let at = start; at < start + size; at += 4, word++) {
    const bytes = at + 4 < start + size ? runView.getInt32(at, true) : last;
    differences |= keyWords[word] ^ bytes;
    keyWords[word] = bytes;
  }
  return differences === 0 ? keyTexts[slot] : (keyTexts[slot] = run.toString(undefined, start, start + size));
}

function isAsciiInRun(start: number, end: number): boolean {
  let at = start;
  for (; at + 4 <= end; at += 4) if ((runView.getInt32(at, true) & 0x80808080) !== 0) return false;
  return (runView.getInt32(at, true) & LOW_BYTES[end - at] & 0x80808080) === 0;
}

/** A column of length-prefixed values, left in the chunks that it came in. */
export class Strings {
  /** The offset in the column of each piece. */
  readonly #starts: number[] = [];

  /** Value `i` lies from `bounds[2i]` to `bounds[2i + 1]`. */
  constructor(
    private readonly pieces: readonly Buffer[],
    private readonly bounds: Uint32Array,
  ) {
    let offset = 0;
    for (const { length } of pieces) this.#starts.push((offset += length) - length);
  }

  /** A copy of one value. */
  bytes(row: number): Uint8Array {
    const [start, end] = [this.bounds[2 * row], this.bounds[2 * row + 1]];
    return this.#copy(new Uint8Array(end - start), start, end);
  }

  /** @param areKeys Whether longer texts tend to repeat too. */
  texts(from: number, to: number, areKeys = false): string[] {
    const { bounds } = this;
    const values = new Array<string>(to - from);
    for (let row = from, stop; row < to; row = stop) {
      const base = bounds[2 * row];
      for (stop = row; stop < to && bounds[2 * stop + 1] - base <= RUN_BYTES;) stop++;
      if (stop > row) this.#decodeRun(row, stop, values, from, areKeys);
      else {
        const end = bounds[2 * stop++ + 1];
        values[row - from] = this.#copy(Buffer.allocUnsafe(end - base), base, end).toString();
      }
    }
    return values;
  }

  /** Decodes many values with one call into Node, and cuts them apart in JavaScript. */
  #decodeRun(row: number, stop: number, values: string[], from: number, areKeys: boolean): void {
    const { bounds } = this;
    const base = bounds[2 * row];
    const size = bounds[2 * stop - 1] - base;
    this.#copy(run, base, base + size);
    const bytes = run.subarray(0, size);
    let allAscii = isAscii(bytes);
    if (!allAscii) {
      // The bytes of a long length are not ASCII, and have served their purpose.
      for (let next = row + 1; next < stop; next++) {
        for (let at = bounds[2 * next - 1]; at < bounds[2 * next] - 1; at++) run[at - base] = 0;
      }
      allAscii = isAscii(bytes);
    }
    let text: string | undefined;
    for (; row < stop; row++) {
      const start = bounds[2 * row] - base;
      const end = bounds[2 * row + 1] - base;
      const slot = end - start <= SHORT_BYTES ? shortSlot(start, end - start) : -1;
      let value = slot < 0 ? undefined : shortTexts[slot];
      if (areKeys && slot < 0 && end - start <= LONGEST_KEY) value = keyInRun(start, end - start);
      if (value === undefined) {
        value =
          allAscii || isAsciiInRun(start, end)
            ? (text ??= bytes.toString('latin1')).substring(start, end)
            : run.toString(undefined, start, end);
        if (slot >= 0) shortTexts[slot] = value;
      }
      values[row - from] = value;
    }
  }

  #copy<Target extends Uint8Array>(target: Target, start: number, end: number): Target {
    const starts = this.#starts;
    let index = 0;
    for (let last = starts.length - 1; index < last;) {
      const middle = (index + last + 1) >> 1;
      if (starts[middle] <= start) index = middle;
      else last = middle - 1;
    }
    for (let at = start; at < end; index++) {
      at += this.pieces[index].copy(target, at - start, at - starts[index], end - starts[index]);
    }
    return target;
  }
}
