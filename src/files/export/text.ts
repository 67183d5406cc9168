import { types } from 'node:util';
import { FORMULA, NULL_TEXT, SHORTENED_ID, TOTAL_LABEL } from '../spreadsheet';
import { familyOf } from '../type-families';
import { jsonWriter } from './json-text';
import type { SheetColumn, SheetRun } from './sheet';

/** Every separator counts, because a spreadsheet splits at the one of its own locale. */
const NEEDS_QUOTES = new RegExp(
  ['[",;|\\t\\r\\n]|^\\s|\\s$|^$', NULL_TEXT.source, SHORTENED_ID.source, TOTAL_LABEL.source].join('|'),
  'i',
);
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?$/;

const quote = (text: string): string => `"${text.replaceAll('"', '""')}"`;

function textCell(text: string, escapesFormulas: boolean): string {
  if (escapesFormulas && FORMULA.test(text) && !NEGATIVE_NUMBER.test(text)) return quote(`'${text}`);
  return NEEDS_QUOTES.test(text) ? quote(text) : text;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return /NaN|Infinity/.test(text);
  }
}

function cellWriter({ header, type }: SheetColumn, escapesFormulas: boolean): (value: unknown) => string {
  const toJson = jsonWriter(type);
  const isMixed = type !== undefined && familyOf(type) === 'mixed';
  return (value) => {
    if (typeof value === 'string') {
      // In a column of any type, the text "5" has to differ from the number.
      const cell = textCell(isMixed && isJson(value) ? toJson(value) : value, escapesFormulas);
      return cell === header ? quote(cell) : cell;
    }
    if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
    if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    if (value === null || value === undefined) return '';
    if (types.isDate(value)) return value.toISOString();
    const json = toJson(value);
    return json === 'null' ? '' : textCell(json.startsWith('"') ? (JSON.parse(json) as string) : json, escapesFormulas);
  };
}

/** CSV or TSV, both with the quotes that spreadsheets use. */
export async function* tableText(
  runs: AsyncIterable<SheetRun>,
  separator: string,
  escapesFormulas: boolean,
): AsyncGenerator<string> {
  let writers: ((value: unknown) => string)[] | undefined;
  for await (const { columns, values, rows } of runs) {
    let text = '';
    if (writers === undefined) {
      writers = columns.map((column) => cellWriter(column, escapesFormulas));
      const headers = columns.map(({ header }) =>
        TOTAL_LABEL.test(header) ? header : textCell(header, escapesFormulas),
      );
      if (columns.length > 0) text = `${headers.join(separator)}\n`;
    }
    for (let row = 0; row < rows; row++) {
      let line = writers[0](values[0][row]);
      for (let column = 1; column < writers.length; column++) line += separator + writers[column](values[column][row]);
      // A row of nothing but NULL would be taken for a blank one.
      text += line.length < writers.length ? `NULL${line}\n` : `${line}\n`;
    }
    yield text;
  }
}

/** NDJSON, or a JSON array with a row on each line. */
export async function* jsonText(runs: AsyncIterable<SheetRun>, isArray: boolean): AsyncGenerator<string> {
  let fields: { key: string; write: (value: unknown) => string }[] | undefined;
  let before = '[\n';
  for await (const { columns, values, rows } of runs) {
    fields ??= columns.map(({ header, type }, index) => ({
      key: `${index === 0 ? '' : ','}${JSON.stringify(header)}:`,
      write: jsonWriter(type),
    }));
    let text = '';
    for (let row = 0; row < rows; row++, before = ',\n') {
      let members = '';
      for (let column = 0; column < fields.length; column++)
        members += fields[column].key + fields[column].write(values[column][row]);
      text += isArray ? `${before}{${members}}` : `{${members}}\n`;
    }
    yield text;
  }
  if (isArray) yield before === '[\n' ? '[]\n' : '\n]\n';
}
