import { ValidationError } from '../errors/errors';
import { locate } from '../errors/refusal';
import { missingValue } from '../metadata/create-entity';
import type { ColumnMetadata } from '../metadata/entity-metadata';
import type { Instance } from '../metadata/entity-shape';
import { assembleBlock, columnWriter, type ColumnWriter, type EncodedBlock } from './block-writer';
import { rowEncoderFactory, type RowEncoder, type RowEncoderFactory } from './generated-code';

/** The columns that some rows send, with the code that encodes them. */
export class BlockLayout {
  readonly makeEncoder: RowEncoderFactory;
  readonly fills: readonly (() => unknown)[];
  /** V8 drops optimized code with the last object of its shape. This keeps that of the encoders between inserts. */
  readonly specimen: OpenBlock;

  constructor(readonly columns: readonly ColumnMetadata[]) {
    if (columns.length === 0) throw new ValidationError('the row has no value to send. Give it at least one.');
    this.makeEncoder = rowEncoderFactory(columns.map(({ property }) => property));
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
  readonly #encode: RowEncoder;
  readonly #progress = { column: 0 };

  constructor(readonly layout: BlockLayout) {
    this.#writers = layout.columns.map(({ name, dataType }) => columnWriter(name, dataType));
    this.#encode = layout.makeEncoder(
      this.#writers.map(({ encoder }) => encoder.add),
      layout.fills,
      this.#progress,
    );
  }

  get byteLength(): number {
    let size = 0;
    for (const { encoder } of this.#writers) size += encoder.byteLength();
    return size;
  }

  /** Adds a row, or throws and leaves the block as it was. */
  add(row: Instance): void {
    try {
      this.#encode(row);
    } catch (error) {
      for (const { encoder } of this.#writers) encoder.truncate(this.rows);
      throw locate(error, { property: this.layout.columns[this.#progress.column].property });
    }
    this.rows++;
  }

  finish(): EncodedBlock {
    return assembleBlock(
      this.rows,
      this.#writers.flatMap((writer) => writer.finish()),
    );
  }
}
