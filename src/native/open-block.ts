import { ValidationError } from '../errors/errors';
import { locate } from '../errors/refusal';
import { missingValue } from '../metadata/instances/create-entity';
import type { ColumnMetadata } from '../metadata/entity-metadata';
import type { Instance } from '../metadata/instances/entity-shape';
import { addAll, type Add } from '../types/wire/encoder';
import { assembleBlock, columnWriter, type ColumnWriter, type EncodedBlock } from './block-writer';
import {
  rowEncoderFactory,
  rowSplitter,
  type RowEncoder,
  type RowEncoderFactory,
  type RowSplitter,
} from './generated-code';
import type { Dialect } from '../types/dialect';

/** The columns that some rows send, with the code that encodes them. */
export class BlockLayout {
  readonly makeEncoder: RowEncoderFactory;
  readonly split: RowSplitter;
  readonly fills: readonly (() => unknown)[];
  /** V8 drops optimized code with the last object of its shape. This keeps that of the encoders between inserts. */
  readonly specimen: OpenBlock;

  constructor(readonly columns: readonly ColumnMetadata[]) {
    if (columns.length === 0) throw new ValidationError('the row has no value to send. Give it at least one.');
    const properties = columns.map(({ property }) => property);
    this.makeEncoder = rowEncoderFactory(properties);
    this.split = rowSplitter(properties);
    this.fills = columns.map(({ required, fill }) => (required || fill === undefined ? refuseOmission : fill));
    this.specimen = new OpenBlock(this);
  }
}

function refuseOmission(): never {
  throw missingValue();
}

/** A block that rows are being added to. */
export class OpenBlock {
  rows = 0;
  readonly #writers: readonly ColumnWriter[];
  readonly #adds: readonly Add[];
  readonly #sizes: readonly (() => number)[];
  readonly #encode: RowEncoder;
  readonly #progress = { column: 0 };

  constructor(
    readonly layout: BlockLayout,
    private readonly dialect?: Dialect,
    holdsText = false,
  ) {
    this.#writers = layout.columns.map(({ name, dataType }) => columnWriter(name, dataType, dialect, holdsText));
    // Encoders differ in shape, so the loops take their functions from lists.
    this.#adds = this.#writers.map(({ encoder }) => encoder.add);
    this.#sizes = this.#writers.map(({ encoder }) => encoder.byteLength);
    this.#encode = layout.makeEncoder(this.#adds, layout.fills, this.#progress);
  }

  get byteLength(): number {
    let size = 0;
    for (const sizeOf of this.#sizes) size += sizeOf();
    return size;
  }

  /** Adds a row, or throws and leaves the block as it was. */
  add(row: Instance): void {
    try {
      this.#encode(row);
    } catch (error) {
      this.#rollBack();
      throw locate(error, { property: this.layout.columns[this.#progress.column].property });
    }
    this.rows++;
  }

  /** Adds rows a column at a time, which is quicker. A throw leaves the block as it was, and names no place. */
  addRun(rows: readonly Instance[]): void {
    try {
      const lists = this.layout.split(rows, this.layout.fills);
      for (let column = 0; column < lists.length; column++) addAll(this.#adds[column], lists[column]);
    } catch (error) {
      this.#rollBack();
      throw error;
    }
    this.rows += rows.length;
  }

  #rollBack(): void {
    for (const { encoder } of this.#writers) encoder.truncate(this.rows);
  }

  /** Writes a little of the text that was held back, and tells whether there was any. */
  catchUp(): boolean {
    return this.#writers.some(({ catchUp }) => catchUp?.());
  }

  finish(): EncodedBlock {
    return assembleBlock(
      this.rows,
      this.#writers.flatMap((writer) => writer.finish()),
      this.dialect,
    );
  }
}
