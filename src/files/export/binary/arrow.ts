import type * as Library from 'apache-arrow';
import { peers, type Arrow } from '../../peers';
import type { SheetRun } from '../sheet';
import { groupsOf, type Field } from './fields';

type Entry = { key: Library.DataType; value: Library.DataType };

function typeOf(arrow: Arrow, field: Field): Library.DataType {
  const children = 'fields' in field ? field.fields.map((child) => fieldOf(arrow, child)) : [];
  switch (field.is) {
    case 'struct':
      return new arrow.Struct(children);
    case 'list':
      return new arrow.List(children[0]);
    case 'map': {
      const entry = new arrow.Struct<Entry>(children as Library.Field<Library.DataType>[]);
      return new arrow.Map_(new arrow.Field('entries', entry, false));
    }
    case 'integer':
      return new arrow.Int(field.signed, field.bits);
    case 'decimal':
      return new arrow.Decimal(field.scale, field.precision, field.precision > 38 ? 256 : 128);
    case 'timestamp':
      return new arrow.Timestamp(field.places / 3, 'UTC');
    default: {
      const { Utf8, Binary, Bool, Float32, Float64, DateDay } = arrow;
      return new {
        text: Utf8,
        json: Utf8,
        bytes: Binary,
        boolean: Bool,
        float32: Float32,
        float64: Float64,
        day: DateDay,
      }[field.is]();
    }
  }
}

function fieldOf(arrow: Arrow, field: Field): Library.Field {
  const metadata = new Map(field.is === 'json' ? [['ARROW:extension:name', 'arrow.json']] : []);
  return new arrow.Field(field.name, typeOf(arrow, field), field.nullable, metadata);
}

function offsetsOf(lists: readonly ArrayLike<unknown>[]): Int32Array {
  const offsets = new Int32Array(lists.length + 1);
  lists.forEach(({ length }, index) => (offsets[index + 1] = offsets[index] + length));
  return offsets;
}

/** The buffers of a column. Arrow's builders take times as floats, which would lose their last digits. */
function buffersOf(arrow: Arrow, type: Library.DataType, values: readonly unknown[]): object {
  const { DataType: is } = arrow;
  if (is.isStruct(type)) {
    const part = (name: string): unknown[] =>
      values.map((value) => (value as Record<string, unknown> | null)?.[name] ?? null);
    return { children: type.children.map((child) => dataOf(arrow, child.type as Library.DataType, part(child.name))) };
  }
  if (is.isList(type) || is.isMap(type)) {
    const lists = values.map((value) => (value ?? []) as unknown[]);
    return {
      valueOffsets: offsetsOf(lists),
      child: dataOf(arrow, type.children[0].type as Library.DataType, lists.flat()),
    };
  }
  if (is.isUtf8(type) || is.isBinary(type)) {
    const pieces = values.map((value) => Buffer.from((value ?? '') as string));
    return { valueOffsets: offsetsOf(pieces), data: Buffer.concat(pieces) };
  }
  if (is.isBool(type)) return { data: arrow.util.packBools(values) };
  if (is.isDecimal(type)) {
    const words = type.bitWidth / 64;
    const word = (at: number): bigint =>
      ((values[Math.floor(at / words)] ?? 0n) as bigint) >> BigInt(64 * (at % words));
    return { data: new Uint32Array(BigInt64Array.from({ length: values.length * words }, (_, at) => word(at)).buffer) };
  }
  const List = type.ArrayType as { name: string; from(values: unknown[]): unknown };
  return { data: List.from(values.map((value) => value ?? (List.name.startsWith('Big') ? 0n : 0))) };
}

function dataOf(arrow: Arrow, type: Library.DataType, values: readonly unknown[]): Library.Data {
  const nullCount = values.filter((value) => value === null).length;
  const nullBitmap = nullCount === 0 ? undefined : arrow.util.packBools(values.map((value) => value !== null));
  return arrow.makeData({ type, length: values.length, nullCount, nullBitmap, ...buffersOf(arrow, type, values) });
}

/** Writes an Arrow file here, for the rows whose values the application's code decides. */
export async function* arrowFile(runs: AsyncIterable<SheetRun>): AsyncGenerator<Uint8Array> {
  const arrow = peers.arrow('Exporting these columns to Arrow');
  const written: Uint8Array[] = [];
  const sink = new arrow.AsyncByteQueue();
  sink.write = (bytes) => void written.push(arrow.util.toUint8Array(bytes) as Uint8Array);
  const writer = new arrow.RecordBatchFileWriter();
  let schema: Library.Schema | undefined;
  for await (const { fields, columns } of groupsOf(runs)) {
    if (schema === undefined)
      writer.reset(sink, (schema = new arrow.Schema(fields.map((field) => fieldOf(arrow, field)))));
    const children = schema.fields.map(({ type }, index) => dataOf(arrow, type as Library.DataType, columns[index]));
    const type = new arrow.Struct(schema.fields);
    writer.write(new arrow.RecordBatch(schema, arrow.makeData({ type, length: columns[0].length, children })));
    yield Buffer.concat(written.splice(0));
  }
  writer.finish();
  yield Buffer.concat(written);
}
