import { dirname, resolve } from 'node:path';
import type { CompilerOptions, Diagnostic } from 'typescript';
import { compilerFor, type Compiler } from './compiler';

/** Errors of the JSON itself have codes below this. Later ones, such as an unknown option, are the build's business. */
const FIRST_SEMANTIC_CODE = 2000;

const optionsByConfig = new Map<string, CompilerOptions>();

export function syntaxError(ts: Compiler, { file, start, messageText }: Diagnostic): SyntaxError {
  const at = file?.getLineAndCharacterOfPosition(start ?? 0);
  const place = file && at ? `${file.fileName}:${at.line + 1}:${at.character + 1}: ` : '';
  return new SyntaxError(place + ts.flattenDiagnosticMessageText(messageText, ' '));
}

function read(config: string, ts: Compiler): CompilerOptions {
  const fail = (diagnostic: Diagnostic): never => {
    throw syntaxError(ts, diagnostic);
  };
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: fail };
  const parsed = ts.getParsedCommandLineOfConfigFile(config, undefined, host)!;
  const fault = ts.getConfigFileParsingDiagnostics(parsed).find(({ code }) => code < FIRST_SEMANTIC_CODE);
  return fault ? fail(fault) : parsed.options;
}

/** The options of the tsconfig.json that was asked for, else of the nearest to the file or to the working directory. */
export function optionsFor(path: string): CompilerOptions {
  const ts = compilerFor(path);
  const nearest = (folder: string): string | undefined => ts.findConfigFile(folder, (name) => ts.sys.fileExists(name));
  const { COLONNADE_TSCONFIG, TSX_TSCONFIG_PATH } = process.env;
  const config = COLONNADE_TSCONFIG || TSX_TSCONFIG_PATH || nearest(dirname(path)) || nearest(process.cwd());
  if (config === undefined) return {};
  if (!optionsByConfig.has(config)) optionsByConfig.set(config, read(resolve(config), ts));
  return optionsByConfig.get(config)!;
}
