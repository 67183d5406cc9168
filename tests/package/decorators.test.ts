import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from '@swc/core';
import { transform } from 'esbuild';
import ts from 'typescript';
import { BUILD_TIMEOUT_MS, linkedProject } from '../support/package';
import { outputOf } from '../support/run';

interface Mode {
  experimentalDecorators: boolean;
  useDefineForClassFields: boolean;
}

const source = readFileSync(join(__dirname, 'fixtures/decorated.ts'), 'utf8');

const compilers: Record<string, (mode: Mode) => string | Promise<string>> = {
  tsc: (mode) =>
    ts.transpileModule(source, {
      compilerOptions: { ...mode, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS },
    }).outputText,
  SWC: ({ experimentalDecorators, useDefineForClassFields }) =>
    transformSync(source, {
      swcrc: false,
      module: { type: 'commonjs' },
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: {
          useDefineForClassFields,
          ...(experimentalDecorators ? { legacyDecorator: true } : { decoratorVersion: '2022-03' }),
        },
      },
    }).code,
  esbuild: async (compilerOptions) =>
    (await transform(source, { loader: 'ts', format: 'cjs', target: 'es2022', tsconfigRaw: { compilerOptions } })).code,
};

const cases = Object.keys(compilers).flatMap((compiler) =>
  ['legacy', 'standard'].flatMap((decorators) => [true, false].map((define) => ({ compiler, decorators, define }))),
);

// One process runs every build, since starting the engine costs more than all of them.
const RUN_ALL = `(async () => {
  const results = [];
  for (let n = 0; n < ${cases.length}; n++) {
    try {
      results.push(await require('./build-' + n + '.js').observe('build_' + n));
    } catch (error) {
      results.push({ error: error.stack });
    }
  }
  console.log(JSON.stringify(results));
})()`;

let observed: unknown[];

beforeAll(async () => {
  const files: Record<string, string> = { 'main.js': RUN_ALL };
  for (const [n, { compiler, decorators, define }] of cases.entries()) {
    const mode = { experimentalDecorators: decorators === 'legacy', useDefineForClassFields: define };
    files[`build-${n}.js`] = await compilers[compiler](mode);
  }
  observed = JSON.parse(await outputOf(process.execPath, ['main.js'], { cwd: await linkedProject(files) }));
}, BUILD_TIMEOUT_MS);

it.each(cases)('$decorators decorators work under $compiler with useDefineForClassFields $define', (build) => {
  expect(observed[cases.indexOf(build)]).toEqual({
    visit: [true, '1', 300, '/home', 4, true],
    reading: '{"level":3}',
    validates: [true, true, true],
    visitSql: expect.stringMatching(/^(?=.*`score` UInt16.*page_path)(?=.*by_score)(?=.*scored).*MergeTree/s),
    siblingSql: expect.stringMatching(/^(?!.*(page_path|by_score)).*`score` UInt8.*MergeTree/s),
  });
});
