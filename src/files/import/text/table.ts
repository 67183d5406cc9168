import { show } from '../../../errors/refusal';
import { FORMULA, TOTAL_LABEL } from '../../spreadsheet';
import type { Headers } from '../headers';
import type { ReadOptions } from '../options';
import { FileError, Quoted, type FileRecord, type Records } from '../records';
import { textOf, type Dialect } from './dialect';
import { Splitter, type SplitRow } from './splitter';

type Cell = string | Quoted;

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v', 0: '\0' };
const [SPACE, APOSTROPHE, EQUALS] = [32, 39, 61];

const isBlank = (cell: Cell): boolean => typeof cell === 'string' && (cell === '' || cell.trim() === '');

/** Turns the rows of a CSV or TSV into records under its header. */
class Table {
  readonly #dialect: Dialect;
  readonly #headers: Headers;
  readonly #trims: boolean;
  readonly #unescapesFormulas: boolean;
  #header?: readonly string[];
  #names: readonly string[] = [];
  /** The positions of the cells that have a header, when some have none. */
  #named?: readonly number[];
  /** A row that looks like totals, which it is taken for if no other follows. */
  #held?: FileRecord;

  constructor(dialect: Dialect, headers: Headers, { trim = !dialect.hasEscapes, escapeFormulas = true }: ReadOptions) {
    this.#dialect = dialect;
    this.#headers = headers;
    this.#trims = trim;
    this.#unescapesFormulas = escapeFormulas;
  }

  records(rows: readonly SplitRow[]): FileRecord[] {
    const records: FileRecord[] = [];
    for (const row of rows) {
      if (row.line < this.#dialect.headerLine) continue;
      const { cells } = row;
      for (let index = 0; index < cells.length; index++) cells[index] = this.#clean(cells[index]);
      if (cells.every(isBlank)) continue;
      if (this.#header === undefined) {
        this.#takeHeader(row);
        continue;
      }
      if (this.#held) records.push(this.#held);
      const record = this.#record(row, this.#header);
      this.#held = looksLikeTotals(cells) ? record : undefined;
      if (!this.#held) records.push(record);
    }
    return records;
  }

  end(): FileRecord[] {
    if (this.#header === undefined) throw new FileError('The file has no header.');
    const problem = 'the last row looks like a row of totals. Remove it, or put its label in quotes if it is data.';
    return this.#held ? [{ ...this.#held, problem }] : [];
  }

  #clean(cell: Cell): Cell {
    if (typeof cell !== 'string') {
      const { text } = cell;
      if (text === '') return this.#dialect.quotesAll ? '' : cell;
      const isGuarded = text.charCodeAt(0) === APOSTROPHE && this.#unescapesFormulas && FORMULA.test(text);
      return isGuarded ? new Quoted(text.slice(1)) : cell;
    }
    if (cell === '') return cell;
    if (this.#dialect.hasEscapes && cell !== '\\N') {
      const text = this.#trims ? cell.trim() : cell;
      return new Quoted(text.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter));
    }
    const first = cell.charCodeAt(0);
    // The way to make Excel keep leading zeros.
    if (first === EQUALS && /^="[^"]*"$/.test(cell)) return new Quoted(cell.slice(2, -1));
    return this.#trims && (first <= SPACE || cell.charCodeAt(cell.length - 1) <= SPACE) ? cell.trim() : cell;
  }

  #takeHeader({ cells, line, problem }: SplitRow): void {
    if (problem) throw new FileError(problem, { line });
    const header = (this.#header = cells.map((cell) => (typeof cell === 'string' ? cell.trim() : cell.text)));
    const named = [...header.keys()].filter((index) => header[index] !== '' || this.#headers.mapsUnnamed);
    this.#names = named.map((index) => header[index]);
    if (named.length < header.length) this.#named = named;
    this.#headers.match(this.#names, line);
  }

  #record({ line, cells, problem }: SplitRow, header: readonly string[]): FileRecord {
    const names = this.#names;
    if (cells[0] === header[0] && cells.length > 1 && cells.every((cell, index) => cell === header[index])) {
      problem = 'the row repeats the header. Remove it.';
    }
    if (cells.length === header.length && !this.#named) return { line, names, cells, problem };
    const named = this.#named ?? [...header.keys()];
    const stray = cells.findIndex((cell, index) => !named.includes(index) && textOf(cell).trim() !== '');
    // One row with a cell too many may have a stray separator, which has moved its other cells.
    const fits =
      cells.length > named.at(-1)! && (cells.length <= header.length || cells.length === this.#dialect.width);
    if (!fits || stray >= header.length) {
      const fix =
        cells.length > header.length ? ` Put a cell that holds ${show(this.#dialect.separator)} in quotes.` : '';
      const start = show(cells.slice(0, 20).map(textOf).join(this.#dialect.separator));
      problem ??= `the header has ${header.length} cells, and the row ${start} has ${cells.length}.${fix}`;
    } else if (stray >= 0) {
      problem ??= `${show(textOf(cells[stray]))} is in column ${stray + 1}, which has no header. Name it, or leave it out with columns: { '': null }.`;
    }
    return { line, names, cells: named.map((index) => cells[index]), problem };
  }
}

function looksLikeTotals(cells: readonly Cell[]): boolean {
  const label = cells[0] === '' ? cells.find((cell) => cell !== '') : cells[0];
  if (typeof label !== 'string' || label.length > 13 || !(label.charCodeAt(0) > 64) || !TOTAL_LABEL.test(label))
    return false;
  const others = cells.filter((cell) => cell !== label).map(textOf);
  return others.includes('') && others.some((text) => /\d/.test(text)) && !others.some((text) => /\p{L}/u.test(text));
}

/** The records of a CSV or TSV. */
export async function* tableRecords(
  text: AsyncIterable<string>,
  dialect: Dialect,
  headers: Headers,
  options: ReadOptions,
): Records {
  const splitter = new Splitter(dialect.separator, !dialect.hasEscapes);
  const table = new Table(dialect, headers, options);
  for await (const chunk of text) yield table.records(splitter.push(chunk));
  yield table.records(splitter.end());
  yield table.end();
}
