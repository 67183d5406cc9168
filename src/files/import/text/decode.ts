import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { ValidationError } from '../../../errors/errors';
import { show } from '../../../errors/refusal';
import { peek } from '../input';
import { FileError } from '../records';

/** How many bytes, from the first that is not ASCII, tell UTF-8 from Windows-1252. */
const SAMPLE_BYTES = 64 * 1024;

/**
 * What Western text in Windows-1252 does not have: bytes that it lacks, whole words of accents, the UTF-8 of an accent
 * or a dash, or a sign after a letter where MacRoman and DOS have their accents.
 */
const NOT_WINDOWS_1252 =
  /[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\xbf]|\xe2\x80|[a-z][\x82\x83\x88\x8a\x8c\x8e\x9f]/;

const NAME_IT = "Save the file as UTF-8, or name its encoding with the encoding option, such as 'windows-1250'.";

/** Bytes that the encoding does not have. `before` is the text of the chunk up to them. */
class Undecodable extends Error {
  constructor(
    message: string,
    readonly before: string,
  ) {
    super(message);
  }
}

/** Decodes the next chunk. Without one, it ends the text. */
type Decode = (chunk?: Buffer) => string;

/** The length without a last character whose other bytes are still to come. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

/** Several times as fast as a TextDecoder that refuses bad bytes. */
function utf8(): Decode {
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    const joined = rest.length === 0 && chunk ? chunk : Buffer.concat(chunk ? [rest, chunk] : [rest]);
    const bytes = joined.subarray(0, chunk ? wholeLength(joined) : undefined);
    rest = joined.subarray(bytes.length);
    if (isUtf8(bytes)) return bytes.toString();
    throw new Undecodable(`The text is not UTF-8 here. ${NAME_IT}`, bytes.toString().split('\ufffd', 1)[0]);
  };
}

function named(encoding: string): Decode {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  } catch (cause) {
    throw new ValidationError(`${show(encoding)} is not an encoding. Use a name such as 'windows-1252'.`, { cause });
  }
  if (decoder.encoding === 'utf-8') return utf8();
  return (chunk) => {
    try {
      // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
      return chunk ? decoder.decode(chunk, { stream: true }) : decoder.decode();
    } catch {
      throw new Undecodable(`The text is not ${decoder.encoding}, here or soon after. ${NAME_IT}`, '');
    }
  };
}

function presumedWindows1252(): Decode {
  const decode = named('windows-1252');
  let tail = '';
  return (chunk) => {
    const text = tail + (chunk?.toString('latin1') ?? '');
    const at = text.search(NOT_WINDOWS_1252);
    if (at >= 0) {
      throw new Undecodable(`The file is neither all UTF-8 nor Windows-1252. ${NAME_IT}`, text.slice(tail.length, at));
    }
    tail = text.slice(-3);
    return decode(chunk);
  };
}

/** The encoding that the first bytes show. UTF-16 without a mark has a zero in each ASCII letter. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (/^(?:fffe0000|0000feff)/.test(start)) throw new FileError('The file is UTF-32. Save it as UTF-8.');
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(?:fffe|(?:(?!00)..00){2})/.test(start)) return 'utf-16le';
  return /^(?:feff|(?:00(?!00)..){2})/.test(start) ? 'utf-16be' : undefined;
}

async function* decodeWith(decode: Decode, chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

/** ASCII is the same in both encodings, so the choice waits for the first byte that is not. */
async function* decodeUnmarked(chunks: AsyncGenerator<Buffer>): AsyncGenerator<string> {
  for await (const chunk of chunks) {
    if (isAscii(chunk)) {
      yield chunk.toString('latin1');
      continue;
    }
    const [more, rest] = await peek(chunks, SAMPLE_BYTES);
    const from = chunk.findIndex((byte) => byte >= 0x80);
    const ahead = Buffer.concat([chunk.subarray(from), ...more]);
    const sample = ahead.subarray(0, SAMPLE_BYTES);
    const isCut = sample.length === SAMPLE_BYTES;
    const decode = isUtf8(sample.subarray(0, isCut ? wholeLength(sample) : undefined)) ? utf8() : presumedWindows1252();
    yield decode(chunk);
    yield* decodeWith(decode, rest);
    return;
  }
}

/** How many line breaks some text has. */
export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') count++;
  return count;
}

/** A file's text, without a byte order mark. No chunk is empty, and none ends inside a CRLF. */
export async function* decodeText(bytes: AsyncGenerator<Buffer>, given?: string): AsyncGenerator<string> {
  const asked = given === undefined ? undefined : named(given);
  const [head, whole] = await peek(bytes, 4);
  const marked = markedEncoding(Buffer.concat(head));
  const decode = marked === undefined ? asked : named(marked);
  let line = 1;
  let held = '';
  let isStart = true;
  try {
    for await (const decoded of decode ? decodeWith(decode, whole) : decodeUnmarked(whole)) {
      let text = held + (isStart ? decoded.replace(/^\ufeff/, '') : decoded);
      isStart &&= decoded === '';
      held = text.endsWith('\r') ? '\r' : '';
      if (held) text = text.slice(0, -1);
      line += countLines(text);
      if (text !== '') yield text;
    }
  } catch (error) {
    if (!(error instanceof Undecodable)) throw error;
    throw new FileError(error.message, { line: line + countLines(held + error.before) });
  }
  if (held) yield held;
}
