import { isBuiltin } from 'node:module';
import { isAbsolute } from 'node:path';
import { isTypeScript } from '../module-format';
import { compilerFor, isLoadingCompiler } from './compiler';
import { optionsFor } from './tsconfig';

const DECLARATION = /\.d\.([^./]+\.)?[cm]?ts$/;
const NOT_FOUND = /^(ERR_)?MODULE_NOT_FOUND$|^ERR_UNSUPPORTED_DIR_IMPORT$|^ERR_PACKAGE_IMPORT_NOT_DEFINED$/;

/** One import, as a hook sees it. */
export interface Request {
  readonly specifier: string;
  /** The path of the importing file. */
  readonly parent: string | undefined;
  readonly isModule: boolean;
}

export function isInstalled(path: string): boolean {
  return /[\\/]node_modules([\\/]|$)/.test(path);
}

const isPath = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier) || isAbsolute(specifier);

function resolveAsTypeScript({ specifier, isModule }: Request, parent: string, seesPackages: boolean) {
  if (isLoadingCompiler()) return undefined;
  const ts = compilerFor(parent);
  const { paths, baseUrl, pathsBasePath, rootDirs } = optionsFor(parent);
  const options = {
    ...{ paths, baseUrl, pathsBasePath, rootDirs },
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    customConditions: ['node'],
    allowJs: true,
    resolveJsonModule: true,
    // Without `paths`, a package's own name and its `imports` are Node's to resolve, and so are installed packages.
    resolvePackageJsonExports: seesPackages,
    resolvePackageJsonImports: seesPackages,
  };
  const isHidden = (path: string): boolean =>
    DECLARATION.test(path) || (!seesPackages && !isPath(specifier) && isInstalled(path));
  const host = { ...ts.sys, fileExists: (path: string) => !isHidden(path) && ts.sys.fileExists(path) };
  const mode = isModule ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS;
  return ts.resolveModuleName(specifier, parent, options, host, undefined, undefined, mode).resolvedModule
    ?.resolvedFileName;
}

/** The file that a TypeScript file means by a path or by one of `paths`: `./a.js` and `./a` are both `./a.ts`. */
export function resolveFirst(request: Request): string | undefined {
  const { specifier, parent } = request;
  const isOurs = parent !== undefined && isTypeScript(parent) && !isBuiltin(specifier);
  return isOurs ? resolveAsTypeScript(request, parent, false) : undefined;
}

/** A second try at what Node did not find. Throws Node's error if that fails too. */
export function resolveAfter(error: unknown, request: Request): string {
  const { parent } = request;
  const isOurs = parent !== undefined && (isTypeScript(parent) || !isInstalled(parent));
  const isNotFound = NOT_FOUND.test((error as NodeJS.ErrnoException).code ?? '');
  const path = isOurs && isNotFound ? resolveAsTypeScript(request, parent, true) : undefined;
  if (path === undefined) throw error;
  return path;
}
