import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DefinitionError, MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { MigrationOptions } from '../options';

/** The module of a single folder. Its migrations have no prefix, so a project can add modules later. */
export const DEFAULT_MODULE = 'default';

export type Language = 'ts' | 'js' | 'sql';

export interface MigrationFolder {
  readonly module: string;
  readonly path: string;
}

export interface MigrationFile {
  readonly module: string;
  /** The file's name without its extensions. */
  readonly stem: string;
  /** The stem, after its module. */
  readonly name: string;
  readonly number: bigint;
  readonly language: Language;
  readonly path: string;
  /** The `.down.sql`, where there is one. */
  readonly downPath?: string;
}

const FILE_NAME = /^((\d+)(?:[_\-. ].*?)??)\.((?:up\.|down\.)?sql|[cm]?[jt]s)$/i;
const IGNORED = /^\.|\.(d|test|spec)\.[cm]?[jt]s$/i;

export function qualifiedName(module: string, stem: string): string {
  return module === DEFAULT_MODULE ? stem : `${module}/${stem}`;
}

function toPath(folder: unknown): string | undefined {
  const text = Object.prototype.toString.call(folder) === '[object URL]' ? (folder as URL).href : folder;
  if (typeof text !== 'string' || text === '') return undefined;
  return resolve(text.startsWith('file:') ? fileURLToPath(text) : text);
}

export function resolveFolders(option: MigrationOptions['migrations']): MigrationFolder[] {
  if (option === undefined) return [];
  const isByModule = Object.prototype.toString.call(option) === '[object Object]';
  const entries: [string, unknown][] = isByModule ? Object.entries(option) : [[DEFAULT_MODULE, option]];
  return entries.map(([module, folder]) => {
    const path = toPath(folder);
    if (path === undefined || module === '' || (typeof folder === 'string' && folder.includes('*'))) {
      throw new DefinitionError(
        `migrations takes a folder, or { module: folder }, not ${show(folder)}. Every numbered file in it is a migration.`,
      );
    }
    return { module, path };
  });
}

function namesIn({ path }: MigrationFolder, mayBeMissing: boolean): string[] {
  try {
    const names = readdirSync(path).filter((name) => !IGNORED.test(name));
    return names.filter((name) => !statSync(join(path, name), { throwIfNoEntry: false })?.isDirectory()).sort();
  } catch (cause) {
    const isMissing = (cause as NodeJS.ErrnoException).code === 'ENOENT';
    if (isMissing && mayBeMissing) return [];
    throw new MigrationError(
      isMissing
        ? `The migrations folder ${path} does not exist. Create it, or correct the migrations option, whose relative paths start at the working directory.`
        : `Cannot read the migrations folder ${path}: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** A folder's migrations in the order of their numbers. */
export function listFiles(folder: MigrationFolder, mayBeMissing = false): MigrationFile[] {
  const { module } = folder;
  const byNumber = new Map<bigint, MigrationFile>();
  const downs: [stem: string, number: bigint, path: string][] = [];
  for (const fileName of namesIn(folder, mayBeMissing)) {
    const path = join(folder.path, fileName);
    const match = FILE_NAME.exec(fileName.normalize());
    if (match === null) {
      // Other code and SQL may be there for the migrations to use. These names are meant as migrations.
      if (!/\.(up|down)\.sql$|^v?\d.*\.(sql|[cm]?[jt]s)$|^\d.*\.sql\.txt$/i.test(fileName)) continue;
      throw new MigrationError(`${path} is not named as a migration. Rename it like 0001_name.ts or 0001_name.up.sql.`);
    }
    const [stem, number, extension] = [match[1], BigInt(match[2]), match[3].toLowerCase()];
    if (extension === 'down.sql') {
      downs.push([stem, number, path]);
      continue;
    }
    const name = qualifiedName(module, stem);
    const other = byNumber.get(number);
    if (other !== undefined) {
      const fix = other.stem === stem ? 'Keep one of them.' : 'Give the one that has not been applied a new number.';
      throw new MigrationError(`Two migrations have the number ${match[2]}: ${other.path} and ${path}. ${fix}`, {
        migration: name,
      });
    }
    const language = (extension.endsWith('sql') ? 'sql' : extension.slice(-2)) as Language;
    byNumber.set(number, { module, stem, name, number, language, path });
  }
  for (const [stem, number, downPath] of downs) {
    const file = byNumber.get(number);
    if (file?.stem !== stem || file.language !== 'sql') {
      throw new MigrationError(`${downPath} has no ${stem}.up.sql beside it. Add that file, or remove this one.`);
    }
    byNumber.set(number, { ...file, downPath });
  }
  return [...byNumber.values()].sort((a, b) => (a.number < b.number ? -1 : 1));
}
