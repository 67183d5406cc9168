import { DefinitionError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { ScalarType, type Bound } from '../data-type';
import { MAX_VALUE_BYTES } from '../limits';
import { quoteString, wellFormed } from '../names/quoting';
import { columnOf, type ColumnData } from '../wire/column';
import { fixedEncoder, lengthPrefixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

/** Checks that an input is text that a column can hold. */
export function toText(input: unknown): string {
  if (typeof input !== 'string') throw refusal(input, 'is not a string.');
  if (input.length > MAX_VALUE_BYTES / 3 && Buffer.byteLength(input) > MAX_VALUE_BYTES) {
    throw refusal(input, `is longer than the limit of ${MAX_VALUE_BYTES} bytes.`);
  }
  return wellFormed(input);
}

/** Encodes a String column into `output`. */
export function textEncoder(output: Output): Encoder {
  const add = (input: unknown): void => {
    if (typeof input !== 'string' || !output.shortAscii(input)) output.text(toText(input));
  };
  const all = (inputs: ArrayLike<unknown>): boolean => output.asciiRun(inputs);
  return lengthPrefixedEncoder(output, Object.assign(add, { all }));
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

  override jsonSchema(): JsonSchema {
    return { type: 'string' };
  }

  encoder(): Encoder {
    return textEncoder(new Output());
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const strings = yield* input.strings(rows);
    return { values: (from, to) => strings.texts(from, to), keys: (from, to) => strings.texts(from, to, true) };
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

  override jsonSchema(): JsonSchema {
    // A schema counts characters, so text of several bytes a character can pass it and still be refused.
    return { type: 'string', maxLength: this.size };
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
