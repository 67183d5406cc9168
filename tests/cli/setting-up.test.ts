import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { uniqueDatabaseName } from '../support/database';
import { server } from '../support/engines';
import { temporaryFolder, writeFiles } from '../support/folders';
import { BUILD_TIMEOUT_MS, builtPackage, linkedProject } from '../support/package';
import { outputOf, run, type RunResult } from '../support/run';
import { describeWhen } from '../support/servers';

jest.setTimeout(BUILD_TIMEOUT_MS);

let bin: string;
beforeAll(async () => {
  bin = join(await builtPackage(), 'dist/cli/main.js');
});

const read = (cwd: string, name: string): string => readFileSync(join(cwd, name), 'utf8');
const env = { CLICKHOUSE_URL: undefined };
const colonnade = (cwd: string, ...args: string[]): Promise<RunResult> =>
  run(process.execPath, [bin, ...args], { cwd, env });

/** Runs one of the project's scripts, without the time that npm takes to start. */
function script(cwd: string, name: string, ...args: string[]): Promise<RunResult> {
  const [, ...own] = JSON.parse(read(cwd, 'package.json')).scripts[`clickhouse:${name}`].split(' ');
  return colonnade(cwd, ...own, ...args);
}

const newUrl = (): string => (server ? new URL(uniqueDatabaseName(), server.url).href : 'embedded:./data');

it('takes an empty project to a migrated database, and its migrations into a bundle', async () => {
  const cwd = await linkedProject({ 'package.json': '{ "type": "module" }' });
  expect((await colonnade(cwd, 'init')).stdout).toMatch(/Wrote src\/data-source.ts[^]*npm install colonnade-orm chdb/);
  const url = newUrl();
  writeFiles(cwd, { '.env': read(cwd, '.env').replace(/=embedded.*/, `=${url}`) });
  expect((await script(cwd, 'generate', 'start')).stdout).toBe('Wrote src/clickhouse/migrations/0001_start.ts\n');
  expect(await script(cwd, 'migrate')).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^Applied 0001_start/),
    stderr: server ? `Database ${new URL(url).pathname.slice(1)} on ${new URL(url).origin}\n` : expect.any(String),
  });

  const folder = 'src/clickhouse/migrations';
  writeFiles(cwd, {
    [`${folder}/0003_fill.sql`]: "INSERT INTO visits (path) VALUES ('/')",
    'main.ts': `import { DataSource } from 'colonnade-orm';
      import migrations from './${folder}/index.js';
      new DataSource({ url: ${JSON.stringify(url)}, migrations }).initialize()
        .then(async (db) => (console.log(await db.runMigrations()), db.destroy()));`,
  });
  expect(await colonnade(cwd, 'migration:index', folder, '--check')).toMatchObject({ status: 1 });
  expect((await colonnade(cwd, '--env-file', '.env', 'migration:index')).stdout).toBe(`Wrote ${folder}/index.ts\n`);
  const options = { bundle: true, platform: 'node', minify: true, logLevel: 'silent' } as const;
  buildSync({ ...options, external: ['chdb'], absWorkingDir: cwd, entryPoints: ['main.ts'], outfile: 'main.cjs' });
  rmSync(join(cwd, 'src'), { recursive: true });
  expect(await run(process.execPath, ['main.cjs'], { cwd })).toEqual({
    status: 0,
    stdout: "[ '0003_fill' ]\n",
    stderr: expect.stringContaining('defineMigrations has no migration 2 before 0003_fill'),
  });
});

