import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { DataSource } from '../../src';
import { startServer } from '../../src/testing';
import { temporaryFolder } from '../support/folders';
import { BUILD_TIMEOUT_MS, builtPackage, linkedProject } from '../support/package';
import { plainQuery } from '../support/plain-query';
import { run } from '../support/run';
import { describeWithServer, useServer } from '../support/servers';
import { until } from '../support/transports';

const answers = (url: string): Promise<boolean> =>
  plainQuery(url, 'SELECT 1').then(
    () => true,
    () => false,
  );

describeWithServer('a temporary server', () => {
  const server = useServer(() => startServer());

  it('lets no request in without its password, under any user', async () => {
    const { origin, username } = new URL(server().url);
    const logins = ['', `&user=${username}`, '&user=default', '&session_id=a', '&max_sessions_for_user=0'];
    for (const login of logins) expect((await fetch(`${origin}/?query=SELECT+1${login}`)).ok).toBe(false);
    expect(await plainQuery(server().url, 'SELECT 1')).toBe('1');
  });

  it('listens on one loopback address alone', async () => {
    expect(new URL(server().url).hostname).toBe('127.0.0.1');
    if (process.platform !== 'linux') return;
    const port = Number(new URL(server().url).port).toString(16).toUpperCase().padStart(4, '0');
    const sockets = ['tcp', 'tcp6'].flatMap((name) => {
      try {
        return readFileSync(`/proc/net/${name}`, 'utf8').split('\n');
      } catch {
        return [];
      }
    });
    const listening = sockets.map((line) => line.trim().split(/\s+/)).filter(([, , , state]) => state === '0A');
    expect(listening.map(([, local]) => local).filter((local) => local.endsWith(port))).toEqual([`0100007F:${port}`]);
  });

  it("has a server's settings, not a command line's", async () => {
    expect(await plainQuery(server().url, "SELECT getSetting('mutations_sync')")).toBe('0');
    await expect(plainQuery(server().url, '1 + 1')).rejects.toThrow('SYNTAX_ERROR');
  });

  it('loads a dictionary from one of its tables', async () => {
    const query = (sql: string) => plainQuery(server().url, sql);
    await query("CREATE TABLE names ENGINE = Memory AS SELECT toUInt64(1) AS id, 'one' AS name");
    await query(
      "CREATE DICTIONARY byId (id UInt64, name String) PRIMARY KEY id SOURCE(CLICKHOUSE(TABLE 'names')) LAYOUT(FLAT()) LIFETIME(0)",
    );
    expect(await query("SELECT dictGet(byId, 'name', 1)")).toBe('one');
  });
});

describeWithServer('a kept folder', () => {
  it('keeps its data and its URL, and shares them with embedded:', async () => {
    const folder = join(temporaryFolder(), "it's <mine> & more");
    const embedded = await new DataSource({ url: `embedded:${folder}` }).initialize();
    await embedded.command('CREATE TABLE a ENGINE = MergeTree ORDER BY x AS SELECT 1 AS x');
    await expect(startServer({ folder })).rejects.toThrow(`The folder ${folder} is in use.`);
    await embedded.destroy();

    const first = await startServer({ folder });
    await plainQuery(first.url, 'INSERT INTO a VALUES (2)');
    await expect(startServer({ folder })).rejects.toThrow('is in use');
    await first.stop();
    expect(await first.ended).toBeUndefined();
    expect(statSync(join(folder, 'colonnade-server.json')).mode & 0o777).toBe(0o600);

    const second = await startServer({ folder });
    await second.stop();
    expect(second.url).toBe(first.url);

    await embedded.initialize();
    expect(await embedded.query('SELECT x FROM a ORDER BY x')).toEqual([{ x: 1 }, { x: 2 }]);
    await embedded.destroy();
  });

  it('stores what a Buffer holds when it stops, though a query runs and a connection is idle', async () => {
    const folder = temporaryFolder();
    const server = await startServer({ folder });
    const db = await new DataSource({ url: server.url, retry: { attempts: 1 } }).initialize();
    await db.command('CREATE DATABASE d');
    await db.command('CREATE TABLE d.a (x UInt8) ENGINE = MergeTree ORDER BY x');
    await db.command('CREATE TABLE d.b AS d.a ENGINE = Buffer(d, a, 1, 999, 999, 999, 999, 99999, 99999)');
    await db.command('INSERT INTO d.b VALUES (7)');
    const endless = plainQuery(
      server.url,
      'SELECT sum(sleepEachRow(0.01)) FROM system.numbers SETTINGS max_block_size = 1',
    );
    const outcome = endless.catch(() => 'stopped');
    await until(async () => (await db.query('SELECT 1 FROM system.processes')).length > 1);
    await server.stop();
    await db.destroy();
    expect(await outcome).toBe('stopped');

    const again = await startServer({ folder });
    expect(await plainQuery(again.url, 'SELECT x FROM d.a').finally(again.stop)).toBe('7');
  });

  it.each([
    ['{"format":2}', 'later release'],
    ['{', 'is damaged'],
  ])('refuses the login file %s', async (text, message) => {
    const folder = temporaryFolder({ 'colonnade-server.json': text });
    await expect(startServer({ folder })).rejects.toThrow(message);
  });
});

