const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');
const cycles = require('./scripts/cycle-rule');
const layering = require('./scripts/layering-rule');

module.exports = defineConfig(
  { ignores: ['**/dist', 'coverage', 'build'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'max-lines': ['error', { max: 300, skipBlankLines: true, skipComments: true }],
      'no-warning-comments': 'error',
    },
  },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_$', ignoreRestSiblings: true },
      ],
    },
  },
  {
    // Rules that need types cost a compilation, so they run on the code that ships.
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { project: 'tsconfig.build.json', tsconfigRootDir: __dirname } },
    plugins: { colonnade: { rules: { cycles, layering } } },
    rules: {
      'colonnade/cycles': 'error',
      'colonnade/layering': 'error',
      // `async` without `await` turns a throw into a rejection, as callers of a promise expect.
      '@typescript-eslint/require-await': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': ['error', { allowThrowingUnknown: true }],
    },
  },
  {
    files: ['tests/**/*.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'MemberExpression[object.name=/^(describe|it$|test$)/][property.name="only"]',
          message: 'A focused test hides the others.',
        },
      ],
    },
  },
);
