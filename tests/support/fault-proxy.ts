import { once } from 'node:events';
import { Agent, request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { startLoopbackServer, type Certificate, type LoopbackServer, type SeenRequest } from './loopback-server';

/** What the proxy does to a request. Those that end in `-after` let the server finish it first. */
export type Fault =
  | 'drop-before'
  | 'drop-after'
  | 'stall-before'
  | 'stall-after'
  | 'unavailable'
  | 'cut-request'
  | 'cut-response'
  /** Answers in the server's place. */
  | { status: number; body: string; headers?: Record<string, string> }
  /** Sends only the first bytes of the response, and then ends it as if it were whole, cuts it or stalls. */
  | { keepBytes: number; then: 'end' | 'cut' | 'stall' };

/** A promise holds the request back until it resolves. */
export type FaultRule = (request: SeenRequest) => Fault | undefined | Promise<Fault | undefined>;

/** What the proxy does to every request, as gateways do. */
export interface Gateway {
  /** Passes on only the URL parameters whose names match. */
  passes?: RegExp;
  /** Takes ClickHouse's own headers off the answers. */
  stripsHeaders?: boolean;
  /** Replaces the Authorization header. */
  login?: string;
}

/** The parameters that chproxy passes on. */
export const CHPROXY =
  /^(query|database|default_format|enable_http_compression|session_id|param_.*|.*_(structure|format))$/;

export interface FaultProxy extends LoopbackServer {
  /** `reset` leaves it alone. */
  gateway: Gateway;
  rule: FaultRule;
  readonly requests: SeenRequest[];
  /** The INSERTs among the requests. */
  readonly inserts: SeenRequest[];
  /** Applies the faults, in turn, to the next statements that match. Forgets the requests so far. */
  breakNext(statement: RegExp, ...faults: Fault[]): void;
  /** Passes everything on again, and forgets the requests so far. */
  reset(): void;
}

export const INSERT = /^INSERT/;

/** Stands between a client and the ClickHouse at `target`, and breaks the requests that its rule picks. Its url has the target's login. */
export async function startFaultProxy(target: string, certificate?: Certificate): Promise<FaultProxy> {
  const agent = new Agent({ keepAlive: true, timeout: 2000 });
  const requests: SeenRequest[] = [];
  const { origin, username, password } = new URL(target);

  function forward({ message }: SeenRequest): ReturnType<typeof httpRequest> {
    const { passes = /./, login } = proxy.gateway;
    const url = new URL(message.url!, origin);
    for (const name of [...url.searchParams.keys()]) if (!passes.test(name)) url.searchParams.delete(name);
    const headers = { ...message.headers, ...(login && { authorization: `Basic ${btoa(login)}` }) };
    return httpRequest(url, { method: message.method, headers, agent }).on('error', () => undefined);
  }

  async function handle(request: SeenRequest, response: ServerResponse): Promise<void> {
    requests.push(request);
    let fault = await proxy.rule(request);
    if (fault === 'unavailable') fault = { status: 503, body: 'Service Unavailable' };
    if (typeof fault === 'object' && 'status' in fault)
      return void response.writeHead(fault.status, fault.headers).end(fault.body);
    if (fault === 'stall-before') return;
    if (fault === 'drop-before') return void response.destroy();

    const upstream = forward(request);
    response.on('close', () => response.writableFinished || upstream.destroy());
    if (fault === 'cut-request') {
      return void upstream.write(request.sent.subarray(0, request.sent.length >> 1), () => response.destroy());
    }
    const [answer] = (await once(upstream.end(request.sent), 'response')) as [IncomingMessage];
    for (const name of proxy.gateway.stripsHeaders ? Object.keys(answer.headers) : []) {
      if (name.startsWith('x-clickhouse-')) delete answer.headers[name];
    }
    if (fault === undefined) return pipeline(answer, response.writeHead(answer.statusCode!, answer.headers));

    const body = await buffer(answer);
    if (fault === 'stall-after') return;
    if (fault === 'drop-after') return void response.destroy();
    const { keepBytes, then } = fault === 'cut-response' ? { keepBytes: body.length >> 1, then: 'cut' } : fault;
    response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
    response.write(body.subarray(0, keepBytes));
    if (then === 'end') response.end();
    if (then === 'cut') response.socket!.end();
  }

  const server = await startLoopbackServer(handle, certificate);
  const proxy: FaultProxy = {
    ...server,
    url: username === '' ? server.url : server.url.replace('//', `//${username}:${password}@`),
    gateway: {},
    rule: () => undefined,
    requests,
    get inserts() {
      return requests.filter(({ sql }) => INSERT.test(sql));
    },
    breakNext(statement, ...faults) {
      proxy.reset();
      proxy.rule = ({ sql }) => (statement.test(sql) ? faults.shift() : undefined);
    },
    reset() {
      requests.length = 0;
      proxy.rule = () => undefined;
    },
    async stop() {
      agent.destroy();
      await server.stop();
    },
  };
  return proxy;
}

const QUICK_FAULTS: Fault[] = ['drop-after', 'drop-before', 'unavailable', 'cut-response', 'cut-request'];

/**
 * Breaks every third insert, and every third of the other requests. Counted together, the look-ups before a retry could
 * put it on the same beat each time. A stall costs a timeout, so only the first broken inserts get `stalls`.
 */
export function breakingAThird(...stalls: Fault[]): FaultRule {
  const counts = { inserts: 0, others: 0 };
  return ({ sql }) => {
    const isInsert = INSERT.test(sql);
    const count = ++counts[isInsert ? 'inserts' : 'others'];
    if (count % 3 !== 0) return undefined;
    return (isInsert ? stalls.shift() : undefined) ?? QUICK_FAULTS[(count / 3 - 1) % QUICK_FAULTS.length];
  };
}
