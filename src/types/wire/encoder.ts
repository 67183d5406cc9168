import type { Output } from './output';

/** Collects one column of one block. Its functions are closures, so compiled writers call them unbound. */
export interface Encoder {
  /** Validates and appends a value. After a throw, `truncate` restores a clean state. */
  readonly add: (input: unknown) => void;
  /** Appends the filler that stands under a NULL. */
  readonly pad: () => void;
  /** Drops everything after the first `rows` values. */
  readonly truncate: (rows: number) => void;
  readonly byteLength: () => number;
  /** The state that Native puts before any data of the column, nested columns included. */
  readonly prefix: () => Uint8Array[];
  readonly data: () => Uint8Array[];
}

/** An encoder whose every value takes `width` bytes of `output`. */
export function fixedEncoder(output: Output, width: number, add: (input: unknown) => void): Encoder {
  return {
    add,
    pad: () => output.zeros(width),
    truncate: (rows) => output.truncate(rows * width),
    byteLength: () => output.length,
    prefix: () => [],
    data: () => output.pieces(),
  };
}

/** An encoder whose values are written to `output` with a length before each. */
export function lengthPrefixedEncoder(output: Output, add: (input: unknown) => void): Encoder {
  // Truncating is rare, so offsets are found when needed, from where the last search ended.
  let knownRows = 0;
  let knownOffset = 0;
  const truncate = (rows: number): void => {
    if (rows < knownRows) knownRows = knownOffset = 0;
    const bytes = output.written(knownOffset);
    let at = 0;
    for (; knownRows < rows; knownRows++) {
      let size = 0;
      for (let shift = 0, byte = 0x80; byte > 0x7f; shift += 7) {
        byte = bytes[at++];
        size |= (byte & 0x7f) << shift;
      }
      at += size;
    }
    output.truncate((knownOffset += at));
  };
  return { ...fixedEncoder(output, 1, add), truncate };
}
