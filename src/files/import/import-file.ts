import { checkCount } from '../../connection/options/limits';
import { ScopeError, ValidationError } from '../../errors/errors';
import { writtenScopeValues } from '../../metadata/scope-check';
import { currentScope } from '../../metadata/scopes';
import type { EncodedBatch } from '../../native/row-batch';
import { checkInsertOptions, type InsertContext } from '../../writes/insert/options';
import { InsertSender, type SendFailure } from '../../writes/insert/sender';
import { FileBatches } from './file-batches';
import { Input } from './input';
import { splitOptions, type ImportResult, type ImportSource } from './options';
import { Spool } from './spool';

const BATCH_ROWS = 100_000;
const BATCH_BYTES = 32 * 1024 * 1024;

/** Sends batches in order, each while the next is made. */
async function send(
  sender: InsertSender,
  batches: AsyncIterable<EncodedBatch>,
  unfinished: () => EncodedBatch[],
): Promise<void> {
  const { cancellation } = sender;
  let sending: Promise<void> | undefined;
  let failure: SendFailure | undefined;
  let waiting: EncodedBatch[] = [];
  const consume = async (): Promise<void> => {
    for await (const batch of batches) {
      waiting = [batch];
      await sending;
      cancellation.signal.throwIfAborted();
      waiting = [];
      sending = sender.send(batch).then((failed) => {
        failure = failed;
        if (failed) cancellation.cancel(new Error('A batch failed.'));
      });
    }
  };
  // A stream may wait for ever for its next chunk, and neither an abort nor a failed batch may wait with it.
  const interruption = await cancellation.race(consume()).then(
    () => undefined,
    (cause: unknown) => ({ cause }),
  );
  await sending;
  if (failure) throw sender.error(failure, await sender.decode([failure.unstored, ...waiting, ...unfinished()]));
  if (interruption === undefined) return;
  const { cause } = interruption;
  if (cause instanceof ScopeError) throw cause;
  if (!(cause instanceof ValidationError)) {
    throw sender.error({ cause, isInDoubt: false }, await sender.decode([...waiting, ...unfinished()]));
  }
  cause.rowsWritten = sender.rowsWritten;
  throw cause;
}

async function* checkedWhole(batches: FileBatches): AsyncGenerator<EncodedBatch> {
  const spool = new Spool();
  try {
    for await (const batch of batches) await spool.add(batch);
    yield* spool;
  } finally {
    await spool.close();
  }
}

/** Stores the rows of a file. A path is checked whole before its first batch is sent. */
export async function importFile(
  context: InsertContext,
  source: ImportSource,
  given: unknown = {},
): Promise<ImportResult> {
  const [options, insertOptions] = splitOptions(given);
  checkInsertOptions(insertOptions);
  writtenScopeValues(context.metadata, currentScope());
  const limits = {
    rows: checkCount('batchSize', insertOptions.batchSize, BATCH_ROWS),
    bytes: checkCount('batchBytes', insertOptions.batchBytes, BATCH_BYTES),
  };
  const input = new Input(source);
  const sender = new InsertSender(context, insertOptions);
  try {
    const batches = new FileBatches(context.metadata, input, options, limits, sender.cancellation.signal);
    await send(sender, input.isPath ? checkedWhole(batches) : batches, () => batches.unfinished());
    sender.finish();
    return { rows: sender.rowsWritten, skipped: batches.skipped };
  } finally {
    sender.cancellation.dispose();
    await input.close();
  }
}
