// Compares the public API with the reports in api/, or with --update rewrites them.
const { execFileSync } = require('node:child_process');
const { readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');

const root = join(__dirname, '..');
const work = join(root, 'build', 'api-report');
const update = process.argv.includes('--update');
const ENTRY_POINTS = {
  core: 'index.d.ts',
  sync: 'sync/index.d.ts',
  nestjs: 'nestjs/index.d.ts',
  testing: 'testing/index.d.ts',
};

/** What the entry points so far export. A later one may name these without exporting them again. */
const exported = new Set();

function excuseExported(message) {
  const symbol = /The symbol "(\w+)" needs to be exported/.exec(message.text)?.[1];
  if (exported.has(symbol)) message.logLevel = 'none';
}

function extract(name, entryPoint) {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(work, entryPoint),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: { extends: './tsconfig.build.json', include: [], files: [join(work, entryPoint)] },
      },
      apiReport: { enabled: true, reportFileName: name, reportFolder: join(root, 'api'), reportTempFolder: work },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: {
          default: { logLevel: 'none' },
          'ae-forgotten-export': { logLevel: 'error' },
        },
      },
    },
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: update, messageCallback: excuseExported });
  const report = readFileSync(join(work, `${name}.api.md`), 'utf8');
  for (const [, symbol] of report.matchAll(/^export (?:abstract )?\w+ (\w+)/gm)) exported.add(symbol);
  return succeeded;
}

rmSync(work, { recursive: true, force: true });
const compile = ['-p', 'tsconfig.build.json', '--noCheck', '--emitDeclarationOnly', '--outDir', work];
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...compile], { cwd: root, stdio: 'inherit' });

const results = Object.entries(ENTRY_POINTS).map(([name, entryPoint]) => extract(name, entryPoint));
if (!results.every(Boolean)) process.exitCode = 1;
