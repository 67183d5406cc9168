// Runs before the commands in the README, so that each works alone on a fresh clone and after a pull.
const { execSync } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { packages } = require('../package-lock.json');
const { dependencies, devDependencies } = require('../package.json');

const root = join(__dirname, '..');

function isInstalled(name) {
  const manifest = join(root, 'node_modules', name, 'package.json');
  const locked = packages[`node_modules/${name}`]?.version;
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === locked;
}

if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  console.log('Installing dependencies. The embedded ClickHouse is large, so this takes a minute or two.');
  execSync('npm install --include=dev --include=optional --no-audit --no-fund', { cwd: root, stdio: 'inherit' });
}
