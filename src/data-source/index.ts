export { DataSource } from './data-source';
export type { DataSourceOptions, InitializeOptions } from './options';
export * from './define-migration';
export type { Endpoint } from './endpoint';
export type { ResultColumn } from '../query/run/describe';
