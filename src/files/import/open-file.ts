import type { FileFormat } from '../../query/run/export-options';
import { isBinary } from '../formats';
import { arrowRecords } from './binary/arrow';
import { parquetRecords } from './binary/parquet';
import type { Headers } from './headers';
import { peek, type Input } from './input';
import type { ReadOptions } from './options';
import { FileError, type Records } from './records';
import { decodeText } from './text/decode';
import { detectDialect } from './text/dialect';
import { jsonRecords } from './text/json';
import { tableRecords } from './text/table';

/** How much text the format, the separator and the header are told from. Fixed, so that chunks play no part. */
const HEAD_LENGTH = 128 * 1024;

const EXTENSIONS: Readonly<Record<string, FileFormat>> = {
  ...{ csv: 'csv', tsv: 'tsv', tab: 'tsv', json: 'json', ndjson: 'ndjson', jsonl: 'ndjson' },
  ...{ parquet: 'parquet', arrow: 'arrow', arrows: 'arrow', feather: 'arrow' },
};

const SAVE_AS_CSV = 'Save it as CSV, and import that.';
const DECOMPRESS = 'Decompress it first: only gzip is read.';
const FOREIGN: readonly [signature: RegExp, message: string][] = [
  [/^504b0304/, `The file is an .xlsx workbook or another zip archive. ${SAVE_AS_CSV}`],
  [/^d0cf11e0/, `The file is an .xls workbook, or one with a password. ${SAVE_AS_CSV}`],
  [/^255044462d/, 'The file is a PDF. Export its data as CSV, and import that.'],
  [/^28b52ffd/, `The file is compressed with zstd. ${DECOMPRESS}`],
  [/^425a683\d314159/, `The file is compressed with bzip2. ${DECOMPRESS}`],
  [/^fd377a585a00/, `The file is compressed with xz. ${DECOMPRESS}`],
];

/** A file whose format is known. */
export interface OpenFile {
  readonly kind: 'table' | 'json' | 'binary';
  /** What separates the cells of a table. */
  readonly separator?: string;
  readonly records: Records;
}

function binaryFormatOf(signature: string): FileFormat | undefined {
  // Text that starts with PAR1 goes on with something printable.
  if (/^50415231(?!0[9ad])[01]/.test(signature)) return 'parquet';
  return /^(?:4152524f57310000|ffffffff)/.test(signature) ? 'arrow' : undefined;
}

function textFormatOf(head: string): 'csv' | 'json' | 'ndjson' {
  if (/^\s*\{\s*["}]/.test(head)) return 'ndjson';
  return /^\s*\[\s*[{\]]/.test(head) ? 'json' : 'csv';
}

/** Tells a file's format by the option, its first bytes, its name or its text, in that order. */
export async function openFile(
  input: Input,
  headers: Headers,
  options: ReadOptions,
  showsProgress = true,
): Promise<OpenFile> {
  const [start, bytes] = await peek(await input.bytes(showsProgress), 8);
  const signature = Buffer.concat(start).toString('hex', 0, 8);
  const foreign = FOREIGN.find(([pattern]) => pattern.test(signature));
  if (foreign) throw new FileError(foreign[1]);
  const binary = binaryFormatOf(signature);
  const extension = /\.(\w+)(?:\.gz)?$/.exec(input.name.toLowerCase())?.[1] ?? '';
  const named = options.format ?? binary ?? (Object.hasOwn(EXTENSIONS, extension) ? EXTENSIONS[extension] : undefined);
  if (binary !== undefined && named !== binary) throw new FileError(`The file is ${binary}, and format says ${named}.`);
  if (isBinary(named)) {
    if (signature === '') throw new FileError('The file is empty.');
    if (binary === undefined) throw new FileError(`The file is not ${named}. Give its format with the format option.`);
    const records = (named === 'parquet' ? parquetRecords : arrowRecords)(input, bytes, headers);
    return { kind: 'binary', records };
  }

  const [chunks, text] = await peek(decodeText(bytes, options.encoding), HEAD_LENGTH + 1);
  const joined = chunks.join('');
  const head = joined.slice(0, HEAD_LENGTH);
  // No rows are no bytes in NDJSON. In any other format, that is what a failed export leaves.
  if (named !== 'ndjson' && joined.trim() === '' && head === joined) throw new FileError('The file is empty.');
  const format = named ?? textFormatOf(head);
  if (format === 'json' || format === 'ndjson') return { kind: 'json', records: jsonRecords(text, format) };
  const dialect = detectDialect(head, head === joined, format, headers, options);
  return { kind: 'table', separator: dialect.separator, records: tableRecords(text, dialect, headers, options) };
}
