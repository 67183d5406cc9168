import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/folders';
import { COMPILED_PROGRAM, PageRunner } from './page-runner';

const runner = new PageRunner();
const page = (code: string): string => temporaryFolder({ [COMPILED_PROGRAM]: code });
afterAll(() => runner.stop());

it('waits for work that a program did not await, in its own folder', async () => {
  const code = "import { writeFileSync } from 'node:fs'; setTimeout(() => writeFileSync('late', ''), 50);";
  for (const folder of [page(code), page(code)]) {
    await runner.run(folder);
    expect(existsSync(join(folder, 'late'))).toBe(true);
  }
});

it.each([
  ["setTimeout(() => Promise.reject(new Error('Too late')));", /ended with 1.*Too late/s],
  ['process.exitCode = 3;', /ended with 3/],
  ['await new Promise(() => {});', /ended with 13/],
])('fails %s, and goes on with the next program', async (code, message) => {
  await expect(runner.run(page(code))).rejects.toThrow(message);
  await runner.run(page(''));
});
