import type { IncomingHttpHeaders } from 'node:http';
import type { DriverRequest, StatementFigures } from '../driver';

/** Tells ClickHouse's successful answers from a gateway's own, such as a maintenance page or a login form. */
export class AnswerCheck {
  /** Some gateways strip ClickHouse's headers from every answer. Their absence is telling only where they have come. */
  #hasSeenHeaders = false;

  /** The body with which an answer with these headers can be ClickHouse's. `blocks` is any but an empty one. */
  allowedBody(headers: IncomingHttpHeaders, request: DriverRequest): 'any' | 'blocks' | 'empty' | 'none' {
    for (const name in headers) {
      if (!name.startsWith('x-clickhouse-')) continue;
      this.#hasSeenHeaders = true;
      return 'any';
    }
    if (headers['content-type']?.includes('html')) return 'none';
    if (!this.#hasSeenHeaders) return request.operation === 'INSERT' ? 'empty' : 'any';
    if (!request.streams) return 'none';
    // A gateway's cache keeps the body of a query's answer without its headers.
    if (/\bHIT\b/i.test(String(headers['x-cache']))) return 'any';
    // Reading the blocks shows whether they are ClickHouse's. Another format gives no such proof.
    return request.format === undefined && headers['content-type'] === 'application/octet-stream' ? 'blocks' : 'none';
  }
}

/** The summary is a header, so it is final only if the statement had ended before the body began. */
export function figuresOf(headers: IncomingHttpHeaders, hasEmptyBody: boolean): StatementFigures {
  let summary: Record<string, string | undefined>;
  try {
    summary = { ...(JSON.parse(String(headers['x-clickhouse-summary'])) as object) };
  } catch {
    return {};
  }
  // The server counts the rows of the result last.
  if (!hasEmptyBody && !(Number(summary.result_rows) > 0)) return {};
  const figure = (name: string, unit = 1): number | undefined =>
    summary[name] === undefined ? undefined : Number(summary[name]) / unit;
  return {
    readRows: figure('read_rows'),
    readBytes: figure('read_bytes'),
    writtenRows: figure('written_rows'),
    elapsedMs: figure('elapsed_ns', 1e6),
  };
}
