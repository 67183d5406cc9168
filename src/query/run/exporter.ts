import type { Readable } from 'node:stream';
import type { QueryEnvironment, QueryOptions } from '../builder/query-state';
import type { ExportOptions, FileFormat } from './export-options';
import type { PreparedQuery } from './prepared';

/** A query whose rows are to be written as a file. */
export interface ExportableQuery {
  readonly environment: QueryEnvironment;
  /** The builder's own signal. */
  readonly signal?: AbortSignal;
  prepare(options: QueryOptions): PreparedQuery;
}

/** A DataSource's environment. Files are a layer above queries, so it is the DataSource that joins the two. */
export interface ExportingEnvironment extends QueryEnvironment {
  readonly exporter: (query: ExportableQuery, format: FileFormat, options?: ExportOptions) => Readable;
}
