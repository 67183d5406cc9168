import { hasDebianCluster, startCluster, type ClickHouseCluster } from './debian-server';
import { startCurrentServer, type CurrentServer, type CurrentServerOptions } from './current-server';
import { embeddedOnly, serversRequired } from './run-mode';

/** `describe` for tests that need an outside server. Without it they are skipped, but in CI they run and fail. */
export function describeWhen(installed: boolean): jest.Describe {
  return serversRequired || (installed && !embeddedOnly) ? describe : describe.skip;
}

export const describeWithServer = describeWhen(true);
export const describeWithCluster = describeWhen(hasDebianCluster);

/** A current server of the enclosing `describe`'s own. Call the result inside tests and hooks. */
export function useCurrentServer(options?: CurrentServerOptions): () => CurrentServer {
  return useServer(() => startCurrentServer(options));
}

/** A cluster of the enclosing `describe`'s own. Call the result inside tests and hooks. */
export function useCluster(): () => ClickHouseCluster {
  return useServer(startCluster);
}

/** Starts any server before the enclosing `describe`'s tests, and stops it after them. */
export function useServer<Server extends { stop(): Promise<unknown> }>(start: () => Promise<Server>): () => Server {
  let server: Server | undefined;
  beforeAll(async () => {
    server = await start();
  }, 120_000);
  afterAll(async () => {
    await server?.stop();
  });
  return () => {
    if (!server) throw new Error('The server is not running: ask for it inside a test or a hook.');
    return server;
  };
}
