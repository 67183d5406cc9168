import type { Data, DataType, Field, RecordBatch, Vector } from 'apache-arrow';
import { peers, type Arrow } from '../../peers';
import type { Headers } from '../headers';
import { peek, type Input } from '../input';
import { FileError, type FileRecord, type Records } from '../records';
import {
  clockText,
  dayText,
  decimalDigits,
  markJson,
  RUN_ROWS,
  signedInteger,
  textOrBytes,
  timestampText,
  unreadable,
} from './leaves';
import { decompressLz4Frame } from './lz4';

type Get = (index: number) => unknown;

/** Reads a column's buffers directly where Arrow's own `get` would round a time or replace bytes. */
function valueGetter(arrow: Arrow, data: Data): Get {
  const { DataType: is } = arrow;
  const type: DataType = data.type;
  const { stride, children } = data;
  const offsets = data.valueOffsets as ArrayLike<number | bigint>;
  const ticks = data.values as ArrayLike<number | bigint>;
  const bytes = data.values as Uint8Array;
  const range = (get: Get, from: number, to: number): unknown[] =>
    Array.from({ length: to - from }, (_, at) => get(from + at));

  if (is.isTimestamp(type)) return (at) => timestampText(BigInt(ticks[at]), type.unit * 3, Boolean(type.timezone));
  if (is.isTime(type) || is.isDuration(type)) return (at) => clockText(BigInt(ticks[at]), type.unit * 3);
  if (is.isDate(type)) {
    return type.unit === arrow.DateUnit.DAY
      ? (at) => dayText(Number(ticks[at]))
      : (at) => timestampText(BigInt(ticks[at]), 3, false);
  }
  if (is.isDecimal(type)) {
    const width = type.bitWidth / 8;
    const all = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    return (at) => decimalDigits(signedInteger(all.slice(at * width, (at + 1) * width).reverse()), type.scale);
  }
  if (is.isUtf8(type) || is.isLargeUtf8(type))
    return (at) => textOrBytes(bytes.subarray(Number(offsets[at]), Number(offsets[at + 1])));
  if (is.isDictionary(type)) {
    const values = valuesOf(arrow, data.dictionary!);
    return (at) => values[Number(ticks[at])];
  }
  if (is.isStruct(type)) {
    const fields = children.map((child, index) => [type.children[index].name, getter(arrow, child)] as const);
    return (at) => Object.fromEntries(fields.map(([name, get]) => [name, get(at)]));
  }
  if (is.isFixedSizeList(type)) {
    const item = getter(arrow, children[0]);
    return (at) => range(item, at * stride, (at + 1) * stride);
  }
  if (is.isList(type) || is.isLargeList(type) || is.isMap(type)) {
    const parts = (is.isMap(type) ? children[0].children : children).map((child) => getter(arrow, child));
    const item: Get = is.isMap(type) ? (at) => parts.map((get) => get(at)) : parts[0];
    return (at) => range(item, Number(offsets[at]), Number(offsets[at + 1]));
  }
  if (is.isUnion(type) || is.isInterval(type)) {
    throw new FileError(`Arrow's ${String(type)} is not read. Leave its column out with the columns option.`);
  }
  const vector = arrow.makeVector(data);
  return (at) => vector.get(at) as unknown;
}

function getter(arrow: Arrow, data: Data): Get {
  const get = valueGetter(arrow, data);
  return data.nullCount === 0 ? get : (at) => (data.getValid(at) ? get(at) : null);
}

function columnGetter(arrow: Arrow, { metadata }: Field, data: Data): Get {
  const get = getter(arrow, data);
  return metadata.get('ARROW:extension:name') === 'arrow.json' ? (at) => markJson(get(at)) : get;
}

const dictionaries = new WeakMap<Vector, unknown[]>();

function valuesOf(arrow: Arrow, dictionary: Vector): unknown[] {
  const values =
    dictionaries.get(dictionary) ??
    dictionary.data.flatMap((data: Data) => {
      const get = getter(arrow, data);
      return Array.from({ length: data.length }, (_, at) => get(at));
    });
  dictionaries.set(dictionary, values);
  return values;
}

/** Arrow's registry is shared with the application, whose own codecs stay. */
function registerCodecs({ compressionRegistry: registry, CompressionType: codecs }: Arrow): void {
  if (!registry.get(codecs.LZ4_FRAME)) registry.set(codecs.LZ4_FRAME, { decode: decompressLz4Frame });
  // The copy aligns the bytes for typed arrays.
  if (!registry.get(codecs.ZSTD))
    registry.set(codecs.ZSTD, { decode: (bytes) => peers.compressors().decompressZstd(bytes).slice() });
}

/** The records of an Arrow file or stream, one record batch in memory at a time. */
export async function* arrowRecords(input: Input, content: AsyncGenerator<Buffer>, headers: Headers): Records {
  const arrow = peers.arrow('Importing Arrow');
  registerCodecs(arrow);
  const [[head], bytes] = await peek(content, 1);
  // Arrow ends quietly when its source fails, and at the end of any whole message.
  let failure: { readonly cause: unknown } | undefined;
  let tail = Buffer.alloc(0);
  async function* watched(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of bytes) {
        tail = Buffer.concat([tail, chunk.subarray(-8)]).subarray(-8);
        yield chunk;
      }
    } catch (cause) {
      failure = { cause };
    }
  }
  const file = head[0] === 0xff ? undefined : await input.seekable(bytes);
  try {
    const reader = await (file ? arrow.RecordBatchReader.from(file) : arrow.RecordBatchReader.from(watched()));
    await reader.open();
    const { fields } = reader.schema;
    const all = fields.map(({ name }) => name);
    const targets = headers.match(all);
    const kept = [...all.keys()].filter((index) => targets[index] !== null);
    const names = kept.map((index) => all[index]);
    let batches = 0;
    for await (const { data, numRows } of reader as AsyncIterable<RecordBatch>) {
      const getters =
        numRows === 0 ? [] : kept.map((index) => columnGetter(arrow, fields[index], data.children[index]));
      if (file) input.fraction = ++batches / reader.numRecordBatches;
      for (let row = 0; row < numRows;) {
        const run: FileRecord[] = [];
        for (; row < numRows && run.length < RUN_ROWS; row++)
          run.push({ names, cells: getters.map((get) => get(row)) });
        yield run;
      }
    }
    if (!file && tail.toString('hex') !== 'ffffffff00000000')
      throw new RangeError('it does not end with its end marker');
  } catch (error) {
    if (!failure) throw unreadable('Arrow', error);
  }
  if (failure) throw failure.cause;
}
