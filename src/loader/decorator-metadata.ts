// tsx emits no `design:type`. A file whose columns need it is compiled by the project's own TypeScript instead.
import { readFileSync } from 'node:fs';
import { createRequire, register, type LoadHook } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type * as TypeScript from 'typescript';

/** A column that names no type: ours, or one of the ORM that a sync reads from. */
const UNTYPED_COLUMN = /@(\w*Column|Property|PrimaryKey)\(\s*(\)|\{(?![^}]*\btype\s*:))/;

const optionsByConfig = new Map<string, TypeScript.CompilerOptions | undefined>();

function compilerFor(path: string): typeof TypeScript | undefined {
  try {
    const compiler = createRequire(path)('typescript') as typeof TypeScript;
    return 'transpileModule' in compiler ? compiler : undefined;
  } catch {
    // The column's own error then says to name its type.
    return undefined;
  }
}

function optionsFor(path: string, ts: typeof TypeScript): TypeScript.CompilerOptions | undefined {
  const config = process.env.TSX_TSCONFIG_PATH ?? ts.findConfigFile(dirname(path), (name) => ts.sys.fileExists(name));
  if (config === undefined) return undefined;
  if (!optionsByConfig.has(config)) {
    const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => undefined };
    optionsByConfig.set(config, ts.getParsedCommandLineOfConfigFile(config, undefined, host)?.options);
  }
  return optionsByConfig.get(config);
}

function compile(path: string, isModule: boolean): string | undefined {
  const source = readFileSync(path, 'utf8');
  const ts = UNTYPED_COLUMN.test(source) ? compilerFor(path) : undefined;
  const options = ts && optionsFor(path, ts);
  if (ts === undefined || !options?.emitDecoratorMetadata) return undefined;
  const { target, experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields, esModuleInterop } = options;
  const { strict, strictNullChecks } = options;
  const { outputText, diagnostics } = ts.transpileModule(source, {
    fileName: path,
    reportDiagnostics: true,
    compilerOptions: {
      ...{ experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields, strict, strictNullChecks },
      esModuleInterop: esModuleInterop ?? true,
      target: target ?? ts.ScriptTarget.ES2022,
      module: isModule ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
      inlineSourceMap: true,
    },
  });
  // tsx reports a syntax error, where TypeScript would emit its best guess.
  return diagnostics?.some(({ file }) => file !== undefined) ? undefined : outputText;
}

/** Node calls this for each ES module, once the file is registered. */
export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  if (loaded.format !== 'module' || !/^file:[^?]*\.m?ts(\?|$)/.test(url)) return loaded;
  return { ...loaded, source: compile(fileURLToPath(url), true) ?? loaded.source };
};

/** Call it after tsx has added its hooks for CommonJS. */
export function emitMetadataInCommonJs(extensions: NodeJS.RequireExtensions): void {
  const loadWithTsx = extensions['.ts']!;
  extensions['.ts'] = (module, path) => {
    const code = compile(path, false);
    if (code === undefined) loadWithTsx(module, path);
    else (module as NodeJS.Module & { _compile(code: string, path: string): void })._compile(code, path);
  };
}

/** Call it after tsx has added its hooks for ES modules. */
export function emitMetadataInModules(): void {
  register(pathToFileURL(__filename));
}
