// Runs every property test long and with a fresh seed, and the tests that are too slow for CI.
const { spawnSync } = require('node:child_process');
const { randomInt } = require('node:crypto');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
const seed = process.env.FC_SEED ?? String(randomInt(2 ** 31));
const filters = process.argv.slice(2);

const isDeep = (file) =>
  /\.(deep|property)\.test\.ts$/.test(file) ||
  (file.endsWith('.test.ts') && readFileSync(join(root, file), 'utf8').includes("from 'fast-check'"));
const files = readdirSync(join(root, 'tests'), { recursive: true })
  .map((file) => join('tests', file))
  .filter((file) => isDeep(file) && (filters.length === 0 || filters.some((filter) => file.includes(filter))));
if (files.length === 0) throw new Error(`No property test or deep test has ${filters.join(' or ')} in its path.`);

console.log(`To repeat this run: FC_SEED=${seed} npm run test:deep`);
const { status } = spawnSync(process.execPath, [require.resolve('jest/bin/jest'), '--runTestsByPath', ...files], {
  cwd: root,
  stdio: 'inherit',
  env: { ...process.env, FC_SEED: seed, TEST_DEEP: '1' },
});
process.exitCode = status ?? 1;
