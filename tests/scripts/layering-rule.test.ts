import { join } from 'node:path';
import { Linter, type Rule } from 'eslint';
import { parser } from 'typescript-eslint';
import { projectRoot } from '../support/folders';

const layering = jest.requireActual<Rule.RuleModule>('../../scripts/layering-rule');

function complaints(file: string, code: string): string[] {
  const config: Linter.Config = {
    files: ['**/*.ts'],
    languageOptions: { parser },
    plugins: { colonnade: { rules: { layering } } },
    rules: { 'colonnade/layering': 'error' },
  };
  return new Linter({ cwd: projectRoot }).verify(code, config, join(projectRoot, 'src', file)).map((m) => m.message);
}

it.each([
  ['sql/functions/dates.ts', "import { a } from '../../types/quoting'"],
  ['sql/functions/dates.ts', "import { a } from '../statement'"],
  ['index.ts', "export * from './data-source'"],
  ['sync/storages/redis.ts', "import { a } from '../..'"],
  ['cli/main.ts', "await import('../sync/index.js')"],
  ['nestjs/module.ts', "import { a } from '../sync'"],
])('lets %s say %s', (file, code) => {
  expect(complaints(file, code)).toEqual([]);
});

it.each([
  ['types/date.ts', "import { a } from '../sql/lexer'", 'may not import from src/sql'],
  ['types/date.ts', "type A = import('../sql/lexer').Token", 'may not import from src/sql'],
  ['schema/ddl.ts', "require('../index')", 'may not import from src/index'],
  ['index.ts', "export * from './nestjs'", 'may not import from src/nestjs'],
  ['sync/sync.ts', "import type { A } from '../metadata/registry'", 'built on the public API'],
  ['cli/main.ts', "import { a } from '../sync/worker'", 'built on the public API'],
  ['cli/main.ts', "import { a } from 'colonnade-orm'", 'relative path'],
])('refuses %s saying %s', (file, code, message) => {
  expect(complaints(file, code)).toEqual([expect.stringContaining(message)]);
});
