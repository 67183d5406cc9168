import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { hasDebianServer, startNode } from './debian-server';
import { plainQuery } from './plain-query';

const DEFAULT_IMAGE = 'clickhouse/clickhouse-server:latest';

export interface SharedServer {
  url: string;
  version: string;
  /** Where the server came from, for reports. */
  source: string;
  stop(): Promise<void>;
}

type Found = Omit<SharedServer, 'version'>;

/** The best server at hand: CLICKHOUSE_URL, else a container when Docker answers, else Debian's package. */
export async function findServer(): Promise<SharedServer | undefined> {
  const found = fromEnvironment() ?? (await fromDocker()) ?? (await fromDebian());
  if (!found) return undefined;
  try {
    return { ...found, version: await plainQuery(found.url, 'SELECT version()') };
  } catch (cause) {
    await found.stop();
    throw new Error(`The ClickHouse server from ${found.source} does not answer.`, { cause });
  }
}

function fromEnvironment(): Found | undefined {
  const url = process.env.CLICKHOUSE_URL;
  return url ? { url, source: 'CLICKHOUSE_URL', stop: () => Promise.resolve() } : undefined;
}

async function fromDocker(): Promise<Found | undefined> {
  // A named image is a demand: falling back would pass off another version as the one that was asked for.
  const named = process.env.CLICKHOUSE_IMAGE;
  if (!named && !(await dockerAnswers())) return undefined;
  const image = named || DEFAULT_IMAGE;
  const { ClickHouseContainer } = await import('@testcontainers/clickhouse');
  const container = await new ClickHouseContainer(image).start();
  const url = new URL(container.getHttpUrl());
  url.username = container.getUsername();
  url.password = container.getPassword();
  return { url: url.href, source: image, stop: async () => void (await container.stop()) };
}

function dockerAnswers(): Promise<boolean> {
  return promisify(execFile)('docker', ['info'], { timeout: 10_000 }).then(
    () => true,
    () => false,
  );
}

async function fromDebian(): Promise<Found | undefined> {
  if (!hasDebianServer) return undefined;
  const node = await startNode();
  return { url: node.url, source: "Debian's package", stop: () => node.stop() };
}
