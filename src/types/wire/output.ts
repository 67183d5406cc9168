import { PAGE_BYTES, takePage } from './pages';

const SHORT_TEXT = 32;
/** Texts of up to this length on average are quicker to copy letter by letter than to join. */
const LONGEST_UNJOINED = 12;

/** Up to this size a buffer grows by copying. Beyond it pages are added, since fresh memory is what costs most. */
const SMALL_PAGE = 16 * 1024;
const wide = new BigInt64Array(1);
const wideWords = new Int32Array(wide.buffer);

/** Writes a safe integer as 64 bits, without making a BigInt. */
export function setInt64(view: DataView, offset: number, value: number): void {
  view.setInt32(offset, value, true);
  view.setInt32(offset + 4, Math.floor(value / 2 ** 32), true);
}

/** The optimizer inlines a store to a typed array, but not DataView's setBigInt64. */
export function setBigInt64(view: DataView, offset: number, value: bigint): void {
  wide[0] = value;
  view.setInt32(offset, wideWords[0], true);
  view.setInt32(offset + 4, wideWords[1], true);
}

/** The pages that one column's bytes are appended to. */
export class Output {
  /** The page that is being filled. */
  bytes: Buffer = Buffer.allocUnsafe(64);
  view: DataView = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  private used = 0;
  private room = this.bytes.length;
  private readonly full: Buffer[] = [];
  private fullLength = 0;

  get length(): number {
    return this.fullLength + this.used;
  }

  /** Claims `size` bytes and gives their offset in `bytes`. Read `bytes` and `view` after the call: it may replace them. */
  claim(size: number): number {
    if (this.used + size > this.room) this.grow(size);
    const offset = this.used;
    this.used = offset + size;
    return offset;
  }

  private grow(size: number): void {
    const written = this.bytes.subarray(0, this.used);
    const kept = written.length <= SMALL_PAGE ? written.length : 0;
    const room = Math.max(kept + size, Math.min(this.room * 4, PAGE_BYTES));
    this.open(room === PAGE_BYTES ? takePage() : Buffer.allocUnsafe(room));
    if (kept === written.length) return this.bytes.set(written);
    this.full.push(written);
    this.fullLength += written.length;
    this.used = 0;
  }

  private open(page: Buffer): void {
    this.bytes = page;
    this.view = new DataView(page.buffer, page.byteOffset, page.length);
    this.room = page.length;
  }

  /** Drops everything after the first `length` bytes. */
  truncate(length: number): void {
    while (length < this.fullLength) {
      this.open(this.full.pop()!);
      this.fullLength -= this.room;
    }
    this.used = length - this.fullLength;
  }

  int8(value: number): void {
    const offset = this.claim(1);
    this.bytes[offset] = value;
  }

  int16(value: number): void {
    const offset = this.claim(2);
    this.view.setInt16(offset, value, true);
  }

  int32(value: number): void {
    const offset = this.claim(4);
    this.view.setInt32(offset, value, true);
  }

  int64(value: number): void {
    const offset = this.claim(8);
    setInt64(this.view, offset, value);
  }

  /** Writes an integer of `width` bytes, a multiple of 8, in two's complement. */
  bigInt(value: bigint, width: number): void {
    const offset = this.claim(width);
    setBigInt64(this.view, offset, value);
    for (let at = 8; at < width; at += 8) this.view.setBigInt64(offset + at, (value >>= 64n), true);
  }

  float32(value: number): void {
    const offset = this.claim(4);
    this.view.setFloat32(offset, value, true);
  }

  float64(value: number): void {
    const offset = this.claim(8);
    this.view.setFloat64(offset, value, true);
  }

  varUInt(value: number): void {
    for (; value > 0x7f; value >>>= 7) this.int8(value | 0x80);
    this.int8(value);
  }

  /** Gives their offset in `bytes`. */
  zeros(size: number): number {
    const offset = this.claim(size);
    const { view } = this;
    let at = offset;
    for (; at + 4 <= offset + size; at += 4) view.setInt32(at, 0, true);
    for (; at < offset + size; at++) view.setInt8(at, 0);
    return offset;
  }

  raw(bytes: Uint8Array): void {
    const offset = this.claim(bytes.length);
    this.bytes.set(bytes, offset);
  }

