import type { ClientRequest, IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { ClickHouseClient } from '@clickhouse/client';
import type { DriverRequest } from '../driver';
import { parseException, refusalError } from '../server-error';
import { cutError, foreignAnswerError, networkError, silenceError, statusError } from '../transport-error';
import { figuresOf, type AnswerCheck } from './answer';
import { compressed, decompressed, type RequestCodec } from './compression';
import type { HttpMessage } from './message';
import type { ResponseBody } from './response';

const LARGEST_WRITE = 1024 * 1024;
const LONGEST_REFUSAL = 4 * 1024 * 1024;

/** What an exchange needs of its driver. */
export interface ExchangeHost {
  readonly address: string;
  readonly answers: AnswerCheck;
  /** Called when a statement is given up while the server may still be running it. */
  abandon(request: DriverRequest, mayBeOnItsWay: boolean): void;
}

/** How one message is sent. */
export interface Sending {
  readonly client: ClickHouseClient;
  readonly codec?: RequestCodec;
  readonly accessToken?: string;
  readonly sessionId?: string;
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
  #unwatch?: () => void;

  constructor(request: DriverRequest, host: ExchangeHost) {
    this.#request = request;
    this.#host = host;
  }

  /** Resolves when a successful response begins. The caller must `end` the exchange in any case. */
  async send(message: HttpMessage, { client, codec, accessToken, sessionId }: Sending): Promise<ResponseBody> {
    const { signal, queryId, roles, idleTimeoutMs = Infinity } = this.#request;
    const { address } = this.#host;
    this.#isOver = signal.aborted;
    signal.throwIfAborted();
    signal.addEventListener('abort', this.#onAbort);
    if (idleTimeoutMs < Infinity) {
      this.#idleTimer = setTimeout(() => {
        if (this.#isWaiting) this.#stop(silenceError(idleTimeoutMs, address));
      }, idleTimeoutMs).unref();
    }

    const { urlParameters, headers } = message;
    // A statement that is compressed by itself has to travel as the body.
    const { query, body } = codec && !message.body ? { query: '', body: [Buffer.from(message.query)] } : message;
    if (codec) headers['Content-Encoding'] = codec.name;
    // A stated length lets the server and any proxy tell a cut body from a whole one.
    else if (body) headers['Content-Length'] = String(body.reduce((sum, piece) => sum + piece.length, 0));
    const upload = body && Readable.from(this.#upload(body));
    const response = await client
      .exec({
        query,
        ...(upload && { values: codec ? compressed(upload, codec) : upload }),
        query_id: queryId,
        session_id: sessionId,
        role: roles && [...roles],
        auth: accessToken === undefined ? undefined : { access_token: accessToken },
        clickhouse_settings: urlParameters,
        http_headers: headers,
        abort_signal: this.#sending.signal,
        ignore_error_response: true,
        // The client's own decompression drops the exception that a response ends with.
        decompress_response_stream: false,
      })
      .catch((error: unknown) => {
        throw this.#failure(error);
      });

    this.#unwatch?.();
    const stream: Readable = response.stream;
    // An error that comes between two reads is thrown by the next one.
    this.#stream = stream.on('error', () => undefined);
    if (this.#isOver) stream.destroy();
    const { http_status_code: status = 200 } = response;
    const received = response.response_headers as IncomingHttpHeaders;
    const chunks = decompressed(this.#download(stream), received['content-encoding'], address);
    if (status >= 300 || received['x-clickhouse-exception-code'] !== undefined) {
      const text = await readRefusal(chunks);
      if (parseException(text)) throw refusalError(text, this.#request, address, accessToken !== undefined);
      throw statusError(status, text, address);
    }
    // The headers that tell a failure come after those of the progress, and must not have been cut off.
    if (received['x-clickhouse-progress'] && !received['content-type']) throw cutError(undefined, address);
    const exceptionTag = received['x-clickhouse-exception-tag']?.toString();
    return { address, chunks: this.#checked(chunks, received), exceptionTag };
  }

  /** Progress headers arrive long before the response that they begin, and show that the server is alive. */
  watch(sent: ClientRequest & { parser?: { maxHeaderPairs: number } }): void {
    const { socket, parser } = sent;
    if (socket === null || this.#unwatch || this.#stream || this.#isOver) return;
    // Node keeps the first thousand headers. `maxHeadersCount` lifts that, but the client gives no way to set it in time.
    if (parser) parser.maxHeaderPairs = 0;
    const onData = (): void => void this.#idleTimer?.refresh();
    socket.on('data', onData);
    this.#unwatch = () => socket.off('data', onData);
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

  async *#checked(chunks: AsyncIterable<Buffer>, headers: IncomingHttpHeaders): AsyncGenerator<Buffer> {
    const request = this.#request;
    const { address, answers } = this.#host;
    const allowed = answers.allowedBody(headers, request);
    if (allowed === 'none') throw foreignAnswerError(address);
    let isEmpty = true;
    for await (const chunk of chunks) {
      if (allowed === 'empty') throw foreignAnswerError(address);
      isEmpty = false;
      request.onBytes?.(chunk.length);
      yield chunk;
    }
    if (isEmpty && allowed === 'blocks') throw foreignAnswerError(address);
    request.onFigures?.(figuresOf(headers, isEmpty));
  }

  async *#download(stream: Readable): AsyncGenerator<Buffer> {
    this.#idleTimer?.refresh();
    try {
      for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
        this.#isWaiting = false;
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
    this.#unwatch?.();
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
    const request = this.#request;
    if (!this.#stream?.complete) this.#host.abandon(request, this.#stream === undefined && request.signal.aborted);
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
