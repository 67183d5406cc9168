const { existsSync, readFileSync, statSync } = require('node:fs');
const { dirname, join, relative, resolve } = require('node:path');
const { preProcessFile } = require('typescript');
const { onImports } = require('./import-listeners');

const SOURCE = join(__dirname, '..', 'src');

const importsByFile = new Map();

function fileOf(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(importer), specifier).replace(/\.js$/, '');
  return [`${path}.ts`, join(path, 'index.ts')].find((file) => existsSync(file));
}

/** Imports of types count too: a circle of them ties files together as much for a reader. */
function importsOf(file) {
  const { mtimeMs } = statSync(file);
  if (importsByFile.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = preProcessFile(readFileSync(file, 'utf8'), true, true);
    const files = importedFiles.flatMap(({ fileName }) => fileOf(file, fileName) ?? []);
    importsByFile.set(file, { mtimeMs, files });
  }
  return importsByFile.get(file).files;
}

/** The shortest chain of imports from one file to another. */
function chainBetween(start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === end) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
module.exports = {
  meta: { type: 'problem', docs: { description: 'Keep files from importing one another in a circle' }, schema: [] },
  create: (context) =>
    onImports((node, specifier) => {
      const imported = fileOf(context.filename, specifier);
      const chain = imported && chainBetween(imported, context.filename);
      if (!chain) return;
      const names = [context.filename, ...chain].map((file) => relative(SOURCE, file));
      context.report({ node, message: `These files import one another in a circle: ${names.join(' → ')}.` });
    }),
};
