// Compares the public API with the reports in api/, or with --update rewrites them.
const { execFileSync } = require('node:child_process');
const { rmSync } = require('node:fs');
const { join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');

const root = join(__dirname, '..');
const work = join(root, 'build', 'api-report');
const update = process.argv.includes('--update');
const ENTRY_POINTS = { core: 'index.d.ts', nestjs: 'nestjs/index.d.ts', sync: 'sync/index.d.ts' };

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
  return Extractor.invoke(config, { localBuild: update }).succeeded;
}

rmSync(work, { recursive: true, force: true });
const compile = ['-p', 'tsconfig.build.json', '--noCheck', '--emitDeclarationOnly', '--outDir', work];
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...compile], { cwd: root, stdio: 'inherit' });

const results = Object.entries(ENTRY_POINTS).map(([name, entryPoint]) => extract(name, entryPoint));
if (!results.every(Boolean)) process.exitCode = 1;
