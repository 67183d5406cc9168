import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueDatabaseName } from '../support/database';
import { server } from '../support/engines';
import { projectRoot, writeFiles } from '../support/folders';
import { BUILD_TIMEOUT_MS, builtPackage, linkedProject } from '../support/package';
import { plainQuery } from '../support/plain-query';
import { freePorts } from '../support/processes';
import { outputOf } from '../support/run';
import { describeWithServer } from '../support/servers';
import { until } from '../support/transports';
import { blocksOf } from './page';

jest.setTimeout(BUILD_TIMEOUT_MS);

describeWithServer('the tutorial', () => {
  let cwd: string;
  let printed = '';

  // Blocks marked `manual` install packages or start a service.
  beforeAll(async () => {
    const command = `#!/bin/sh\nexec node ${JSON.stringify(join(await builtPackage(), 'dist/cli/main.js'))} "$@"`;
    cwd = await linkedProject({ 'node_modules/.bin/colonnade': command });
    chmodSync(join(cwd, 'node_modules/.bin/colonnade'), 0o755);
    for (const { language, flags, code } of blocksOf(
      readFileSync(join(projectRoot, 'docs/getting-started.md'), 'utf8'),
    )) {
      if (flags[0]?.startsWith('file=')) writeFiles(cwd, { [flags[0].slice('file='.length)]: code });
      else if (language === 'sh' && flags.length === 0) {
        printed += await outputOf('sh', ['-ec', code], {
          cwd,
          env: { CLICKHOUSE_URL: undefined, npm_config_offline: 'true' },
        });
      }
    }
  });

  it('imports its file and passes its test', () => {
    expect(printed).toMatch(/\/pricing\W+1\b/);
    expect(printed).toMatch(/pass 1\b/);
  });

  it('deploys to a server, and stores its last visit when it is stopped', async () => {
    const [database, [port]] = [uniqueDatabaseName(), await freePorts(1)];
    const env = { CLICKHOUSE_URL: new URL(database, server!.url).href, PORT: String(port) };
    await outputOf('node_modules/.bin/colonnade', ['-d', 'dist/data-source.js', 'migration:run'], { cwd, env });
    const service = spawn(process.execPath, ['dist/main.js'], { cwd, env: { ...process.env, ...env } });
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"path":"/last"}' };
    const isTaken = () =>
      fetch(`http://127.0.0.1:${port}/visits`, request).then(
        ({ ok }) => ok,
        () => false,
      );
    await until(isTaken).finally(() => service.kill());
    expect(await once(service, 'exit')).toEqual([0, null]);
    expect(await plainQuery(server!.url, `SELECT path FROM ${database}.visits`)).toBe('/last');
    await plainQuery(server!.url, `DROP DATABASE ${database}`);
  });
});
