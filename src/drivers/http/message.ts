import { randomUUID } from 'node:crypto';
import type { DriverRequest } from '../driver';

/** Proxies commonly refuse a URL beyond 8 KB, and escaping can triple a byte. */
const LONGEST_IN_URL = 2000;
/** Servers take form fields of 128 KB, and join those named `query`. */
const LONGEST_FIELD = 100_000;

/** A request in the terms of ClickHouse's HTTP interface. */
export interface HttpMessage {
  /** Travels in the URL when there is a body, and as the body otherwise. */
  readonly query: string;
  readonly urlParameters: Record<string, string>;
  readonly headers: Record<string, string>;
  readonly body?: readonly Uint8Array[];
}

/** A server reads a header as UTF-8, and Node writes it as Latin-1. */
export const headerText = (text: string): string => Buffer.from(text).toString('latin1');

export function toHttpMessage(request: DriverRequest): HttpMessage {
  const { statement, database, quotaKey, usesHeaders, format = 'Native' } = request;
  const { text } = statement;
  const urlParameters: Record<string, string> = { ...request.settings };
  const headers: Record<string, string> = {};
  if (database !== undefined) urlParameters.database = database;
  if (request.waitsForEnd) urlParameters.wait_end_of_query = '1';
  if (usesHeaders) {
    headers['X-ClickHouse-Query-Id'] = headerText(request.queryId);
    if (database !== undefined) headers['X-ClickHouse-Database'] = headerText(database);
    if (quotaKey !== undefined) headers['X-ClickHouse-Quota'] = headerText(quotaKey);
  } else if (quotaKey !== undefined) {
    // A server refuses a key that comes both ways.
    urlParameters.quota_key = quotaKey;
  }
  if (request.body) {
    const query = `${text} FORMAT Native`;
    return Buffer.byteLength(query) <= LONGEST_IN_URL
      ? { query, urlParameters, headers, body: request.body }
      : { query: '', urlParameters, headers, body: [Buffer.from(`${query}\n`), ...request.body] };
  }

  // Unlike a FORMAT clause this suits every statement, and unlike a setting it is open to read-only users.
  urlParameters.default_format = headers['X-ClickHouse-Format'] = format;
  if (!request.tables?.length) return { query: text, urlParameters, headers };

  const form = new Form();
  const bytes = Buffer.from(text);
  const queryFits = bytes.length <= LONGEST_IN_URL;
  for (let at = 0; !queryFits && at < bytes.length; at += LONGEST_FIELD) {
    form.add('name="query"', [bytes.subarray(at, at + LONGEST_FIELD)]);
  }
  for (const { name, typeName, pieces } of request.tables) {
    urlParameters[`${name}_structure`] = `value ${typeName}`;
    urlParameters[`${name}_format`] = 'Native';
    form.add(`name="${name}"; filename="${name}"`, pieces);
  }
  headers['Content-Type'] = form.contentType;
  return { query: queryFits ? text : '', urlParameters, headers, body: form.finish() };
}

class Form {
  readonly #boundary = randomUUID();
  readonly #pieces: Uint8Array[] = [];
  readonly contentType = `multipart/form-data; boundary=${this.#boundary}`;

  add(disposition: string, content: readonly Uint8Array[]): void {
    const head = `--${this.#boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`;
    this.#pieces.push(Buffer.from(head), ...content, Buffer.from('\r\n'));
  }

  finish(): Uint8Array[] {
    return [...this.#pieces, Buffer.from(`--${this.#boundary}--\r\n`)];
  }
}
