import { Agent } from 'node:https';
import type * as Official from '@clickhouse/client';
import { ConnectionError, DefinitionError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';

/** A statement with progress headers sends ten of them a second for as long as it runs. */
const LARGEST_HEADERS = 256 * 1024 * 1024;

export interface Clients {
  readonly main: Official.ClickHouseClient;
  /** Has sockets of its own, because the others may all be taken by the statements that it is to stop. */
  readonly urgent: Official.ClickHouseClient;
}

export type AccessToken = () => string | Promise<string>;

export function createClients(url: URL, options: Official.ClickHouseClientConfigOptions, hasToken: boolean): Clients {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- keeps the package quick to load
  const { createClient, ClickHouseLogLevel } = require('@clickhouse/client') as typeof Official;
  const create = (maxSockets: number): Official.ClickHouseClient =>
    createClient({
      log: { level: ClickHouseLogLevel.OFF },
      max_response_headers_size: LARGEST_HEADERS,
      ...options,
      ...(hasToken && tlsForToken(options, maxSockets)),
      max_open_connections: maxSockets,
      keep_alive: { eagerly_destroy_stale_sockets: true, ...options.keep_alive },
      url: url.href,
      request_timeout: 0,
      // The driver sees to both.
      compression: {},
      session_id: undefined,
    });
  try {
    // A cap on sockets would let open streams starve the queries made inside their loops.
    // The driver's queues cap the requests that await an answer instead.
    return { main: create(options.max_open_connections ?? Infinity), urgent: create(4) };
  } catch (cause) {
    throw new DefinitionError(`The ClickHouse client refused its options: ${messageOf(cause)}`, { cause });
  }
}

/** With its `tls` option the client sends a user and a password, and never a token. */
function tlsForToken(
  { tls, http_agent, keep_alive }: Official.ClickHouseClientConfigOptions,
  maxSockets: number,
): Official.ClickHouseClientConfigOptions {
  if (tls === undefined || http_agent !== undefined) return {};
  const { ca_cert: ca, ...identity } = tls;
  return {
    tls: undefined,
    http_agent: new Agent({ ca, ...identity, maxSockets, keepAlive: keep_alive?.enabled ?? true }),
  };
}

/** Asks the application for its token, unless the signal comes first. */
export async function currentToken(accessToken: AccessToken, signal: AbortSignal): Promise<string> {
  signal.throwIfAborted();
  let onAbort!: () => void;
  const aborted = new Promise<void>((resolve) => signal.addEventListener('abort', (onAbort = () => resolve())));
  let token: unknown;
  try {
    token = await Promise.race([accessToken(), aborted]);
  } catch (cause) {
    throw new ConnectionError(`accessToken failed: ${messageOf(cause)}`, { cause });
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
  signal.throwIfAborted();
  if (typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)) return token;
  throw new ConnectionError('accessToken must give the token as text, without spaces or line breaks.');
}
