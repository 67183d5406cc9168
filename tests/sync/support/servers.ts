import { Redis } from 'ioredis';
import { Pool } from 'pg';
import { hasPostgres, startPostgres, type PostgresServer } from '../../support/postgres';
import { hasRedis, startRedis, type RedisServer } from '../../support/redis';
import { describeWhen, useServer } from '../../support/servers';

export const describeWithStorages = describeWhen(hasPostgres && hasRedis);

export interface Servers {
  postgres: PostgresServer;
  postgresUrl: string;
  pool: Pool;
  redis: Redis;
  redisServer: RedisServer;
  createDatabase(): Promise<string>;
  stop(): Promise<void>;
}

/** PostgreSQL and Redis, with a client each, for the enclosing `describe`. */
export function useServers(): () => Servers {
  return useServer(async () => {
    const [postgres, redisServer] = await Promise.all([startPostgres(), startRedis()]);
    const postgresUrl = await postgres.createDatabase();
    const pool = new Pool({ connectionString: postgresUrl }).on('error', () => undefined);
    const redis = new Redis(redisServer.url, { maxRetriesPerRequest: 1, retryStrategy: () => 20 });
    redis.on('error', () => undefined);
    return {
      postgres,
      postgresUrl,
      pool,
      redis,
      redisServer,
      createDatabase: () => postgres.createDatabase(),
      async stop() {
        redis.disconnect();
        await pool.end();
        await Promise.all([postgres.stop(), redisServer.stop()]);
      },
    };
  });
}
