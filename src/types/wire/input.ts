import { ColonnadeError } from '../../errors/errors';
import { MAX_COLUMN_BYTES, MAX_VALUE_BYTES } from '../limits';
import { Strings } from './strings';
import { DEFAULT_DIALECT, type Dialect } from '../dialect';

/** The bytes are not a Native stream: they are cut short or damaged. */
export class NativeFormatError extends ColonnadeError {
  override readonly name: string = 'NativeFormatError';
}

/** A parse that yields whenever it needs more bytes, and so resumes where it stopped. */
export type Reading<T> = Generator<void, T, void>;

/** Finds the bounds of length-prefixed values, one chunk at a time. */
class StringScanner {
  /** The offset in the column of the next length byte. */
  next = 0;
  private filled = 0;
  private size = 0;
  private shift = 0;

  constructor(readonly bounds: Uint32Array) {}

  get done(): boolean {
    return this.filled === this.bounds.length;
  }

  /** `base` is the offset in the column of the chunk's first byte. */
  scan(chunk: Uint8Array, base: number): void {
    const { bounds } = this;
    let { filled, size, shift } = this;
    let at = this.next - base;
    while (at < chunk.length && filled < bounds.length) {
      const byte = chunk[at++];
      size |= (byte & 0x7f) << shift;
      if (shift === 28 && (byte > 1 || size > MAX_VALUE_BYTES)) {
        throw new NativeFormatError(`A string is longer than the limit of ${MAX_VALUE_BYTES} bytes.`);
      }
      if (byte > 0x7f) {
        shift += 7;
        continue;
      }
      bounds[filled++] = base + at;
      at += size;
      bounds[filled++] = base + at;
      size = shift = 0;
    }
    this.next = checkedSize(base + at);
    this.filled = filled;
    this.size = size;
    this.shift = shift;
  }
}

function checkedSize(size: number): number {
  if (size <= MAX_COLUMN_BYTES) return size;
  throw new NativeFormatError(`A column is larger than the limit of ${MAX_COLUMN_BYTES} bytes a block.`);
}

/** The unread bytes of a stream. Nothing is allocated for a length until that many bytes have arrived. */
export class Input {
  available = 0;
  /** How many bytes have been read. */
  consumed = 0;
  /** How deep the self-describing value being read is. */
  depth = 0;
  private readonly chunks: Buffer[] = [];
  private position = 0;

  constructor(readonly dialect: Dialect = DEFAULT_DIALECT) {}

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    this.chunks.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
    this.available += chunk.length;
  }

  private advance(size: number): void {
    this.available -= size;
    this.consumed += size;
    this.position += size;
    if (this.position < this.chunks[0].length) return;
    this.chunks.shift();
    this.position = 0;
  }

  *wait(size: number): Reading<void> {
    checkedSize(size);
    while (this.available < size) yield;
  }

  /** The next `size` bytes, at an offset that is a multiple of `alignment`. Copied only if they must be. */
  *take(size: number, alignment = 1): Reading<Buffer> {
    if (this.available < size) yield* this.wait(size);
    const { position } = this;
    const chunk = this.chunks[0];
    if (size === 0 || position + size > chunk.length || (chunk.byteOffset + position) % alignment !== 0) {
      return this.copy(size);
    }
    this.advance(size);
    return chunk.subarray(position, position + size);
  }

  private copy(size: number): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    for (let filled = 0; filled < size;) {
      const copied = this.chunks[0].copy(bytes, filled, this.position);
      filled += copied;
      this.advance(copied);
    }
    return bytes;
  }

  *byte(): Reading<number> {
    while (this.available === 0) yield;
    const byte = this.chunks[0][this.position];
    this.advance(1);
    return byte;
  }

  /** A count or a size. None above 2^35 is real. */
  *varUInt(): Reading<number> {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 28; scale *= 128) {
      const byte = yield* this.byte();
      value += (byte & 0x7f) * scale;
      if (byte <= 0x7f) return value;
    }
    throw new NativeFormatError('A length is impossibly large.');
  }

  *uint64(): Reading<number> {
    const bytes = yield* this.take(8);
    return bytes.readUInt32LE(0) + bytes.readUInt32LE(4) * 2 ** 32;
  }

  /** A short text that lies whole in the first chunk, which spares a small result most of its parse. */
  private textAtHand(): string | undefined {
    const { position } = this;
    const chunk = this.chunks.at(0);
    if (chunk === undefined || chunk[position] > 0x7f || position + chunk[position] >= chunk.length) return undefined;
    this.advance(1 + chunk[position]);
    return chunk.toString(undefined, position + 1, position + 1 + chunk[position]);
  }

  /** A name or other short text with its length. */
  *text(limit = 1 << 20): Reading<string> {
    const atHand = this.textAtHand();
    if (atHand !== undefined) return atHand;
    const size = yield* this.varUInt();
    if (size > limit) throw new NativeFormatError(`A name of ${size} bytes is impossibly long.`);
    return (yield* this.take(size)).toString();
  }

  *strings(rows: number): Reading<Strings> {
    yield* this.wait(rows);
    const scanner = new StringScanner(new Uint32Array(rows * 2));
    for (let index = 0, base = -this.position; !scanner.done; base += this.chunks[index++].length) {
      while (index === this.chunks.length) yield;
      scanner.scan(this.chunks[index], base);
    }
    yield* this.wait(scanner.next);
    const pieces: Buffer[] = [];
    for (let rest = scanner.next; rest > 0;) {
      const piece = this.chunks[0].subarray(this.position, this.position + rest);
      pieces.push(piece);
      rest -= piece.length;
      this.advance(piece.length);
    }
    return new Strings(pieces, scanner.bounds);
  }
}

/** Runs a parse over bytes that are all at hand. */
export function readWhole<T>(bytes: Uint8Array, read: (input: Input) => Reading<T>, dialect?: Dialect): T {
  const input = new Input(dialect);
  input.push(bytes);
  const step = read(input).next();
  if (step.done) return step.value;
  throw new NativeFormatError('A value ends before its type says it should.');
}
