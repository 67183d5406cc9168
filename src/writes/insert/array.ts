import type { EntityMetadata } from '../../metadata/entity-metadata';
import { RowBatch, type EncodedBatch } from '../../native/row-batch';
import { Pacer } from './pacer';
import type { InsertSender } from './sender';
import { isFull, type BatchLimits } from './stream';

const RUN_ROWS = 64;
const RUN_BYTES = 32 * 1024;
const RUNS_BETWEEN_LOOKS = 4;

/** Inserts rows that are all at hand. Nothing is sent until every one has been validated. */
export async function insertArray(
  metadata: EntityMetadata,
  sender: InsertSender,
  limits: BatchLimits,
  rows: readonly unknown[],
): Promise<void> {
  await sendRows(sender, await validateAll(metadata, rows, limits, sender), rows);
}

/** As many rows as should keep the batch within its limits, to judge by those that it has. */
function runLength(batch: RowBatch, limits: BatchLimits): number {
  const { rows, byteLength } = batch;
  if (rows === 0) return 1;
  const fitting = Math.ceil((Math.min(RUN_BYTES, limits.bytes - byteLength) * rows) / byteLength);
  return Math.min(RUN_ROWS, fitting, limits.rows - rows);
}

async function validateAll(
  metadata: EntityMetadata,
  rows: readonly unknown[],
  limits: BatchLimits,
  { dialect, cancellation: { signal } }: InsertSender,
): Promise<RowBatch[]> {
  const batches: RowBatch[] = [];
  const pacer = new Pacer(RUNS_BETWEEN_LOOKS);
  for (let index = 0, batch: RowBatch | undefined; index < rows.length;) {
    // Nothing is on its way while the first batch is written, so that one gains nothing by holding its text back.
    if (batch === undefined || isFull(batch, limits))
      batches.push((batch = new RowBatch(metadata, index > 0, dialect)));
    index = batch.addSome(rows, index, Math.min(rows.length, index + runLength(batch, limits)));
    if (!pacer.isDue()) continue;
    await pacer.pause();
    // Sending fails at once under an aborted signal, and reports all the rows as not stored.
    if (signal.aborted) return [batches[0]];
  }
  return batches;
}

async function finish(batch: RowBatch | undefined): Promise<EncodedBatch | undefined> {
  const pacer = new Pacer(1);
  while (batch?.catchUp()) if (pacer.isDue()) await pacer.pause();
  return batch?.finish();
}

/** Finishes each batch while the one before it is sent, and lets go of it once it is stored. */
async function sendRows(sender: InsertSender, waiting: RowBatch[], rows: readonly unknown[]): Promise<void> {
  waiting.reverse();
  for (let offset = 0, batch = await finish(waiting.pop()); batch !== undefined;) {
    const [failure, next] = await Promise.all([sender.send(batch), finish(waiting.pop())]);
    if (failure?.unstored.rows === batch.rows) throw sender.error(failure, rows.slice(offset));
    offset += batch.rows;
    // Blocks regroup a batch's rows, so only the blocks themselves know which are missing.
    if (failure) throw sender.error(failure, [...(await sender.decode([failure.unstored])), ...rows.slice(offset)]);
    batch = next;
  }
}
