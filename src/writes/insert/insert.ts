import { checkCount } from '../../connection/options/limits';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { writtenScopeValues } from '../../metadata/scope-check';
import { currentScope } from '../../metadata/scopes';
import type { EncodedBatch } from '../../native/row-batch';
import { insertArray } from './array';
import { checkInsertOptions, type InsertContext, type InsertOptions, type InsertResult } from './options';
import { InsertSender } from './sender';
import { StreamingInsert, type BatchLimits } from './stream';

export type { InsertContext, InsertOptions, InsertResult };

/** An array is in memory already, and a server stores up to about a million rows as one block. */
const ARRAY_BATCH_ROWS = 1_000_000;
const STREAM_BATCH_ROWS = 100_000;
const BATCH_BYTES = 32 * 1024 * 1024;

type Source = Iterable<unknown> | AsyncIterable<unknown>;

/** Inserts a row, an array or any iterable. An array is validated whole before anything is sent. */
export async function insertRows(
  context: InsertContext,
  rowOrRows: unknown,
  options: InsertOptions = {},
): Promise<InsertResult> {
  const { metadata } = context;
  checkInsertOptions(options);
  writtenScopeValues(metadata, currentScope());
  const source = toSource(metadata, rowOrRows);
  const isArray = Array.isArray(source);
  const limits: BatchLimits = {
    rows: checkCount('batchSize', options.batchSize, isArray ? ARRAY_BATCH_ROWS : STREAM_BATCH_ROWS),
    bytes: checkCount('batchBytes', options.batchBytes, BATCH_BYTES),
  };
  if (!isArray)
    return withSender(context, options, (sender) => new StreamingInsert(metadata, sender, limits).run(source));

  // The caller may reuse its array while this yields to the event loop.
  const rows: readonly unknown[] = source.slice();
  return finishBeforeClose(context, options, (sender) => insertArray(metadata, sender, limits, rows));
}

/** Inserts batches that have been validated and encoded already. */
export function insertBatches(
  context: InsertContext,
  batches: readonly EncodedBatch[],
  options: InsertOptions = {},
): Promise<InsertResult> {
  checkInsertOptions(options);
  return finishBeforeClose(context, options, (sender) => sendBatches(sender, batches));
}

function toSource(metadata: EntityMetadata, input: unknown): Source {
  const entity = metadata.name;
  if (typeof input !== 'object' || input === null || ArrayBuffer.isView(input) || input instanceof String) {
    throw new ValidationError(`insert takes a row, an array or an iterable of rows, not ${show(input)}.`, { entity });
  }
  if (input instanceof metadata.target) return [input];
  if (Symbol.iterator in input || Symbol.asyncIterator in input) return input as Source;
  if (typeof (input as { then?: unknown }).then === 'function') {
    throw new ValidationError('insert was given a promise. Await it first.', { entity });
  }
  return [input];
}

async function withSender(
  context: InsertContext,
  options: InsertOptions,
  work: (sender: InsertSender) => Promise<void>,
): Promise<InsertResult> {
  const sender = new InsertSender(context, options);
  try {
    await work(sender);
    sender.finish();
    return { rows: sender.rowsWritten };
  } finally {
    sender.cancellation.dispose();
  }
}

/** For an insert whose end is in sight, which `destroy` can therefore wait for. */
function finishBeforeClose(
  context: InsertContext,
  options: InsertOptions,
  work: (sender: InsertSender) => Promise<void>,
): Promise<InsertResult> {
  const result = withSender(context, options, work);
  // A failure is for the insert's caller to see.
  return result.finally(context.connections.beforeClose(() => result.catch(() => undefined)));
}

async function sendBatches(sender: InsertSender, batches: readonly EncodedBatch[]): Promise<void> {
  for (const [index, batch] of batches.entries()) {
    const failure = await sender.send(batch);
    if (failure) throw sender.error(failure, await sender.decode([failure.unstored, ...batches.slice(index + 1)]));
  }
}
