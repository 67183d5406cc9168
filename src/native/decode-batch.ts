import type { EntityMetadata } from '../metadata/entity-metadata';
import { readBlocks } from './block-reader';
import { NamedColumns } from './named-columns';
import type { EncodedBatch } from './row-batch';
import { plainRows } from './rows';

/** The rows of a batch that was not stored, as plain objects that can be inserted again. */
export async function decodeBatch(metadata: EntityMetadata, batch: EncodedBatch): Promise<object[]> {
  const columns = new NamedColumns(metadata);
  const rows: object[][] = [];
  const bytes = batch.blocks.flatMap(({ pieces }) => pieces);
  for await (const block of readBlocks(bytes, columns.chooseType, batch.blocks.at(0)?.dialect))
    rows.push(plainRows(columns.byProperty(block)));
  return rows.flat();
}
