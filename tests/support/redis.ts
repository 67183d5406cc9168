import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { startOnFreePorts, startServerProcess, type ServerProcess } from './processes';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

export interface RedisServer {
  url: string;
  /** Ends the server as a crash would. What it acknowledged is in its append-only file. */
  kill(): Promise<void>;
  /** Starts it again, on the same port and data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

async function answers(url: string): Promise<boolean> {
  const client = new Redis(url, { lazyConnect: true, retryStrategy: () => null }).on('error', () => undefined);
  try {
    await client.connect();
    return true;
  } finally {
    client.disconnect();
  }
}

/** Starts a Redis server of its own on a free loopback port. */
export function startRedis(): Promise<RedisServer> {
  const folder = mkdtempSync(join(tmpdir(), 'colonnade-redis-'));
  return startOnFreePorts(1, async ([port]) => {
    const url = `redis://127.0.0.1:${port}`;
    const settings = { bind: '127.0.0.1', port, dir: folder, save: '', appendonly: 'yes', appendfsync: 'no' };
    const start = (): Promise<ServerProcess> =>
      startServerProcess({
        command: 'redis-server',
        args: Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]),
        logFile: join(folder, 'server.log'),
        isReady: () => answers(url),
      });
    let server = await start();
    return {
      url,
      kill: () => server.kill(),
      restart: async () => void (server = await start()),
      async stop() {
        await server.kill();
        rmSync(folder, { recursive: true, force: true });
      },
    };
  });
}
