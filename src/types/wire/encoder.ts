import { types } from 'node:util';
import { typedArrayName } from './column';
import type { Output } from './output';

/** Validates and appends a value. After a throw, the encoder's `truncate` restores a clean state. */
export interface Add {
  (input: unknown): void;
  /**
   * A shortcut for many values, which appends all of them or none and tells which, or throws as the function itself
   * does. It sits on the function so that an encoder that wraps `add` cannot be bypassed.
   */
  readonly all?: (inputs: ArrayLike<unknown>) => boolean;
}

/** Appends many values, through the shortcut if they allow it. An error does not tell which of them it is about. */
export function addAll(add: Add, inputs: ArrayLike<unknown>): void {
  if (add.all?.(inputs)) return;
  for (let index = 0; index < inputs.length; index++) add(inputs[index]);
}

/** Writes values side by side from `offset` on. False if any is invalid, or not in its type's usual form. */
export type RunWriter = (inputs: ArrayLike<unknown>, view: DataView, offset: number) => boolean;

/** Collects one column of one block. Its functions are closures, so compiled writers call them unbound. */
export interface Encoder {
  readonly add: Add;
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
export function fixedEncoder(output: Output, width: number, add: Add, writeRun?: RunWriter): Encoder {
  const all = (inputs: ArrayLike<unknown>): boolean => {
    const { length } = output;
    const offset = output.claim(inputs.length * width);
    if (writeRun!(inputs, output.view, offset)) return true;
    output.truncate(length);
    return false;
  };
  return {
    add: writeRun ? Object.assign(add, { all }) : add,
    pad: () => output.zeros(width),
    truncate: (rows) => output.truncate(rows * width),
    byteLength: () => output.length,
    prefix: () => [],
    data: () => output.pieces(),
  };
}

/** A run writer that copies a typed array of the column's own type, none of whose values can be out of range. */
export function copyingRuns(typeName: string, writeRun: RunWriter): RunWriter {
  const name = typedArrayName(typeName);
  return (inputs, view, offset) => {
    if (Array.isArray(inputs) || !types.isTypedArray(inputs) || inputs[Symbol.toStringTag] !== name)
      return writeRun(inputs, view, offset);
    const bytes = new Uint8Array(inputs.buffer, inputs.byteOffset, inputs.byteLength);
    new Uint8Array(view.buffer, view.byteOffset + offset).set(bytes);
    return true;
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
