import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DefinitionError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { MigrationOptions } from '../options';
import type { MigrationList } from './list';
import { isMigrationName, scanFolder, sortFiles, type FoundFile } from './scan';
import { versionOf } from './version';

export type { Language } from './scan';

/** The module of a single folder. Its migrations have no prefix, so a project can add modules later. */
export const DEFAULT_MODULE = 'default';

export interface MigrationFolder {
  readonly module: string;
  readonly path: string;
}

/** Where a module's migrations come from. A list may name the folder that it was made of. */
export type MigrationSource =
  | (MigrationFolder & { readonly list?: undefined })
  | { readonly module: string; readonly path?: string; readonly list: MigrationList };

export interface MigrationFile extends FoundFile {
  readonly module: string;
  /** The stem, after its module. */
  readonly name: string;
  /** The migration itself, where it comes from a list. `path` is then only for messages. */
  readonly listed?: Readonly<Record<string, unknown>>;
}

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice('[object '.length, -1);

export function qualifiedName(module: string, stem: string): string {
  return module === DEFAULT_MODULE ? stem : `${module}/${stem}`;
}

function toPath(folder: unknown): string {
  const text = tagOf(folder) === 'URL' ? (folder as URL).href : folder;
  if (typeof text !== 'string' || text === '' || (text === folder && text.includes('*'))) {
    throw new DefinitionError(
      `migrations takes a folder, defineMigrations({ … }), or { module: either }, not ${show(folder)}. ` +
        'Every numbered file in a folder is a migration.',
    );
  }
  return resolve(text.startsWith('file:') ? fileURLToPath(text) : text);
}

export function resolveSources(option: MigrationOptions['migrations']): MigrationSource[] {
  if (option === undefined) return [];
  const entries: [string, unknown][] = tagOf(option) === 'Object' ? Object.entries(option) : [[DEFAULT_MODULE, option]];
  return entries.map(([module, given]) => {
    if (module === '') throw new DefinitionError('Each module of migrations needs a name.');
    if (tagOf(given) !== 'MigrationList') return { module, path: toPath(given) };
    const list = given as MigrationList;
    return { module, list, path: list.folder === undefined ? undefined : toPath(list.folder) };
  });
}

export function inModule<File extends FoundFile>(module: string, files: readonly File[]): (File & MigrationFile)[] {
  return files.map((file) => ({ ...file, module, name: qualifiedName(module, file.stem) }));
}

/** A folder's migrations in the order of their numbers. */
export function listFiles({ module, path }: MigrationFolder, mayBeMissing = false): MigrationFile[] {
  return inModule(module, scanFolder(path, { mayBeMissing }).files);
}

/** A list's migrations in the order of their numbers. */
export function listedFiles(module: string, { migrations }: MigrationList): MigrationFile[] {
  const files = Object.entries(migrations).map(([key, given]) => {
    const stem = key.normalize();
    if (!isMigrationName(stem)) {
      throw new DefinitionError(
        `defineMigrations: ${show(key)} is not a migration's name. Write that of its file, without the extension: 0001_name.`,
      );
    }
    const listed = ((given as { default?: unknown } | null)?.default ?? given) as Record<string, unknown> | null;
    if (typeof listed !== 'object' || listed === null || !('up' in listed)) {
      throw new DefinitionError(
        `defineMigrations: ${key} must be what its file exports, or { up: 'SQL' }, not ${show(given)}.`,
      );
    }
    const language = typeof listed.up === 'string' ? 'sql' : 'js';
    return { stem, version: versionOf(stem), language, path: `${stem} in defineMigrations`, listed } as const;
  });
  return inModule(module, sortFiles(files));
}
