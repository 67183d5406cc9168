import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { MigrationError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';
import { compareVersions, isFlywayName, showVersion, versionOf, type Version } from './version';

export type Language = 'ts' | 'js' | 'sql';

export interface FoundFile {
  /** The name of the file without its extensions, or that of the migration's own folder. */
  readonly stem: string;
  readonly version: Version;
  readonly language: Language;
  readonly path: string;
  /** The `.down.sql`, where there is one. */
  readonly downPath?: string;
}

export interface Scan {
  /** In the order of their versions. */
  readonly files: FoundFile[];
  /** About what looks like a migration and is not run. */
  readonly warnings: string[];
}

export interface ScanOptions {
  readonly mayBeMissing?: boolean;
  /** The folders of the other modules, which may lie inside this one. */
  readonly others?: readonly (string | undefined)[];
}

const STEM = String.raw`\d+(?:[_\-. ].*?)??|v\d+(?:[._]\d+)*(?:__.*?)??`;
const FILE_NAME = new RegExp(String.raw`^(${STEM})\.((?:up\.|down\.)?sql|[cm]?[jt]s)$`, 'i');
const NAME = new RegExp(`^(?:${STEM})$`, 'i');
const FLYWAY_UNDO = /^u(\d+(?:[._]\d+)*)__.*\.sql$/i;
const IGNORED = /^\.|^node_modules$|\.(d|test|spec)\.[cm]?[jt]s$/i;
const CODE = /\.(sql|[cm]?[jt]s)$/i;
/** In a migration's own folder. */
const UP_FILE = /^(up|migration)\.sql$|^migration\.up\.sql$|^(migration|index)\.[cm]?[jt]s$/i;
const DOWN_FILE = /^(migration\.)?down\.sql$/i;

const MISNAMED = /\.(up|down)\.sql$|^v?\d.*\.(sql|[cm]?[jt]s)$|^\d.*\.sql\.txt$/i;
const NOT_RUN: readonly [name: RegExp, reason: string][] = [
  [/^R__.*\.sql$/i, "Flyway's repeatable migrations are not supported. Put its statements in a numbered file"],
  [/^B\d.*__.*\.sql$/i, "Flyway's baseline migrations are not supported. The numbered files are run instead"],
  [/^(before|after)(Each)?(Migrate|Undo|Baseline)\w*\.sql$/, "Flyway's callbacks are not supported"],
  [
    /^v?\d.*\.(go|py|java|kt|groovy|rb|rs|php|cs|sh|ddl|[chp]ql|sql\.(tm?pl|j2|erb|gz))$/i,
    'migrations are .sql, .ts or .js files. Write it as one of those',
  ],
];

export function isMigrationName(stem: string): boolean {
  return NAME.test(stem) && !CODE.test(stem);
}

function languageOf(name: string): Language {
  return /sql$/i.test(name) ? 'sql' : (name.slice(-2).toLowerCase() as Language);
}

function entriesOf(path: string): [files: string[], folders: string[]] {
  const names = readdirSync(path).filter((name) => !IGNORED.test(name));
  const isFolder = (name: string): boolean =>
    statSync(join(path, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
  return [names.filter((name) => !isFolder(name)).sort(), names.filter(isFolder).sort()];
}

/** Sorts by version, and refuses two migrations that have one. */
export function sortFiles<File extends FoundFile>(files: readonly File[]): File[] {
  const sorted = files.toSorted((a, b) => compareVersions(a.version, b.version));
  for (const [index, file] of sorted.slice(1).entries()) {
    const other = sorted[index];
    if (compareVersions(other.version, file.version) !== 0) continue;
    const fix = other.stem === file.stem ? 'Keep one of them.' : 'Give the one that has not been applied a new number.';
    throw new MigrationError(
      `Two migrations have the number ${showVersion(file.version)}: ${other.path} and ${file.path}. ${fix}`,
      { migration: file.stem },
    );
  }
  return sorted;
}

/** The migrations that are files of the folder itself. */
function filesAmong(names: readonly string[], folder: string): Scan {
  const [found, warnings, unnumbered]: [FoundFile[], string[], string[]] = [[], [], []];
  const downs: { path: string; expected: string; isFor(file: FoundFile): boolean }[] = [];
  for (const name of names) {
    const path = join(folder, name);
    const [, stem, extension] = FILE_NAME.exec(name.normalize()) ?? [];
    const undone = FLYWAY_UNDO.exec(name)?.[1];
    const reason = NOT_RUN.find(([pattern]) => pattern.test(name))?.[1];
    if (undone !== undefined) {
      const isFor = (file: FoundFile): boolean =>
        isFlywayName(file.stem) && compareVersions(file.version, versionOf(`V${undone}`)) === 0;
      downs.push({ path, expected: `V${name.slice(1)}`, isFor });
    } else if (extension?.toLowerCase() === 'down.sql') {
      downs.push({ path, expected: `${stem}.up.sql`, isFor: (file) => file.stem === stem });
    } else if (stem !== undefined) {
      found.push({ stem, version: versionOf(stem), language: languageOf(name), path });
    } else if (MISNAMED.test(name)) {
      throw new MigrationError(`${path} is not named as a migration. Rename it like 0001_name.ts or 0001_name.up.sql.`);
    } else if (reason !== undefined) {
      warnings.push(`${path} is not run: ${reason}.`);
    } else if (/^(?!_|(schema|structure)\.sql$).*\.sql$/i.test(name)) {
      unnumbered.push(path);
    }
  }
  const files = sortFiles(found);
  for (const down of downs) {
    const index = files.findIndex((file) => file.language === 'sql' && !file.downPath && down.isFor(file));
    if (index < 0) {
      throw new MigrationError(`${down.path} has no ${down.expected} beside it. Add that file, or remove this one.`);
    }
    files[index] = { ...files[index], downPath: down.path };
  }
  // Where there are scripts, other SQL may be there for them to read.
  if (files.every(({ language }) => language === 'sql')) {
    const advice = 'Name it like 0001_name.sql, or start its name with _ if it is no migration.';
    warnings.push(...unnumbered.map((path) => `${path} is not run, because its name has no number. ${advice}`));
  }
  return { files, warnings };
}

/** The migration that a numbered folder is, as Prisma, Diesel and Hasura write them. */
function migrationIn(folder: string): FoundFile | undefined {
  const stem = basename(folder).normalize();
  if (!NAME.test(stem)) return undefined;
  const code = entriesOf(folder)[0].filter((name) => CODE.test(name));
  const [up, another] = code.filter((name) => UP_FILE.test(name));
  // A folder named by a number alone, such as a year, may be an archive.
  if (up === undefined && (code.length === 0 || !/\d[_\-. ]+\p{L}/u.test(stem))) return undefined;
  const language = languageOf(up ?? 'sql');
  const down = language === 'sql' ? code.find((name) => DOWN_FILE.test(name)) : undefined;
  const isStray = (name: string): boolean => language === 'sql' && /^[^_].*sql$/i.test(name) && name !== down;
  if (up === undefined || another !== undefined || code.some((name) => name !== up && isStray(name))) {
    throw new MigrationError(
      `${folder} is named as a migration, and holds ${code.join(', ')}. ` +
        'Its steps must be in one file: up.sql, migration.sql or migration.ts. If it is no migration, start its name with _.',
    );
  }
  return { stem, version: versionOf(stem), language, path: join(folder, up), downPath: down && join(folder, down) };
}

/** A file at any depth that is named as a migration. */
function hiddenMigration(folder: string, others: ScanOptions['others'] = [], depth = 0): string | undefined {
  // The limit ends a circle of links.
  if (basename(folder).startsWith('_') || others.includes(folder) || depth > 4) return undefined;
  const [names, folders] = entriesOf(folder);
  const name = names.find((file) => FILE_NAME.test(file) || (UP_FILE.test(file) && NAME.test(basename(folder))));
  if (name !== undefined) return join(folder, name);
  return folders.map((inner) => hiddenMigration(join(folder, inner), others, depth + 1)).find(Boolean);
}

function scan(path: string, { others = [] }: ScanOptions): Scan {
  const [names, folders] = entriesOf(path);
  const { files, warnings } = filesAmong(names, path);
  const inFolders: FoundFile[] = [];
  for (const name of folders) {
    const folder = join(path, name);
    // A script may keep what it imports in a folder of its own number.
    const isOfScript = ({ version, language }: FoundFile): boolean =>
      language !== 'sql' && NAME.test(name) && compareVersions(version, versionOf(name)) === 0;
    if (others.includes(folder) || files.some(isOfScript)) continue;
    const migration = migrationIn(folder);
    const hidden = migration ? undefined : hiddenMigration(folder, others);
    if (migration) inFolders.push(migration);
    if (hidden === undefined) continue;
    warnings.push(
      `${hidden} is not run, because it is in a subfolder. ` +
        `Move the files up, give their folder a module of its own, or rename it to _${name} if they are not meant to run.`,
    );
  }
  return { files: sortFiles([...files, ...inFolders]), warnings };
}

/** Finds a folder's migrations. What looks like one and cannot be run is an error or a warning. */
export function scanFolder(path: string, options: ScanOptions = {}): Scan {
  try {
    return scan(path, options);
  } catch (cause) {
    if (cause instanceof MigrationError) throw cause;
    const isMissing = (cause as NodeJS.ErrnoException).code === 'ENOENT';
    if (isMissing && options.mayBeMissing) return { files: [], warnings: [] };
    throw new MigrationError(
      isMissing
        ? `The migrations folder ${path} does not exist. Create it, or correct the migrations option, whose relative paths start at the working directory. ` +
            'A bundle has no such folder: give it the list that `colonnade migration:index` writes.'
        : `Cannot read the migrations folder ${path}: ${messageOf(cause)}`,
      { cause },
    );
  }
}
