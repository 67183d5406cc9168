// Builds what loads users' TypeScript files. It is apart from the rest of dist, because Node's hooks thread loads it by
// its path, and because it must stay out of users' bundles.
const { copyFileSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { brotliCompressSync, constants } = require('node:zlib');
const { build, transform } = require('esbuild');

const root = join(__dirname, '..');
const folder = join(root, 'dist/loader/typescript');

/** The best qualities take ten times as long, for a tenth less. */
const BROTLI_QUALITY = 8;

/** For projects that have no TypeScript of their own, as in production. src/loader/typescript/compiler.ts reads it. */
async function shipCompiler() {
  const { code } = await transform(readFileSync(require.resolve('typescript'), 'utf8'), {
    minify: true,
    target: 'node20',
  });
  const params = { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY };
  writeFileSync(join(folder, 'compiler.js.br'), brotliCompressSync(code, { params }));
  copyFileSync(require.resolve('typescript/LICENSE.txt'), join(folder, 'LICENSE.txt'));
}

async function bundleLoader() {
  await build({
    absWorkingDir: root,
    entryPoints: ['src/loader/typescript/hooks.ts'],
    outdir: folder,
    tsconfig: 'tsconfig.build.json',
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
  });
  await shipCompiler();
}

module.exports = { bundleLoader };
