import { randomUUID } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest } from 'node:http';
import type * as Official from '@clickhouse/client';
import { ConnectionError } from '../../errors/errors';
import type { Block, TypeChooser } from '../../native/block-reader';
import type { Driver, DriverAddress, DriverRequest } from '../driver';
import { SerialDriver } from '../serial-driver';
import { TransportError } from '../transport-error';
import { AnswerCheck } from './answer';
import { createClients, currentToken, type AccessToken, type Clients } from './clients';
import { CodecChoice } from './codec-choice';
import type { RequestCodec } from './compression';
import { HttpExchange, type ExchangeHost } from './exchange';
import { toHttpMessage } from './message';
import { RequestQueues } from './queues';
import { drainResponse, responseBlocks, responseBytes, type ResponseBody } from './response';
import { HttpSession } from './session';
import { StatementStopper } from './stopper';

const REQUEST_SENT = 'http.client.request.start';
const CLOSE_TIMEOUT_MS = 2000;
const PROBE_TIMEOUT_MS = 10_000;

export interface HttpDriverOptions {
  /** Without credentials and database. */
  readonly url: URL;
  readonly client: Official.ClickHouseClientConfigOptions;
  /** Whether to find the best codec for each direction that `client.compression` leaves open. */
  readonly compression?: boolean;
  readonly accessToken?: AccessToken;
}

type Answer = readonly [HttpExchange, ResponseBody];

/** Talks to a server through the official client. */
export class HttpDriver implements Driver {
  readonly address: DriverAddress;
  readonly #options: HttpDriverOptions;
  readonly #host: ExchangeHost;
  readonly #queues: RequestQueues;
  readonly #stopper = new StatementStopper((request) => this.#executeNow(request));
  /** The exchanges that await their response, by query id. */
  readonly #awaiting = new Map<string, HttpExchange>();
  /** The driver's own requests, which are not worth stopping. */
  readonly #own = new WeakSet<DriverRequest>();
  #clients?: Clients;
  #codecs?: CodecChoice;

  constructor(options: HttpDriverOptions) {
    const { url, client } = options;
    const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
    this.address = { label: url.origin, host: url.hostname, port };
    this.#options = options;
    this.#queues = new RequestQueues(client.max_open_connections);
    this.#host = {
      address: url.origin,
      answers: new AnswerCheck(),
      abandon: (request, mayBeOnItsWay) => {
        if (this.#clients && !this.#own.has(request)) this.#stopper.stop(request, mayBeOnItsWay);
      },
    };
  }

