import type { AsyncBuffer, FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { show } from '../../../errors/refusal';
import { peers } from '../../peers';
import type { Headers } from '../headers';
import type { Input } from '../input';
import { FileError, type FileRecord, type Records } from '../records';
import { readAt } from '../temporary-file';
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

type Convert = (value: never) => unknown;

const PLACES = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const same: Convert = (value) => value;

function orNull(convert: Convert): Convert {
  return (value: unknown) => (value === null || value === undefined ? null : convert(value as never));
}

/** The converter for a leaf whose annotation hyparquet would round or lose, if this is one. */
function leafConverter({
  type,
  converted_type: legacy,
  logical_type: logical,
  scale = 0,
}: SchemaElement): Convert | undefined {
  const name = logical?.type ?? legacy ?? '';
  const unit = logical && 'unit' in logical ? logical.unit : legacy?.endsWith('MICROS') ? 'MICROS' : 'MILLIS';
  if (name === 'DECIMAL') {
    const places = logical?.type === 'DECIMAL' ? logical.scale : scale;
    return (units: number | bigint | Uint8Array) =>
      decimalDigits(typeof units === 'object' ? signedInteger(units) : units, places);
  }
  if (name === 'DATE') return dayText;
  if (name.startsWith('TIMESTAMP')) {
    const isUtc = logical?.type !== 'TIMESTAMP' || logical.isAdjustedToUTC;
    return (ticks: bigint) => timestampText(ticks, PLACES[unit], isUtc);
  }
  if (name.startsWith('TIME')) return (ticks: number | bigint) => clockText(BigInt(ticks), PLACES[unit]);
  if (['STRING', 'UTF8', 'ENUM', 'JSON'].includes(name)) return textOrBytes;
  return type === 'INT96' ? (nanos: bigint) => timestampText(nanos, 9, true) : undefined;
}

/** Takes the annotations off a node, so that hyparquet gives raw values, and gives the function that converts those. */
function converterOf(node: SchemaTree, isRepeated = node.element.repetition_type === 'REPEATED'): Convert {
  if (isRepeated) {
    const item = converterOf(node, false);
    return orNull((items: never[]) => items.map(item));
  }
  const { element, children } = node;
  const name = element.logical_type?.type ?? element.converted_type;
  const leaf = children.length === 0 ? leafConverter(element) : undefined;
  if (!leaf && (children.length === 0 || name === 'VARIANT')) return same;
  element.converted_type = element.logical_type = undefined;
  if (leaf) return orNull(leaf);

  const fields = children.map((child) => [child.element.name, converterOf(child)] as const);
  const struct = (value: Record<string, never>) =>
    Object.fromEntries(fields.map(([key, convert]) => [key, convert(value[key])]));
  const [{ element: inner, children: parts }] = children;
  if (children.length > 1 || inner.repetition_type !== 'REPEATED' || (name !== 'LIST' && name !== 'MAP'))
    return orNull(struct);
  // Older writers repeat the item itself, without a group around it.
  const isWrapped = parts.length === 1 && inner.name !== 'array' && !inner.name.endsWith('_tuple');
  const keys = parts.map((part) => part.element.name);
  return orNull((value: Record<string, never>) => {
    const items = (fields[0][1](value[inner.name]) ?? []) as Record<string, unknown>[];
    if (name === 'MAP') return items.map((item) => keys.map((key) => item[key]));
    return isWrapped ? items.map((item) => item[keys[0]]) : items;
  });
}

function needsCompressors({ row_groups: groups }: FileMetaData): boolean {
  return groups.some(({ columns }) =>
    columns.some(({ meta_data: meta }) => !['UNCOMPRESSED', 'SNAPPY'].includes(meta?.codec ?? '')),
  );
}

/** The records of a Parquet file, one row group in memory at a time. */
export async function* parquetRecords(input: Input, content: AsyncGenerator<Buffer>, headers: Headers): Records {
  const parquet = peers.parquetReader();
  const handle = await input.seekable(content);
  try {
    const { size } = await handle.stat();
    const file: AsyncBuffer = {
      byteLength: size,
      slice: async (start, end = size) => {
        if (start < 0 || end > size) throw new RangeError('it points past its end');
        return (await readAt(handle, start, new Uint8Array(end - start))).buffer;
      },
    };
    const metadata = await parquet.parquetMetadataAsync(file);
    const all = parquet.parquetSchema(metadata).children;
    const targets = headers.match(all.map(({ element }) => element.name));
    const nodes = all.filter((_, index) => targets[index] !== null);
    if (nodes.length === 0) throw new FileError(`Every column is left out, such as ${show(all[0]?.element.name)}.`);
    const names = nodes.map(({ element }) => element.name);
    const converters = nodes.map((node): Convert => {
      const isJson = (node.element.logical_type?.type ?? node.element.converted_type) === 'JSON';
      const convert = converterOf(node);
      return isJson ? (value) => markJson(convert(value)) : convert;
    });
    const options = {
      file,
      metadata,
      columns: names,
      utf8: false,
      parsers: { timestampFromNanoseconds: (nanos: bigint) => nanos },
      compressors: needsCompressors(metadata) ? peers.compressors().compressors : undefined,
    };

    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const count = Number(group.num_rows);
      const pages = names.map((): { rowStart: number; columnData: ArrayLike<unknown> }[] => []);
      const onChunk = (page: (typeof pages)[0][0] & { columnName: string }) =>
        void pages[names.indexOf(page.columnName)].push(page);
      if (count > 0) await parquet.parquetRead({ ...options, rowStart, rowEnd: rowStart + count, onChunk });
      const cursors = pages.map((list) => cursorOver(list.map(({ columnData }) => columnData)));
      for (let done = 0; done < count;) {
        const run: FileRecord[] = [];
        for (; done < count && run.length < RUN_ROWS; done++) {
          run.push({ names, cells: cursors.map((next, column) => converters[column](next() as never)) });
        }
        input.fraction = (rowStart + done) / Number(metadata.num_rows);
        yield run;
      }
      rowStart += count;
    }
  } catch (error) {
    throw unreadable('Parquet', error);
  }
}

/** Gives the values of a column's pages one by one. */
function cursorOver(pages: readonly ArrayLike<unknown>[]): () => unknown {
  let [page, at] = [0, 0];
  return () => {
    for (; at === pages[page]?.length; at = 0) page++;
    if (page === pages.length) throw new RangeError('a column has too few values');
    return pages[page][at++];
  };
}
