import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasDebianCluster } from './debian-server';
import type { TestEngine } from './engines';
import { embeddedOnly, serversRequired } from './run-mode';
import { findServer, type SharedServer } from './shared-server';

declare global {
  /** Jest hands nothing but globals from the set-up to the teardown. */
  var colonnadeTestServer: SharedServer | undefined;
}

export default async function globalSetup(): Promise<void> {
  const server = embeddedOnly ? undefined : await findServer();
  const skipped = whatIsSkipped();
  if (serversRequired && skipped.length > 0) {
    await server?.stop();
    throw new Error(`TEST_REQUIRE_SERVERS is set, but this run would skip ${skipped.join('; ')}.`);
  }

  globalThis.colonnadeTestServer = server;
  process.env.COLONNADE_TEST_SERVER = server ? JSON.stringify(asEngine(server)) : '';
  process.env.COLONNADE_TEST_FOLDER = mkdtempSync(join(tmpdir(), 'colonnade-tests-'));

  const used = ['chDB (embedded)', ...(server ? [`ClickHouse ${server.version} (${server.source})`] : [])];
  console.log(`\nEngines: ${used.join(', ')}`);
  for (const reason of skipped) console.log(`Skipped: ${reason}`);
}

function asEngine({ url, version }: SharedServer): TestEngine {
  const [year, month] = version.split('.').map(Number);
  return { name: `ClickHouse ${year}.${month}`, url, modern: year > 24 || (year === 24 && month >= 8) };
}

function whatIsSkipped(): string[] {
  if (embeddedOnly) return ['every test that needs a server (TEST_EMBEDDED_ONLY is set)'];
  return hasDebianCluster ? [] : ["replication and ON CLUSTER (install Debian's clickhouse-server and zookeeper)"];
}
