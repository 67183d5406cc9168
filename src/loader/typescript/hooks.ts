// Teaches Node TypeScript. The files go through Node's own loaders and caches, so the application, its migrations and
// the CLI share one copy of each entity and of this package. The hooks stay, because a module may import more later.
import { readFileSync } from 'node:fs';
import Module, { createRequire, register, type LoadHook, type ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isEsModule, isTypeScript, OWN_HOOK } from '../module-format';
import { isInstalled, resolveAfter, resolveFirst } from './resolution';
import { transpile } from './transpile';

export { transpile };

/** The parts of the CommonJS loader that every such hook relies on, and that Node leaves undocumented. */
interface CommonJsLoader {
  _resolveFilename: (specifier: string, parent?: { filename?: string | null }, ...rest: unknown[]) => string;
}
type CompilingModule = NodeJS.Module & { _compile(code: string, path: string): void };

const MODULE_SYNTAX = /^(import\s+[\w{*'"]|export\s+[\w{*])/m;

let hasModuleHooks = false;

const pathOf = (url: string | undefined): string | undefined =>
  url?.startsWith('file:') ? fileURLToPath(url) : undefined;

/** Node calls this for each import of an ES module, on a thread of its own. */
export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const request = { specifier, parent: pathOf(context.parentURL), isModule: true };
  let path = resolveFirst(request);
  let resolved;
  try {
    resolved = await nextResolve(path === undefined ? specifier : pathToFileURL(path).href, context);
  } catch (error) {
    path = resolveAfter(error, request);
    resolved = await nextResolve(pathToFileURL(path).href, context);
  }
  // TypeScript lets a file import JSON without saying so.
  const isJson = resolved.url.endsWith('.json') && isTypeScript(request.parent ?? '');
  return isJson ? { ...resolved, importAttributes: { type: 'json' } } : resolved;
};

/** Node calls this for each ES module, on the same thread. */
export const load: LoadHook = (url, context, nextLoad) => {
  const path = pathOf(url);
  if (path === undefined || !isTypeScript(path)) return nextLoad(url, context);
  const format = isEsModule(path) ? 'module' : 'commonjs';
  return { format, source: transpile(path, format), shortCircuit: true };
};

function hookCommonJs(extensions: NodeJS.RequireExtensions): void {
  const compile = (module: NodeJS.Module, path: string): void =>
    (module as CompilingModule)._compile(transpile(path, 'commonjs'), path);
  for (const extension of ['.ts', '.tsx', '.cts', '.mts']) {
    extensions[extension] = Object.assign(compile, { [OWN_HOOK]: true });
  }

  // With allowJs, a CommonJS project has JavaScript files that are written with `import`.
  const loadJavaScript = extensions['.js'];
  extensions['.js'] = (module, path): unknown => {
    const isCommonJs = path.endsWith('.js') && !isInstalled(path) && !isEsModule(path);
    const load = isCommonJs && MODULE_SYNTAX.test(readFileSync(path, 'utf8')) ? compile : loadJavaScript;
    return load(module, path);
  };

  const loader = Module as unknown as CommonJsLoader;
  const resolveAsNode = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (specifier, parent, ...rest) => {
    const request = { specifier, parent: parent?.filename ?? undefined, isModule: false };
    try {
      return resolveAsNode(resolveFirst(request) ?? specifier, parent, ...rest);
    } catch (error) {
      return resolveAsNode(resolveAfter(error, request), parent, ...rest);
    }
  };
  process.setSourceMapsEnabled(true);
}

/** Safe to repeat. The hooks for ES modules cost a thread, so they wait until one is loaded. */
export function registerHooks(forModules: boolean): void {
  const { extensions } = createRequire(__filename);
  if (extensions['.ts'] === undefined) hookCommonJs(extensions);
  if (!forModules || hasModuleHooks) return;
  hasModuleHooks = true;
  register(pathToFileURL(__filename));
}
