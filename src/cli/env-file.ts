import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf, UsageError } from './errors';

const BLANK = /[^\S\n]*(#.*)?(\n|$)/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=[^\S\n]*/y;
const QUOTED = /"([^"]*)"|'([^']*)'|`([^`]*)`/y;
const PLAIN = /[^#\n]*/y;

/** Windows tools write a byte-order mark, and PowerShell's `>` writes UTF-16. */
function decode(bytes: Buffer, path: string): string {
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const isUtf16 = (isBigEndian || bytes[0] === 0xff || bytes[1] === 0) && bytes.length % 2 === 0;
  if (!isUtf16 && !isUtf8(bytes)) throw new UsageError(`${path} is not UTF-8 text. Save it as UTF-8.`);
  const text = isUtf16 ? (isBigEndian ? bytes.swap16() : bytes).toString('utf16le') : bytes.toString();
  const lines = text.replace(/^\uFEFF+/, '').replace(/\r+\n|\r/g, '\n');
  return lines.endsWith('\x1a') ? lines.slice(0, -1) : lines;
}

/**
 * Reads what `node --env-file` and dotenv read. They pass over a faulty line, or join it to the next, and a lost url
 * would send a migration to another server. Errors show no value, since values are secrets.
 */
export function parseEnv(text: string, path: string): Map<string, string> {
  const variables = new Map<string, string>();
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const fail = (problem: string, start: number): never => {
    throw new UsageError(`${path}:${text.slice(0, start).split('\n').length}: ${problem}`);
  };
  while (at < text.length) {
    const start = at;
    if (take(BLANK)) continue;
    const name = take(NAME)?.[1] ?? fail('write this line as NAME=value, or start it with #.', start);
    let value: string;
    if (/["'`]/.test(text[at] ?? '')) {
      const [, double, single, back] = take(QUOTED) ?? fail(`the quote of ${name} is never closed.`, start);
      value = double?.replaceAll('\\n', '\n') ?? single ?? back;
    } else if (/[“”‘’„]/.test(text[at] ?? '')) {
      value = fail(`the value of ${name} is in curly quotes. Write straight ones.`, start);
    } else {
      value = take(PLAIN)![0];
      if (text[at] === '#' && /\S$/.test(value)) {
        fail(`# would cut the value of ${name} short. Put the value in quotes, or a space before a comment.`, start);
      }
      value = value.trim();
    }
    if (!take(BLANK)) fail(`there is more after the closing quote of ${name}. Use another kind of quote.`, start);
    variables.set(name, value);
  }
  return variables;
}

/** As in Node: a later file overrides an earlier one, and the environment overrides them all. */
export function loadEnvFiles(paths: readonly string[]): void {
  const variables = paths.flatMap((path) => {
    let bytes: Buffer;
    try {
      bytes = readFileSync(path);
    } catch (cause) {
      throw new UsageError(`Cannot read ${resolve(path)}, which --env-file names: ${messageOf(cause)}`, { cause });
    }
    return [...parseEnv(decode(bytes, path), path)];
  });
  for (const [name, value] of new Map(variables)) process.env[name] ??= value;
}
