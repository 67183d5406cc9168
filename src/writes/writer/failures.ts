import { AsyncLocalStorage } from 'node:async_hooks';
import { describeError } from '../../connection/calls/observation';
import { InsertError } from '../../errors/errors';
import type { InsertContext } from '../insert/options';

/** Sees that every failed batch of a writer reaches its user: through `onError`, or else through the next call. */
export class WriterFailures<Row> {
  readonly #context: InsertContext;
  readonly #onError?: (error: InsertError<Row>) => unknown;
  readonly #onChange: () => void;
  readonly #handling = new Set<Promise<void>>();
  /** For each waiting `flush`, the failures since it began. */
  readonly #witnesses = new Set<InsertError<Row>[]>();
  /** Tells the calls that `onError` makes. Enabled only while one runs, since it slows every promise of the process. */
  readonly #handled = new AsyncLocalStorage<{ isRunning: boolean }>();
  #unreported: InsertError<Row>[] = [];

  constructor(
    context: InsertContext,
    onError: ((error: InsertError<Row>) => unknown) | undefined,
    onChange: () => void,
  ) {
    this.#context = context;
    this.#onError = onError;
    this.#onChange = onChange;
  }

  /** The rows of failures that nobody has been told of. */
  get unreportedRows(): number {
    return this.#unreported.reduce((sum, { rows }) => sum + rows.length, 0);
  }

  get hasUnreported(): boolean {
    return this.#unreported.length > 0;
  }

  add(error: InsertError<Row>): void {
    this.#log('writer batch failed', error.cause, error.rows.length);
    if (this.#onError === undefined) return this.#keep(error);
    const handling = this.#handle(error).then(() => {
      this.#handling.delete(handling);
      if (this.#handling.size === 0) this.#handled.disable();
    });
    this.#handling.add(handling);
  }

  /** All that has not been reported, as one error. */
  take(): InsertError<Row> | undefined {
    const errors = this.#unreported;
    this.#unreported = [];
    this.#onChange();
    return merge(errors);
  }

  /** Waits for `work` and for `onError`. Throws what failed before or meanwhile, even if another call has reported it. */
  async settle(work: Promise<void>): Promise<void> {
    // A handler that flushes or closes its writer must not wait for itself.
    const awaitsHandlers = !this.#handled.getStore()?.isRunning;
    const witnessed = [...this.#unreported];
    this.#witnesses.add(witnessed);
    await work;
    if (awaitsHandlers) await Promise.all(this.#handling);
    this.#witnesses.delete(witnessed);
    this.#unreported = [];
    this.#onChange();
    const error = merge(witnessed);
    if (error) throw error;
  }

  #keep(error: InsertError<Row>): void {
    this.#unreported.push(error);
    for (const witnessed of this.#witnesses) witnessed.push(error);
    this.#onChange();
  }

  async #handle(error: InsertError<Row>): Promise<void> {
    const handler = { isRunning: true };
    try {
      await this.#handled.run(handler, this.#onError!, error);
    } catch (thrown) {
      this.#keep(error);
      this.#log('writer onError threw', thrown, error.rows.length);
    } finally {
      handler.isRunning = false;
    }
  }

  #log(message: string, error: unknown, rows: number): void {
    const { metadata, connections } = this.#context;
    connections.logger.error({ table: metadata.tableName, rows, error: describeError(error) }, message);
  }
}

function merge<Row>(errors: readonly InsertError<Row>[]): InsertError<Row> | undefined {
  if (errors.length < 2) return errors.at(0);
  const rows = errors.flatMap((error) => error.rows);
  const [{ message, cause }] = errors;
  return new InsertError(
    `${errors.length} batches failed, and this error's rows hold all ${rows.length} of theirs. The first: ${message}`,
    { rows, rowsWritten: errors.at(-1)!.rowsWritten, cause },
  );
}
