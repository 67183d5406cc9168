import { once } from 'node:events';
import type { QueryBuilder } from 'colonnade-orm';
import type { Response } from 'express';

/** Sends a result of any size, a row a line, no faster than the client reads. The query stops if the client leaves. */
export async function sendNdjson(
  query: Pick<QueryBuilder<object>, 'streamBatches'>,
  response: Response,
): Promise<void> {
  const left = new AbortController();
  const { signal } = left;
  response.once('close', () => left.abort());
  try {
    for await (const rows of query.streamBatches({ batchSize: 1000, signal })) {
      // Nothing is sent before the first rows, so a query that fails at once still gets its error status.
      if (!response.headersSent) response.type('application/x-ndjson');
      const hasRoom = response.write(rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
      if (!hasRoom) await once(response, 'drain', { signal });
    }
    if (!response.headersSent) response.type('application/x-ndjson');
    response.end();
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}
