// Arrow compresses with LZ4's frame format, whose blocks may refer to earlier ones. Parquet's decoders take one block.

const MAGIC = 0x184d2204;
const [HAS_DICTIONARY, HAS_CONTENT_SIZE, HAS_BLOCK_CHECKSUMS] = [0x01, 0x08, 0x10];
const IS_STORED = 0x80000000;

/** Decompresses one LZ4 frame. */
export function decompressLz4Frame(bytes: Uint8Array): Uint8Array {
  const input = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const flags = input[4];
  if (input.readUInt32LE(0) !== MAGIC || flags & HAS_DICTIONARY) throw new RangeError('a buffer is not an LZ4 frame');
  let output = new Uint8Array(input.length * 4);
  let written = 0;
  let at = flags & HAS_CONTENT_SIZE ? 15 : 7;
  const reserve = (count: number): void => {
    if (written + count <= output.length) return;
    const larger = new Uint8Array(2 * (written + count));
    larger.set(output);
    output = larger;
  };
  const copy = (count: number, end: number): void => {
    if (at + count > end) throw new RangeError('an LZ4 block is cut short');
    reserve(count);
    output.set(input.subarray(at, (at += count)), written);
    written += count;
  };
  const length = (start: number): number => {
    let total = start;
    for (let more = start === 15 ? 255 : 0; more === 255; total += more) more = input.readUInt8(at++);
    return total;
  };

  for (let head; (head = input.readUInt32LE(at)) !== 0; at += flags & HAS_BLOCK_CHECKSUMS ? 4 : 0) {
    at += 4;
    const end = at + (head % IS_STORED);
    if (end > input.length) throw new RangeError('an LZ4 block is cut short');
    if (head >= IS_STORED) copy(end - at, end);
    while (at < end) {
      const token = input[at++];
      copy(length(token >> 4), end);
      if (at === end) break;
      const distance = input.readUInt16LE(at);
      at += 2;
      if (distance === 0 || distance > written) throw new RangeError('an LZ4 block refers to bytes before its start');
      const count = length(token & 15) + 4;
      reserve(count);
      for (const stop = written + count; written < stop; written++) output[written] = output[written - distance];
    }
  }
  return output.subarray(0, written);
}
