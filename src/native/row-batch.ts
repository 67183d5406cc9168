import { ValidationError } from '../errors/errors';
import { locate } from '../errors/refusal';
import { draftEntity } from '../metadata/instances/create-entity';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { EntityShape, Instance } from '../metadata/instances/entity-shape';
import { RowCheck } from '../metadata/instances/row-check';
import { byteLengthOf, type EncodedBlock } from './block-writer';
import { InsertPlan } from './insert-plan';
import { OpenBlock } from './open-block';
import type { Dialect } from '../types/dialect';
import { ScopeCheck } from '../metadata/scope-check';

/** Validated rows as Native blocks. Each block has the columns that its rows gave. */
export interface EncodedBatch {
  readonly rows: number;
  readonly byteLength: number;
  readonly blocks: readonly EncodedBlock[];
}

export function batchOf(blocks: readonly EncodedBlock[]): EncodedBatch {
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  return { rows, byteLength: blocks.reduce((sum, { pieces }) => sum + byteLengthOf(pieces), 0), blocks };
}

/** Measuring visits every column, so it is done after each run of about this many bytes. */
const BYTES_BETWEEN_MEASURES = 2048;
const MOST_ROWS_BETWEEN_MEASURES = 16;
/** An empty batch for each entity, for the same reason as a layout's specimen. */
const specimens = new WeakMap<InsertPlan, RowBatch | undefined>();

/**
 * Validates and encodes rows as they come. The server applies DEFAULT only to columns missing from a block, so rows
 * are grouped by what they omit, but never moved before an earlier row with the same sorting key.
 */
export class RowBatch {
  rows = 0;
  readonly #shape: EntityShape;
  readonly #plan: InsertPlan;
  readonly #check: RowCheck;
  readonly #scope?: ScopeCheck;
  readonly #needsInstance: boolean;
  readonly #holdsText: boolean;
  /** A row that ends a run is prepared again, which hooks and initializers would notice. */
  readonly #takesRuns: boolean;
  readonly #blocks: (OpenBlock | EncodedBlock)[] = [];
  /** The position of the block that takes rows with each set of omissions. */
  readonly #openAt = new Map<number | string, number>();
  /** The last block that has a row of each key, unless that is the first. */
  readonly #lastAt = new Map<string, number>();
  /** The only block, while every row has gone there. */
  #only?: OpenBlock;
  #onlyOmissions: number | string = 0;
  #sealedBytes = 0;
  #measuredBytes = 0;
  #measureAt = 1;

