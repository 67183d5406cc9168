import { isAscii } from 'node:buffer';
import { DefinitionError } from '../errors/errors';
import { refusal } from '../errors/refusal';
import { ScalarType, type Bound } from './data-type';
import { MAX_VALUE_BYTES } from './limits';
import { quoteString, wellFormed } from './quoting';
import { columnOf, type ColumnData } from './wire/column';
import { fixedEncoder, lengthPrefixedEncoder, type Encoder } from './wire/encoder';
import type { Input, Reading, Strings } from './wire/input';
import { Output } from './wire/output';

/** A value cut from a run keeps the run in memory, so runs are short. */
const RUN_BYTES = 8192;
const SHORT_BYTES = 48;

/** Checks that an input is text that a column can hold. */
export function toText(input: unknown): string {
  if (typeof input !== 'string') throw refusal(input, 'is not a string.');
  if (input.length > MAX_VALUE_BYTES / 3 && Buffer.byteLength(input) > MAX_VALUE_BYTES) {
    throw refusal(input, `is longer than the limit of ${MAX_VALUE_BYTES} bytes.`);
  }
  return wellFormed(input);
}

function isShortAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > SHORT_BYTES) return false;
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits <= 0x7f;
}

/** Decodes many values with one call into Node, and cuts them apart in JavaScript. */
function decodeStrings({ bytes, bounds }: Strings, from: number, to: number): string[] {
  const values = new Array<string>(to - from);
  for (let row = from; row < to;) {
    const base = bounds[2 * row];
    let stop = row + 1;
    for (; stop < to && bounds[2 * stop + 1] - base <= RUN_BYTES; stop++) {
      // The bytes of a long length are not ASCII, and have served their purpose.
      for (let at = bounds[2 * stop - 1]; at < bounds[2 * stop] - 1; at++) bytes[at] = 0;
    }
    const run = bytes.subarray(base, bounds[2 * stop - 1]);
    const allAscii = isAscii(run);
    let text: string | undefined;
    for (; row < stop; row++) {
      const start = bounds[2 * row];
      const end = bounds[2 * row + 1];
      values[row - from] =
        allAscii || isShortAscii(bytes, start, end)
          ? (text ??= run.toString('latin1')).substring(start - base, end - base)
          : bytes.toString(undefined, start, end);
    }
  }
  return values;
}

export class StringType extends ScalarType<string> {
  readonly name = 'String';
  readonly defaultValue = '';
  override readonly plain = true;

  toValue(input: unknown): string {
    return toText(input);
  }

  literal(value: string): string {
    return quoteString(value);
  }

  encoder(): Encoder {
    const output = new Output();
    return lengthPrefixedEncoder(output, (input) => {
      if (typeof input !== 'string' || !output.shortAscii(input)) output.text(toText(input));
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const strings = yield* input.strings(rows);
    return { values: (from, to) => decodeStrings(strings, from, to) };
  }
}

/** The name of a FixedString, after checking its size. */
export function fixedStringName(size: number): string {
  if (Number.isInteger(size) && size >= 1 && size <= 0xffffff) return `FixedString(${size})`;
  throw new DefinitionError(`FixedString(${size}) does not exist. Its size is 1 to 16777215 bytes.`);
}

export class FixedStringType extends ScalarType<string> {
  readonly name: string;
  readonly defaultValue = '';
  override readonly plain = true;

  constructor(readonly size: number) {
    super();
    this.name = fixedStringName(size);
  }

  toValue(input: unknown): string {
    const text = toText(input);
    const size = Buffer.byteLength(text);
    if (size > this.size) throw refusal(text, `takes ${size} bytes, more than ${this.name} holds. Use t.String.`);
    if (text.endsWith('\0')) throw refusal(text, 'ends with NUL, which would be read as padding. Use t.FixedBytes.');
    return text;
  }

  override bound(input: unknown): Bound<string> {
    return { value: toText(input), side: 0 };
  }

  literal(value: string): string {
    return Buffer.byteLength(value) > this.size ? quoteString(value) : this.cast(quoteString(value));
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, this.size, (input) => {
      const text = this.toValue(input);
      const offset = output.zeros(this.size);
      output.bytes.write(text, offset, this.size);
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const { size } = this;
    const bytes = yield* input.take(rows * size);
    return columnOf((row) => {
      const start = row * size;
      let end = start + size;
      while (end > start && bytes[end - 1] === 0) end--;
      return bytes.toString(undefined, start, end);
    });
  }
}
