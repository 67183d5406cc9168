import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { PropertyOf } from '../../metadata/entity-types';
import type { FileFormat } from '../../query/run/export-options';
import { checkOptions } from '../../sql/statements/ordering';
import { isPlainObject } from '../../types/plain-values';
import { checkKind, INSERT_OPTIONS, type InsertOptions } from '../../writes/insert/options';
import { checkFormat } from '../formats';

/** A file's path, its bytes, or a stream of them. */
export type ImportSource = string | URL | Uint8Array | AsyncIterable<Uint8Array | string>;

/** How much of a file has been read and checked. */
export interface ReadProgress {
  /** The rows that passed so far. */
  readonly rows: number;
  /** The share of the file, from 0 to 1. Unknown for a stream of text. */
  readonly fraction?: number;
}

/** The options of `import`, beside those of `insert`. */
export interface ImportOptions<Entity = Record<string, unknown>> extends InsertOptions {
  /** Default: from the file's name or its content. */
  readonly format?: FileFormat;
  /** The property for each header that does not match one by itself. `null` leaves that column out. */
  readonly columns?: Readonly<Record<string, PropertyOf<Entity> | null>>;
  /** Whether `03/04/2024` has the day or the month first. Default: as the rest of its column shows. */
  readonly dateOrder?: 'DMY' | 'MDY';
  /** The decimal mark, which tells what `1,234` means. Default: as the rest of its column shows. */
  readonly decimal?: '.' | ',';
  /** A name that `TextDecoder` knows. Default: UTF-8, UTF-16 or Windows-1252, by the content. */
  readonly encoding?: string;
  /** Removes the spaces around text that is not in quotes, in CSV and TSV. Default: true. */
  readonly trim?: boolean;
  /** Whether a TSV writes `\t`, `\n` and `\\` as databases do. Default: if it writes NULL as `\N`. */
  readonly backslashEscapes?: boolean;
  /** Removes the `'` that an export puts before a formula. Default: true. */
  readonly escapeFormulas?: boolean;
  /** Cuts times and rounds floats that are finer than their column, as `insert` does. Default: they are refused. */
  readonly round?: boolean;
  /** Gets each row that is refused, and the import goes on. Without it, a bad row stops the import. */
  readonly onBadRow?: (error: ValidationError) => void;
  /** Called as the file is read. `onProgress` is called as its rows are stored. */
  readonly onRead?: (progress: ReadProgress) => void;
}

/** What an import stored. */
export interface ImportResult {
  readonly rows: number;
  /** The rows that went to `onBadRow`. */
  readonly skipped: number;
}

/** The options that say how to read a file. */
export type ReadOptions = Omit<ImportOptions, keyof InsertOptions | 'columns'> & {
  readonly columns?: Readonly<Record<string, string | null>>;
};

const READ_OPTIONS = Object.keys({
  format: 0,
  columns: 0,
  dateOrder: 0,
  decimal: 0,
  encoding: 0,
  trim: 0,
  backslashEscapes: 0,
  escapeFormulas: 0,
  round: 0,
  onBadRow: 0,
  onRead: 0,
} satisfies Record<keyof ReadOptions, 0>);

function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new ValidationError(`${name} is ${choices.map(show).join(' or ')}, not ${show(value)}.`);
}

/** Checks the options, and parts those of the reading from those of the insert. */
export function splitOptions(given: unknown): [ReadOptions, InsertOptions] {
  const all = checkOptions('the import options', given, [...READ_OPTIONS, ...INSERT_OPTIONS]);
  const options = all as ReadOptions;
  if (options.format !== undefined) checkFormat(options.format);
  checkChoice('dateOrder', options.dateOrder, ['DMY', 'MDY']);
  checkChoice('decimal', options.decimal, ['.', ',']);
  for (const name of ['trim', 'backslashEscapes', 'escapeFormulas', 'round']) checkKind(name, all[name], 'boolean');
  for (const name of ['onBadRow', 'onRead']) checkKind(name, all[name], 'function');
  if (options.columns !== undefined && !isPlainObject(options.columns)) {
    throw new ValidationError(`columns is an object such as { 'Header': 'property' }, not ${show(options.columns)}.`);
  }
  return [options, Object.fromEntries(Object.entries(all).filter(([name]) => !READ_OPTIONS.includes(name)))];
}
