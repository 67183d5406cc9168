import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { CompilerOptions, Node, SourceFile, TransformerFactory } from 'typescript';
import { isTypeScript } from '../module-format';
import { compilerFor, type Compiler } from './compiler';
import { optionsFor, syntaxError } from './tsconfig';

/** `sandbox` is CommonJS in which `import()` becomes `require()`. */
export type Format = 'module' | 'commonjs' | 'sandbox';

/**
 * A column that names no type: ours, or one of the ORM that a sync reads from. Other files get no metadata, because it
 * turns imports of types into imports of values, which fail in an ES module or in a circle of imports.
 */
const UNTYPED_COLUMN = /@(\w*Column|Property|PrimaryKey)\(\s*(\)|\{(?![^}]*\btype\s*:))/;

/** What decides how the code behaves. The rest of a tsconfig.json is about checks and about where the output goes. */
const KEPT_OPTIONS = [
  'experimentalDecorators',
  'strict',
  'strictNullChecks',
  'jsxFactory',
  'jsxFragmentFactory',
  'jsxImportSource',
] as const;

/** Gives a CommonJS file the `import.meta` that it was written with. */
function replaceImportMeta(ts: Compiler, path: string): TransformerFactory<SourceFile> {
  const { factory } = ts;
  const fields = Object.entries({ url: pathToFileURL(path).href, filename: path, dirname: dirname(path) });
  return (context) => (file) => {
    const visit = (node: Node): Node =>
      ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword
        ? factory.createObjectLiteralExpression(
            fields.map(([name, value]) => factory.createPropertyAssignment(name, factory.createStringLiteral(value))),
          )
        : ts.visitEachChild(node, visit, context);
    return ts.visitEachChild(file, visit, context);
  };
}

function compilerOptions(ts: Compiler, given: CompilerOptions, source: string, format: Format): CompilerOptions {
  const { ModuleKind, ScriptTarget, JsxEmit } = ts;
  const isAutomaticJsx = given.jsx === JsxEmit.ReactJSX || given.jsx === JsxEmit.ReactJSXDev;
  return {
    ...Object.fromEntries(KEPT_OPTIONS.map((name) => [name, given[name]])),
    target: ScriptTarget.ES2022,
    module: { module: ModuleKind.ESNext, commonjs: ModuleKind.Node16, sandbox: ModuleKind.CommonJS }[format],
    useDefineForClassFields:
      given.useDefineForClassFields ?? (given.target ?? ScriptTarget.ESNext) >= ScriptTarget.ES2022,
    emitDecoratorMetadata: given.emitDecoratorMetadata && UNTYPED_COLUMN.test(source),
    verbatimModuleSyntax: given.verbatimModuleSyntax && format === 'module',
    jsx: isAutomaticJsx ? JsxEmit.ReactJSX : JsxEmit.React,
    esModuleInterop: true,
    inlineSourceMap: format !== 'sandbox',
  };
}

/** A file as JavaScript that this Node runs. Its types are not checked. */
export function transpile(path: string, format: Format): string {
  const ts = compilerFor(path);
  const source = readFileSync(path, 'utf8');
  const needsMeta = format !== 'module' && source.includes('import.meta');
  const { outputText, diagnostics } = ts.transpileModule(source, {
    // TypeScript keeps a .mts or a .mjs file an ES module, whatever it is asked for.
    fileName: format === 'module' ? path : path.replace(/\.m(?=[jt]s$)/, '.c'),
    reportDiagnostics: true,
    compilerOptions: { ...compilerOptions(ts, optionsFor(path), source, format), allowJs: !isTypeScript(path) },
    transformers: { before: needsMeta ? [replaceImportMeta(ts, path)] : [] },
  });
  // TypeScript emits its best guess for a file with a syntax error.
  const fault = diagnostics?.find(({ file }) => file !== undefined);
  if (fault) throw syntaxError(ts, fault);
  return outputText;
}
