export type { ImportOptions, ImportResult, ImportSource, ReadProgress } from './import/options';
export type { StatementExportOptions } from './on-demand';
