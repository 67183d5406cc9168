const SHORT_TEXT = 32;

/** A growing buffer that one column's bytes are appended to. */
export class Output {
  bytes = Buffer.allocUnsafe(64);
  view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  length = 0;

  /** Claims `size` bytes and gives their offset. Read `bytes` and `view` after the call: it may replace them. */
  claim(size: number): number {
    const offset = this.length;
    if (offset + size > this.bytes.length) this.grow(offset + size);
    this.length = offset + size;
    return offset;
  }

  private grow(needed: number): void {
    const factor = needed < 1 << 20 ? 4 : 2;
    const bytes = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * factor));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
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

  /** Writes a safe integer as 64 bits, without making a BigInt. */
  int64(value: number): void {
    const offset = this.claim(8);
    this.view.setInt32(offset, value, true);
    this.view.setInt32(offset + 4, Math.floor(value / 2 ** 32), true);
  }

  /** Writes an integer of `width` bytes, a multiple of 8, in two's complement. */
  bigInt(value: bigint, width: number): void {
    const offset = this.claim(width);
    this.view.setBigInt64(offset, value, true);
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

  zeros(size: number): void {
    const offset = this.claim(size);
    for (let at = offset; at < offset + size; at++) this.bytes[at] = 0;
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
    for (let index = 0; index < size; index++) {
      const code = text.charCodeAt(index);
      bits |= code;
      bytes[offset + 1 + index] = code;
    }
    if (bits > 0x7f) this.length = offset;
    return bits <= 0x7f;
  }

  /** Writes text as UTF-8 with its length. */
  text(text: string): void {
    // The length comes first but is known last: assume ASCII, and write again only if the prefix must grow.
    const start = this.length;
    const room = text.length < 1 << 20 ? text.length * 3 : Buffer.byteLength(text);
    this.varUInt(text.length);
    const offset = this.claim(room);
    const size = this.bytes.write(text, offset, room);
    this.length = offset + size;
    if (size === text.length) return;
    this.length = start;
    this.varUInt(size);
    const moved = this.claim(size);
    if (moved !== offset) this.bytes.write(text, moved, size);
  }

  /** What was written, without a copy. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}

/** The bytes that `write` produces. */
export function bytesOf(write: (output: Output) => void): Uint8Array {
  const output = new Output();
  write(output);
  return output.written();
}
