import { ScopeError, ValidationError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { RowBatch, type EncodedBatch } from '../../native/row-batch';
import { Pacer } from './pacer';
import type { InsertSender, SendFailure } from './sender';

/** When a batch is full. */
export interface BatchLimits {
  readonly rows: number;
  readonly bytes: number;
}

export function isFull(batch: RowBatch, limits: BatchLimits): boolean {
  return batch.rows >= limits.rows || batch.byteLength >= limits.bytes;
}

/** Inserts an iterable in constant memory: one batch is encoded while the one before it is sent. */
export class StreamingInsert {
  readonly #metadata: EntityMetadata;
  readonly #sender: InsertSender;
  readonly #limits: BatchLimits;
  readonly #pacer = new Pacer();
  #batch: RowBatch;
  #rowNumber = 0;
  #sending?: Promise<void>;
  #failure?: SendFailure;
  #refusal?: unknown;
  #isStopped = false;

  constructor(metadata: EntityMetadata, sender: InsertSender, limits: BatchLimits) {
    this.#metadata = metadata;
    this.#sender = sender;
    this.#limits = limits;
    this.#batch = new RowBatch(metadata, false, sender.dialect);
  }

  async run(source: Iterable<unknown> | AsyncIterable<unknown>): Promise<void> {
    const sender = this.#sender;
    const { cancellation } = sender;
    let interruption: { readonly cause: unknown } | undefined;
    try {
      // A source may wait for ever for its next row, and neither an abort nor a failed batch may wait with it.
      await cancellation.race(this.#consume(source));
    } catch (cause) {
      interruption = { cause };
    }
    this.#isStopped = true;
    await this.#sending;

    const failure = this.#failure;
    if (failure) throw sender.error(failure, await sender.decode([failure.unstored, ...this.#unsent()]));
    if (interruption === undefined) return;
    const { cause } = interruption;
    if (cause === this.#refusal && (cause instanceof ValidationError || cause instanceof ScopeError)) {
      throw Object.assign(cause, { rowsWritten: sender.rowsWritten });
    }
    throw sender.error({ cause, isInDoubt: false }, await sender.decode(this.#unsent()));
  }

  async #consume(source: Iterable<unknown> | AsyncIterable<unknown>): Promise<void> {
    if (Symbol.asyncIterator in source) {
      for await (const row of source) {
        if (this.#isStopped) return;
        if (this.#add(row) && !(await this.#makeWay())) return;
      }
    } else {
      for (const row of source) if (this.#add(row) && !(await this.#makeWay())) return;
    }
    await this.#dispatch();
  }

  /** Tells whether the loop has to make way, for a full batch or for the event loop. */
  #add(row: unknown): boolean {
    try {
      this.#batch.add(row, this.#rowNumber++);
    } catch (error) {
      throw (this.#refusal = error);
    }
    return isFull(this.#batch, this.#limits) || this.#pacer.isDue();
  }

  /** Tells whether to go on. */
  async #makeWay(): Promise<boolean> {
    await (isFull(this.#batch, this.#limits) ? this.#dispatch() : this.#pacer.pause());
    return !this.#isStopped;
  }

  async #dispatch(): Promise<void> {
    // One request at a time keeps the rows in order.
    await this.#sending;
    if (this.#isStopped || this.#batch.rows === 0) return;
    const batch = this.#batch.finish();
    this.#batch = new RowBatch(this.#metadata, false, this.#sender.dialect);
    this.#sending = this.#sender.send(batch).then((failure) => {
      if (failure === undefined) return;
      this.#failure = failure;
      this.#isStopped = true;
      this.#sender.cancellation.cancel(new Error('A batch failed.'));
    });
  }

  #unsent(): EncodedBatch[] {
    return this.#batch.rows === 0 ? [] : [this.#batch.finish()];
  }
}
