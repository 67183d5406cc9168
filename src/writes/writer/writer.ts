import { abortError } from '../../connection/calls/cancellation';
import { checkCount, checkDuration } from '../../connection/options/limits';
import { ColonnadeError } from '../../errors/errors';
import type { EntityInput } from '../../metadata/entity-types';
import { inScope } from '../../metadata/scopes';
import { RowBatch, type EncodedBatch } from '../../native/row-batch';
import { assertAcceptsWrites } from '../writable';
import type { InsertContext } from '../insert/options';
import { Pacer } from '../insert/pacer';
import { decodeBatches, insertError, InsertSender, writeCandidates, type SendFailure } from '../insert/sender';
import { allowExit, guardExit, type Unsaved } from './exit-guard';
import { WriterFailures } from './failures';
import { checkWriterOptions, type WriterOptions, type WriterStats } from './options';

const TAKEN = Promise.resolve();

/** The batch that is being filled. */
interface OpenBatch {
  readonly rows: RowBatch;
  readonly timer?: NodeJS.Timeout;
  /** Resolves when the batch has been stored or has failed. */
  readonly settled: Promise<void>;
  readonly settle: () => void;
  /** Whether it goes as soon as the batches before it have. */
  isDue: boolean;
}

/** Gathers rows that come one at a time into batches, and stores those in order. Made by `createWriter`. */
export class Writer<Entity> implements AsyncDisposable {
  readonly #context: InsertContext;
  readonly #options: WriterOptions<Entity>;
  readonly #maxRows: number;
  readonly #maxBytes: number;
  readonly #maxQueued: number;
  readonly #intervalMs: number;
  readonly #failures: WriterFailures<EntityInput<Entity>>;
  readonly #pacer = new Pacer();
  readonly #withdraw: () => void;
  readonly #unsaved: Unsaved = { save: () => this.#hurry(), describeLoss: () => this.#describeLoss() };
  readonly #counts = { rowsWritten: 0, bytesWritten: 0, batchesWritten: 0, rowsFailed: 0, batchesFailed: 0 };
  /** Finished batches that are not yet stored. The first is being sent. */
  readonly #queue: EncodedBatch[] = [];
  /** Resolves when the last of the queue has been stored or has failed. */
  #tail = TAKEN;
  #open?: OpenBatch;
  #room?: { readonly freed: Promise<void>; readonly free: () => void };
  #isClosed = false;

  /** @internal */
  constructor(context: InsertContext, options: WriterOptions<Entity> = {}) {
    checkWriterOptions(options);
    this.#maxRows = checkCount('maxRows', options.maxRows, 100_000);
    this.#maxBytes = checkCount('maxBytes', options.maxBytes, 16 * 1024 * 1024);
    this.#maxQueued = checkCount('maxQueuedBatches', options.maxQueuedBatches, 4);
    this.#intervalMs = checkDuration('flushIntervalMs', options.flushIntervalMs, 1000);
    const { using = context.using } = options;
    if (using !== undefined) context.connections.get(using);
    this.#context = context;
    this.#options = { ...options };
    this.#failures = new WriterFailures(context, options.onError, () => this.#updateGuard());
    this.#withdraw = context.connections.beforeClose(() => this.close());
  }

  /** The writer's counts now. */
  get stats(): WriterStats {
    const pending = this.#open ? [...this.#queue, this.#open.rows] : this.#queue;
    return {
      ...this.#counts,
      rowsPending: pending.reduce((sum, batch) => sum + batch.rows, 0),
      bytesPending: pending.reduce((sum, batch) => sum + batch.byteLength, 0),
    };
  }

