import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { MigrationFile } from './folders';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Without a byte-order mark, the zero half of an ASCII character tells UTF-16. */
function encodingOf(bytes: Buffer): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes[0] === 0) return 'utf-16be';
  return bytes[1] === 0 ? 'utf-16le' : 'utf-8';
}

function decode(bytes: Buffer, path: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8') {
    if (isUtf8(bytes)) return bytes.toString();
    const lines = bytes.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new MigrationError(`${path}:${line} is not UTF-8, and its code page cannot be told. Save the file as UTF-8.`);
  }
  if (bytes.length % 2 === 0 && /\.sql$/i.test(path)) {
    const text = (encoding === 'utf-16be' ? bytes.swap16() : bytes).toString('utf16le');
    if (text.isWellFormed() && !text.includes('\0')) return text;
  }
  throw new MigrationError(`${path} is not UTF-8 text. Save it as UTF-8.`);
}

function normalize(given: string): string {
  const text = given.replace(/\r+\n?/g, (ends) => '\n'.repeat(ends.endsWith('\n') ? 1 : ends.length));
  // Old Windows tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\uFEFF+/, '').trimEnd();
}

/** A file's text, the same whatever its encoding and its line ends. */
export function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new MigrationError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
  return normalize(decode(bytes, path));
}

/** The text of a SQL migration's `.up.sql` or `.down.sql`, from its folder or from its list. */
export function sqlOf({ listed, path, downPath }: MigrationFile, part: 'up' | 'down'): string | undefined {
  if (listed === undefined) return part === 'up' ? readText(path) : downPath && readText(downPath);
  const text = listed[part];
  if (text === undefined || typeof text === 'string') return text && normalize(text);
  throw new MigrationError(`${path}: ${part} must be SQL text, as up is, not ${show(text)}.`);
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** Names the form too, since a `.ts` file, what it compiles to and its entry in a list are one migration. */
export function checksumOf(file: MigrationFile): string {
  if (file.listed === undefined) return `${file.language}:${digest(readText(file.path))}`;
  return `list:${digest(file.language === 'sql' ? sqlOf(file, 'up')! : file.stem)}`;
}

/** Whether a file has the text that a checksum was made of. A script in a list has no text. */
export function hasText(file: MigrationFile, checksum: string): boolean {
  return !(file.listed && file.language !== 'sql') && checksumOf(file).split(':')[1] === checksum.split(':')[1];
}

/** Whether a file is the source that a checksum was made of, so that another text means that someone edited it. */
export function isSourceOf(file: MigrationFile, checksum: string): boolean {
  return file.listed === undefined && file.language !== 'js' && checksum.startsWith(`${file.language}:`);
}
