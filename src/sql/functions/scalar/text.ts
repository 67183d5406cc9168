import { BytesType } from '../../../types/text/bytes';
import { scalars } from '../../../types/names/scalars';
import { always, arrayOf, each, number, predicate, returning, text, type Definitions } from '../definition';
import type { ListValue, NumericValue, SqlFunction } from '../signatures';

/** Text. Lengths and positions count bytes, from 1, unless the name ends in UTF8. */
export interface TextFunctions {
  /** The number of bytes in text, or of items in an array or a map. */
  length: SqlFunction<[value: string | object], number>;
  /** The number of code points. */
  lengthUTF8: SqlFunction<[text: string], number>;
  /** Whether text, an array or a map has nothing in it. */
  empty: SqlFunction<[value: string | object], boolean, 'fixed'>;
  /** Whether text, an array or a map has something in it. */
  notEmpty: TextFunctions['empty'];
  /** With ASCII letters in lower case. */
  lower: SqlFunction<[text: string], string>;
  /** With ASCII letters in upper case. */
  upper: SqlFunction<[text: string], string>;
  /** With all letters in lower case. */
  lowerUTF8: SqlFunction<[text: string], string>;
  /** With all letters in upper case. */
  upperUTF8: SqlFunction<[text: string], string>;
  /** The values as text, one after another. For arrays use `arrayConcat`. */
  concat: SqlFunction<(NumericValue | Date)[], string>;
  /** The values as text, with a separator between them. */
  concatWithSeparator: SqlFunction<[separator: string, ...values: (NumericValue | Date)[]], string>;
  /** The bytes from a position. A negative one counts from the end. */
  substring: SqlFunction<[text: string, position: number | bigint, length?: number | bigint], string>;
  /** The code points from a position. */
  substringUTF8: TextFunctions['substring'];
  /** The first bytes. */
  left: SqlFunction<[text: string, length: number | bigint], string>;
  /** The last bytes. */
  right: TextFunctions['left'];
  /** Padded at the start, or cut, to a length. */
  leftPad: SqlFunction<[text: string, length: number | bigint, padding?: string], string>;
  /** Padded at the end, or cut, to a length. */
  rightPad: TextFunctions['leftPad'];
  /** Without spaces, or the given characters, at either end. */
  trimBoth: SqlFunction<[text: string, characters?: string], string>;
  /** Without spaces, or the given characters, at the start. */
  trimLeft: TextFunctions['trimBoth'];
  /** Without spaces, or the given characters, at the end. */
  trimRight: TextFunctions['trimBoth'];
  /** The text so many times. */
  repeat: SqlFunction<[text: string, times: number | bigint], string>;
  /** With the first occurrence replaced. */
  replaceOne: SqlFunction<[text: string, pattern: string, replacement: string], string>;
  /** With every occurrence replaced. */
  replaceAll: TextFunctions['replaceOne'];
  /** With the first match of an RE2 pattern replaced. `\1` is its first group. */
  replaceRegexpOne: TextFunctions['replaceOne'];
  /** With every match of an RE2 pattern replaced. */
  replaceRegexpAll: TextFunctions['replaceOne'];
  /** Where the part first occurs, or 0. */
  position: SqlFunction<[text: string, part: string, start?: number | bigint], number>;
  /** Where the part first occurs in any case of ASCII letters, or 0. */
  positionCaseInsensitive: TextFunctions['position'];
  /** How often the part occurs. */
  countSubstrings: TextFunctions['position'];
  /** Whether the text or array starts with the part. */
  startsWith: SqlFunction<[whole: string | ListValue, part: string | ListValue], boolean, 'fixed'>;
  /** Whether the text or array ends with the part. */
  endsWith: TextFunctions['startsWith'];
  /** Whether an RE2 pattern matches anywhere in the text. */
  match: SqlFunction<[text: string, pattern: string], boolean, 'fixed'>;
  /** Whether the text matches a LIKE pattern. */
  like: TextFunctions['match'];
  /** Whether the text matches a LIKE pattern, in any case. */
  ilike: TextFunctions['match'];
  /** Whether the text has the whole word. */
  hasToken: SqlFunction<[text: string, token: string], boolean, 'fixed'>;
  /** Whether the text has any of the parts. */
  multiSearchAny: SqlFunction<[text: string, parts: ListValue<string>], boolean, 'fixed'>;
  /** The first match of an RE2 pattern, or of its first group. Empty if there is none. */
  extract: SqlFunction<[text: string, pattern: string], string>;
  /** Every match of an RE2 pattern, or of its first group. */
  extractAll: SqlFunction<[text: string, pattern: string], string[], 'fixed'>;
  /** The pieces between a separator of one byte. */
  splitByChar: SqlFunction<[separator: string, text: string, limit?: number], string[], 'fixed'>;
  /** The pieces between a separator. */
  splitByString: TextFunctions['splitByChar'];
  /** The pieces between the matches of an RE2 pattern. */
  splitByRegexp: TextFunctions['splitByChar'];
  /** The pattern with each `{}` replaced by a value. */
  format: SqlFunction<[pattern: string, ...values: (NumericValue | Date)[]], string>;
  /** A count of bytes as text such as `1.00 KiB`. */
  formatReadableSize: SqlFunction<[bytes: NumericValue], string>;
  /** A number as text such as `1.02 thousand`. */
  formatReadableQuantity: SqlFunction<[quantity: NumericValue], string>;
  /** The bytes of the value in hexadecimal. */
  hex: SqlFunction<[value: unknown], string>;
  /** The bytes that hexadecimal text stands for. */
  unhex: SqlFunction<[text: string], Uint8Array>;
  /** In Base64. */
  base64Encode: SqlFunction<[value: string | Uint8Array], string>;
  /** The text that Base64 stands for. For other bytes, add `.as(t.Bytes)`. */
  base64Decode: SqlFunction<[text: string], string>;

