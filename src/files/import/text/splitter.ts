import { Parser, type ParseResult } from 'papaparse';
import { FileError, MAX_FIELD_LENGTH, MAX_LINE_LENGTH, Quoted } from '../records';
import { countLines } from './decode';

const QUOTE = 34;
/** The text after a broken row is split again, so little is taken at first, in case every row is broken. */
const LENGTH_AFTER_FAULT = 256;

/** The cells of one line, or of several when quotes hold line breaks. */
export interface SplitRow {
  readonly line: number;
  readonly cells: (string | Quoted)[];
  readonly problem?: string;
}

/** The position of the quote that closes the one at `open`, or -1. */
function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text.charCodeAt(at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

/**
 * Splits text into rows with Papa Parse, and adds what that leaves out: line numbers, which cells had quotes, mixed
 * line ends, spaces before a quote, and limits.
 */
export class Splitter {
  readonly #separator: string;
  readonly #hasQuotes: boolean;
  /** One for the file. Each call of Papa's `parse` makes closures that keep its rows until a full collection. */
  readonly #parser: Parser;
  readonly #irregular: RegExp;
  /** The text from the start of the first row that has not ended. */
  #pending = '';
  #line = 1;
  /** A long row is tried again only when it has doubled, which keeps the work linear. */
  #retryAt = 0;

  constructor(separator: string, hasQuotes = true) {
    this.#separator = separator;
    this.#hasQuotes = hasQuotes;
    // The fast mode ignores quotes, and is in fact the slower one.
    this.#parser = new Parser({ delimiter: separator, newline: '\n', fastMode: !hasQuotes });
    this.#irregular = new RegExp(
      `\\r(?!\\n)|"(?<=[\\n\\r\\u${separator.charCodeAt(0).toString(16).padStart(4, '0')}] *")`,
      'g',
    );
  }

  /** Adds the rows that end in this chunk to `rows`. The chunk must not end inside a CRLF. */
  push(chunk: string, rows: SplitRow[] = []): SplitRow[] {
    this.#pending += chunk;
    if (this.#pending.length < this.#retryAt) return rows;
    this.#take(false, rows);
    const { length } = this.#pending;
    if (length > MAX_LINE_LENGTH) throw this.#tooLong('line', MAX_LINE_LENGTH, this.#line);
    this.#retryAt = Math.min(2 * length, MAX_LINE_LENGTH + 1);
    return rows;
  }

  end(rows: SplitRow[] = []): SplitRow[] {
    if (this.#pending !== '' && !/[\r\n]/.test(this.#pending.at(-1)!)) this.#pending += '\n';
    return this.#take(true, rows);
  }

  #tooLong(what: string, limit: number, line: number): FileError {
    const reason = `The ${what} is longer than the limit of ${limit} characters. Look for a quote that is not closed.`;
    return new FileError(reason, { line });
  }

  #take(isLast: boolean, rows: SplitRow[]): SplitRow[] {
    for (let size = Infinity; ;) {
      // With a line break in front, the first cell starts as every other does.
      const text = `\n${this.#pending}`;
      const last = Math.max(text.lastIndexOf('\n'), text.includes('\r') ? text.lastIndexOf('\r') : 0) + 1;
      const end = text.indexOf('\n', size) + 1 || last;
      const [rest, isStuck] = this.#split(text.slice(0, end), isLast && end === last, rows);
      this.#pending = rest + text.slice(end);
      const hadFault = !isStuck && rest !== '';
      if (end === last && !hadFault) return rows;
      size = hadFault ? LENGTH_AFTER_FAULT : 2 * end;
    }
  }

  /** Outside quotes, turns a lone CR into LF and drops the spaces before an opening quote. */
  #regular(text: string): string {
    if (!this.#hasQuotes) return text.replace(/\r\n?/g, '\n');
    if (!text.includes(' "') && !(text.includes('\r') && /\r(?!\n)/.test(text))) return text;
    const pattern = this.#irregular;
    let result = '';
    let copied = (pattern.lastIndex = 0);
    for (let match; (match = pattern.exec(text));) {
      let { index } = match;
      if (match[0] === '\r') {
        result += `${text.slice(copied, index)}\n`;
        copied = index + 1;
        continue;
      }
      const close = closingQuote(text, index);
      while (text[index - 1] === ' ') index--;
      result += text.slice(copied, index);
      copied = match.index;
      if (close < 0) break;
      pattern.lastIndex = close + 1;
    }
    return result + text.slice(copied);
  }

  /** Adds the rows of whole lines up to the first fault. Gives the rest, and whether that needs more text. */
  #split(lines: string, isLast: boolean, rows: SplitRow[]): [rest: string, isStuck: boolean] {
    const text = this.#regular(lines);
    const isPlain = !this.#hasQuotes || !text.includes('"');
    const { data, errors } = this.#parser.parse(text, 0, false) as ParseResult<string[]>;
    const [fault] = errors;
    const count = fault?.row ?? data.length - 1;
    let at = 1;
    for (let index = 1; index < count; index++) {
      const row = { line: this.#line++, cells: data[index] };
      if (text.length > MAX_FIELD_LENGTH) this.#checkLengths(row.cells, row.line);
      if (isPlain) dropReturn(row.cells);
      else at = this.#markQuotes(text, at, row.cells);
      rows.push(row);
    }
    if (fault === undefined) return ['', false];

    const open = fault.index! - 1;
    const close = closingQuote(text, open);
    if (close < 0 && !isLast) {
      if (text.length - open > 2 * MAX_FIELD_LENGTH) throw this.#tooLong('field', MAX_FIELD_LENGTH, this.#line);
      return [text.slice(at), true];
    }
    const end = text.indexOf('\n', open);
    if (close < 0 || close > end) {
      // Where the next row starts is then anyone's guess, so the file cannot be read on.
      const line = this.#line + countLines(text.slice(at, open));
      throw new FileError('A quote is not closed. Close it, and write each quote inside a cell twice.', { line });
    }
    const source = text.slice(at, end);
    const cells = dropReturn(source.split(this.#separator));
    // Many programs write TSV without quoting, and there a quote is only a character.
    const isUnquoted = this.#separator === '\t' && at + source.indexOf('"') === open;
    const problem = 'text follows a closing quote. Put the whole cell in quotes, and write each quote inside it twice.';
    rows.push({ line: this.#line, cells, problem: isUnquoted ? undefined : problem });
    this.#line += countLines(text.slice(at, end + 1));
    return [text.slice(end + 1), false];
  }

  #checkLengths(cells: readonly string[], line: number): void {
    if (cells.some(({ length }) => length > MAX_FIELD_LENGTH)) throw this.#tooLong('field', MAX_FIELD_LENGTH, line);
  }

  /** Follows a row through the text from `at`, wraps the cells that had quotes, and gives the start of the next. */
  #markQuotes(text: string, at: number, cells: (string | Quoted)[]): number {
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index] as string;
      if (text.charCodeAt(at) !== QUOTE) {
        at += cell.length + 1;
        continue;
      }
      cells[index] = new Quoted(cell);
      this.#line += countLines(cell);
      at = text.indexOf(index === cells.length - 1 ? '\n' : this.#separator, closingQuote(text, at)) + 1;
    }
    dropReturn(cells);
    return at;
  }
}

/** Removes the CR of a CRLF from the last cell. */
function dropReturn<Cells extends (string | Quoted)[]>(cells: Cells): Cells {
  const last = cells[cells.length - 1];
  if (typeof last === 'string' && last.endsWith('\r')) cells[cells.length - 1] = last.slice(0, -1);
  return cells;
}
