import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { brotliDecompressSync } from 'node:zlib';
import type * as TypeScript from 'typescript';

export type Compiler = typeof TypeScript;

let compiler: Compiler | undefined;
let isLoading = false;

/** TypeScript 4 lacks standard decorators, and 7 has no compiler that JavaScript can call. */
function installedFor(path: string): Compiler | undefined {
  try {
    const installed = createRequire(path)('typescript') as Compiler;
    return 'transpileModule' in installed && Number.parseInt(installed.version) >= 5 ? installed : undefined;
  } catch {
    // The copy that comes with the package does the same work.
    return undefined;
  }
}

/** scripts/bundle-loader.js puts it there. As a dependency it would take 23 MB, and this way it takes one. */
function shipped(): Compiler {
  const path = join(__dirname, 'compiler.js.br');
  const source = brotliDecompressSync(readFileSync(path)).toString();
  const module = { exports: {} };
  const body = compileFunction(source, ['module', 'require', '__filename', '__dirname'], { filename: path });
  body.call(undefined, module, createRequire(path), path, __dirname);
  return module.exports as Compiler;
}

/** The TypeScript of the first project that asks, so that its files compile as in its build, or else our own copy. */
export function compilerFor(path: string): Compiler {
  try {
    isLoading = true;
    return (compiler ??= installedFor(path) ?? installedFor(__filename) ?? shipped());
  } finally {
    isLoading = false;
  }
}

/** The compiler's own imports pass through the hooks, which cannot use it yet. */
export function isLoadingCompiler(): boolean {
  return isLoading;
}
