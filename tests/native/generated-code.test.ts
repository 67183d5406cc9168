import { join } from 'node:path';
import { projectRoot } from '../support/folders';
import { outputOf } from '../support/run';

it('gives the same results where generating code is forbidden', async () => {
  const results = await Promise.all(
    [[], ['--disallow-code-generation-from-strings']].map(async (flags) => {
      const args = [...flags, '-r', 'tsx/cjs', join(__dirname, 'fixtures/awkward-names.ts')];
      return JSON.parse(await outputOf(process.execPath, args, { cwd: projectRoot }));
    }),
  );
  const row = { '"]; throw 1; //\u2028': 'text', toString: '7', at: 0 };
  const expected = {
    rows: [row, { ...row, at: 5 }],
    plain: [{ ['__proto__']: 1 }],
    error: expect.stringMatching(/^Awkward\.at \(row 0\)/),
  };
  expect(results).toEqual([expected, expected]);
});
