import type { CatalogueColumn } from './catalogue';
import { selectTexts, type PostgresSourceClient } from './pool';
import { asText, familyOf, type Decoder, type Family } from './values';

const [SEPARATOR, NULL] = ['\x1f', '\x1e'];
/** Of all of a page's values. It bounds the server's memory, and stays well below the longest string of either side. */
const MOST_BYTES = 2 ** 28;

/** The text of these has no control characters, and at most `LONGEST_SHORT` bytes. */
const SHORT: readonly Family[] = ['integer', 'bigint', 'float', 'boolean', 'uuid', 'date', 'timestamp', 'time'];
const LONGEST_SHORT = 64;

/** Short values need no check on the server, and text needs no conversion. */
function formOf(column: CatalogueColumn): 'short' | 'text' | 'other' {
  const { isArray, base, modifier } = column;
  if (isArray) return 'other';
  // A numeric's modifier holds its precision and its scale.
  const isShortNumeric = base === 'numeric' && modifier >= 4 && (modifier >> 16) + (modifier & 0xffff) < LONGEST_SHORT;
  if (isShortNumeric || SHORT.includes(familyOf(column))) return 'short';
  return base === 'text' || base === 'varchar' ? 'text' : 'other';
}

/** A column of a page. A value exists only while it is used, so the garbage collector never has to move it. */
interface PackedColumn {
  readonly text: string;
  /** Where each value starts, and where one more would. */
  readonly starts: Int32Array;
  readonly decode: Decoder;
}

class PackedRow {
  constructor(
    readonly columns: readonly PackedColumn[],
    readonly index: number,
  ) {}
}

/** A value of a row, which is an array or comes from `selectPacked`. */
export function valueAt(row: object, at: number): unknown {
  if (!(row instanceof PackedRow)) return (row as unknown[])[at];
  const { text, starts, decode } = row.columns[at];
  const value = text.slice(starts[row.index], starts[row.index + 1] - 1);
  if (value.length === 1 && value === NULL) return null;
  return decode === asText ? value : decode(value);
}

/** Gives `undefined` unless the text has exactly `size` values. */
function findStarts(text: string, size: number): Int32Array | undefined {
  const starts = new Int32Array(size + 1);
  let count = 1;
  for (let at = text.indexOf(SEPARATOR); at >= 0; at = text.indexOf(SEPARATOR, at + 1)) {
    if (count === size) return undefined;
    starts[count++] = at + 1;
  }
  starts[size] = text.length + 1;
  return count === size ? starts : undefined;
}

/** A query of at most `limit` rows. */
export interface PageQuery {
  readonly list: readonly string[];
  readonly columns: readonly CatalogueColumn[];
  readonly decoders: readonly Decoder[];
  /** All that follows the select list. */
  readonly from: string;
  readonly values: unknown[];
  readonly limit: number;
}

/**
 * Reads a page as one text for each column, which spares pg a message for each row and a string for each value.
 * Gives `undefined` if a value cannot travel that way: it is long, holds the separator, or looks like a null.
 * Each of those adds a separator and nothing takes one away, so a count finds them all.
 */
export async function selectPacked(
  client: PostgresSourceClient,
  { list, columns, decoders, from, values, limit }: PageQuery,
): Promise<object[] | undefined> {
  const longest = Math.floor(MOST_BYTES / limit / list.length);
  if (longest < LONGEST_SHORT) return undefined;
  const forms = columns.map(formOf);
  // concat gives the text that a plain SELECT sends. A cast does not, for char(n) and inet.
  const named = list.map((each, at) =>
    forms[at] === 'other' ? `CASE WHEN ${each} IS NOT NULL THEN concat(${each}) END AS c${at}` : `${each} AS c${at}`,
  );
  const packed = forms.map((form, at) =>
    form === 'short'
      ? `array_to_string(array_agg(c${at}), chr(31), chr(30))`
      : `string_agg(CASE WHEN c${at} IS NULL THEN chr(30)
          WHEN octet_length(c${at}) > ${longest} OR c${at} = chr(30) THEN chr(31) ELSE c${at} END, chr(31))`,
  );
  const query = `SELECT count(*), ${packed.join(', ')} FROM (SELECT ${named.join(', ')} ${from}) AS page`;
  const [[count, ...texts]] = (await selectTexts(client, query, values)) as string[][];
  const size = Number(count);
  if (size === 0) return [];
  const page: PackedColumn[] = [];
  for (const [at, text] of texts.entries()) {
    const starts = findStarts(text, size);
    if (!starts) return undefined;
    page.push({ text, starts, decode: decoders[at] });
  }
  const rows = new Array<object>(size);
  for (let index = 0; index < size; index++) rows[index] = new PackedRow(page, index);
  return rows;
}
