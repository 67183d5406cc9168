import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { uniqueDatabaseName } from '../support/database';
import { server } from '../support/engines';
import { writeFiles } from '../support/folders';
import { BUILD_TIMEOUT_MS, builtPackage, linkedProject } from '../support/package';
import { run, type RunResult } from '../support/run';
import { describeWhen } from '../support/servers';
import { until } from '../support/transports';

let bin: string;
beforeAll(async () => {
  bin = join(await builtPackage(), 'dist/cli/main.js');
}, BUILD_TIMEOUT_MS);

function colonnade(cwd: string, ...args: string[]): Promise<RunResult> {
  return run(process.execPath, [bin, ...args], { cwd });
}

function entity(more = ''): string {
  return `import 'reflect-metadata';
    import { Column, Engine, Table, t } from 'colonnade-orm';
    @Table('visits') @Engine('MergeTree', { orderBy: ['id'] })
    export class Visit { @Column(t.UInt64) id!: bigint; @Column() url!: string; ${more} }`;
}

/** A project whose options would migrate and synchronize, and whose file prints and leaves a timer running. */
function project(type: 'module' | 'commonjs', url: string, files: Record<string, string> = {}): Promise<string> {
  const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true, paths: { '@/*': ['./src/*'] } };
  return linkedProject({
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'src/visit.ts': entity(),
    'src/data-source.ts': `import { DataSource } from 'colonnade-orm';
      import { Visit } from '@/visit.js';
      if (process.argv.includes('--json')) console.log('noise');
      setInterval(() => {}, 1000);
      export const never = new Promise(() => {});
      export const db = new DataSource({
        url: ${JSON.stringify(url)}, database: '${uniqueDatabaseName()}', entities: [Visit], migrations: 'migrations',
        synchronize: true, migrationsRun: true, migrationsLock: { leaseMs: 1000 },
        logger: process.argv.includes('--json') ? 'info' : undefined,
      });`,
    ...files,
  });
}

const done = (stdout: RegExp): object => ({ status: 0, stdout: expect.stringMatching(stdout) });
const failed = (status: number, stderr: RegExp): object => ({ status, stderr: expect.stringMatching(stderr) });

// A server answers sooner than chDB starts, and each of these tests starts many processes.
const url = server?.url ?? 'embedded:./data';
const MANY_PROCESSES_MS = 240_000;

it(
  'takes an ES module project from its entities to a migrated database, and back',
  async () => {
    const cwd = await project('module', url);
    expect(await colonnade(cwd, 'schema:log', '--check')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/CREATE TABLE/),
    });
    expect(await colonnade(cwd, 'migration:generate', 'start')).toMatchObject(
      done(/^Wrote migrations\/0001_start.ts\n$/),
    );
    expect(await colonnade(cwd, 'migration:run', '--dry-run')).toMatchObject(
      done(/^-- 0001_start, step 1 of 1\nCREATE TABLE/),
    );
    const applied = await colonnade(cwd, '-d', 'src/data-source.ts', 'migration:run', '--json');
    expect(JSON.parse(applied.stdout)).toEqual({ applied: ['0001_start'], dryRun: false, fake: false });
    expect(await colonnade(cwd, 'schema:log', '--check')).toMatchObject(done(/matches/));
    expect(await colonnade(cwd, 'migration:revert')).toMatchObject(done(/^Reverted 0001_start \(\d+ ms\)\n$/));
    expect(await colonnade(cwd, 'migration:show', '--check')).toEqual({
      status: 1,
      stdout: 'Migration   State    Applied (UTC)\n----------  -------  -------------\n0001_start  pending\n',
      stderr: '',
    });
  },
  MANY_PROCESSES_MS,
);

it(
  'synchronizes, queries and generates entities in a CommonJS project',
  async () => {
    const cwd = await project('commonjs', url, { 'src/visit.ts': entity('@Column(t.UInt8) old!: number;') });
    expect(await colonnade(cwd, 'schema:sync')).toMatchObject(done(/^Done .*visits/));
    writeFiles(cwd, { 'src/visit.ts': entity() });
    expect(await colonnade(cwd, 'schema:sync')).toMatchObject(done(/^Skipped .*old/));
    expect(await colonnade(cwd, 'migration:generate', 'drop')).toMatchObject(failed(1, /--allow-destructive/));

    const query = 'SELECT {id:UInt64} AS id, currentDatabase() AS name';
    const { stdout } = await colonnade(cwd, 'query', query, '--param', 'id=18446744073709551615', '--json');
    expect(JSON.parse(stdout)).toEqual([{ id: '18446744073709551615', name: expect.any(String) }]);
    const [{ name }] = JSON.parse(stdout) as Record<string, string>[];

    const generate = ['entity:generate', '--url', url, '--database', name, '--out', 'out'];
    writeFiles(cwd, { 'out/index.ts': '// mine' });
    expect(await colonnade(cwd, ...generate)).toMatchObject(failed(1, /replace out\/index.ts.*--force/));
    expect(await colonnade(cwd, ...generate, '--force')).toMatchObject(done(/visits +out\/visits.ts/));
    expect(readFileSync(join(cwd, 'out/index.ts'), 'utf8')).toContain('export const entities');
  },
  MANY_PROCESSES_MS,
);

