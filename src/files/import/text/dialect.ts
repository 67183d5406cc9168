import type { Headers } from '../headers';
import type { ReadOptions } from '../options';
import { FileError, Quoted } from '../records';
import { Splitter, type SplitRow } from './splitter';

/** The header is looked for in this many rows. */
const MOST_LEADING_ROWS = 50;
const SEPARATORS = [',', ';', '\t', '|'];

/** How a CSV or TSV is written. */
export interface Dialect {
  readonly separator: string;
  /** Whether it has backslash escapes in place of quotes, as the TSV of databases has. */
  readonly hasEscapes: boolean;
  /** Whether every cell has quotes, which then say nothing about any. */
  readonly quotesAll: boolean;
  readonly headerLine: number;
  /** How many cells a row has. More than the header's when only the rows end with a separator. */
  readonly width: number;
}

export function textOf(cell: string | Quoted): string {
  return cell instanceof Quoted ? cell.text : cell;
}

const filled = ({ cells }: SplitRow): number => cells.filter((cell) => textOf(cell).trim() !== '').length;

/** The rows that are not blank, up to any that cannot be split. */
function sample(head: string, isWhole: boolean, separator: string, hasQuotes: boolean): SplitRow[] {
  const rows: SplitRow[] = [];
  try {
    const splitter = new Splitter(separator, hasQuotes);
    splitter.push(head, rows);
    if (isWhole) splitter.end(rows);
  } catch (error) {
    // It is reported when the file is read, if this is its separator.
    if (!(error instanceof FileError)) throw error;
  }
  return rows.filter(({ cells }) => cells.some((cell) => textOf(cell).trim() !== ''));
}

/** Only `\N` proves escapes: `C:\temp\new` is a path as well as a text with a tab and a line break. */
function showsEscapes(head: string): boolean {
  const firstNull = head.search(/(?:^|[\t\n])\\N(?:[\t\r\n]|$)/);
  const firstQuote = head.search(/(?:^|[\t\n])"/);
  if (firstNull < 0 || (firstQuote >= 0 && firstQuote < firstNull)) return false;
  return !/\\./.test(head.replace(/\\[\\tnrbfv0'N]/g, ''));
}

/** Rows above the header are dropped, so they must not be able to pass for data. */
function checkTitle(above: readonly SplitRow[], header: SplitRow): void {
  const isSetApart = header.line > (above.at(-1)?.line ?? 0) + 1;
  const full = above.find((row) => {
    if (filled(row) >= filled(header)) return !isSetApart || filled(header) > 2;
    const texts = row.cells.map(textOf).filter((text) => text.trim() !== '');
    const hasFigures =
      texts.length > 2 ? texts.some((text) => /\d/.test(text)) : texts.length > 1 && /^\d/.test(texts[0]);
    return hasFigures && row.cells.length === header.cells.length;
  });
  if (full === undefined) return;
  throw new FileError(
    `The header is on line ${header.line}, and this row above it is too full to be a title. Remove it, or move the header to the top.`,
    { line: full.line },
  );
}

/** Finds the separator and the header: the pair with which most cells of one row name a property. */
export function detectDialect(
  head: string,
  isWhole: boolean,
  format: 'csv' | 'tsv',
  headers: Headers,
  { backslashEscapes }: ReadOptions,
): Dialect {
  const declared = /^"?sep=([^\r\n"])"?[,;\t]*[\r\n]/i.exec(head)?.[1];
  const separators = declared ? [declared] : format === 'tsv' ? ['\t', ...SEPARATORS] : SEPARATORS;
  const escapes = (separator: string): boolean => separator === '\t' && (backslashEscapes ?? showsEscapes(head));
  const rowsOf = (text: string, separator: string): SplitRow[] =>
    sample(text, isWhole && text === head, separator, !escapes(separator)).slice(declared ? 1 : 0);
  const top = new RegExp(`^(?:[\\r\\n]*[^\\r\\n]*){0,${MOST_LEADING_ROWS}}[\\r\\n]*`).exec(head)![0];

  let best = { separator: separators[0], line: 1, known: -1, width: 0 };
  for (const separator of separators) {
    for (const row of rowsOf(top, separator)) {
      const known = row.cells.filter((cell) => headers.knows(textOf(cell))).length;
      const width = filled(row);
      const isWider = row.line === best.line ? width > best.width : known === 0 && width >= 2 * best.width;
      if (known > best.known || (known === best.known && isWider)) best = { separator, line: row.line, known, width };
    }
  }

  const { separator, line: headerLine } = best;
  const rows = rowsOf(head, separator);
  const at = rows.findIndex(({ line }) => line === headerLine);
  if (at >= 0 && best.known > 0) checkTitle(rows.slice(0, at), rows[at]);
  const data = rows.slice(at + 1);
  const widths = new Set(data.map(({ cells }) => cells.length));
  return {
    separator,
    hasEscapes: escapes(separator),
    quotesAll: at >= 0 && rows.slice(at).every(({ cells }) => cells.every((cell) => cell instanceof Quoted)),
    headerLine,
    width: widths.size === 1 ? [...widths][0] : 0,
  };
}
