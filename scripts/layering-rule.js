const { dirname, join, relative, resolve, sep } = require('node:path');
const { onImports } = require('./import-listeners');

const SOURCE = join(__dirname, '..', 'src');

/** The core's folders. Each imports only from those before it. */
const CORE = [
  'errors',
  'types',
  'sql',
  'metadata',
  'native',
  'drivers',
  'connection',
  'query',
  'writes',
  'schema',
  'files',
  'repository',
  'loader',
  'migrations',
  'data-source',
];

/** The folders built on the public API, each with the entry points that it may import. */
const EXTENSIONS = {
  sync: ['index'],
  nestjs: ['index', 'sync/index'],
  testing: ['index'],
  cli: ['index', 'sync/index', 'testing/index'],
};

/** The CLI loads the user's files as migrations and entity globs are loaded, so that a process has one set of hooks. */
const LOADER = 'loader/user-module';

/** A module's path below src, in one spelling: `sql/statement`, `sync/index`, `index`. */
function moduleName(path) {
  const name = relative(SOURCE, path)
    .split(sep)
    .join('/')
    .replace(/\.[jt]s$/, '');
  if (name === '') return 'index';
  return CORE.includes(name) || name in EXTENSIONS ? `${name}/index` : name;
}

function layerOf(name) {
  return name.split('/')[0];
}

function problemWith(importer, imported) {
  const [from, to] = [layerOf(importer), layerOf(imported)];
  if (from === to || imported === '../package.json') return undefined;
  if (from in EXTENSIONS) {
    if (EXTENSIONS[from].includes(imported) || (from === 'cli' && imported === LOADER)) return undefined;
    const entries = EXTENSIONS[from].map((entry) => `src/${entry}.ts`).join(' or ');
    return `src/${from} is built on the public API. Import from ${entries}.`;
  }
  if (from !== 'index' && !CORE.includes(from)) return `src/${from} is no layer. Add it to scripts/layering-rule.js.`;
  const allowed = from === 'index' ? CORE : CORE.slice(0, CORE.indexOf(from));
  if (allowed.includes(to)) return undefined;
  return `src/${from} may not import from src/${to}, only from: ${allowed.join(', ') || 'itself'}.`;
}

/** @type {import('eslint').Rule.RuleModule} */
module.exports = {
  meta: { type: 'problem', docs: { description: 'Keep the imports of src within its layers' }, schema: [] },
  create: (context) =>
    onImports((node, specifier) => {
      if (/^colonnade-orm(\/|$)/.test(specifier)) {
        context.report({ node, message: 'Inside src, import by a relative path.' });
      } else if (specifier.startsWith('.')) {
        const imported = moduleName(resolve(dirname(context.filename), specifier));
        const message = problemWith(moduleName(context.filename), imported);
        if (message) context.report({ node, message });
      }
    }),
};
