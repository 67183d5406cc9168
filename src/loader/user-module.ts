import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { isEsModule, isTypeScript, OWN_HOOK } from './module-format';
import type * as Hooks from './typescript/hooks';

type Exports = Record<string, unknown>;

/**
 * The hooks and their compiler are found when they are first needed, in a way that bundlers do not follow, so that they
 * stay out of applications' bundles. A bundle finds them in the package beside the user's file.
 */
function loadHooks(userFile: string): typeof Hooks {
  const ownFile = typeof __filename === 'string' ? __filename : userFile;
  const inPackage = (from: string): string =>
    join(dirname(createRequire(from).resolve('colonnade-orm/package.json')), 'dist/loader/typescript/hooks.js');
  const places = [
    () => createRequire(ownFile).resolve('../loader/typescript/hooks'),
    () => inPackage(ownFile),
    () => inPackage(userFile),
  ];
  for (const place of places) {
    let path: string;
    try {
      path = place();
    } catch {
      continue;
    }
    return createRequire(path)(path) as typeof Hooks;
  }
  throw new Error(
    'TypeScript cannot be loaded from a bundle that has no colonnade-orm installed beside it. ' +
      'Import the entities, and list the migrations with `colonnade migration:index`.',
  );
}

function asExports(value: unknown): Exports {
  const isModule = types.isModuleNamespaceObject(value) || (value as Exports | null)?.__esModule === true;
  return isModule ? (value as Exports) : { ...(value as object), default: value };
}

async function importUrl(path: string, version?: string): Promise<Exports> {
  const url = pathToFileURL(path).href + (version ? `?version=${version}` : '');
  return (await import(/* webpackIgnore: true */ url)) as Exports;
}

/** Runs a file outside the sandbox's cache, while what it imports still comes from there. */
function evaluate(path: string): unknown {
  const code = loadHooks(path).transpile(path, 'sandbox');
  const module = { exports: {} };
  const parameters = ['exports', 'require', 'module', '__filename', '__dirname'];
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- node:vm would run it outside the sandbox's globals
  const body = new Function(...parameters, `${code}\n//# sourceURL=${path}`);
  body.call(module.exports, module.exports, createRequire(path), module, path, dirname(path));
  return module.exports;
}

async function importInSandbox(path: string, version?: string): Promise<Exports> {
  try {
    return asExports(version === undefined ? createRequire(path)(path) : evaluate(path));
  } catch (error) {
    const { code, message } = error as { code?: string; message?: string };
    if (code !== 'ERR_REQUIRE_ESM' && !message?.includes('await is only valid')) throw error;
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
  const load = createRequire(path);
  // Jest runs modules in a registry of its own, which Node's hooks do not reach and whose `require` has no extensions.
  if (load.extensions['.js'] === undefined) return importInSandbox(path, version);
  const isModule = isEsModule(path);
  // A process that runs under tsx or ts-node knows TypeScript already.
  const hook = load.extensions['.ts'];
  if (isTypeScript(path) && (hook === undefined || OWN_HOOK in hook)) loadHooks(path).registerHooks(isModule);
  if (isModule) return importUrl(path, version);
  if (version !== undefined) delete load.cache[path];
  return asExports(load(path));
}
