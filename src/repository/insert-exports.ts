export type { InsertOptions, InsertProgress, InsertResult } from './insert-options';
export { Writer } from './writer';
export type { WriterOptions, WriterStats } from './writer-options';
