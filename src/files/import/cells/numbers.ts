import { refusal } from '../../../errors/refusal';
import { MAX_SCALAR_TEXT_LENGTH } from '../../../types/limits';
import type { Convention } from './convention';

export type DecimalMark = '.' | ',';

function grammar(mark: string, other: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${other} '’])\\d{3}(?:\\2\\d{3})*|[1-9]\\d?(?:[${other}]\\d\\d)+[${other}]\\d{3}(?<!\\.\\d{3})`;
  return new RegExp(`^(?=[${mark}]?\\d)(${grouped}|\\d*)(?:[${mark}](\\d*))?([eE][+-]?\\d+)?$`);
}

const GRAMMARS = { '.': grammar('.', ','), ',': grammar(',', '.') };

/** The sign and the rest, with the minus signs, spaces and digits of other keyboards made plain. */
function splitSign(text: string): [sign: string, unsigned: string] {
  const plain = text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/[\u00a0\u2009\u202f]/g, ' ');
  const negative = /^-(.*)$|^\((.*)\)$|^(.*)-$/.exec(plain);
  return negative ? ['-', (negative[1] ?? negative[2] ?? negative[3]).trim()] : ['', plain.replace(/^\+/, '')];
}

/** A number in plain digits as each decimal mark reads it, where that mark can. */
function readingsOf(text: string): [point?: string, comma?: string] {
  if (text.length > MAX_SCALAR_TEXT_LENGTH) return [];
  const [sign, unsigned] = splitSign(text);
  const read = (mark: DecimalMark): string | undefined => {
    const match = GRAMMARS[mark].exec(unsigned);
    if (!match) return undefined;
    const [, whole, , fraction, exponent = ''] = match;
    const digits = whole.replace(/\D/g, '');
    if (exponent && digits !== whole) return undefined;
    return `${sign}${digits || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
  };
  return [read('.'), read(',')];
}

const WITH_POINT = /^-?\d+\.\d+$/;
const WITH_COMMA = /^-?\d+,\d+$/;
const WHOLE = /^-?\d+$/;

/** Reads the numbers of one column, with or without thousands separators, by its decimal mark. */
export class NumberSpelling {
  /** @param usual The mark to assume for text that has the given one, if the column shows neither. */
  constructor(
    private readonly mark: Convention<DecimalMark>,
    private readonly usual: (has: DecimalMark) => DecimalMark | undefined,
  ) {}

  observe(text: string): void {
    const [point, comma] = readingsOf(text);
    if ((point === undefined) !== (comma === undefined)) this.mark.observe(point === undefined ? ',' : '.', text);
  }

  /** The number in plain digits, or undefined for text that is no number. */
  read(text: string): string | undefined {
    // Three digits after the mark might be thousands.
    if (text[text.length - 4] !== this.mark.choice || this.mark.isBeyondDoubt) {
      if (this.mark.choice === '.' && WITH_POINT.test(text)) return text;
      if (this.mark.choice === ',' && WITH_COMMA.test(text)) return text.replace(',', '.');
    }
    if (WHOLE.test(text)) return text;
    const [point, comma] = readingsOf(text);
    if (point === comma) return point;
    if (point === undefined || comma === undefined) {
      this.mark.require(point === undefined ? ',' : '.', text);
      return point ?? comma;
    }
    return this.mark.decide(text, () => this.usual(/[,，]/.test(text) ? ',' : '.')) === '.' ? point : comma;
  }
}

/** The value of up to fifteen digits, or -1 for any other text. */
export function smallInteger(text: string): number {
  if (text.length > 15) return -1;
  let value = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return text === '' ? -1 : value;
}

export function damagedId(text: string, fix = ''): Error {
  return refusal(
    text,
    `has lost digits, as a long id does in a spreadsheet. Format that column as text, and save the file again from its source.${fix}`,
  );
}

/** Refuses a number of twelve digits or more whose exponent stands for digits that are not written. */
export function assertAllDigits(digits: string, text: string): void {
  const match = /^-?0*(\d*)\.?(\d*)e\+?(\d+)$/i.exec(digits);
  if (match && Number(match[3]) > match[2].length && match[1].length + Number(match[3]) > 11) throw damagedId(text);
}
