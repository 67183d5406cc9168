// Compiles src into an emptied dist. Types are checked by `npm run typecheck`, so that installs from git stay quick.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');

const root = join(__dirname, '..');
const stamp = join(root, 'build', 'dist.sha256');

function filesIn(folder) {
  if (!existsSync(join(root, folder))) return [];
  const paths = readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(join(root, path)).isFile()).sort();
}

/** Covers the output as well as the input, so that a damaged dist is built again. */
function fingerprint() {
  const hash = createHash('sha256').update(require('typescript/package.json').version);
  const settings = [
    'package.json',
    'tsconfig.json',
    'tsconfig.build.json',
    'scripts/bundle.js',
    'scripts/bundle-loader.js',
  ];
  for (const path of [...settings, ...filesIn('src'), ...filesIn('dist')]) {
    hash.update(`\0${path}\0`).update(readFileSync(join(root, path)));
  }
  return hash.digest('hex');
}

/** The compiler writes a declaration for every file. Only those that an entry point leads to are of any use. */
function removePrivateDeclarations() {
  const { preProcessFile } = require('typescript');
  const entries = Object.values(require('../package.json').exports).flatMap(({ types }) => types ?? []);
  const reached = new Set(entries.map((path) => join(root, path)));
  for (const file of reached) {
    for (const { fileName } of preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
      const path = join(dirname(file), fileName.replace(/\.js$/, ''));
      const found = fileName.startsWith('.') && [`${path}.d.ts`, join(path, 'index.d.ts')].find(existsSync);
      if (found) reached.add(found);
    }
  }
  for (const path of filesIn('dist')) if (!reached.has(join(root, path))) rmSync(join(root, path));
}

async function build() {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  const tsc = [
    require.resolve('typescript/bin/tsc'),
    '-p',
    'tsconfig.build.json',
    '--noCheck',
    '--emitDeclarationOnly',
  ];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: 'inherit' });
  removePrivateDeclarations();
  await require('./bundle').bundle();
  await require('./bundle-loader').bundleLoader();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, fingerprint());
}

// npm runs `prepare` for every install and pack, and twice for an install from git.
if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== fingerprint()) void build();
