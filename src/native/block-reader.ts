import { DefinitionError, ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { DataType } from '../types/data-type';
import { MAX_TYPE_NAME_LENGTH } from '../types/limits';
import { parseType } from '../types/names/parse-type';
import type { ColumnData } from '../types/wire/column';
import { Input, NativeFormatError, type Reading } from '../types/wire/input';
import type { Dialect } from '../types/dialect';

export interface BlockColumn {
  readonly name: string;
  /** The type's name as the server sent it. */
  readonly typeName: string;
  readonly data: ColumnData;
}

/** Some rows of a result, column by column. */
export interface Block {
  readonly rows: number;
  readonly columns: readonly BlockColumn[];
  /** Its size on the wire. */
  readonly byteLength?: number;
}

/** Says which type reads a column. It must read the bytes of the type that `typeName` names. */
export type TypeChooser = (name: string, typeName: string, index: number) => DataType;

const byWireType: TypeChooser = (_name, typeName) => parseType(typeName);
const NO_DATA: ColumnData = { values: () => [] };

function* readColumn(input: Input, rows: number, index: number, chooseType: TypeChooser): Reading<BlockColumn> {
  const name = yield* input.text();
  const typeName = yield* input.text(MAX_TYPE_NAME_LENGTH);
  if (rows === 0) return { name, typeName, data: NO_DATA };
  try {
    const read = yield* chooseType(name, typeName, index).open(input);
    return { name, typeName, data: yield* read(rows) };
  } catch (cause) {
    if (!(cause instanceof DefinitionError || cause instanceof ValidationError)) throw cause;
    const fix = cause instanceof DefinitionError ? ' Select it through CAST or toString().' : '';
    throw new NativeFormatError(`The column ${show(name)} cannot be decoded: ${cause.message}${fix}`, { cause });
  }
}

function* readBlock(input: Input, chooseType: TypeChooser): Reading<Block> {
  const start = input.consumed;
  const count = yield* input.varUInt();
  const rows = yield* input.varUInt();
  if (count === 0 && rows > 0) throw new NativeFormatError('A block has rows but no columns.');
  const columns: BlockColumn[] = [];
  while (columns.length < count) columns.push(yield* readColumn(input, rows, columns.length, chooseType));
  return { rows, columns, byteLength: input.consumed - start };
}

/** Reads the blocks that have rows. A block may be split at any byte, and its parse resumes where it stopped. */
export async function* readBlocks(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  chooseType: TypeChooser = byWireType,
  dialect?: Dialect,
): AsyncGenerator<Block> {
  const input = new Input(dialect);
  let reading: Reading<Block> | undefined;
  for await (const chunk of chunks) {
    input.push(chunk);
    while (input.available > 0) {
      const step = (reading ??= readBlock(input, chooseType)).next();
      if (!step.done) break;
      reading = undefined;
      if (step.value.rows > 0) yield step.value;
    }
  }
  if (reading) throw new TruncatedError('The result ends in the middle of a block.');
}

/** A stream ended where more bytes were due. */
export class TruncatedError extends NativeFormatError {}
