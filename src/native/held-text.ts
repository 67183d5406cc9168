import { textEncoder, toText } from '../types/text/string';
import type { Encoder } from '../types/wire/encoder';
import { Output } from '../types/wire/output';

/** Checking shorter text costs about as much as copying it. */
const LONG_TEXT = 128;
const STEP_BYTES = 64 * 1024;

/** An encoder that leaves part of its work for later. */
export interface HoldingEncoder extends Encoder {
  /** Does a little of that work, and tells whether there was any. `data` does the rest. */
  readonly catchUp: () => boolean;
}

/**
 * Encodes a String column, but from its first long value on it only checks and measures them. Strings cannot change,
 * so their bytes can be written later, while the server is busy with an earlier batch.
 */
export function heldTextEncoder(): HoldingEncoder {
  const output = new Output();
  const written = textEncoder(output);
  const texts: string[] = [];
  const sizes: number[] = [];
  let writtenRows = 0;
  let next = 0;
  let heldBytes = 0;

  const add = (input: unknown): void => {
    if (texts.length === 0 && typeof input === 'string' && input.length < LONG_TEXT) {
      written.add(input);
      writtenRows++;
      return;
    }
    const text = toText(input);
    const size = Buffer.byteLength(text);
    texts.push(text);
    sizes.push(size);
    heldBytes += size + 1;
  };
  const catchUp = (): boolean => {
    if (texts.length === 0) return false;
    for (const rest = heldBytes - STEP_BYTES; next < texts.length && heldBytes > rest; next++, writtenRows++) {
      output.measuredText(texts[next], sizes[next]);
      heldBytes -= sizes[next] + 1;
    }
    if (next === texts.length) next = texts.length = sizes.length = 0;
    return true;
  };
  const all = (inputs: ArrayLike<unknown>): boolean => {
    if (texts.length > 0 || !written.add.all?.(inputs)) return false;
    writtenRows += inputs.length;
    return true;
  };
  return {
    ...written,
    add: Object.assign(add, { all }),
    catchUp,
    pad: () => add(''),
    truncate: (rows) => {
      while (texts.length > next && writtenRows + texts.length - next > rows) {
        texts.pop();
        heldBytes -= sizes.pop()! + 1;
      }
      if (rows < writtenRows) written.truncate((writtenRows = rows));
    },
    byteLength: () => output.length + heldBytes,
    data: () => {
      while (catchUp());
      return output.pieces();
    },
  };
}
