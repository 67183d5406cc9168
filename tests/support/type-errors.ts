import { join } from 'node:path';
import ts from 'typescript';
import { projectRoot } from './folders';

const ASSERTIONS = `
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  type Flat<T> = T extends Date | Uint8Array | ((...args: never[]) => unknown)
    ? T
    : T extends object ? { -readonly [K in keyof T]: Flat<T[K]> } : T;
  declare function expectType<Expected>(): <Actual>(
    value: Actual,
    ...differs: Same<Flat<Actual>, Flat<Expected>> extends true ? [] : [never]
  ) => void;
`;

export interface TypeCheckOptions {
  /** Code put before every snippet, such as imports and entities. */
  prelude?: string;
  /** Overrides of tsconfig.json, such as `{ experimentalDecorators: false }`. */
  compilerOptions?: Record<string, unknown>;
}

/**
 * Type-checks each snippet as a module of its own against src, and gives its error messages under its name.
 * A call costs seconds and a snippet little, so make one call a test file. Snippets can use
 * `expectType<Expected>()(value)`, which compiles only if the value has exactly that type, `readonly` aside.
 */
export function typeErrors<Name extends string>(
  snippets: Record<Name, string>,
  { prelude = '', compilerOptions }: TypeCheckOptions = {},
): Record<Name, string[]> {
  const names = Object.keys(snippets) as Name[];
  const pathOf = (name: Name): string => join(projectRoot, 'tests', `snippet-${names.indexOf(name)}.ts`);
  const files = new Map(names.map((name) => [pathOf(name), `${prelude}\n${snippets[name]}\nexport {};`]));
  files.set(join(projectRoot, 'tests', 'assertions.d.ts'), ASSERTIONS);

  const options = projectOptions(compilerOptions);
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);

  const entries = names.map((name) => {
    const file = program.getSourceFile(pathOf(name));
    const found = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    return [name, found.map((error) => ts.flattenDiagnosticMessageText(error.messageText, '\n'))];
  });
  return Object.fromEntries(entries) as Record<Name, string[]>;
}

function projectOptions(compilerOptions: Record<string, unknown> = {}): ts.CompilerOptions {
  const config = { extends: './tsconfig.json', compilerOptions, include: [], files: ['src/index.ts'] };
  const { options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, projectRoot);
  if (errors.length > 0) throw new Error(ts.flattenDiagnosticMessageText(errors[0].messageText, '\n'));
  return options;
}
