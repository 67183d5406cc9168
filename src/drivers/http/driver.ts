import { addAbortSignal } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as Official from '@clickhouse/client';
import { DefinitionError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';
import type { Block, TypeChooser } from '../../native/block-reader';
import { quoteString } from '../../types/names/quoting';
import type { Driver, DriverAddress, DriverRequest } from '../driver';
import { HttpExchange, type ExchangeHost } from './exchange';
import { toHttpMessage } from './message';
import { drainResponse, responseBlocks, type ResponseBody } from './response';
import { Slots } from '../slots';

const CONCURRENT_REQUESTS = 16;
const KILL_TIMEOUT_MS = 2000;
/** A KILL can overtake the statement that it is to stop. */
const LATE_KILL_DELAYS_MS = [100, 400];

export interface HttpDriverOptions {
  /** Without credentials and database. */
  readonly url: URL;
  readonly client: Official.ClickHouseClientConfigOptions;
}

interface Clients {
  readonly main: Official.ClickHouseClient;
  /** A server does not decompress forms. */
  readonly forms: Official.ClickHouseClient;
  /** Has sockets of its own, because the others may all be taken by the statements that it is to stop. */
  readonly kills: Official.ClickHouseClient;
}

/** Talks to a server through the official client. */
export class HttpDriver implements Driver {
  readonly address: DriverAddress;
  readonly #options: HttpDriverOptions;
  readonly #host: ExchangeHost;
  readonly #slots: Slots;
  readonly #kills = new Map<string, Promise<void>>();
  #clients?: Clients;

  constructor(options: HttpDriverOptions) {
    const { url, client } = options;
    const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
    this.address = { label: url.origin, host: url.hostname, port };
    this.#options = options;
    this.#host = { address: url.origin, abandon: this.#abandon.bind(this) };
    this.#slots = new Slots(client.max_open_connections ?? CONCURRENT_REQUESTS);
  }

  async open(): Promise<void> {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- keeps the package quick to load
    const { createClient, ClickHouseLogLevel } = require('@clickhouse/client') as typeof Official;
    const { url, client } = this.#options;
    const config: Official.ClickHouseClientConfigOptions = {
      // A cap on sockets would let open streams starve the queries made inside their loops.
      // The slots cap the requests that await an answer instead.
      max_open_connections: Infinity,
      log: { level: ClickHouseLogLevel.OFF },
      ...client,
      keep_alive: { eagerly_destroy_stale_sockets: true, ...client.keep_alive },
      url: url.href,
      request_timeout: 0,
    };
    const uncompressed = { ...config, compression: { ...client.compression, request: false } };
    try {
      const main = createClient(config);
      this.#clients = {
        main,
        forms: client.compression?.request ? createClient(uncompressed) : main,
        kills: createClient({ ...config, compression: {}, session_id: undefined, max_open_connections: 4 }),
      };
    } catch (cause) {
      throw new DefinitionError(`The ClickHouse client refused its options: ${messageOf(cause)}`, { cause });
    }
    await Promise.resolve();
  }

  async *read(request: DriverRequest, chooseType?: TypeChooser): AsyncGenerator<Block> {
    const [exchange, body] = await this.#send(request);
    try {
      yield* responseBlocks(body, request, chooseType);
    } finally {
      exchange.end();
    }
  }

  async execute(request: DriverRequest): Promise<void> {
    const [exchange, body] = await this.#send(request);
    try {
      await drainResponse(body, request);
    } finally {
      exchange.end();
    }
  }

  async close(): Promise<void> {
    const clients = this.#clients;
    if (clients === undefined) return;
    await Promise.all(this.#kills.values());
    this.#clients = undefined;
    await Promise.all([clients.main.close(), clients.forms.close(), clients.kills.close()]);
  }

  async #send(request: DriverRequest): Promise<[HttpExchange, ResponseBody]> {
    const { main, forms } = this.#clients!;
    const message = toHttpMessage(request);
    const client = message.contentType ? forms : main;
    // A KILL that is still on its way would hit a new statement of the same id.
    await this.#kills.get(request.queryId);
    await this.#slots.take(request.signal);
    const exchange = new HttpExchange(request, this.#host);
    try {
      return [exchange, await exchange.send(client, message, client !== forms)];
    } catch (error) {
      exchange.end();
      throw error;
    } finally {
      this.#slots.release();
    }
  }

  /** A server notices a closed socket only when it next writes to it, which an aggregation does last. */
  #abandon(queryId: string, mayBeOnItsWay: boolean): void {
    const client = this.#clients?.kills;
    if (client === undefined) return;
    const killed = kill(client, queryId, mayBeOnItsWay ? LATE_KILL_DELAYS_MS : [])
      // The caller already has its error, and a server that cannot be reached cannot be told.
      .catch(() => undefined)
      .then(() => void this.#kills.delete(queryId));
    this.#kills.set(queryId, killed);
  }
}

/** Asks again after each of `delays` until the server names the statement. */
async function kill(client: Official.ClickHouseClient, queryId: string, delays: readonly number[]): Promise<void> {
  const { stream } = await client.exec({
    query: `KILL QUERY WHERE query_id = ${quoteString(queryId)} ASYNC`,
    abort_signal: AbortSignal.timeout(KILL_TIMEOUT_MS),
  });
  const found = await text(addAbortSignal(AbortSignal.timeout(KILL_TIMEOUT_MS), stream));
  if (found !== '' || delays.length === 0) return;
  await sleep(delays[0]);
  return kill(client, queryId, delays.slice(1));
}
