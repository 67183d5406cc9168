import { each, number, predicate, text, type Definitions } from '../definition';
import type { SqlFunction } from '../signatures';
import type { TextFunctions } from './text';

/** Text by code points instead of bytes. */
export interface UnicodeFunctions {
  /** The first code points. */
  leftUTF8: TextFunctions['left'];
  /** The last code points. */
  rightUTF8: TextFunctions['left'];
  /** Padded at the start, or cut, to so many code points. */
  leftPadUTF8: TextFunctions['leftPad'];
  /** Padded at the end, or cut, to so many code points. */
  rightPadUTF8: TextFunctions['leftPad'];
  /** The code points from last to first. */
  reverseUTF8: SqlFunction<[text: string], string>;
  /** With the first letter of each word in upper case, and the others in lower case. */
  initcapUTF8: SqlFunction<[text: string], string>;
  /** With each code point of `from` replaced by that of `to`. */
  translateUTF8: SqlFunction<[text: string, from: string, to: string], string>;
  /** With the code points from a position replaced. */
  overlayUTF8: SqlFunction<
    [text: string, replacement: string, position: number | bigint, length?: number | bigint],
    string
  >;
  /** The text before so many delimiters. A negative count starts at the end. */
  substringIndexUTF8: SqlFunction<[text: string, delimiter: string, count: number | bigint], string>;
  /** The code point at which the part first occurs, or 0. */
  positionUTF8: TextFunctions['position'];
  /** The code point at which the part first occurs in any case, or 0. */
  positionCaseInsensitiveUTF8: TextFunctions['position'];
  /** How often the part occurs, in any case. */
  countSubstringsCaseInsensitiveUTF8: TextFunctions['position'];
  /** Whether the text starts with the part. */
  startsWithUTF8: SqlFunction<[text: string, part: string], boolean, 'fixed'>;
  /** Whether the text ends with the part. */
  endsWithUTF8: UnicodeFunctions['startsWithUTF8'];
  /** Whether the text starts with the part, in any case. */
  startsWithCaseInsensitiveUTF8: UnicodeFunctions['startsWithUTF8'];
  /** Whether the text ends with the part, in any case. */
  endsWithCaseInsensitiveUTF8: UnicodeFunctions['startsWithUTF8'];
  /** Whether the bytes are UTF-8. */
  isValidUTF8: SqlFunction<[value: string | Uint8Array], boolean, 'fixed'>;
  /** With U+FFFD for the bytes that are not UTF-8. */
  toValidUTF8: SqlFunction<[value: string | Uint8Array], string>;
  /** In a form for comparing without case. */
  caseFoldUTF8: SqlFunction<[text: string], string>;
  /** Without accents and other marks. */
  removeDiacriticsUTF8: SqlFunction<[text: string], string>;
  /** In Unicode's composed form. */
  normalizeUTF8NFC: SqlFunction<[text: string], string>;
  /** In Unicode's decomposed form. */
  normalizeUTF8NFD: SqlFunction<[text: string], string>;
  /** In Unicode's composed compatibility form. */
  normalizeUTF8NFKC: SqlFunction<[text: string], string>;
  /** In Unicode's decomposed compatibility form. */
  normalizeUTF8NFKD: SqlFunction<[text: string], string>;
}

export const unicodeDefinitions: Definitions<UnicodeFunctions> = {
  ...each(text, 'leftUTF8', 'rightUTF8', 'leftPadUTF8', 'rightPadUTF8', 'reverseUTF8', 'initcapUTF8', 'translateUTF8'),
  ...each(text, 'overlayUTF8', 'substringIndexUTF8', 'toValidUTF8', 'caseFoldUTF8', 'removeDiacriticsUTF8'),
  ...each(text, 'normalizeUTF8NFC', 'normalizeUTF8NFD', 'normalizeUTF8NFKC', 'normalizeUTF8NFKD'),
  ...each(number, 'positionUTF8', 'positionCaseInsensitiveUTF8', 'countSubstringsCaseInsensitiveUTF8'),
  ...each(predicate, 'startsWithUTF8', 'endsWithUTF8', 'startsWithCaseInsensitiveUTF8', 'endsWithCaseInsensitiveUTF8'),
  isValidUTF8: predicate,
};
