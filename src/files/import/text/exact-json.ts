import { MAX_DEPTH } from '../../../types/limits';
import { Digits } from '../records';

/** A number that a float may not hold, or text that looks like one. */
const MAY_LOSE_DIGITS = /[:,[\s]-?\d(?:[\d.]{15}|[\d.]*[eE])|^-?\d/;
const WORD = /^(?:NaN|-?Infinity)$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** The position of the quote that ends the JSON string at `open`, or -1. */
export function stringEnd(text: string, open: number): number {
  for (let at = text.indexOf('"', open + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at;
    while (text.charCodeAt(before - 1) === 92) before--;
    if ((at - before) % 2 === 0) return at;
  }
  return -1;
}

/** Puts the long numbers in quotes, behind a mark that no text of the document starts with. */
function markNumbers(text: string, mark: string): string {
  const tokens = /"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;
  let result = '';
  let copied = 0;
  for (let match; (match = tokens.exec(text));) {
    const [token] = match;
    if (token === '"') {
      tokens.lastIndex = stringEnd(text, match.index) + 1 || text.length;
    } else if (WORD.test(token) || (/^.{16}|e/i.test(token) && NUMBER.test(token))) {
      result += `${text.slice(copied, match.index)}"${mark}${token}"`;
      copied = tokens.lastIndex;
    }
  }
  return result + text.slice(copied);
}

function unmark(value: unknown, mark: string, depth: number): unknown {
  if (typeof value === 'string' && value.startsWith(mark)) {
    const token = value.slice(mark.length);
    return WORD.test(token) ? Number(token) : new Digits(token);
  }
  if (typeof value !== 'object' || value === null) return value;
  if (depth > 2 * MAX_DEPTH) throw new SyntaxError(`It nests deeper than ${MAX_DEPTH} levels`);
  const parent = value as Record<string, unknown>;
  for (const key of Object.keys(parent)) {
    if (key.startsWith(mark)) throw new SyntaxError('A key is not in quotes');
    parent[key] = unmark(parent[key], mark, depth + 1);
  }
  return parent;
}

const MARK = `${Math.random()}:`;

/** `JSON.parse`, with long numbers as their digits. It also takes the NaN and Infinity that Python writes. */
export function parseExactJson(text: string): unknown {
  const isPlain = !MAY_LOSE_DIGITS.test(text) && !text.includes('NaN') && !text.includes('Infinity');
  const marked = isPlain ? text : markNumbers(text, MARK);
  if (marked.length === text.length) return JSON.parse(text);
  try {
    return unmark(JSON.parse(marked), MARK, 0);
  } catch (error) {
    // This throws the error with the file's own text in it.
    JSON.parse(text);
    throw error;
  }
}
