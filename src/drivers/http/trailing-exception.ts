import { EXCEPTION_START } from '../server-error';

const FENCE = '__exception__\r\n';
const CODE = 'Code: ';
/** What a server without tags may put before `Code: `. Longer ones come first. */
const LEADS = ['\r\n' + FENCE, FENCE].flatMap((fence) => [`${fence}std::exception. `, `${fence}Poco::Exception. `]);
LEADS.push('\r\n' + FENCE, FENCE, 'std::exception. ', 'Poco::Exception. ', '');
const UNTAGGED_OPENINGS = LEADS.map((lead) => Buffer.from(lead + CODE));
/** Enough to tell whether `Code: ` starts an exception. */
const START_LENGTH = 48;
/** A message may quote a whole statement. */
const LONGEST_MESSAGE = 512 * 1024;
const NOTHING = Buffer.alloc(0);

const isText = (byte: number): boolean => byte > 8;

/**
 * Watches a response with status 200 for the exception that a server appends when a query fails midway.
 *
 * That text could pass for the rest of a block, and a stored string could pass for that text. So bytes are held back
 * from where an exception may start, until more data or the end of the response shows what they are.
 */
export class TrailingException {
  readonly #tagged?: Buffer;
  #held: Buffer = NOTHING;
  /** The latest bytes that were passed on. */
  readonly #passed: Buffer[] = [];
  #passedLength = 0;

  /** @param tag The `X-ClickHouse-Exception-Tag` header, with which servers from 25.11 on mark the text. */
  constructor(tag?: string) {
    if (tag !== undefined) this.#tagged = Buffer.from(`\r\n${FENCE}${tag}\r\n`);
  }

  /** Takes the next chunk, and gives the bytes that are now known to be data. */
  push(chunk: Buffer): Buffer {
    const bytes = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    const start = this.#tagged ? findOpening(bytes, this.#tagged) : findUntagged(bytes);
    this.#held = bytes.subarray(start);
    const data = bytes.subarray(0, start);
    this.#passed.push(data);
    this.#passedLength += data.length;
    while (this.#passedLength - this.#passed[0].length > LONGEST_MESSAGE) {
      this.#passedLength -= this.#passed.shift()!.length;
    }
    return data;
  }

  /** The bytes that are held back. */
  get held(): Buffer {
    return this.#held;
  }

  /** The exception that the response ends with, if the held bytes are one. */
  get text(): string | undefined {
    const held = this.#held;
    if (this.#tagged) {
      if (held.length < this.#tagged.length) return undefined;
      const message = held.toString('utf8', this.#tagged.length).replace(/\d+ \S+\r\n__exception__\r\n$/, '');
      return message || 'The query failed, and the connection closed before the reason arrived.';
    }
    const start = this.#textStart();
    return start < 0 ? undefined : held.toString('utf8', start);
  }

  /** For a response that ended cleanly: whether it failed, even if all of its bytes could be read as blocks. */
  get isCertain(): boolean {
    if (this.#tagged) return this.#held.length >= this.#tagged.length;
    const start = this.#textStart();
    if (start < 0 || this.#held.at(-1) !== 0x0a) return false;
    const rest = this.#held.subarray(withLead(this.#held, start));
    return rest.every(isText) && !endsWithString(Buffer.concat([...this.#passed, this.#held]), rest.length);
  }

  /** Prefers the first exception after the last binary byte, because earlier ones are stored strings. */
  #textStart(): number {
    const held = this.#held;
    const start = findCode(held, held.findLastIndex((byte) => !isText(byte)) + 1, false);
    return start >= 0 ? start : findCode(held, 0, false);
  }
}

/** Where `opening` starts, be it cut short by the end of the bytes. Their length, if nowhere. */
function findOpening(bytes: Buffer, opening: Buffer): number {
  const whole = bytes.indexOf(opening);
  return whole >= 0 ? whole : findCutOpening(bytes, opening);
}

function findCutOpening(bytes: Buffer, opening: Buffer): number {
  for (let at = Math.max(0, bytes.length - opening.length); at < bytes.length; at++) {
    if (bytes[at] === opening[0] && opening.compare(bytes, at, bytes.length, 0, bytes.length - at) === 0) return at;
  }
  return bytes.length;
}

function findUntagged(bytes: Buffer): number {
  const code = findCode(bytes, Math.max(0, bytes.length - LONGEST_MESSAGE), true);
  if (code < 0) return Math.min(...UNTAGGED_OPENINGS.map((opening) => findCutOpening(bytes, opening)));
  return withLead(bytes, code);
}

/** Where the exception starts whose `Code: ` is at `code`. */
function withLead(bytes: Buffer, code: number): number {
  const before = bytes.toString('latin1', Math.max(0, code - START_LENGTH), code);
  return code - LEADS.find((lead) => before.endsWith(lead))!.length;
}

function findCode(bytes: Buffer, from: number, moreMayFollow: boolean): number {
  for (let at = bytes.indexOf(CODE, from); at >= 0; at = bytes.indexOf(CODE, at + 1)) {
    const start = bytes.toString('latin1', at, at + START_LENGTH);
    if (EXCEPTION_START.exec(start)?.index === 0 || (moreMayFollow && start.length < START_LENGTH)) return at;
  }
  return -1;
}

/** Whether the last `length` bytes lie in a String value that ends with the response: its length precedes it. */
function endsWithString(bytes: Buffer, length: number): boolean {
  for (let start = bytes.length - length; start > 0; start--) {
    const prefix: number[] = [];
    for (let rest = bytes.length - start; rest > 0; rest >>>= 7) prefix.push(rest > 0x7f ? (rest & 0x7f) | 0x80 : rest);
    if (prefix.every((byte, index) => bytes[start - prefix.length + index] === byte)) return true;
    if (!isText(bytes[start - 1])) break;
  }
  return false;
}
