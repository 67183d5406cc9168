// Joins the core into dist/index.js, because most of the time to load it went on finding and reading its files.
const { readdirSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { build } = require('esbuild');
const { bundleLoader } = require('./bundle-loader');

const root = join(__dirname, '..');

/** The CLI imports these too. */
const SEPARATE = ['loader/user-module.js', 'loader/module-format.js'];
const ENTRY_FOLDERS = ['cli', 'nestjs', 'sync', 'testing'];

/** esbuild calls a class that refers to itself `_Name`. Its `keepNames` would mend that, but slows every closure. */
function withClassNames(code) {
  const renamed = new Set(Array.from(code.matchAll(/\bclass (_[A-Z]\w*)/g), ([, name]) => name));
  return code.replace(/\b_[A-Z]\w*/g, (name) => (renamed.has(name) ? name.slice(1) : name));
}

async function bundle() {
  const { outputFiles } = await build({
    write: false,
    absWorkingDir: root,
    entryPoints: ['src/index.ts'],
    outfile: 'dist/index.js',
    tsconfig: 'tsconfig.build.json',
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'es2022',
    banner: { js: "'use strict';" },
  });
  writeFileSync(outputFiles[0].path, withClassNames(outputFiles[0].text));
  for (const path of readdirSync(join(root, 'dist'), { recursive: true })) {
    const parts = path.split(/[\\/]/);
    const isJoined = parts.length > 1 && !ENTRY_FOLDERS.includes(parts[0]) && !SEPARATE.includes(parts.join('/'));
    if (isJoined && path.endsWith('.js')) rmSync(join(root, 'dist', path));
  }
  await bundleLoader();
}

void bundle();