it('sets a Nest project up beside TypeORM, and overwrites nothing', async () => {
  const manifest = { dependencies: { '@nestjs/core': '11' }, scripts: { 'clickhouse:status': 'mine' } };
  const own = {
    'src/data-source.ts': "// import { DataSource } from 'typeorm';",
    '.env': 'A=1',
    '.gitignore': '/.env',
  };
  const compilerOptions = { module: 'nodenext', strict: true, skipLibCheck: true, experimentalDecorators: true };
  const cwd = await linkedProject({
    ...own,
    'package.json': JSON.stringify(manifest, undefined, '\t'),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { ...compilerOptions, types: ['node'], rootDir: 'src', outDir: 'dist' },
    }),
    'src/main.ts': `import { Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import type { Repository } from 'colonnade-orm';
      import { InjectRepository } from 'colonnade-orm/nestjs';
      import { ClickHouseModule } from './clickhouse/clickhouse.module';
      import { Visit } from './clickhouse/visit';
      class Service { constructor(@InjectRepository(Visit) visits: Repository<Visit>) { console.log(typeof visits.find); } }
      @Module({ imports: [ClickHouseModule], providers: [Service] }) class App {}
      void NestFactory.createApplicationContext(App, { logger: ['error'] }).then((app) => app.close());`,
  });
  expect((await colonnade(cwd, 'init')).stdout).toMatch(
    /Add to .env: CLICKHOUSE_URL[^]*Add to .gitignore: .clickhouse\n/,
  );
  for (const [name, text] of Object.entries(own)) expect(read(cwd, name)).toBe(text);
  expect(read(cwd, 'package.json')).toMatch(/\n\t\t"clickhouse:status": "mine",\n.*-d src\/clickhouse\/data-source.ts/);
  expect(JSON.parse((await colonnade(cwd, 'init', '--json')).stdout)).toMatchObject({ written: [], scripts: [] });
  expect((await script(cwd, 'migrate')).stderr).toContain('CLICKHOUSE_URL is not set');

  await outputOf(process.execPath, [require.resolve('typescript/bin/tsc')], { cwd });
  expect(await outputOf(process.execPath, ['dist/main.js'], { cwd, env: { CLICKHOUSE_URL: newUrl() } })).toBe(
    'function\n',
  );
});

it('reads no .env unasked', async () => {
  const cwd = await linkedProject({ '.env': 'SEEN=yes', 'data-source.js': 'throw new Error(`${process.env.SEEN}`);' });
  expect((await colonnade(cwd, 'migration:show')).stderr).toContain(': undefined');
});

// `script` gives a command a terminal. That of macOS takes other arguments.
const hasScript = process.platform === 'linux' && spawnSync('script', ['--version']).status === 0;

describeWhen(hasScript)('on a terminal', () => {
  async function revert(cwd: string, answer: string): Promise<string> {
    const command = `"${process.execPath}" "${bin}" migration:revert`;
    const child = spawn('script', ['-qec', command, '/dev/null'], { cwd, timeout: 60_000 });
    let output = '';
    child.stdout.on('data', (chunk: Buffer) => {
      output += chunk.toString();
      if (chunk.includes('[y/N]')) child.stdin.write(answer);
    });
    const [status] = await once(child, 'close');
    return `${output}exit ${status}`;
  }

  it('migration:revert asks before a step that can lose data, and only then', async () => {
    const migrations = temporaryFolder({
      '1_a.sql': '-- migrate:up\nCREATE TABLE a (id UInt8) ENGINE = Log\n-- migrate:down\nDROP TABLE a',
      '2_b.sql': '-- migrate:up\nRENAME TABLE a TO b\n-- migrate:down\nRENAME TABLE b TO a',
    });
    const options = JSON.stringify({ url: newUrl(), migrations });
    const cwd = await linkedProject({
      'data-source.js': `module.exports = new (require('colonnade-orm').DataSource)(${options});`,
    });
    await colonnade(cwd, 'migration:run');
    expect(await revert(cwd, 'n\n')).toMatch(/^(?![^]*y\/N)[^]*Reverted.* 2_b[^]*exit 0$/);
    expect(await revert(cwd, '\n')).toMatch(/1_a can lose data:\s+DROP TABLE a[^]*Nothing was reverted[^]*exit 1$/);
    expect(await revert(cwd, '\x03')).toMatch(/exit 130$/);
    expect(await revert(cwd, 'y\n')).toMatch(/Reverted.* 1_a[^]*exit 0$/);
  });
});