  async open(): Promise<void> {
    const { url, client, accessToken, compression = false } = this.#options;
    this.#codecs = new CodecChoice(compression, client.compression);
    this.#clients = createClients(url, client, accessToken !== undefined);
    subscribe(REQUEST_SENT, this.#onRequestSent);
    await Promise.resolve();
  }

  async *read(request: DriverRequest, chooseType?: TypeChooser, session?: HttpSession): AsyncGenerator<Block> {
    const [exchange, body] = await this.#send(request, session);
    try {
      yield* responseBlocks(body, request, chooseType);
    } finally {
      exchange.end();
    }
  }

  async *export(request: DriverRequest, session?: HttpSession): AsyncGenerator<Uint8Array> {
    const [exchange, body] = await this.#send(request, session);
    try {
      yield* responseBytes(body, request);
    } finally {
      exchange.end();
    }
  }

  async execute(request: DriverRequest, session?: HttpSession): Promise<void> {
    await drain(await this.#send(request, session), request);
  }

  /** @param id Names a session that lasts as long as this driver, and closes with it. */
  session(id?: string): Driver {
    const session = new HttpSession(id);
    return new SerialDriver(this, {
      read: (request, chooseType) => this.read(request, chooseType, session),
      export: (request) => this.export(request, session),
      execute: (request) => this.execute(request, session),
      close: () => (id === undefined ? this.#end(session) : this.close()),
    });
  }

  async close(): Promise<void> {
    const clients = this.#clients;
    if (clients === undefined) return;
    await this.#stopper.finish();
    this.#clients = undefined;
    unsubscribe(REQUEST_SENT, this.#onRequestSent);
    await Promise.all([clients.main.close(), clients.urgent.close()]);
  }

  /** The client shows nothing of a request until its headers are complete. Node's diagnostics do. */
  readonly #onRequestSent = (message: unknown): void => {
    const { request } = message as { request: ClientRequest };
    const id = this.#awaiting.size > 0 ? /[?&]query_id=([^&]*)/.exec(request.path)?.[1] : undefined;
    if (id !== undefined) this.#awaiting.get(id)?.watch(request);
  };

  async #send(request: DriverRequest, session?: HttpSession): Promise<Answer> {
    await this.#stopper.stopping(request.queryId);
    const codec = request.body && (await this.#codecs!.forInsert(request, (tried) => this.#probe(tried, request)));
    const release = await this.#queues.take(request);
    try {
      if (session === undefined) return await this.#authenticated(request, codec);
      return await session.send(request, (inSession) => this.#authenticated(inSession, codec, session.id));
    } finally {
      release();
    }
  }

  async #executeNow(request: DriverRequest, codec?: RequestCodec): Promise<void> {
    this.#own.add(request);
    await drain(await this.#authenticated(request, codec), request);
  }

  #probe(codec: RequestCodec, { signal, quotaKey, usesHeaders }: DriverRequest): Promise<void> {
    const request = { ...ownRequest('SELECT 1', signal), quotaKey, usesHeaders, idleTimeoutMs: PROBE_TIMEOUT_MS };
    return this.#executeNow({ ...request, queue: 'urgent' }, codec);
  }

  async #authenticated(request: DriverRequest, codec?: RequestCodec, sessionId?: string): Promise<Answer> {
    const { accessToken } = this.#options;
    if (accessToken === undefined) return this.#exchange(request, codec, sessionId);
    const token = await currentToken(accessToken, request.signal);
    try {
      return await this.#exchange(request, codec, sessionId, token);
    } catch (error) {
      // The token may have expired on its way.
      const renewed = isLoginRefusal(error) ? await currentToken(accessToken, request.signal) : token;
      if (renewed === token) throw error;
      return this.#exchange(request, codec, sessionId, renewed);
    }
  }

  async #exchange(
    request: DriverRequest,
    codec?: RequestCodec,
    sessionId?: string,
    accessToken?: string,
  ): Promise<Answer> {
    request.signal.throwIfAborted();
    const client = this.#clients![request.queue === 'urgent' ? 'urgent' : 'main'];
    const message = toHttpMessage(request);
    const { acceptEncoding } = this.#codecs!;
    if (acceptEncoding !== undefined && request.streams) message.headers['Accept-Encoding'] = acceptEncoding;
    const exchange = new HttpExchange(request, this.#host);
    const id = new URLSearchParams({ id: request.queryId }).toString().slice('id='.length);
    this.#awaiting.set(id, exchange);
    try {
      return [exchange, await exchange.send(message, { client, codec, accessToken, sessionId })];
    } catch (error) {
      exchange.end();
      throw error;
    } finally {
      this.#awaiting.delete(id);
    }
  }

  async #end(session: HttpSession): Promise<void> {
    if (!session.hasBegun || this.#clients === undefined) return;
    const request = {
      ...ownRequest('SELECT 1', AbortSignal.timeout(CLOSE_TIMEOUT_MS)),
      settings: { close_session: '1' },
    };
    // A session that cannot be closed expires.
    await this.execute(request, session).catch(() => undefined);
  }
}

async function drain([exchange, body]: Answer, request: DriverRequest): Promise<void> {
  try {
    await drainResponse(body, request);
  } finally {
    exchange.end();
  }
}

function ownRequest(text: string, signal: AbortSignal): DriverRequest {
  return { statement: { text, redacted: text }, streams: false, queryId: randomUUID(), settings: {}, signal };
}

function isLoginRefusal(error: unknown): boolean {
  if (error instanceof TransportError) return error.traits.reason === 'HTTP 401';
  return error instanceof ConnectionError && error.code !== undefined;
}