  /** Writes short ASCII text with its length, which is cheaper than a call into Node. False for other text. */
  shortAscii(text: string): boolean {
    const size = text.length;
    if (size > SHORT_TEXT) return false;
    const offset = this.claim(size + 1);
    const { bytes } = this;
    let bits = 0;
    bytes[offset] = size;
    let index = 0;
    for (; index + 4 <= size; index += 4) {
      const even = text.charCodeAt(index) | (text.charCodeAt(index + 2) << 16);
      const odd = text.charCodeAt(index + 1) | (text.charCodeAt(index + 3) << 16);
      bits |= even | odd;
      this.view.setInt32(offset + 1 + index, even | (odd << 8), true);
    }
    for (; index < size; index++) {
      const code = text.charCodeAt(index);
      bits |= code;
      bytes[offset + 1 + index] = code;
    }
    const isAscii = (bits & 0xff80ff80) === 0;
    if (!isAscii) this.used = offset;
    return isAscii;
  }

  /** Writes many texts with their lengths, if each is ASCII and has a length of one byte. False if it wrote nothing. */
  asciiRun(inputs: ArrayLike<unknown>): boolean {
    let size = inputs.length;
    for (let index = 0; index < inputs.length; index++) {
      const input = inputs[index];
      if (typeof input !== 'string' || input.length > 0x7f) return false;
      size += input.length;
    }
    const offset = this.claim(size + 4);
    const copy = size <= inputs.length * (LONGEST_UNJOINED + 1) ? copyEach : copyJoined;
    const isAscii = copy(inputs as ArrayLike<string>, this.bytes, offset, size);
    this.used = offset + (isAscii ? size : 0);
    return isAscii;
  }

  /** Writes text as UTF-8 with its length. */
  text(text: string): void {
    // The length comes first but is known last: assume ASCII, and move the text only if the prefix must grow.
    const room = text.length < SMALL_PAGE ? text.length * 3 : Buffer.byteLength(text);
    const start = this.claim(varUIntSize(room) + room);
    const offset = start + varUIntSize(text.length);
    const size = this.bytes.write(text, offset, room);
    const moved = start + varUIntSize(size);
    if (moved !== offset) this.bytes.copyWithin(moved, offset, offset + size);
    this.used = start;
    this.varUInt(size);
    this.used += size;
  }

  /** Like `text`, for text that is known to take `size` bytes. */
  measuredText(text: string, size: number): void {
    if (size === text.length && this.shortAscii(text)) return;
    this.varUInt(size);
    const offset = this.claim(size);
    this.bytes.write(text, offset, size, size === text.length ? 'latin1' : 'utf8');
  }

  /** What was written, without a copy. */
  pieces(): Buffer[] {
    return [...this.full, this.bytes.subarray(0, this.used)];
  }

  /** What was written from `start` on, in one piece. */
  written(start = 0): Buffer {
    const skipped = start - this.fullLength;
    if (skipped >= 0) return this.bytes.subarray(skipped, this.used);
    const pieces = this.pieces();
    while (start > pieces[0].length) start -= pieces.shift()!.length;
    return Buffer.concat(pieces).subarray(start);
  }
}

function copyEach(texts: ArrayLike<string>, bytes: Buffer, offset: number): boolean {
  let bits = 0;
  for (let index = 0; index < texts.length; index++) {
    const text = texts[index];
    const { length } = text;
    bytes[offset++] = length;
    for (let at = 0; at < length; at++) {
      const code = text.charCodeAt(at);
      bits |= code;
      bytes[offset++] = code;
    }
  }
  return bits <= 0x7f;
}

/** Makes one call into Node, and then puts the lengths in place of the separators. It needs four spare bytes. */
function copyJoined(texts: ArrayLike<string>, bytes: Buffer, offset: number, size: number): boolean {
  const joined = Array.prototype.join.call(texts, ' ');
  // Any other character takes two bytes or more, which shows as a write that goes on into the spare bytes.
  if (bytes.write(joined, offset + 1, size + 3) !== joined.length) return false;
  for (let index = 0; index < texts.length; index++) offset += 1 + (bytes[offset] = texts[index].length);
  return true;
}

function varUIntSize(value: number): number {
  return value < 0x80 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7);
}

/** The bytes that `write` produces. */
export function bytesOf(write: (output: Output) => void): Uint8Array {
  const output = new Output();
  write(output);
  return output.written();
}
