import { Readable } from 'node:stream';
import type { ClickHouseClient } from '@clickhouse/client';
import type { DriverRequest } from '../driver';
import type { HttpMessage } from './message';
import type { ResponseBody } from './response';
import { parseException, refusalError } from '../server-error';
import { networkError, silenceError, statusError } from '../transport-error';

const LARGEST_WRITE = 4 * 1024 * 1024;
const LONGEST_REFUSAL = 4 * 1024 * 1024;

/** What an exchange needs of its driver. */
export interface ExchangeHost {
  readonly address: string;
  /** Called when a statement is given up while the server may still be running it. */
  abandon(queryId: string, mayBeOnItsWay: boolean): void;
}

/**
 * One request and its response.
 *
 * The official client's signal does nothing once the headers have arrived, and its timeout also runs while a slow
 * consumer holds the stream back. So both are kept here.
 */
export class HttpExchange {
  readonly #request: DriverRequest;
  readonly #host: ExchangeHost;
  readonly #sending = new AbortController();
  readonly #onAbort = (): void => this.#stop(this.#request.signal.reason);
  #idleTimer?: NodeJS.Timeout;
  #stream?: Readable & { complete?: boolean };
  #isWaiting = true;
  #isOver = false;
  #stopReason?: unknown;

  constructor(request: DriverRequest, host: ExchangeHost) {
    this.#request = request;
    this.#host = host;
  }

  /** Resolves when a successful response begins. The caller must `end` the exchange in any case. */
  async send(client: ClickHouseClient, message: HttpMessage, isCompressed: boolean): Promise<ResponseBody> {
    const { signal, queryId, idleTimeoutMs = Infinity } = this.#request;
    const { address } = this.#host;
    this.#isOver = signal.aborted;
    signal.throwIfAborted();
    signal.addEventListener('abort', this.#onAbort);
    if (idleTimeoutMs < Infinity) {
      this.#idleTimer = setTimeout(() => {
        if (this.#isWaiting) this.#stop(silenceError(idleTimeoutMs, address));
      }, idleTimeoutMs).unref();
    }

    const { query, body, contentType, urlParameters } = message;
    const headers: Record<string, string> = contentType ? { 'Content-Type': contentType } : {};
    // A stated length lets the server and any proxy tell a cut body from a whole one.
    if (body && !isCompressed) headers['Content-Length'] = String(body.reduce((sum, piece) => sum + piece.length, 0));
    const response = await client
      .exec({
        query,
        ...(body && { values: Readable.from(this.#upload(body)) }),
        query_id: queryId,
        clickhouse_settings: urlParameters,
        http_headers: headers,
        abort_signal: this.#sending.signal,
        ignore_error_response: true,
      })
      .catch((error: unknown) => {
        throw this.#failure(error);
      });

    const stream: Readable = response.stream;
    // An error that comes between two reads is thrown by the next one.
    this.#stream = stream.on('error', () => undefined);
    if (this.#isOver) stream.destroy();
    const chunks = this.#download(stream);
    const { http_status_code: status = 200, response_headers: received } = response;
    if (status >= 300 || received['x-clickhouse-exception-code'] !== undefined) {
      const text = await readRefusal(chunks);
      throw parseException(text) ? refusalError(text, this.#request, address) : statusError(status, text, address);
    }
    return { address, chunks, exceptionTag: received['x-clickhouse-exception-tag']?.toString() };
  }

  /** Frees the socket, and stops the statement if its answer is not complete. */
  end(): void {
    this.#stop(undefined);
  }

  *#upload(pieces: readonly Uint8Array[]): Generator<Uint8Array> {
    for (const piece of pieces) {
      for (let at = 0; at < piece.length; at += LARGEST_WRITE) {
        this.#idleTimer?.refresh();
        yield piece.subarray(at, at + LARGEST_WRITE);
      }
    }
  }

  async *#download(stream: Readable): AsyncGenerator<Buffer> {
    this.#idleTimer?.refresh();
    try {
      for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
        this.#isWaiting = false;
        this.#request.onBytes?.((chunk as Buffer).length);
        yield chunk as Buffer;
        this.#isWaiting = true;
        this.#idleTimer?.refresh();
      }
      this.#isOver = true;
    } catch (error) {
      const failure = this.#failure(error);
      // A server closes the socket right after an exception, whose text may still be in the stream's buffer.
      const rest = this.#stopReason === undefined ? (stream.read() as Buffer | null) : null;
      if (rest !== null) yield rest;
      throw failure;
    }
  }

  #failure(error: unknown): unknown {
    if (this.#stopReason !== undefined) return this.#stopReason;
    const failure = networkError(error, this.#host.address);
    // Only a query is worth stopping once its socket is gone. Other statements are better left to finish.
    if (!failure.traits.mayHaveRun || !this.#request.streams) this.#isOver = true;
    return failure;
  }

  #stop(reason: unknown): void {
    this.#stopReason ??= reason;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    this.#request.signal.removeEventListener('abort', this.#onAbort);
    if (this.#isOver) return;
    this.#isOver = true;
    if (this.#stream?.complete && reason === undefined) {
      // Everything has arrived, so the socket can serve another request.
      this.#stream.resume();
      return;
    }
    // Destroyed, never ended: a body that ends at a block boundary would be stored.
    if (this.#stream) this.#stream.destroy();
    else this.#sending.abort();
    const { queryId, signal } = this.#request;
    if (!this.#stream?.complete) this.#host.abandon(queryId, this.#stream === undefined && signal.aborted);
  }
}

async function readRefusal(chunks: AsyncIterable<Buffer>): Promise<string> {
  const parts: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of chunks) {
      parts.push(chunk);
      if ((length += chunk.length) > LONGEST_REFUSAL) break;
    }
  } catch (error) {
    if (parseException(Buffer.concat(parts).toString()) === undefined) throw error;
  }
  return Buffer.concat(parts).toString();
}
