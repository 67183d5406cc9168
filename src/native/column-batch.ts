import { types } from 'node:util';
import { ValidationError } from '../errors/errors';
import { locate, show } from '../errors/refusal';
import { missingValue } from '../metadata/instances/create-entity';
import type { ColumnMetadata, EntityMetadata } from '../metadata/entity-metadata';
import { RowCheck } from '../metadata/instances/row-check';
import type { DataType } from '../types/data-type';
import { Float32Type, Float64Type } from '../types/numbers/float';
import { IntegerType } from '../types/numbers/integer';
import { BigIntType } from '../types/numbers/wide-integer';
import { assembleBlock, columnWriter, type EncodedColumn } from './block-writer';
import { InsertPlan } from './insert-plan';
import { batchOf, type EncodedBatch } from './row-batch';
import type { Dialect } from '../types/dialect';
import { ScopeCheck } from '../metadata/scope-check';
import { typedArrayName } from '../types/wire/column';

/** Whether a typed array has exactly the bytes of a column, so that none of its values can be out of range. */
function hasBytesOf(values: unknown, type: DataType): values is NodeJS.TypedArray {
  const isNumeric = [IntegerType, BigIntType, Float32Type, Float64Type].some((family) => type instanceof family);
  return isNumeric && types.isTypedArray(values) && values[Symbol.toStringTag] === typedArrayName(type.name);
}

/** Lists of values by property, checked to be columns of one entity and of one length. */
export class ColumnInput {
  readonly length: number;
  readonly #lists: ReadonlyMap<string, ArrayLike<unknown>>;

  constructor(
    private readonly metadata: EntityMetadata,
    input: unknown,
    private readonly dialect?: Dialect,
  ) {
    const entries = Object.entries(new RowCheck(metadata.shape).check(input)).filter(([, list]) => list !== undefined);
    this.#lists = new Map(entries as [string, ArrayLike<unknown>][]);
    const [first] = this.#lists.values();
    for (const [property, list] of this.#lists) {
      const place = { entity: metadata.name, property };
      if (!Array.isArray(list) && !types.isTypedArray(list)) {
        throw new ValidationError(`an array or a typed array was expected, not ${show(list)}.`, place);
      }
      if (list.length !== first.length) {
        throw new ValidationError(
          `it has ${list.length} values and ${entries[0][0]} has ${first.length}. Give all the same length.`,
          place,
        );
      }
    }
    this.length = first?.length ?? 0;
    ScopeCheck.for(metadata)?.checkLists(this.#lists);
  }

  /** Whether the values must go row by row: for the class's own code, or because only some rows omit a column. */
  get needsRows(): boolean {
    const { shape } = this.metadata;
    const hasGaps = ({ property }: ColumnMetadata): boolean =>
      Array.prototype.includes.call(this.#lists.get(property) ?? [], undefined);
    return (
      shape.hasInitializers || shape.beforeInsert.length > 0 || InsertPlan.of(this.metadata).omissible.some(hasGaps)
    );
  }

  rows(): object[] {
    return Array.from({ length: this.length }, (_, row) =>
      Object.fromEntries(Array.from(this.#lists, ([name, list]) => [name, list[row]])),
    );
  }

  /** Encodes the rows `from` to `to`. `pause` is awaited between columns and between runs of values. */
  async encode(from: number, to: number, pause: () => Promise<void> | undefined): Promise<EncodedBatch> {
    const sent = InsertPlan.of(this.metadata).columns.filter(({ property, fill }) => fill ?? this.#lists.has(property));
    const columns: EncodedColumn[] = [];
    for (const column of sent) columns.push(...(await this.#encodeColumn(column, from, to, pause)));
    return batchOf([assembleBlock(to - from, columns, this.dialect)]);
  }

  async #encodeColumn(
    column: ColumnMetadata,
    from: number,
    to: number,
    pause: () => Promise<void> | undefined,
  ): Promise<EncodedColumn[]> {
    const { name, property, dataType, required, fill } = column;
    const list = this.#lists.get(property);
    if (hasBytesOf(list, dataType)) {
      const view = list.subarray(from, to);
      // A copy, so that a retry sends the same bytes whatever happens to the array.
      const bytes = Buffer.from(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
      await pause();
      return [{ name, typeName: dataType.name, pieces: [bytes] }];
    }
    const writer = columnWriter(name, dataType, this.dialect);
    const { add } = writer.encoder;
    let row = from;
    try {
      for (; row < to; row++) {
        const value = list?.[row];
        if (value === undefined && required) throw missingValue();
        add(value === undefined ? fill!() : value);
        if (row % 4096 === 0) await pause();
      }
    } catch (error) {
      throw locate(error, { entity: this.metadata.name, property, row });
    }
    return writer.finish();
  }
}
