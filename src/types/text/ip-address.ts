import { isIPv4, isIPv6 } from 'node:net';
import { refusal } from '../../errors/refusal';
import { ScalarType } from '../data-type';
import { MAX_SCALAR_TEXT_LENGTH } from '../limits';
import { columnOf, readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const PARTS = Array.from({ length: 256 }, (_, part) => String(part));
const DOTTED_PARTS = PARTS.map((part) => `${part}.`);

function addressText(input: unknown): string {
  return typeof input === 'string' && input.length <= MAX_SCALAR_TEXT_LENGTH ? input.trim() : '';
}

/** The number of four dotted parts without leading zeros, or -1 for other text. */
function parseIPv4(text: string): number {
  let address = 0;
  let dots = 0;
  let part = -1;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit === -2 && part >= 0 && dots++ < 3) {
      address = address * 256 + part;
      part = -1;
    } else if (digit < 0 || digit > 9 || part === 0 || (part = Math.max(part, 0) * 10 + digit) > 255) return -1;
  }
  return dots === 3 && part >= 0 ? address * 256 + part : -1;
}

function formatIPv4(address: number): string {
  const head = DOTTED_PARTS[address >>> 24] + DOTTED_PARTS[(address >>> 16) & 255];
  return head + (DOTTED_PARTS[(address >>> 8) & 255] + PARTS[address & 255]);
}

/** The eight 16-bit groups of an address. IPv4 text is mapped, as the server does. */
function parseIPv6(input: unknown): number[] {
  const given = addressText(input);
  const text = isIPv4(given) ? `::ffff:${given}` : given;
  if (!isIPv6(text) || text.includes('%')) throw refusal(input, 'is not an IPv6 address without a zone.');
  const groupsOf = (part: string): number[] =>
    part.includes('.') ? [parseIPv4(part) >>> 16, parseIPv4(part) & 0xffff] : [parseInt(part, 16)];
  const [head, tail = []] = text.split('::').map((half) => (half === '' ? [] : half.split(':').flatMap(groupsOf)));
  return [...head, ...new Array<number>(8 - head.length - tail.length).fill(0), ...tail];
}

/** Prints as the server does: the longest run of zeros is left out, and an embedded IPv4 address is dotted. */
function formatIPv6(groups: number[]): string {
  let [start, length] = [0, 0];
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === 0 ? run + 1 : 0;
    if (run > length) [start, length] = [index - run + 1, run];
  }
  if (start === 0 && (length === 6 || (length === 5 && groups[5] === 0xffff))) {
    return `::${length === 5 ? 'ffff:' : ''}${formatIPv4(groups[6] * 65536 + groups[7])}`;
  }
  const hex = groups.map((group) => group.toString(16));
  return length < 2 ? hex.join(':') : `${hex.slice(0, start).join(':')}::${hex.slice(start + length).join(':')}`;
}

export class IPv4Type extends ScalarType<string> {
  readonly name = 'IPv4';
  readonly defaultValue = '0.0.0.0';
  override readonly plain = true;

  toValue(input: unknown): string {
    if (typeof input === 'number' && input >>> 0 === input) return formatIPv4(input);
    // Node reports IPv4 clients of a dual-stack server in the mapped form.
    const text = addressText(input).replace(/^::ffff:/i, '');
    if (!isIPv4(text)) throw refusal(input, 'is not an IPv4 address. t.IPv6 holds both kinds.');
    return text;
  }

  literal(value: string): string {
    return this.cast(`'${value}'`);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'ipv4' };
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, 4, (input) => {
      const address = typeof input === 'string' ? parseIPv4(input) : -1;
      output.int32(address >= 0 ? address : parseIPv4(this.toValue(input)));
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const addresses = yield* readArray(input, Uint32Array, rows);
    return columnOf((row) => formatIPv4(addresses[row]));
  }
}

export class IPv6Type extends ScalarType<string> {
  readonly name = 'IPv6';
  readonly defaultValue = '::';
  override readonly plain = true;

  toValue(input: unknown): string {
    return formatIPv6(parseIPv6(input));
  }

  literal(value: string): string {
    return this.cast(`'${value}'`);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'ipv6' };
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, 16, (input) => {
      for (const group of parseIPv6(input)) output.int16((group >> 8) | (group << 8));
    });
  }

  *read(input: Input, rows: number): Reading<ColumnData<string>> {
    const bytes = yield* input.take(rows * 16);
    return columnOf((row) =>
      formatIPv6(Array.from({ length: 8 }, (_, group) => bytes.readUInt16BE(row * 16 + group * 2))),
    );
  }
}
