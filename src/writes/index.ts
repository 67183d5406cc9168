export type { InsertOptions, InsertProgress, InsertResult } from './insert/options';
export type { OptimizeOptions } from './mutations/mutations';
export { Writer } from './writer/writer';
export type { WriterOptions, WriterStats } from './writer/options';
