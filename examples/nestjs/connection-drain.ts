import type { Server } from 'node:http';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';

/** Nest's shutdown waits for open connections, and a busy keep-alive client would never close its own. */
@Injectable()
export class ConnectionDrain implements BeforeApplicationShutdown {
  constructor(private readonly host: HttpAdapterHost) {}

  beforeApplicationShutdown(): void {
    const server: Server = this.host.httpAdapter.getHttpServer();
    server.maxRequestsPerSocket = 1;
    server.keepAliveTimeout = 1;
    setTimeout(() => server.closeAllConnections(), 10_000).unref();
  }
}
