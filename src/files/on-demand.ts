/* eslint-disable @typescript-eslint/no-require-imports -- `import()` would make `export` asynchronous */
import type { Readable } from 'node:stream';
import type { QueryEnvironment, QueryOptions } from '../query/builder/query-state';
import { RawQuery, type CommandOptions, type Sql } from '../query/raw-query';
import type { ExportOptions, FileFormat } from '../query/run/export-options';
import type { exportFile as Export } from './export/export-file';
import type { importFile as Import } from './import/import-file';

// Most processes never touch a file, so none of this folder is loaded before it is used.

export const importFile: typeof Import = (...args) =>
  (require('./import/import-file') as typeof import('./import/import-file')).importFile(...args);

export const exportFile: typeof Export = (...args) =>
  (require('./export/export-file') as typeof import('./export/export-file')).exportFile(...args);

/** The options of `DataSource.export`. */
export interface StatementExportOptions extends ExportOptions, CommandOptions {
  readonly format: FileFormat;
}

export function exportStatement(environment: QueryEnvironment, sql: Sql, options: StatementExportOptions): Readable {
  const { format, ...rest } = { ...options };
  const prepare = (given: QueryOptions) => new RawQuery(environment, sql, given).prepare();
  return exportFile({ environment, prepare }, format, rest);
}