  /**
   * Validates and captures a row at once, and waits only while the queue is full. It does not wait for the row to be
   * stored. When it rejects, whether for this row or with an earlier batch's InsertError, it has not taken the row.
   */
  write(row: Entity | EntityInput<Entity>): Promise<void> {
    try {
      if (this.#failures.hasUnreported) throw this.#failures.take()!;
      if (this.#isClosed) {
        throw new ColonnadeError(`This ${this.#context.metadata.name} writer is closed. Create a new one.`);
      }
      if (this.#options.signal?.aborted) throw abortError(this.#options.signal.reason);
      const rows = this.#open?.rows ?? this.#newBatch();
      rows.add(row);
      this.#open ??= this.#start(rows);
      if (rows.rows >= this.#maxRows || rows.byteLength >= this.#maxBytes) this.#enqueue();
    } catch (error) {
      return Promise.reject(error);
    }
    if (this.#queue.length >= this.#maxQueued) return this.#waitForRoom();
    // A loop of awaited writes would otherwise never let the last batch leave, nor anything else run.
    return this.#pacer.isDue() ? this.#pacer.pause() : TAKEN;
  }

  /** Resolves when every row written so far is stored, or has been handed to `onError`. */
  flush(): Promise<void> {
    const settled = this.#open?.settled ?? this.#tail;
    this.#hurry();
    return this.#failures.settle(settled);
  }

  /** Flushes, and takes no more rows. Safe to repeat. `DataSource.destroy` calls it. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.flush().finally(this.#withdraw);
  }

  /** Closes the writer at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #newBatch(): RowBatch {
    const { metadata, connections } = this.#context;
    // A row that could never be sent fails its own write. The router is asked early only if that could be so.
    assertAcceptsWrites(metadata, `insert into ${metadata.name}`);
    if (connections.all.some(({ readonly }) => readonly)) writeCandidates(this.#context, this.#options);
    const alias = this.#options.using ?? this.#context.using ?? metadata.routing?.write?.[0];
    const connection = alias === undefined ? connections.default : connections.get(alias);
    return new RowBatch(metadata, false, connection.dialect(this.#options.settings));
  }

  #start(rows: RowBatch): OpenBatch {
    guardExit(this.#unsaved);
    let settle!: () => void;
    const settled = new Promise<void>((resolve) => (settle = resolve));
    // The exit guard sends the rows when nothing else is left to do, so the timer need not hold the process.
    const timer = this.#intervalMs < Infinity ? setTimeout(() => this.#hurry(), this.#intervalMs).unref() : undefined;
    return { rows, timer, settled, settle, isDue: false };
  }

  /** While a batch is on its way the open one keeps growing, so a slow server gets fewer and larger inserts. */
  #hurry(): void {
    if (this.#open === undefined) return;
    if (this.#queue.length === 0) this.#enqueue();
    else this.#open.isDue = true;
  }

  #enqueue(): void {
    const { rows, timer, settled, settle } = this.#open!;
    const batch = rows.finish();
    clearTimeout(timer);
    this.#open = undefined;
    this.#queue.push(batch);
    // A batch may hold the rows of many tenants, so `onError` must not run as the one who filled it.
    void inScope(undefined, () => this.#tail.then(() => this.#send(batch)).finally(settle));
    this.#tail = settled;
  }

  async #send(batch: EncodedBatch): Promise<void> {
    const failure = await this.#store(batch);
    const { metadata } = this.#context;
    const failedRows = (await decodeBatches(metadata, failure ? [failure.unstored] : [])) as EntityInput<Entity>[];
    const counts = this.#counts;
    counts.rowsWritten += batch.rows - (failure?.unstored.rows ?? 0);
    counts.bytesWritten += batch.byteLength - (failure?.unstored.byteLength ?? 0);
    counts.rowsFailed += failure?.unstored.rows ?? 0;
    counts[failure ? 'batchesFailed' : 'batchesWritten']++;
    this.#queue.shift();
    if (this.#open?.isDue) this.#hurry();
    if (this.#queue.length < this.#maxQueued) {
      this.#room?.free();
      this.#room = undefined;
    }
    this.#updateGuard();
    if (failure) this.#failures.add(insertError(metadata, failure, failedRows, counts.rowsWritten));
  }

  async #store(batch: EncodedBatch): Promise<SendFailure | undefined> {
    const { settings, asyncInsert, timeoutMs, signal, role, quotaKey, using, hints } = this.#options;
    let sender: InsertSender | undefined;
    try {
      sender = new InsertSender(this.#context, {
        settings,
        asyncInsert,
        timeoutMs,
        signal,
        role,
        quotaKey,
        using,
        hints,
      });
      return await sender.send(batch);
    } catch (cause) {
      return { cause, isInDoubt: false, unstored: batch };
    } finally {
      sender?.cancellation.dispose();
    }
  }

  #waitForRoom(): Promise<void> {
    if (this.#room === undefined) {
      let free!: () => void;
      const freed = new Promise<void>((resolve) => (free = resolve));
      this.#room = { freed, free };
    }
    return this.#room.freed;
  }

  #updateGuard(): void {
    if (this.#open || this.#queue.length > 0 || this.#failures.hasUnreported) guardExit(this.#unsaved);
    else allowExit(this.#unsaved);
  }

  #describeLoss(): string {
    const rows = this.stats.rowsPending + this.#failures.unreportedRows;
    return (
      `the process is exiting while a ${this.#context.metadata.name} writer holds ${rows} row(s) not known to be stored. ` +
      'Await writer.close() or DataSource.destroy() first, and handle what they throw.'
    );
  }
}