  /** A URL's scheme, such as `https`. */
  protocol: SqlFunction<[url: string], string>;
  /** A URL's host. */
  domain: SqlFunction<[url: string], string>;
  /** A URL's host, without a leading `www.`. */
  domainWithoutWWW: SqlFunction<[url: string], string>;
  /** The last part of a URL's host, such as `com`. */
  topLevelDomain: SqlFunction<[url: string], string>;
  /** A URL's host without its subdomains. */
  cutToFirstSignificantSubdomain: SqlFunction<[url: string], string>;
  /** A URL's port, or else `fallback` or 0. */
  port: SqlFunction<[url: string, fallback?: number], number>;
  /** A URL's path. */
  path: SqlFunction<[url: string], string>;
  /** A URL's path, query and fragment. */
  pathFull: SqlFunction<[url: string], string>;
  /** A URL's query, without the `?`. */
  queryString: SqlFunction<[url: string], string>;
  /** A URL's fragment, without the `#`. */
  fragment: SqlFunction<[url: string], string>;
  /** A URL without its query. */
  cutQueryString: SqlFunction<[url: string], string>;
  /** The value of a URL's parameter, still encoded. Empty if it is missing. */
  extractURLParameter: SqlFunction<[url: string, name: string], string>;
  /** The names of a URL's parameters. */
  extractURLParameterNames: SqlFunction<[url: string], string[], 'fixed'>;
  /** With percent escapes. */
  encodeURLComponent: SqlFunction<[text: string], string>;
  /** With percent escapes decoded. */
  decodeURLComponent: SqlFunction<[text: string], string>;
}

export const textDefinitions: Definitions<TextFunctions> = {
  ...each(number, 'length', 'lengthUTF8', 'position', 'positionCaseInsensitive', 'countSubstrings', 'port'),
  ...each(predicate, 'empty', 'notEmpty', 'startsWith', 'endsWith', 'match', 'like', 'ilike'),
  ...each(predicate, 'hasToken', 'multiSearchAny'),
  ...each(text, 'lower', 'upper', 'lowerUTF8', 'upperUTF8', 'concat', 'concatWithSeparator', 'repeat', 'format'),
  ...each(text, 'substring', 'substringUTF8', 'left', 'right', 'leftPad', 'rightPad', 'extract'),
  ...each(text, 'trimBoth', 'trimLeft', 'trimRight', 'replaceOne', 'replaceAll', 'replaceRegexpOne'),
  ...each(text, 'replaceRegexpAll', 'formatReadableSize', 'formatReadableQuantity', 'hex', 'base64Encode'),
  ...each(text, 'base64Decode', 'protocol', 'domain', 'domainWithoutWWW', 'topLevelDomain', 'path', 'pathFull'),
  ...each(text, 'cutToFirstSignificantSubdomain', 'queryString', 'fragment', 'cutQueryString', 'extractURLParameter'),
  ...each(text, 'encodeURLComponent', 'decodeURLComponent'),
  ...each(always(arrayOf(scalars.String)), 'extractAll', 'extractURLParameterNames'),
  ...each(always(arrayOf(scalars.String)), 'splitByChar', 'splitByString', 'splitByRegexp'),
  unhex: returning(new BytesType()),
};
