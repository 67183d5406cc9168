import { DefinitionError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { MAX_DEPTH, MAX_TYPE_NAME_LENGTH } from '../limits';
import { endOfQuoted, unquote } from './quoting';

/** A name with its arguments still as text: `Map(String, UInt8)`. */
export interface Call {
  readonly name: string;
  readonly args?: readonly string[];
}

export function invalidType(text: string, problem: string): DefinitionError {
  return new DefinitionError(`${show(text)} is not a ClickHouse type: ${problem}.`);
}

/** Splits at the outermost commas, leaving alone those in quotes and brackets. */
export function parseCall(source: string): Call {
  if (source.length > MAX_TYPE_NAME_LENGTH)
    throw invalidType(source, `it is over ${MAX_TYPE_NAME_LENGTH} characters long`);
  const text = source.trim();
  const head = /^([A-Za-z_]\w*)\s*/.exec(text);
  if (!head) throw invalidType(text, 'it does not start with a name');
  const open = head[0].length;
  if (open === text.length) return { name: head[1] };
  if (text[open] !== '(') throw invalidType(text, `it goes on after ${head[1]}`);

  const args: string[] = [];
  for (let at = open + 1, start = at, depth = 1; at < text.length; at++) {
    const character = text[at];
    if (`'"\``.includes(character)) {
      at = endOfQuoted(text, at) - 1;
      if (at < 0) throw invalidType(text, 'a quote is not closed');
    } else if (character === '(' || character === '[') {
      if (++depth > MAX_DEPTH) throw invalidType(text, `it nests deeper than ${MAX_DEPTH} levels`);
    } else if ((character === ')' || character === ']') && --depth === 0) {
      if (at !== text.length - 1 || character === ']') break;
      const last = text.slice(start, at).trim();
      return { name: head[1], args: args.length === 0 && last === '' ? [] : [...args, last] };
    } else if (character === ',' && depth === 1) {
      args.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  throw invalidType(text, 'its brackets do not match');
}

/** Splits `name Type`. Undefined when there is only a type. */
export function parseNamed(text: string): { name: string; type: string } | undefined {
  if (text[0] === '`' || text[0] === '"') {
    const end = endOfQuoted(text, 0);
    return end < 0 ? undefined : { name: unquote(text.slice(0, end)), type: text.slice(end) };
  }
  const match = /^([\w.]+)\s+(?=[A-Za-z])/.exec(text);
  return match ? { name: match[1], type: text.slice(match[0].length) } : undefined;
}

/** Splits a string literal from what follows it. */
export function parseQuoted(text: string): { value: string; rest: string } {
  const end = text[0] === "'" ? endOfQuoted(text, 0) : -1;
  if (end < 0) throw invalidType(text, 'text in single quotes was expected');
  return { value: unquote(text.slice(0, end)), rest: text.slice(end).trim() };
}

export function parseString(text: string): string {
  const { value, rest } = parseQuoted(text);
  if (rest !== '') throw invalidType(text, 'it goes on after the closing quote');
  return value;
}

export function parseInteger(text: string): number {
  if (!/^[+-]?\d{1,15}$/.test(text)) throw invalidType(text, 'an integer was expected');
  return Number(text);
}

/** The number of an argument such as `max_types=8`. */
export function limitOf(args: readonly string[], name: string, byDefault: number): number {
  return Number(args.find((arg) => arg.startsWith(`${name}=`))?.slice(name.length + 1) ?? byDefault);
}
