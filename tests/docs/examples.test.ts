import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { globSync } from 'tinyglobby';
import ts from 'typescript';
import { projectRoot } from '../support/folders';
import { BUILD_TIMEOUT_MS, linkedProject } from '../support/package';
import { exampleFiles, linkedFiles, PROGRAM } from './page';
import { COMPILED_PROGRAM, PageRunner } from './page-runner';

const compilerOptions = {
  target: 'es2022',
  lib: ['es2023', 'esnext.disposable'],
  module: 'esnext',
  moduleResolution: 'bundler',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  skipLibCheck: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

const CHECK_ONLY = /\/check-\d+\.ts$/;
const pages = globSync(['README.md', 'docs/**/*.md'], { cwd: projectRoot }).sort();
const read = (page: string): string => readFileSync(join(projectRoot, page), 'utf8');

describe('the examples', () => {
  const projects = new Map<string, { folder: string; sources: string[] } | Error>();
  const shared = new PageRunner();
  let program: ts.Program;
  afterAll(() => shared.stop());

  beforeAll(async () => {
    const root = await linkedProject();
    for (const page of pages) projects.set(page, await writeProject(page).catch((error: Error) => error));
    const sources = [...projects.values()].flatMap((project) => ('sources' in project ? project.sources : []));
    const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, root);
    // Packages' types are parsed once for all pages. A file is checked only when its page's test asks.
    const host = { ...ts.createCompilerHost(options), jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors };
    program = ts.createProgram(sources, options, host);
  }, BUILD_TIMEOUT_MS);

  // tutorial.test.ts follows the tutorial, whose files need those that its commands write.
  it.each(pages.filter((page) => page !== 'docs/getting-started.md'))('of %s compile and run', async (page) => {
    const project = projects.get(page)!;
    if (!('sources' in project)) throw project;
    expect(project.sources.flatMap((source) => typeErrorsIn(source, page))).toEqual([]);

    const main = program.getSourceFile(join(project.folder, PROGRAM));
    if (!main) return;
    // tsc compiles the program because tsx emits no decorator metadata.
    program.emit(main, (_, code) => writeFileSync(join(project.folder, COMPILED_PROGRAM), code));
    if (project.sources.every((source) => source === main.fileName || CHECK_ONLY.test(source))) {
      return shared.run(project.folder);
    }
    // tsx loads the files that the program imports, and keeps to the tsconfig.json of the folder where it starts.
    const own = new PageRunner(['--import', 'tsx']);
    await own.run(project.folder).finally(() => own.stop());
  });

  function typeErrorsIn(source: string, page: string): string[] {
    const file = program.getSourceFile(source)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => {
      const { line } = file.getLineAndCharacterOfPosition(error.start ?? 0);
      return `${page}:${line + 1}: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`;
    });
  }
});

it('links only to files that exist', () => {
  const targets = [...pages, 'CONTRIBUTING.md'].flatMap((page) =>
    linkedFiles(read(page)).map((link) => ({ page, path: join(projectRoot, dirname(page), link) })),
  );
  const broken = targets.filter(({ path }) => !existsSync(path));
  expect(broken.map(({ page, path }) => `${page}: ${relative(projectRoot, path)}`)).toEqual([]);
});

async function writeProject(page: string): Promise<{ folder: string; sources: string[] }> {
  const files = exampleFiles(read(page));
  const folder = await linkedProject({
    'package.json': JSON.stringify({ type: 'module' }),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    ...files,
  });
  const sources = Object.keys(files).filter((name) => /\.[cm]?ts$/.test(name));
  return { folder, sources: sources.map((name) => join(folder, name)) };
}
