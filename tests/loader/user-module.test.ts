import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, temporaryFolder } from '../support/folders';
import { BUILD_TIMEOUT_MS, builtPackage, linkDependencies } from '../support/package';
import { run, type RunResult } from '../support/run';

jest.setTimeout(BUILD_TIMEOUT_MS);

/** A project with the package's production dependencies and no compiler, unless `more` names one. */
async function project(files: Record<string, string>, more: string[] = []): Promise<string> {
  const [built, folder] = [await builtPackage(), temporaryFolder(files)];
  for (const name of ['dist', 'package.json']) {
    cpSync(join(built, name), join(folder, 'node_modules/colonnade-orm', name), { recursive: true });
  }
  const { dependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  linkDependencies(folder, [...Object.keys(dependencies), 'reflect-metadata', ...more]);
  return folder;
}

/** Has the CLI load src/data-source.ts, with a command that needs no server. */
function load(cwd: string, ...options: string[]): Promise<RunResult> {
  const args = ['node_modules/colonnade-orm/dist/cli/main.js', ...options, 'migration:create', 'a', '--dry-run'];
  return run(process.execPath, args, { cwd, timeoutMs: 60_000 });
}

const dataSource = (body: string): string => `import { DataSource } from 'colonnade-orm';
  const db = new DataSource({ url: 'embedded:', migrations: 'migrations' });
  export default db;
  ${body}`;

const SOURCES = {
  'src/visit.ts': `import { Column, Engine, Table, t } from 'colonnade-orm';
    import { Shape } from './lib';
    export const kinds: string[] = [];
    const spy = (_: unknown, key: unknown): void => void kinds.push(typeof key === 'string' ? 'legacy' : 'standard');
    @Table('visits') @Engine('Memory')
    export class Visit implements Shape { @spy @Column(t.UInt64) id!: bigint; }`,
  'src/lib/index.ts': `export interface Shape { id: bigint }
    export const enum Level { Low = 1 }
    export class Box { constructor(readonly size: number) {} }`,
  'src/lib/index.d.ts': 'export {};',
  'src/stale.js': "throw new Error('The compiled file was loaded.');",
  'src/stale.ts': "export const fresh: string = 'fresh';",
  'src/common.cts': "import { Level } from './lib/level.cjs'; export const common: number = Level;",
  'src/lib/level.cts': 'export const Level: number = 2;',
  'src/written-as-module.js': "export const plain = 'plain';",
  'src/settings.json': '{ "port": 7 }',
  'src/hidden.ts': "export const hidden: string = 'hidden';",
  'src/data-source.ts': dataSource(`
    import { Visit, kinds } from '@/visit.js';
    import { Visit as Again } from './visit';
    import { Box, Level } from 'src/lib';
    import { fresh } from './stale.js';
    import { common } from './common.cjs';
    import { plain } from './written-as-module.js';
    import settings from './settings.json';
    import { hidden } from '#hidden';
    const closed: string[] = [];
    { using _ = { [Symbol.dispose]: () => closed.push('closed') }; }
    console.log(JSON.stringify({
      columns: db.getMetadata(Visit).columns.length, kinds, isShared: Visit === Again, file: import.meta.url.split('/').pop(),
      values: [Level.Low, new Box(3).size, fresh, common, plain, settings.port, hidden, ...closed],
    }));`),
};

it.each([
  ['module', 'legacy', []],
  ['module', 'standard', ['typescript']],
  ['commonjs', 'legacy', ['typescript']],
  ['commonjs', 'standard', []],
])('loads a %s project with %s decorators, where the compilers installed are %j', async (type, decorators, more) => {
  const compilerOptions = {
    experimentalDecorators: decorators === 'legacy',
    baseUrl: '..',
    paths: { '@/*': ['src/*'] },
  };
  const files = {
    ...SOURCES,
    'package.json': JSON.stringify({ type, imports: { '#hidden': './src/hidden.js' } }),
    'config/base.json': JSON.stringify({ compilerOptions }),
    'tsconfig.json': '\uFEFF{ "extends": "./config/base.json", /* a comment */ }',
  };
  const { stdout, stderr } = await load(await project(files, more));
  expect(stderr).toMatch(/^Would write/);
  expect(JSON.parse(stdout.split('\n')[0])).toEqual({
    columns: 1,
    kinds: [decorators],
    isShared: true,
    file: 'data-source.ts',
    values: [1, 3, 'fresh', 2, 'plain', 7, 'hidden', 'closed'],
  });
});

it('emits decorator metadata with no compiler installed, by the tsconfig that is named', async () => {
  const cwd = await project({
    'package.json': '{}',
    'tsconfig.json': '{}',
    'other.json': '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
    'src/data-source.ts': dataSource(`import 'reflect-metadata';
      import { Column, Engine, Table } from 'colonnade-orm';
      @Table('pages') @Engine('Memory') class Page { @Column() url!: string; }
      console.log(db.getCreateTableSql(Page));`),
  });
  expect((await load(cwd, '--tsconfig', 'other.json')).stdout).toContain('`url` String');
});

it.each([
  ['a syntax error', { 'src/data-source.ts': '\nconst a = ;' }, /data-source.ts:2:11: Expression expected/],
  ['a thrown error', { 'src/data-source.ts': 'type A = 1;\n\nthrow new Error("no");' }, /no\n.*data-source.ts:3:7/],
  ['a broken tsconfig.json', { 'src/data-source.ts': '', 'tsconfig.json': '{ "a": 1 "b": 2 }' }, /tsconfig.json:1:10/],
])('names the line of %s', async (_, files, message) => {
  expect((await load(await project({ 'package.json': '{}', ...files }))).stderr).toMatch(message);
});