  /** @param holdsText Leaves long text to be written by `catchUp`, or else by `finish`. */
  constructor(
    metadata: EntityMetadata,
    holdsText = false,
    private readonly dialect?: Dialect,
  ) {
    this.#holdsText = holdsText;
    this.#shape = metadata.shape;
    this.#plan = InsertPlan.of(metadata);
    this.#check = new RowCheck(metadata.shape);
    this.#scope = ScopeCheck.for(metadata);
    this.#needsInstance = this.#shape.hasInitializers || this.#shape.beforeInsert.length > 0;
    this.#takesRuns =
      !this.#needsInstance || (this.#shape.beforeInsert.length === 0 && this.#plan.omissible.length === 0);
    if (!specimens.has(this.#plan)) specimens.set(this.#plan, undefined).set(this.#plan, new RowBatch(metadata));
  }

  /** The size so far. It may be a few rows behind. */
  get byteLength(): number {
    if (this.rows >= this.#measureAt) {
      let size = this.#sealedBytes;
      for (const at of this.#openAt.values()) size += (this.#blocks[at] as OpenBlock).byteLength;
      this.#measuredBytes = size;
      this.#measureAt =
        this.rows + Math.min(MOST_ROWS_BETWEEN_MEASURES, Math.ceil((BYTES_BETWEEN_MEASURES * this.rows) / size));
    }
    return this.#measuredBytes;
  }

  /** Adds a row, or throws and leaves the batch as it was. `number` is its position in the user's input. */
  add(input: unknown, number?: number): void {
    try {
      const checked = this.#check.check(input);
      const row = this.#needsInstance ? this.#prepare(checked) : checked;
      this.#scope?.check(row, number);
      const omissions = this.#plan.omissible.length === 0 ? 0 : this.#plan.omissions(row);
      if (this.#only !== undefined && omissions === this.#onlyOmissions) this.#only.add(row);
      else this.#place(row, omissions);
    } catch (error) {
      throw error instanceof ValidationError ? locate(error, { entity: this.#shape.name, row: number }) : error;
    }
    this.rows++;
  }

  /**
   * Adds some of the rows from `from` to `to`, at least one, and gives the position of the next. It throws for the first
   * bad one, as `add` does.
   */
  addSome(inputs: readonly unknown[], from: number, to: number): number {
    const block = this.#takesRuns ? this.#only : undefined;
    try {
      const rows = block ? this.#leadingRun(inputs, from, to) : [];
      if (rows.length > 0) {
        block!.addRun(rows);
        this.rows += rows.length;
        return from + rows.length;
      }
    } catch (error) {
      // The first column to refuse need not have the first bad row.
      for (let index = from; index < to; index++) this.add(inputs[index], index);
      throw error;
    }
    this.add(inputs[from], from);
    return from + 1;
  }

  /** Writes a little of the text that was held back, and tells whether there was any. */
  catchUp(): boolean {
    const first = this.#blocks[0];
    return first instanceof OpenBlock && first.catchUp();
  }

  finish(): EncodedBatch {
    return batchOf(this.#blocks.map((block) => (block instanceof OpenBlock ? block.finish() : block)));
  }

  /** The rows up to the first that does not belong in the only block. */
  #leadingRun(inputs: readonly unknown[], from: number, to: number): Instance[] {
    const rows = new Array<Instance>(to - from);
    for (let index = 0; index < rows.length; index++) {
      const checked = this.#check.check(inputs[from + index]);
      const row = this.#needsInstance ? this.#prepare(checked) : checked;
      this.#scope?.check(row, from + index);
      if (this.#plan.omissible.length > 0 && this.#plan.omissions(row) !== this.#onlyOmissions)
        return rows.slice(0, index);
      rows[index] = row;
    }
    return rows;
  }

  #prepare(row: Instance): Instance {
    const { beforeInsert } = this.#shape;
    if (this.#check.sawInstance && beforeInsert.length === 0) return row;
    const entity = draftEntity(this.#shape, row, this.#check.sawInstance);
    if (beforeInsert.length > 0) this.#shape.runHooks(beforeInsert, entity);
    return entity;
  }

  #place(row: Instance, omissions: number | string): void {
    const blocks = this.#blocks;
    const key = blocks.length === 0 ? '' : this.#plan.keyOf(row);
    let at = this.#openAt.get(omissions);
    if (at !== undefined && at >= (this.#lastAt.get(key) ?? 0)) (blocks[at] as OpenBlock).add(row);
    else {
      const block = new OpenBlock(
        this.#plan.layout(omissions, row),
        this.dialect,
        this.#holdsText && blocks.length === 0,
      );
      block.add(row);
      if (at !== undefined) this.#seal(at);
      at = blocks.push(block) - 1;
      this.#openAt.set(omissions, at);
      this.#only = at === 0 ? block : undefined;
      this.#onlyOmissions = omissions;
    }
    if (at > 0) this.#lastAt.set(key, at);
  }

  #seal(at: number): void {
    const block = this.#blocks[at] as OpenBlock;
    // Finishing frees a block's spare room. The first may hold more text than should be written in one go.
    if (at === 0 && this.#holdsText) this.#sealedBytes += block.byteLength;
    else this.#sealedBytes += byteLengthOf((this.#blocks[at] = block.finish()).pieces);
  }
}
