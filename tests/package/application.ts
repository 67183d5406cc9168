import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from '@swc/core';
import { buildSync, type BuildOptions } from 'esbuild';
import { server } from '../support/engines';
import { projectRoot, temporaryFolder, writeFiles } from '../support/folders';
import { outputOf } from '../support/run';

const compilerOptions = { strict: true, target: 'es2022', experimentalDecorators: true, rootDir: 'src' };
const REQUIRE_BANNER = "import { createRequire as make } from 'node:module'; const require = make(import.meta.url);";

export const { version: classTransformerVersion } = JSON.parse(
  readFileSync(join(projectRoot, 'node_modules/class-transformer/package.json'), 'utf8'),
) as { version: string };

/** A project with the application's source and nothing installed. */
export function applicationProject(): string {
  const folder = temporaryFolder({
    'package.json': '{ "private": true }',
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, module: 'node20' }, include: ['src'] }),
  });
  cpSync(join(__dirname, 'fixtures/application'), join(folder, 'src'), { recursive: true });
  return folder;
}

function swc(project: string, outDir: string, type: 'commonjs' | 'es6'): string {
  const files = readdirSync(join(project, 'src'), { recursive: true, encoding: 'utf8' });
  for (const file of files.filter((name) => name.endsWith('.ts'))) {
    const { code } = transformSync(readFileSync(join(project, 'src', file), 'utf8'), {
      swcrc: false,
      module: { type },
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: { legacyDecorator: true },
      },
    });
    writeFiles(join(project, outDir), { [file.replace(/ts$/, 'js')]: code });
  }
  return join(project, outDir, 'main.js');
}

/** Bundles go where no node_modules is in reach. */
function esbuild(project: string, name: string, options: BuildOptions): string {
  const outfile = join(temporaryFolder(), name);
  const entryPoints = ['src/main.ts'];
  buildSync({ absWorkingDir: project, entryPoints, outfile, bundle: true, minify: true, platform: 'node', ...options });
  return outfile;
}

async function webpack(project: string, minimize: boolean): Promise<string> {
  const output = { path: temporaryFolder(), filename: 'main.js' };
  const config = {
    entry: swc(project, 'esm', 'es6'),
    mode: 'production',
    target: 'node20',
    output,
    optimization: { minimize },
  };
  const program = `require('webpack')(${JSON.stringify({ ...config, context: project })}, (error, stats) => {
    if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
  })`;
  await outputOf(process.execPath, ['-e', program], { cwd: projectRoot });
  return join(output.path, output.filename);
}

/** Each builds the project, and gives the file to run. */
export const builds = {
  async tsc(project: string): Promise<string> {
    const types = ['--types', 'node', '--typeRoots', join(projectRoot, 'node_modules/@types'), '--skipLibCheck'];
    const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
    await outputOf(process.execPath, [tsc, '--outDir', 'tsc', ...types], { cwd: project });
    return join(project, 'tsc/main.js');
  },
  swc: async (project: string) => swc(project, 'swc', 'commonjs'),
  esbuildCommonJs: async (project: string) => esbuild(project, 'main.cjs', {}),
  esbuildModule: async (project: string) =>
    esbuild(project, 'main.mjs', { format: 'esm', mainFields: ['module', 'main'], banner: { js: REQUIRE_BANNER } }),
  webpack: (project: string) => webpack(project, false),
  webpackMinified: (project: string) => webpack(project, true),
};

/** Runs a built application, checks what it prints, and gives the migrations that it applied. */
export async function expectWorking(file: string, database: string): Promise<string[]> {
  const env = { CLICKHOUSE_URL: server!.url, CLICKHOUSE_DATABASE: database };
  const { applied, ...printed } = JSON.parse(await outputOf(process.execPath, [file], { cwd: temporaryFolder(), env }));
  expect(printed).toEqual({
    changes: [],
    members: [
      { id: '7', name: 'Omar' },
      { id: '1152921504606846976', name: 'Ines' },
    ],
    highest: [{ id: '1152921504606846976' }],
    refusal: 'ValidationError',
  });
  return applied;
}
