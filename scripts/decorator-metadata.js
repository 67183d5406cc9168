// `tsx -r` hook for the NestJS example. Nest injects by `design:paramtypes`, which tsx does not emit,
// so SWC compiles the examples while tsx resolves imports and compiles the rest.
const { readFileSync } = require('node:fs');
const { join, sep } = require('node:path');
const { transformSync } = require('@swc/core');
const swcOptions = require('./swc-options');

const examples = join(__dirname, '..', 'examples') + sep;
const loadWithTsx = require.extensions['.ts'];

require.extensions['.ts'] = (module, filename) => {
  if (!filename.startsWith(examples)) return loadWithTsx(module, filename);
  const { code } = transformSync(readFileSync(filename, 'utf8'), { ...swcOptions, filename, sourceMaps: 'inline' });
  return module._compile(code, filename);
};
