import { ValidationError } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import { completeEntity, draftEntity } from '../../metadata/instances/create-entity';
import type { Instance } from '../../metadata/instances/entity-shape';
import { RowCheck } from '../../metadata/instances/row-check';
import { ColumnInput } from '../../native/column-batch';
import type { EncodedBatch } from '../../native/row-batch';
import { checkCount } from '../../connection/options/limits';
import { insertBatches, insertRows } from './insert';
import { checkInsertOptions, type InsertContext, type InsertOptions, type InsertResult } from './options';
import { Pacer } from './pacer';
import { writeCandidates } from './sender';

const COLUMN_BATCH_ROWS = 1_000_000;

/** Maps the rows of an array, and tells in a ValidationError which of them it is about. */
export function mapRows<Result>(rows: readonly unknown[], convert: (row: unknown) => Result): Result[] {
  return Array.from(rows, (row, index) => {
    try {
      return convert(row);
    } catch (error) {
      throw error instanceof ValidationError ? locate(error, { row: index }) : error;
    }
  });
}

/** Inserts rows, and gives them as entities with the values that were sent. */
export async function saveRows(
  context: InsertContext,
  rows: readonly unknown[],
  options?: InsertOptions,
): Promise<Instance[]> {
  const { shape } = context.metadata;
  const check = new RowCheck(shape);
  const entities = mapRows(rows, (row) => draftEntity(shape, check.check(row), check.sawInstance));
  await insertRows(context, entities, options);
  return entities.map((entity) => completeEntity(shape, entity));
}

/** Inserts lists of values by property. All are validated before anything is sent. */
export async function insertColumns(
  context: InsertContext,
  columns: unknown,
  options: InsertOptions = {},
): Promise<InsertResult> {
  checkInsertOptions(options);
  const dialect = writeCandidates(context, options)[0].dialect(options.settings);
  const input = new ColumnInput(context.metadata, columns, dialect);
  if (input.needsRows) return insertRows(context, input.rows(), options);
  const pacer = new Pacer(1);
  const pause = (): Promise<void> | undefined => (pacer.isDue() ? pacer.pause() : undefined);
  const size = checkCount('batchSize', options.batchSize, COLUMN_BATCH_ROWS);
  const batches: EncodedBatch[] = [];
  for (let from = 0; from < input.length; from += size)
    batches.push(await input.encode(from, Math.min(from + size, input.length), pause));
  return insertBatches(context, batches, options);
}
