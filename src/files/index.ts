export type { ImportOptions, ImportResult, ImportSource, ReadProgress } from './import/options';