it('exits with 1 when a step fails, and says which', async () => {
  const cwd = await project('commonjs', 'embedded:', { 'migrations/1_bad.sql': 'SELECT 1;\nDROP TABLE absent' });
  const result = await colonnade(cwd, 'migration:run', '--json');
  expect(result).toMatchObject(failed(1, /error: Migration 1_bad failed at step 2 of 2 .*\n {2}DROP TABLE absent\n/));
  expect(JSON.parse(result.stdout)).toMatchObject({ error: { name: 'MigrationError', migration: '1_bad', step: 2 } });
});

it('explains wrong usage, and exits with 2', async () => {
  const cwd = await linkedProject({ 'empty.js': '', 'broken.js': '\nthrow new Error("no url");' });
  expect(await colonnade(cwd, '--help')).toMatchObject(done(/migration:generate[^]*entity:generate[^]*Exit codes/));
  expect(await colonnade(cwd, 'migration:rn')).toMatchObject(failed(2, /Did you mean migration:run/));
  expect(await colonnade(cwd, 'migration:run')).toMatchObject(failed(2, /There is no data-source.ts .* with -d/));
  expect(await colonnade(cwd, '-d', 'nope.ts', 'migration:run')).toMatchObject(
    failed(2, /nope.ts does not exist. Give -d/),
  );
  expect(await colonnade(cwd, '-d', 'empty.js', 'migration:run')).toMatchObject(
    failed(2, /empty.js does not export a DataSource/),
  );
  expect(await colonnade(cwd, '-d', 'broken.js', 'migration:run')).toMatchObject(
    failed(1, /Cannot load .*no url\n.*broken.js:2/),
  );
});

it('lets plain node run TypeScript migrations that share its entities', async () => {
  const cwd = await linkedProject({
    'seen.mjs': 'export const seen = [];',
    'migrations/1_a.mts': `import { op } from 'colonnade-orm'; import { seen } from '../seen.mjs';
      export default { up: [op.run(() => seen.push('module' as string))] };`,
    'migrations/2_b.cts': `import { op } from 'colonnade-orm'; export default { up: [op.run(() => console.log('common' as string))] };`,
    'main.mjs': `import { DataSource } from 'colonnade-orm'; import { seen } from './seen.mjs';
      const migrations = new URL('migrations', import.meta.url);
      await (await new DataSource({ url: 'embedded:', migrations, migrationsRun: true }).initialize()).destroy();
      console.log(seen.join());`,
  });
  expect(await run(process.execPath, ['main.mjs'], { cwd })).toEqual({
    status: 0,
    stdout: 'common\nmodule\n',
    stderr: '',
  });
});

describeWhen(server !== undefined)('a run that is interrupted', () => {
  const migration = `const { op } = require('colonnade-orm');
    const fs = require('node:fs');
    const hang = (_, { signal }) => {
      if (fs.existsSync('entered')) return;
      fs.writeFileSync('entered', '');
      return new Promise((_, reject) => (signal.onabort = reject));
    };
    module.exports = { up: [op.sql('CREATE TABLE a (id UInt8) ENGINE = Memory'), op.run(hang)] };`;

  it.each([
    ['SIGTERM', 143, /was stopped at step 2/],
    ['SIGKILL', null, /^Database .*\n$/],
  ] as const)('by %s is resumed by the next', async (signal, status, message) => {
    const cwd = await project('commonjs', url, { 'migrations/1_a.js': migration });
    const child = spawn(process.execPath, [bin, 'migration:run'], { cwd, stdio: ['ignore', 'ignore', 'pipe'] });
    const ended = Promise.all([text(child.stderr), once(child, 'close')]);
    await until(() => existsSync(join(cwd, 'entered'))).finally(() => child.kill(signal));
    expect((await ended)[0]).toMatch(message);
    expect(child.exitCode).toBe(status);
    expect(await colonnade(cwd, 'migration:run')).toMatchObject(done(/^Applied 1_a/));
  });
});
