import { Readable } from 'node:stream';
import { checkSignal } from '../../connection/calls/cancellation';
import type { QueryEnvironment } from '../../query/builder/query-state';
import type { ExportableQuery } from '../../query/run/exporter';
import type { ExportOptions, FileFormat } from '../../query/run/export-options';
import type { PreparedQuery } from '../../query/run/prepared';
import { checkKind } from '../../writes/insert/options';
import { checkFormat, isBinary } from '../formats';
import { arrowFile } from './binary/arrow';
import { parquetFile } from './binary/parquet';
import { serverStatement } from './server-file';
import { sheetRuns } from './sheet';
import { jsonText, tableText } from './text';

async function* chunksOf(
  environment: QueryEnvironment,
  query: PreparedQuery,
  format: FileFormat,
  escapesFormulas: boolean,
): AsyncGenerator<string | Uint8Array> {
  const runs = sheetRuns(environment, query);
  if (isBinary(format)) {
    const compile = await serverStatement(environment, query, format);
    const name = format === 'parquet' ? 'Parquet' : 'Arrow';
    if (compile) yield* environment.connections.export(query.route, compile, name, query.options);
    else yield* (format === 'parquet' ? parquetFile : arrowFile)(runs);
  } else if (format === 'json' || format === 'ndjson') yield* jsonText(runs, format === 'json');
  else yield* tableText(runs, format === 'csv' ? ',' : '\t', escapesFormulas);
}

/** A query's rows as the bytes of a file. The query starts with the first read, and stops with the stream. */
export function exportFile(source: ExportableQuery, format: FileFormat, options: ExportOptions = {}): Readable {
  const { escapeFormulas = true, signal: given = source.signal, ...queryOptions } = options;
  checkFormat(format);
  checkKind('escapeFormulas', escapeFormulas, 'boolean');
  checkSignal(given);
  const stop = new AbortController();
  const query = source.prepare({
    ...queryOptions,
    signal: given ? AbortSignal.any([given, stop.signal]) : stop.signal,
  });
  const bytes = Readable.from(chunksOf(source.environment, query, format, escapeFormulas), { objectMode: false });
  // A stream that is waiting for a slow query would otherwise stop it only after the next block.
  const destroy = bytes._destroy.bind(bytes);
  bytes._destroy = (error, done) => {
    if (!bytes.readableEnded) stop.abort();
    destroy(error, () => done(error));
  };
  return bytes;
}
