import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type * as Esbuild from 'esbuild';
import { emitMetadataInCommonJs, emitMetadataInModules } from './decorator-metadata';

type Exports = Record<string, unknown>;

const load = createRequire(__filename);
/** Jest runs modules in a registry of its own, which Node's hooks do not reach and whose `require` has no extensions. */
const isSandboxed = load.extensions['.js'] === undefined;

let ownsHooks = false;
let moduleHooks: Promise<void> | undefined;
let transformsRunning = 0;

const isTypeScript = (path: string): boolean => /\.[cm]?tsx?$/.test(path);

/** Whether Node takes a file for an ES module. */
export function isEsModule(path: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return extname(path)[1] === 'm';
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) {
      return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: string }).type === 'module';
    }
    if (folder === dirname(folder)) return false;
  }
}

/**
 * Teaches the process TypeScript, unless something has already. The hooks have no namespace, because a namespace would
 * load second copies of this package and of the entities. They stay, because a module may import more later.
 */
async function registerTypeScript(forModules: boolean): Promise<void> {
  if (load.extensions['.ts'] === undefined) {
    (load('tsx/cjs/api') as { register(): unknown }).register();
    emitMetadataInCommonJs(load.extensions);
    ownsHooks = true;
  }
  if (!ownsHooks || !forModules) return;
  // The CommonJS build of this entry point looks for its hooks in the wrong folder.
  await (moduleHooks ??= import('tsx/esm/api').then(({ register }) => {
    register();
    emitMetadataInModules();
  }));
}

function asExports(value: unknown): Exports {
  const isModule = types.isModuleNamespaceObject(value) || (value as Exports | null)?.__esModule === true;
  return isModule ? (value as Exports) : { ...(value as object), default: value };
}

async function importUrl(path: string, version?: string): Promise<Exports> {
  return (await import(pathToFileURL(path).href + (version ? `?version=${version}` : ''))) as Exports;
}

/** Runs a file outside the sandbox's cache, while what it imports still comes from there. */
async function evaluate(path: string): Promise<Exports> {
  const esbuild = load('esbuild') as typeof Esbuild;
  transformsRunning++;
  const { code } = await esbuild
    .transform(readFileSync(path, 'utf8'), {
      sourcefile: path,
      loader: isTypeScript(path) ? 'ts' : 'js',
      format: 'cjs',
      target: 'es2022',
      supported: { 'dynamic-import': false },
      define: {
        'import.meta.url': JSON.stringify(pathToFileURL(path).href),
        'import.meta.filename': JSON.stringify(path),
        'import.meta.dirname': JSON.stringify(dirname(path)),
      },
    })
    .finally(() => (--transformsRunning === 0 ? esbuild.stop() : undefined));
  const module = { exports: {} };
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- node:vm would run it outside the sandbox's globals
  const body = new Function(
    'exports',
    'require',
    'module',
    '__filename',
    '__dirname',
    `${code}\n//# sourceURL=${path}`,
  );
  body.call(module.exports, module.exports, createRequire(path), module, path, dirname(path));
  return asExports(module.exports);
}

async function importInSandbox(path: string, version?: string): Promise<Exports> {
  try {
    return version === undefined ? asExports(load(path)) : await evaluate(path);
  } catch (error) {
    const { code, message } = error as { code?: string; message?: string };
    if (code !== 'ERR_REQUIRE_ESM' && !message?.includes('Top-level await')) throw error;
    return importUrl(path, version);
  }
}

/**
 * Loads a TypeScript or JavaScript file of the application, which shares its imports with the application.
 *
 * @param version Names the file's content. With it, a file that has changed is loaded anew.
 */
export async function importUserModule(file: string, version?: string): Promise<Exports> {
  const path = realpathSync(file);
  if (isSandboxed) return importInSandbox(path, version);
  const isModule = isEsModule(path);
  if (isTypeScript(path)) await registerTypeScript(isModule);
  if (isModule) return importUrl(path, version);
  if (version !== undefined) delete load.cache[path];
  return asExports(load(path));
}
