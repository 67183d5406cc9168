import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { MigrationError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';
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

/** A file's text, the same whatever its encoding and its line ends. */
export function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new MigrationError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
  const text = decode(bytes, path).replace(/\r+\n|\r/g, '\n');
  // Old Windows tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\uFEFF+/, '').trimEnd();
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** Names the language too, since a `.ts` file and what it compiles to are one migration. */
export function checksumOf(file: MigrationFile): string {
  return `${file.language}:${digest(readText(file.path))}`;
}

export function languageOf(checksum: string): string {
  return checksum.split(':')[0];
}
