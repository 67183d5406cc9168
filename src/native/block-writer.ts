import type { DataType } from '../types/data-type';
import { NestedType } from '../types/containers/nested';
import { StringType } from '../types/text/string';
import type { Encoder } from '../types/wire/encoder';
import { bytesOf } from '../types/wire/output';
import { heldTextEncoder } from './held-text';
import type { Dialect } from '../types/dialect';

/** A column as it stands in a block. */
export interface EncodedColumn {
  readonly name: string;
  readonly typeName: string;
  readonly pieces: readonly Uint8Array[];
}

/** One Native block, ready to send. */
export interface EncodedBlock {
  readonly rows: number;
  readonly columns: readonly { readonly name: string; readonly typeName: string }[];
  readonly pieces: readonly Uint8Array[];
  /** What it was encoded for, and so how to decode it. */
  readonly dialect?: Dialect;
}

/** Collects a column's values. A flattened Nested comes out as several columns. */
export interface ColumnWriter {
  readonly encoder: Encoder;
  /** Set when the encoder holds text back. */
  readonly catchUp?: () => boolean;
  finish(): EncodedColumn[];
}

/** Below this size, one copy is cheaper than many writes, and frees the encoders' spare room. */
const JOINED_BYTES = 64 * 1024;

export function columnWriter(name: string, type: DataType, dialect?: Dialect, holdsText = false): ColumnWriter {
  if (type instanceof NestedType && type.flatten) {
    const flat = type.flatEncoder(dialect);
    const finish = (): EncodedColumn[] =>
      type.parts.map((part, index) => ({
        name: `${name}.${part.name}`,
        typeName: part.type.name,
        pieces: flat.bytesOf(index),
      }));
    return { encoder: flat.encoder, finish };
  }
  const holding = holdsText && type instanceof StringType ? heldTextEncoder() : undefined;
  const encoder = holding ?? type.encoder(dialect);
  return {
    encoder,
    catchUp: holding?.catchUp,
    finish: () => [{ name, typeName: type.name, pieces: [...encoder.prefix(), ...encoder.data()] }],
  };
}

export function byteLengthOf(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

export function assembleBlock(rows: number, columns: readonly EncodedColumn[], dialect?: Dialect): EncodedBlock {
  const head = bytesOf((output) => [columns.length, rows].forEach((count) => output.varUInt(count)));
  const bodies = columns.flatMap(({ name, typeName, pieces }) => [
    bytesOf((output) => [name, typeName].forEach((text) => output.text(text))),
    ...(rows === 0 ? [] : pieces),
  ]);
  const pieces = [head, ...bodies].filter((piece) => piece.length > 0);
  return {
    rows,
    columns: columns.map(({ name, typeName }) => ({ name, typeName })),
    pieces: byteLengthOf(pieces) < JOINED_BYTES ? [Buffer.concat(pieces)] : pieces,
    dialect,
  };
}

/** One block from lists of values of the same length. */
export function encodeColumns(
  columns: readonly { name: string; type: DataType; values: readonly unknown[] }[],
): readonly Uint8Array[] {
  const encoded = columns.flatMap(({ name, type, values }) => {
    const writer = columnWriter(name, type);
    for (const value of values) writer.encoder.add(value);
    return writer.finish();
  });
  return assembleBlock(columns[0].values.length, encoded).pieces;
}
