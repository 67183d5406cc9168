const NEWLINE = 0x0a;
const QUOTE = 0x22;
const ROW_BY_ROW =
  /^(?:Native|RowBinary|JSONEachRow|JSONStringsEachRow|JSONLines|NDJSON|(CSV|TSV|TabSeparated|JSONCompactEachRow)(WithNames(AndTypes)?)?)$/;

/**
 * Makes one document of the documents that chDB streams, by taking the header off all but the first. Undefined for a
 * format in which that is not enough.
 */
export function chunkJoiner(
  format: string,
  settings: Readonly<Record<string, string>>,
): ((chunk: Uint8Array) => Uint8Array) | undefined {
  const match = ROW_BY_ROW.exec(format);
  if (match === null || (format.includes('JSON') && 'output_format_json_array_of_rows' in settings)) return undefined;
  const [, family, names, types] = match as (string | undefined)[];
  if (names === undefined) return (chunk) => chunk;
  let headerLength: number | undefined;
  return (chunk) => {
    if (headerLength !== undefined) return chunk.subarray(headerLength);
    if (chunk.length > 0) headerLength = endOfLines(chunk, types === undefined ? 1 : 2, family === 'CSV');
    return chunk;
  };
}

function endOfLines(bytes: Uint8Array, lines: number, mayQuoteNewlines: boolean): number {
  let isQuoted = false;
  for (let at = 0, left = lines; at < bytes.length; at++) {
    if (bytes[at] === QUOTE && mayQuoteNewlines) isQuoted = !isQuoted;
    if (bytes[at] === NEWLINE && !isQuoted && --left === 0) return at + 1;
  }
  return bytes.length;
}
