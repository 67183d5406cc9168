import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { ColonnadeError } from '../../index';
import type { CliContext } from '../context';
import { messageOf, UsageError } from '../errors';
import { DATA_FOLDER, ENV, FOLDER, scripts, sourceFiles } from './templates';

const MANIFEST = 'package.json';
const DATA_SOURCES = ['src/data-source', 'data-source', `${FOLDER}/data-source`].flatMap((base) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${base}.${extension}`),
);

interface Manifest {
  readonly type?: string;
  readonly scripts?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

const textOf = (path: string): string | undefined => (existsSync(path) ? readFileSync(path, 'utf8') : undefined);

function readManifest(): Manifest {
  try {
    const manifest: unknown = JSON.parse(textOf(MANIFEST)?.trim() ?? '{}');
    if (typeof manifest === 'object' && manifest !== null && !Array.isArray(manifest)) return manifest;
    throw new Error('it is not an object');
  } catch (cause) {
    throw new UsageError(`Cannot read ${MANIFEST}, so nothing was written: ${messageOf(cause)}`, { cause });
  }
}

/** Keeps the file's indentation and line ends. */
function addScripts(manifest: Manifest, added: Readonly<Record<string, string>>): void {
  const text = textOf(MANIFEST) ?? '';
  const json = JSON.stringify(
    { ...manifest, scripts: { ...manifest.scripts, ...added } },
    undefined,
    /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2,
  );
  writeFileSync(MANIFEST, `${json}\n`.replaceAll('\n', text.includes('\r\n') ? '\r\n' : '\n'));
}

/** The project's own, or else a free place. TypeORM's file has the same name as ours. */
function placeDataSource(): { path: string; exists: boolean } {
  const own = DATA_SOURCES.find((path) => textOf(path)?.includes('colonnade-orm'));
  if (own !== undefined) return { path: own, exists: true };
  return { path: `${DATA_SOURCES.some(existsSync) ? FOLDER : 'src'}/data-source.ts`, exists: false };
}

/** What is left to do by hand, because it would change a file of the user's. */
function nextSteps(manifest: Manifest, isNest: boolean): string[] {
  const has = (name: string): boolean => name in { ...manifest.dependencies, ...manifest.devDependencies };
  const url = /^\s*(?:export\s+)?CLICKHOUSE_URL\s*=\W*(.*)/m.exec(textOf('.env') ?? '')?.[1];
  const isEmbedded = url?.startsWith('embedded:') ?? true;
  const packages = ['colonnade-orm', ...(isEmbedded ? ['chdb'] : [])].filter((name) => !has(name));
  const ignored = (textOf('.gitignore') ?? '').split(/\s+/).map((line) => line.replace(/^\/|[/*]$/g, ''));
  const exposed = ['.env', ...(isEmbedded ? [DATA_FOLDER] : [])].filter((name) => !ignored.includes(name));
  return [
    packages.length > 0 && `npm install ${packages.join(' ')}`,
    url === undefined && `Add to .env: CLICKHOUSE_URL=embedded:./${DATA_FOLDER}, or the url of your server`,
    exposed.length > 0 && `Add to .gitignore: ${exposed.join(' and ')}`,
    'npm run clickhouse:generate -- start',
    'npm run clickhouse:migrate',
    isNest &&
      "Add ClickHouseModule to AppModule's imports, and load .env with ConfigModule or nest start --env-file .env",
  ].filter((step) => step !== false);
}

export function addInitCommand(program: Command, { output }: CliContext): void {
  program
    .command('init')
    .description('write a data source, a first entity and npm scripts; it overwrites nothing')
    .option('--nest', 'also write a NestJS module (default: if the project has NestJS)')
    .option('--no-nest', 'write no NestJS module')
    .action(({ nest }: { nest?: boolean }) => {
      const manifest = readManifest();
      const isNest = nest ?? '@nestjs/core' in { ...manifest.dependencies, ...manifest.devDependencies };
      const dataSource = placeDataSource();
      const sources = sourceFiles(dataSource.path, { isNest, isModule: manifest.type === 'module' });
      const files = Object.entries({
        ...(dataSource.exists ? { [dataSource.path]: '' } : sources),
        '.env': ENV,
        '.gitignore': `node_modules\n.env\n${DATA_FOLDER}\n`,
      });
      const wanted = Object.entries(scripts(dataSource.path));
      const added = Object.fromEntries(wanted.filter(([name]) => manifest.scripts?.[name] === undefined));
      const kept = files.map(([path]) => path).filter(existsSync);
      const missing = files.filter(([path]) => !kept.includes(path));
      try {
        for (const [path, text] of missing) {
          mkdirSync(dirname(path), { recursive: true });
          // .env will hold a password.
          writeFileSync(path, text, { flag: 'wx', mode: path === '.env' ? 0o600 : undefined });
        }
        if (Object.keys(added).length > 0) addScripts(manifest, added);
      } catch (cause) {
        throw new ColonnadeError(`Cannot write to ${process.cwd()}: ${messageOf(cause)}`, { cause });
      }
      const next = nextSteps(manifest, isNest && !dataSource.exists);
      const written = missing.map(([path]) => path);
      output.result({ written, kept, scripts: Object.keys(added), next }, () => {
        for (const path of written) output.line(`${output.paint('green', 'Wrote')} ${path}`);
        for (const path of kept) output.line(`${output.paint('yellow', 'Kept')}  ${path}`);
        for (const [name] of wanted) {
          output.line(
            `${name in added ? output.paint('green', 'Added') : output.paint('yellow', 'Kept ')} the script ${name}`,
          );
        }
        output.line(['', 'Next:', ...next.map((step, index) => `  ${index + 1}. ${step}`)].join('\n'));
      });
    });
}
