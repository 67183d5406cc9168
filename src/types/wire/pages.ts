// V8 collects the whole heap for every few dozen megabytes of new buffers, which can take longer than filling them.
// So the pages of a stored batch are kept for a while, for the next one.

export const PAGE_BYTES = 256 * 1024;
/** Two full batches. */
const MOST_SPARE_PAGES = 256;
const IDLE_MS = 30_000;

const lent = new WeakSet<ArrayBufferLike>();
const spare: ArrayBufferLike[] = [];
let expiry: NodeJS.Timeout | undefined;

/** A buffer of PAGE_BYTES, with any content. */
export function takePage(): Buffer {
  const page = spare.pop() ?? Buffer.allocUnsafeSlow(PAGE_BYTES).buffer;
  lent.add(page);
  return Buffer.from(page);
}

/** Takes back the pages that these pieces lie in. Nothing may read or write any part of those pages afterwards. */
export function recyclePages(pieces: readonly Uint8Array[]): void {
  const before = spare.length;
  for (const { buffer } of pieces) if (lent.delete(buffer) && spare.length < MOST_SPARE_PAGES) spare.push(buffer);
  if (spare.length === before) return;
  clearTimeout(expiry);
  expiry = setTimeout(() => (spare.length = 0), IDLE_MS).unref();
}
