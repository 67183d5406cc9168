// Runs every test on every engine, the property tests long and with a fresh seed, and the tests too slow for CI.
const { spawnSync } = require('node:child_process');
const { randomInt } = require('node:crypto');
const { join } = require('node:path');

const root = join(__dirname, '..');
const seed = process.env.FC_SEED ?? String(randomInt(2 ** 31));
const filters = process.argv.slice(2);

console.log(`To repeat this run: FC_SEED=${seed} npm run test:deep`);
const { status } = spawnSync(process.execPath, [require.resolve('jest/bin/jest'), ...filters], {
  cwd: root,
  stdio: 'inherit',
  env: { ...process.env, FC_SEED: seed, TEST_DEEP: '1' },
});
process.exitCode = status ?? 1;
