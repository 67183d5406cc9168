import { messageOf, show } from '../../../errors/refusal';
import { isPlainObject } from '../../../types/plain-values';
import { FileError, MAX_LINE_LENGTH, type FileRecord, type Records } from '../records';
import { countLines } from './decode';
import { parseExactJson, stringEnd } from './exact-json';

const [QUOTE, COLON, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [...'":[]{}'].map((sign) =>
  sign.charCodeAt(0),
);

/** Finds where each record of an array or of NDJSON ends. `JSON.parse` reads and judges what lies between. */
class JsonFramer {
  readonly #format: 'json' | 'ndjson';
  #pending = '';
  #line = 1;
  #retryAt = 0;
  #state: 'start' | 'values' | 'array' | 'ended' = 'start';
  #needsComma = false;
  #names: readonly string[] = [];
  /** The keys that `#valueEnd` passed, to tell when `JSON.parse` has dropped a repeated one. */
  #keys = 0;

  constructor(format: 'json' | 'ndjson') {
    this.#format = format;
  }

  push(chunk: string): FileRecord[] {
    this.#pending += chunk;
    if (this.#pending.length < this.#retryAt) return [];
    const records = this.#take(false);
    if (this.#pending.length > MAX_LINE_LENGTH) {
      throw this.#fault(
        `The record is longer than the limit of ${MAX_LINE_LENGTH} characters. Look for a quote or a bracket that is not closed.`,
      );
    }
    this.#retryAt = Math.min(2 * this.#pending.length, MAX_LINE_LENGTH + 1);
    return records;
  }

  end(): FileRecord[] {
    const records = this.#take(true);
    if (this.#pending !== '' || this.#state === 'array') {
      throw this.#fault('The JSON is cut short, or a quote or a bracket is not closed.');
    }
    return records;
  }

  #fault(reason: string): FileError {
    return new FileError(reason, { line: this.#line });
  }

  #take(isLast: boolean): FileRecord[] {
    const text = this.#pending;
    const records: FileRecord[] = [];
    const lineEnd = (from: number): number => {
      const breaks = /[\r\n]/g;
      breaks.lastIndex = from;
      return breaks.exec(text)?.index ?? (isLast ? text.length : -1);
    };
    let at = 0;
    while (at < text.length) {
      const sign = text[at];
      let end = at + 1;
      if (sign === '\n' || (sign === '\r' && text[end] !== '\n')) this.#line++;
      else if (sign === '/' && (text[end] ?? '/') === '/') end = lineEnd(at);
      else if (!' \t\r\ufeff'.includes(sign) && !this.#punctuation(sign)) {
        // A line of NDJSON is a record whatever is in it, so that a broken one can be skipped.
        const isLines = this.#state === 'values' && (this.#format === 'ndjson' || sign !== '{');
        end = isLines ? lineEnd(at) : 0;
        if (end < 0) break;
        const isLine = isLines && text.slice(at, end).trimEnd() !== '{';
        const source = isLine ? text.slice(at, end).trimEnd().replace(/,$/, '') : undefined;
        if (source === undefined) end = this.#valueEnd(text, at);
        else this.#valueEnd(source, 0);
        if (end < 0) break;
        if (this.#needsComma) throw this.#fault('A comma is missing before this record.');
        this.#needsComma = this.#state === 'array';
        records.push(this.#record(source ?? text.slice(at, end)));
        if (!isLine) this.#line += countLines(text.slice(at, end));
      }
      if (end < 0) break;
      at = end;
    }
    this.#pending = text.slice(at);
    return records;
  }

  /** Takes a sign that stands between records, and tells whether it was one. */
  #punctuation(sign: string): boolean {
    const state = this.#state;
    if (state === 'start') this.#state = sign === '[' ? 'array' : 'values';
    if (state === 'start' && sign === '[') return true;
    if (sign === ',' && this.#needsComma) this.#needsComma = false;
    else if (sign === ']' && state === 'array') this.#state = 'ended';
    else if (state === 'ended') throw this.#fault(`${show(sign)} follows the end of the array.`);
    else if (sign === ',' && state === 'array') throw this.#fault('A record is missing before this comma.');
    else return false;
    this.#needsComma = false;
    return true;
  }

  /** The position after the value at `from`, or -1 if the text ends first. */
  #valueEnd(text: string, from: number): number {
    let depth = 0;
    this.#keys = 0;
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        at = stringEnd(text, at);
        if (at < 0) break;
      } else if (depth === 0 && at > from && /[\s,\]]/.test(text[at])) return at;
      else if (code === COLON && depth === 1) this.#keys++;
      else if (code === OPEN_OBJECT || code === OPEN_LIST) depth++;
      else if ((code === CLOSE_OBJECT || code === CLOSE_LIST) && --depth <= 0) return at + 1;
    }
    return -1;
  }

  #record(source: string): FileRecord {
    const line = this.#line;
    const refused = (problem: string): FileRecord => ({ line, names: [], cells: [], problem });
    let value: unknown;
    try {
      value = parseExactJson(source);
    } catch (error) {
      const problem = `${show(source)} is not JSON: ${messageOf(error).replace(/, .*is not valid JSON$/s, '')}.`;
      // A stray quote or bracket may have joined several records, which must not count as one.
      if (countLines(source) > 0 || this.#state === 'array') throw this.#fault(problem);
      return refused(problem);
    }
    if (!isPlainObject(value)) return refused(`a row must be a JSON object, not ${show(source)}.`);
    const names = Object.keys(value);
    if (names.length === 0) return refused('the object has no keys.');
    if (names.length < this.#keys) {
      const repeated = names.slice(0, 100).find((name) => source.split(JSON.stringify(name)).length > 2);
      return refused(`the key ${repeated === undefined ? 'of a column' : show(repeated)} is repeated. Remove one.`);
    }
    const known = this.#names;
    if (names.length !== known.length || names.some((name, index) => name !== known[index])) this.#names = names;
    return { line, names: this.#names, cells: Object.values(value) };
  }
}

/** The records of a JSON array, or of objects that follow one another. */
export async function* jsonRecords(text: AsyncIterable<string>, format: 'json' | 'ndjson'): Records {
  const framer = new JsonFramer(format);
  for await (const chunk of text) yield framer.push(chunk);
  yield framer.end();
}
