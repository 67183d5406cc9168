import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';

export interface Certificate {
  key: Buffer;
  cert: Buffer;
}

/** A request in the terms of ClickHouse's HTTP interface. */
export interface SeenRequest {
  readonly message: IncomingMessage;
  readonly parameters: URLSearchParams;
  /** The body as it was sent, compressed or not. */
  readonly sent: Buffer;
  /** The body without its compression. */
  readonly body: Buffer;
  /** The statement, when it came in the URL or as the body. */
  readonly sql: string;
}

export interface LoopbackServer {
  readonly url: string;
  /** The clients' sockets that are open now. */
  readonly sockets: ReadonlySet<Socket>;
  stop(): Promise<void>;
}

/** Serves whole requests on a free loopback port. A handler that throws has its socket destroyed. */
export async function startLoopbackServer(
  handle: (request: SeenRequest, response: ServerResponse) => Promise<void>,
  certificate?: Certificate,
): Promise<LoopbackServer> {
  const server = certificate ? createSecureServer(certificate) : createServer();
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.setNoDelay().on('close', () => sockets.delete(socket)));
  });
  server.on('request', (message: IncomingMessage, response: ServerResponse) => {
    receive(message)
      .then((request) => handle(request, response))
      .catch(() => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${certificate ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    sockets,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

const DECODERS: Record<string, ((bytes: Buffer) => Buffer) | undefined> = {
  gzip: zlib.gunzipSync,
  br: zlib.brotliDecompressSync,
  zstd: (zlib as { zstdDecompressSync?: (bytes: Buffer) => Buffer }).zstdDecompressSync,
};

async function receive(message: IncomingMessage): Promise<SeenRequest> {
  const parameters = new URL(message.url!, 'http://127.0.0.1').searchParams;
  const sent = await buffer(message);
  const body = DECODERS[message.headers['content-encoding'] ?? '']?.(sent) ?? sent;
  return { message, parameters, sent, body, sql: parameters.get('query') ?? body.toString() };
}
