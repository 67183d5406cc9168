import { types } from 'node:util';
import { locate, refusal } from '../../errors/refusal';
import { DataType, ScalarType, writeEncoded } from '../data-type';
import { readArray, type ColumnData, type DataReader } from '../wire/column';
import { addAll, type Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonDirection, JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import { binaryLiteral, emptyLiteral, isTooManyNodes } from '../binary-literal';

/** From this many items on, an array is worth a call of its own to its items' shortcut. */
const SHORTEST_RUN = 16;

export function toItems(input: unknown): ArrayLike<unknown> {
  if (Array.isArray(input) || types.isTypedArray(input)) return input;
  if (types.isSet(input)) return [...input];
  throw refusal(input, 'is not an array.');
}

/** Calls `use` with each item, and tells in an error which it is about. */
function eachItem(list: ArrayLike<unknown>, use: (item: unknown) => void): void {
  let index = 0;
  try {
    for (; index < list.length; index++) use(list[index]);
  } catch (error) {
    throw locate(error, { path: `[${index}]` });
  }
}

/** Records where each row's items end. `addCounted` ends a row whose items were added directly. */
export function arrayEncoder(items: Encoder): Encoder & { addCounted: (added: number) => void } {
  const offsets = new Output();
  const addItem = items.add;
  let count = 0;
  const addCounted = (added: number): void => offsets.int64((count += added));
  const addRun = (list: ArrayLike<unknown>): boolean => {
    try {
      return addItem.all?.(list) ?? false;
    } catch {
      // One by one, the error gets its place.
      items.truncate(count);
      return false;
    }
  };
  const add = (input: unknown): void => {
    const list = toItems(input);
    if (list.length < SHORTEST_RUN || !addRun(list)) eachItem(list, addItem);
    addCounted(list.length);
  };
  // Short arrays are joined into one run of items.
  const all = (inputs: ArrayLike<unknown>): boolean => {
    const joined: unknown[] = [];
    for (let row = 0; row < inputs.length; row++) {
      const list = inputs[row];
      if (!Array.isArray(list) || list.length >= SHORTEST_RUN) return false;
      for (let index = 0; index < list.length; index++) joined.push(list[index]);
    }
    addAll(addItem, joined);
    for (let row = 0; row < inputs.length; row++) addCounted((inputs[row] as unknown[]).length);
    return true;
  };
  return {
    add: Object.assign(add, { all }),
    addCounted,
    pad: () => offsets.int64(count),
    truncate: (rows) => {
      offsets.truncate(rows * 8);
      count = rows === 0 ? 0 : offsets.written(rows * 8 - 8).readUInt32LE();
      items.truncate(count);
    },
    byteLength: () => offsets.length + items.byteLength(),
    prefix: items.prefix,
    data: () => [...offsets.pieces(), ...items.data()],
  };
}

/** The start of each row's items, and after them the end of the last. */
export function* readOffsets(input: Input, rows: number): Reading<Uint32Array> {
  const words = yield* readArray(input, Uint32Array, rows * 2);
  const offsets = new Uint32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    offsets[row + 1] = words[2 * row];
    if (words[2 * row + 1] !== 0 || offsets[row + 1] < offsets[row]) {
      throw new NativeFormatError('The offsets of an array column are out of order.');
    }
  }
  return offsets;
}

function arrayColumn<Item>(offsets: Uint32Array, column: ColumnData<Item>): ColumnData<Item[]> {
  return {
    values(from, to) {
      const values = new Array<Item[]>(to - from);
      if (column.list) {
        for (let row = from; row < to; row++) values[row - from] = column.list(offsets[row], offsets[row + 1]);
        return values;
      }
      const items = column.values(offsets[from], offsets[to]);
      for (let row = from, next = 0; row < to; row++) {
        const list = new Array<Item>(offsets[row + 1] - offsets[row]);
        for (let index = 0; index < list.length; index++) list[index] = items[next++];
        values[row - from] = list;
      }
      return values;
    },
  };
}

export class ArrayType<Item = unknown> extends DataType<Item[]> {
  readonly name: string;
  override readonly canBeNullable = false;
  override readonly opaque: boolean;

  constructor(readonly item: DataType<Item>) {
    super();
    this.name = `Array(${item.name})`;
    this.opaque = item.opaque;
  }

  get defaultValue(): Item[] {
    return [];
  }

  override get castName(): string {
    return `Array(${this.item.castName})`;
  }

  toValue(input: unknown): Item[] {
    return Array.from(toItems(input), (item, index) => {
      try {
        return this.item.toValue(item);
      } catch (error) {
        throw locate(error, { path: `[${index}]` });
      }
    });
  }

  literal(value: Item[], dialect?: Dialect): string {
    if (value.length === 0) return emptyLiteral(this, '[]');
    const items = Array.from(value, (item) => this.item.itemLiteral(item, dialect));
    return isTooManyNodes(items) ? binaryLiteral(this, value, dialect) : this.cast(`[${items.join(', ')}]`);
  }

  override comparable(sql: string): string {
    const item = this.item.comparable('item');
    return item === 'item' ? sql : `arrayMap(item -> ${item}, ${sql})`;
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return { type: 'array', items: this.item.jsonSchema(direction) };
  }

  encoder(dialect?: Dialect): Encoder {
    return arrayEncoder(this.item.encoder(dialect));
  }

  *open(input: Input): Reading<DataReader<Item[]>> {
    const read = yield* this.item.open(input);
    return function* (rows) {
      const offsets = yield* readOffsets(input, rows);
      return arrayColumn(offsets, yield* read(offsets[rows]));
    };
  }

  override *readValue(input: Input): Reading<Item[]> {
    const items: Item[] = [];
    const count = yield* input.varUInt();
    // Items such as empty tuples take no bytes, so the input cannot vouch for their number.
    if (count > input.available + 0xffff) throw new NativeFormatError('An array is longer than its bytes.');
    while (items.length < count) items.push(yield* this.item.readValue(input));
    return items;
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    const list = toItems(input);
    output.varUInt(list.length);
    if (this.item instanceof ScalarType) writeEncoded(output, this.item.encoder(dialect), list);
    else eachItem(list, (item) => this.item.writeValue(output, item, dialect));
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined {
    return wire instanceof ArrayType ? new ArrayType(readAs(this.item, wire.item as DataType)) : undefined;
  }
}
