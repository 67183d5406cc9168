import { ColonnadeError, ScopeError, ValidationError } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { RowBatch, type EncodedBatch } from '../../native/row-batch';
import { Pacer } from '../../writes/insert/pacer';
import { isFull, type BatchLimits } from '../../writes/insert/stream';
import { Unsettled } from './cells/convention';
import { Headers } from './headers';
import type { Input } from './input';
import { openFile } from './open-file';
import type { ReadOptions } from './options';
import { FileError, type FileRecord, type Records } from './records';
import { RowReader } from './row-reader';

/** How many runs of a stream, of up to 64 KiB each, and how many rows, are held while a column is in doubt. */
const LOOK_AHEAD = { runs: 256, rows: 100_000 };
/** The same where the value has a usual reading, so that ordinary files hold little. */
const SHORT_LOOK_AHEAD = { runs: 16, rows: 10_000 };

/** Reads a file into validated, encoded batches. */
export class FileBatches {
  skipped = 0;
  readonly #headers: Headers;
  readonly #pacer = new Pacer(1);
  /** The runs that were read ahead. */
  readonly #ahead: (readonly FileRecord[])[] = [];
  #batch: RowBatch;
  #rows = 0;
  #hasSeenAll = false;

  constructor(
    private readonly metadata: EntityMetadata,
    private readonly input: Input,
    private readonly options: ReadOptions,
    private readonly limits: BatchLimits,
    private readonly signal: AbortSignal,
  ) {
    this.#headers = new Headers(metadata, options.columns);
    this.#batch = new RowBatch(metadata);
  }

  /** The rows that have passed and are in no batch yet. */
  unfinished(): EncodedBatch[] {
    return this.#batch.rows === 0 ? [] : [this.#batch.finish()];
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<EncodedBatch> {
    const file = await openFile(this.input, this.#headers, this.options);
    const reader = new RowReader(this.metadata, this.#headers, file, this.options);
    try {
      for (let run; (run = this.#ahead.shift() ?? (await this.#next(file.records)));) {
        for (let at = 0; at < run.length;) {
          const stop = this.#addSome(reader, run, at);
          at = stop.at;
          if (stop.doubt) await this.#settle(stop.doubt, reader, run.slice(at), file.records);
          else if (isFull(this.#batch, this.limits)) yield this.#takeBatch();
          this.signal.throwIfAborted();
        }
        this.options.onRead?.({ rows: this.#rows, fraction: this.input.fraction });
      }
    } finally {
      // Not awaited: closing a stream waits for the chunk that it is reading.
      file.records.return(undefined).catch(() => undefined);
    }
    if (this.#batch.rows > 0) yield this.#takeBatch();
  }

  async #next(records: Records): Promise<readonly FileRecord[] | undefined> {
    if (this.#pacer.isDue()) await this.#pacer.pause();
    const next = await records.next();
    this.signal.throwIfAborted();
    return next.done ? undefined : next.value;
  }

  #takeBatch(): EncodedBatch {
    const batch = this.#batch.finish();
    this.#batch = new RowBatch(this.metadata);
    return batch;
  }

  /** Adds records until the run ends, the batch is full or a value is in doubt. */
  #addSome(reader: RowReader, run: readonly FileRecord[], from: number): { at: number; doubt?: Unsettled } {
    const batch = this.#batch;
    let at = from;
    for (; at < run.length && !isFull(batch, this.limits); at++) {
      try {
        batch.add(reader.read(run[at]));
        this.#rows++;
      } catch (error) {
        if (error instanceof Unsettled) return { at, doubt: error };
        this.#refuse(error, reader, run[at]);
      }
    }
    return { at };
  }

  #refuse(error: unknown, reader: RowReader, record: FileRecord): void {
    if (error instanceof ScopeError && record.line !== undefined)
      throw new ScopeError(`Line ${record.line}: ${error.message}`);
    if (error instanceof ColonnadeError && !(error instanceof ValidationError)) throw error;
    // A hook refuses a row by throwing an error of its own.
    const located = reader.locate(
      error instanceof ValidationError ? error : locate(error, {}),
      record,
      this.#rows + this.skipped,
    );
    if (located instanceof FileError || !this.options.onBadRow) throw located;
    this.skipped++;
    this.options.onBadRow(located);
  }

  /** Looks through the rest of the file for a value that shows how a column is written. */
  async #settle(doubt: Unsettled, reader: RowReader, rest: readonly FileRecord[], records: Records): Promise<void> {
    const observe = (run: readonly FileRecord[]): void => run.forEach((record) => reader.observe(record));
    const isOpen = (): boolean => doubt.convention.choice === undefined && !this.#hasSeenAll;
    [rest, ...this.#ahead].forEach(observe);
    const again =
      this.input.canReread && isOpen() ? await openFile(this.input, this.#headers, this.options, false) : undefined;
    const most = doubt.usual?.() === undefined ? LOOK_AHEAD : SHORT_LOOK_AHEAD;
    const hasRoom = (): boolean =>
      this.#ahead.length < most.runs && this.#ahead.reduce((sum, { length }) => sum + length, 0) < most.rows;
    while (isOpen() && (again || hasRoom())) {
      const run = await this.#next(again?.records ?? records);
      if (run === undefined) this.#hasSeenAll = true;
      else if (run.length > 0) {
        observe(run);
        if (!again) this.#ahead.push(run);
      }
    }
    await again?.records.return(undefined);
    try {
      doubt.convention.settle(doubt);
    } catch (error) {
      this.#refuse(error, reader, rest[0]);
    }
  }
}
