import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import { isEsModule } from '../../loader/module-format';
import type { IndexMigrationsOptions, MigrationIndex } from '../options';
import { listFiles, type MigrationFile, type MigrationFolder } from './folders';
import { readText } from './text';

const HEADER = '// Written by `colonnade migration:index`. Run that again after a change in this folder.';
const LANGUAGES = ['ts', 'js'] as const;

/** The two line separators of Unicode are legal in a literal, and confuse editors. */
const literal = (text: string): string =>
  JSON.stringify(text).replace(/[\u2028\u2029]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);

const portable = (from: string, to: string): string => relative(from, to).split(sep).join('/');

const contentOf = (path: string): string | undefined =>
  existsSync(path)
    ? readFileSync(path, 'utf8')
        .replace(/^\uFEFF/, '')
        .replaceAll('\r\n', '\n')
    : undefined;

function sqlField(name: string, path: string): string[] {
  const lines = readText(path).split('\n');
  return [`      ${name}: [`, ...lines.map((line) => `        ${literal(line)},`), String.raw`      ].join("\n"),`];
}

/** Node's ES modules need the extension that the file has once it is compiled. CommonJS resolvers find it themselves. */
function specifierOf(file: MigrationFile, folder: string, isModule: boolean): string {
  const path = `./${portable(folder, file.path)}`;
  return isModule ? path.replace(/ts$/, 'js') : path.replace(/\.[jt]s$/, '').replace(/(?<=\.[cm])ts$/, 'js');
}

function sourceOf(folder: MigrationFolder, path: string, files: readonly MigrationFile[]): string {
  const isModule = isEsModule(path);
  const usesImport = isModule || path.endsWith('.ts');
  const imports = files.flatMap((file, index) => {
    if (file.language === 'sql') return [];
    const [name, from] = [`migration${index + 1}`, literal(specifierOf(file, folder.path, isModule))];
    return [usesImport ? `import * as ${name} from ${from};` : `const ${name} = require(${from});`];
  });
  const entries = files.flatMap(({ stem, language, path: upPath, downPath }, index) => {
    if (language !== 'sql') return [`    ${literal(stem)}: migration${index + 1},`];
    return [
      `    ${literal(stem)}: {`,
      ...sqlField('up', upPath),
      ...(downPath ? sqlField('down', downPath) : []),
      '    },',
    ];
  });
  return [
    HEADER,
    usesImport
      ? 'import { defineMigrations } from "colonnade-orm";'
      : 'const { defineMigrations } = require("colonnade-orm");',
    ...imports,
    '',
    '// prettier-ignore',
    `${usesImport ? 'export default' : 'module.exports ='} defineMigrations(`,
    '  {',
    ...entries,
    '  },',
    `  { folder: ${literal(portable('.', folder.path) || '.')} },`,
    ');',
    '',
  ].join('\n');
}

/** Formatters change a file's quotes and spacing, which leaves the list as it is. */
function isSame(a: string | undefined, b: string): boolean {
  const plain = (text: string): string => text.replace(/^(import|const) .*/gm, (line) => line.replace(/['";]/g, ''));
  return a !== undefined && plain(a) === plain(b);
}

/** The language of the index that `migration:index` has written to a folder, if it has. */
export function languageOfIndex({ path }: MigrationFolder): 'ts' | 'js' | undefined {
  return LANGUAGES.find((language) => contentOf(join(path, `index.${language}`))?.startsWith(HEADER));
}

/** Lists a folder's migrations in a module of that folder, so that a bundler takes them along. */
export function writeIndex(folder: MigrationFolder, options: IndexMigrationsOptions = {}): MigrationIndex {
  const files = listFiles(folder);
  const has = (wanted: string): boolean => files.some((file) => file.language === wanted);
  const { language = languageOfIndex(folder) ?? (has('js') && !has('ts') ? 'js' : 'ts') } = options;
  if (!LANGUAGES.includes(language)) throw new MigrationError(`The language is ts or js, not ${show(language)}.`);
  const path = join(folder.path, `index.${language}`);
  const [present, source] = [contentOf(path), sourceOf(folder, path, files)];
  if (present !== undefined && !present.startsWith(HEADER)) {
    throw new MigrationError(`${path} was not written by migration:index, so it is left alone. Rename or remove it.`);
  }
  const changed = !isSame(present, source);
  try {
    if (changed && !options.dryRun) writeFileSync(path, source);
  } catch (cause) {
    throw new MigrationError(`Cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
  return { path, source, changed };
}
