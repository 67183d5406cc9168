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
  readonly body?: readonly Uint8Array[];
  /** Set when the body is a form. */
  readonly contentType?: string;
}

export function toHttpMessage(request: DriverRequest): HttpMessage {
  const { text } = request.statement;
  const urlParameters: Record<string, string> = { ...request.settings };
  if (request.database !== undefined) urlParameters.database = request.database;
  if (request.body) {
    const query = `${text} FORMAT Native`;
    return Buffer.byteLength(query) <= LONGEST_IN_URL
      ? { query, urlParameters, body: request.body }
      : { query: '', urlParameters, body: [Buffer.from(`${query}\n`), ...request.body] };
  }

  // Unlike a FORMAT clause this suits every statement, and unlike a setting it is open to read-only users.
  urlParameters.default_format = 'Native';
  if (!request.tables?.length) return { query: text, urlParameters };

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
  return { query: queryFits ? text : '', urlParameters, body: form.finish(), contentType: form.contentType };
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
