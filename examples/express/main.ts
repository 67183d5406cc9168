import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { DataSource } from 'colonnade-orm';
import { createApp } from './app';
import { Event } from './event';

async function main(): Promise<void> {
  const db = await new DataSource({
    url: process.env.CLICKHOUSE_URL || 'embedded:',
    database: process.env.CLICKHOUSE_DATABASE || 'express_example',
    entities: [Event],
    synchronize: true,
    logger: 'warn',
  }).initialize();

  try {
    const server = createApp(db).listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
    await once(server, 'listening');
    const stopping = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
    console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}/events`);
    await stopping;

    // close() waits for open connections, so busy keep-alive clients are told to leave and slow ones get ten seconds.
    server.maxRequestsPerSocket = 1;
    server.keepAliveTimeout = 1;
    setTimeout(() => server.closeAllConnections(), 10_000).unref();
    await once(server.close(), 'close');
  } finally {
    // This flushes the writer, so it comes after the last request.
    await db.destroy();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
