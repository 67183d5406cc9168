import { ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { FileFormat } from '../query/run/export-options';

const FORMATS: readonly FileFormat[] = ['csv', 'tsv', 'ndjson', 'json', 'parquet', 'arrow'];

/** A format's name, which may have come from a request. */
export function checkFormat(format: unknown): FileFormat {
  const known = FORMATS.find((name) => name === format);
  if (known) return known;
  throw new ValidationError(`format is one of ${FORMATS.join(', ')}, not ${show(format)}.`);
}

export function isBinary(format: FileFormat | undefined): format is 'parquet' | 'arrow' {
  return format === 'parquet' || format === 'arrow';
}
