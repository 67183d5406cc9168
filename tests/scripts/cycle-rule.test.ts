import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter, type Rule } from 'eslint';
import { parser } from 'typescript-eslint';
import { temporaryFolder } from '../support/folders';

const cycles = jest.requireActual<Rule.RuleModule>('../../scripts/cycle-rule');

function complaints(files: Record<string, string>): string[] {
  const cwd = temporaryFolder(files);
  const config: Linter.Config = {
    files: ['**/*.ts'],
    languageOptions: { parser },
    plugins: { colonnade: { rules: { cycles } } },
    rules: { 'colonnade/cycles': 'error' },
  };
  const file = join(cwd, 'a.ts');
  return new Linter({ cwd }).verify(readFileSync(file, 'utf8'), config, file).map(({ message }) => message);
}

it('allows two ways to one file', () => {
  expect(complaints({ 'a.ts': "import './b'; import './c';", 'b.ts': "import './c';", 'c.ts': '' })).toEqual([]);
});

it.each(["import type { A } from '../a';", "export * from '../a.js';", "const a = () => require('../a');"])(
  'finds a circle that closes with %s',
  (closing) => {
    const files = { 'a.ts': "import './b';", 'b.ts': "import './c';", 'c/index.ts': closing };
    expect(complaints(files)).toEqual([expect.stringMatching(/circle: .*a\.ts → .*b\.ts → .*index\.ts → .*a\.ts/)]);
  },
);
