import { startServer } from '../../src/testing';
import { plainQuery } from './plain-query';

export interface SharedServer {
  url: string;
  version: string;
  /** Where the server came from, for reports. */
  source: string;
  stop(): Promise<void>;
}

type Found = Omit<SharedServer, 'version'>;

/** The server at CLICKHOUSE_URL, else a container of CLICKHOUSE_IMAGE, else the local server. */
export async function findServer(): Promise<SharedServer> {
  const found = await startOrJoin();
  try {
    return { ...found, version: await plainQuery(found.url, 'SELECT version()') };
  } catch (cause) {
    await found.stop();
    throw new Error(`The ClickHouse server from ${found.source} does not answer.`, { cause });
  }
}

async function startOrJoin(): Promise<Found> {
  const { CLICKHOUSE_URL: url, CLICKHOUSE_IMAGE: image } = process.env;
  if (url) return { url, source: 'CLICKHOUSE_URL', stop: () => Promise.resolve() };
  if (image) return fromImage(image);
  return { ...(await startServer()), source: 'startServer' };
}

async function fromImage(image: string): Promise<Found> {
  const { ClickHouseContainer } = await import('@testcontainers/clickhouse');
  const container = await new ClickHouseContainer(image).start();
  const url = new URL(container.getHttpUrl());
  url.username = container.getUsername();
  url.password = container.getPassword();
  return { url: url.href, source: image, stop: async () => void (await container.stop()) };
}
