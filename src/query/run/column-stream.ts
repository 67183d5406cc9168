import type { Block } from '../../native/block-reader';
import { valuesOf } from '../../native/rows';
import type { PropertyOf } from '../../metadata/entity-types';
import type { DataType } from '../../types/data-type';
import type { NumberArray } from '../../types/wire/column';
import type { Plan } from './plan';

/** The values of one column: a typed array for numbers that cannot be null, and otherwise an array. */
export type ColumnValues<Value> = [Value] extends [number]
  ? NumberArray
  : [Value] extends [bigint]
    ? BigInt64Array | BigUint64Array | bigint[]
    : Value[];

/** Some rows of a result, column by column. */
export interface ColumnBatch<Row> {
  readonly length: number;
  readonly columns: { readonly [Key in PropertyOf<Row>]: ColumnValues<Row[Key]> };
}

function columnValues(
  block: Block,
  index: number,
  type: DataType | undefined,
  place: { entity: string; property: string },
): unknown {
  const { typed } = block.columns[index].data;
  // An item that is declared nullable is an array, even when the server knows that it has no NULLs.
  if (typed && !type?.holdsNull) return typed;
  const values = valuesOf(block, index, 0, block.rows, place);
  if (typeof type?.defaultValue === 'number') return new Float64Array(values as ArrayLike<number>);
  return Array.isArray(values) ? values : Array.from(values);
}

export async function* columnBatches<Row>(
  blocks: AsyncIterable<Block>,
  { names, terms }: Plan,
  entity: string,
): AsyncGenerator<ColumnBatch<Row>> {
  for await (const block of blocks) {
    const columns = names.map((property, index) => [
      property,
      columnValues(block, index, terms[index].type, { entity, property }),
    ]);
    yield { length: block.rows, columns: Object.fromEntries(columns) as ColumnBatch<Row>['columns'] };
  }
}
