import type { QueryOptions } from '../builder/query-state';

/** A format that files are imported from and exported to. */
export type FileFormat = 'csv' | 'tsv' | 'ndjson' | 'json' | 'parquet' | 'arrow';

/** The options of `export`. */
export interface ExportOptions extends QueryOptions {
  /** In CSV and TSV, puts `'` before text that a spreadsheet would run as a formula. Default: true. */
  readonly escapeFormulas?: boolean;
}