describeWithServer('bad options', () => {
  it('names a port that is in use', async () => {
    const taken = createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    const { port } = taken.address() as AddressInfo;
    await expect(startServer({ port }).finally(() => taken.close())).rejects.toThrow(`Port ${port} is in use.`);
  });

  it('names a folder that is a file', async () => {
    const folder = join(temporaryFolder({ file: '' }), 'file');
    await expect(startServer({ folder })).rejects.toThrow(`Cannot use the folder ${folder}`);
  });

  it.each([{ port: 70_000 }, { port: '8123' }, { folder: '' }, { host: '0.0.0.0' }])('refuses %j', async (options) => {
    await expect(startServer(options as object)).rejects.toMatchObject({ name: 'ValidationError' });
  });
});

describeWithServer('colonnade dev', () => {
  let cli: string;
  beforeAll(async () => {
    cli = join(await builtPackage(), 'dist/cli/main.js');
  }, BUILD_TIMEOUT_MS);

  async function dev(args: string[], temporary = temporaryFolder()) {
    const env = { ...process.env, TMPDIR: temporary };
    const child = spawn(process.execPath, [cli, 'dev', ...args], { cwd: await linkedProject(), env, detached: true });
    const [line] = (await once(createInterface(child.stdout), 'line')) as [string];
    return { child, url: line.replace('CLICKHOUSE_URL=', '') };
  }

  it('ends on Ctrl-C with its data kept', async () => {
    const folder = temporaryFolder();
    const { child, url } = await dev(['--folder', folder]);
    await plainQuery(url, 'CREATE TABLE a ENGINE = MergeTree ORDER BY x AS SELECT 5 AS x');
    // A terminal signals the whole process group.
    process.kill(-child.pid!, 'SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
    const server = await startServer({ folder });
    expect(await plainQuery(server.url, 'SELECT x FROM a').finally(server.stop)).toBe('5');
  });

  it('leaves neither a server nor its files behind when it is killed outright', async () => {
    const temporary = temporaryFolder();
    const { child, url } = await dev([], temporary);
    expect([await answers(url), readdirSync(temporary).length]).toEqual([true, 1]);
    child.kill('SIGKILL');
    await until(() => readdirSync(temporary).length === 0);
    expect(await answers(url)).toBe(false);
  });

  it('gives the command that installs what is missing', async () => {
    const cwd = temporaryFolder();
    const program = `
      const Module = require('node:module');
      const resolve = Module._resolveFilename;
      Module._resolveFilename = (name, ...rest) => resolve(name === 'ffi-rs' ? 'absent-package' : name, ...rest);
      require(${JSON.stringify(cli)});`;
    writeFileSync(join(cwd, 'cli.js'), program);
    const { status, stderr } = await run(process.execPath, ['cli.js', 'dev'], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringContaining('Run: npm install --save-dev ffi-rs')]);
  });
});
