import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { Catalog } from '../../metadata/catalog';
import { checksumOf, sqlOf } from './text';
import type { MigrationFile } from './folders';
import { checkFormat, FORMAT } from '../history/format';
import type { SqlStepOptions } from '../operations';
import { splitSections, type FileStatement, type Sections } from './sections';
import { isFlywayName } from './version';
import { StepList, type Step } from '../steps';
import { importUserModule } from '../../loader/user-module';

export interface LoadedMigration {
  readonly checksum: string;
  readonly up: readonly Step[];
  /** Made on demand, so that a fault in it does not stop the way up. */
  down(): readonly Step[] | undefined;
  /** Whether the way down is in the same SQL file as the way up. */
  readonly hasDownSection?: boolean;
}

/** What a script exports, before it is checked. */
type Migration = Readonly<Partial<Record<'format' | 'up' | 'down', unknown>>>;

function optionsIn(directives: readonly string[], place: string): SqlStepOptions {
  const all = directives.map((directive): object => {
    try {
      const value: unknown = JSON.parse(directive);
      if (typeof value === 'object' && value !== null) return value;
    } catch {
      // The message below shows the form, which says more than the parser's would.
    }
    throw new MigrationError(`${place}: write a directive as JSON, as in -- colonnade: { "replicated": true }`);
  });
  const { format = FORMAT, ...options } = Object.assign({}, ...all) as { format?: unknown };
  checkFormat(format, place);
  return options;
}

function sqlSteps(statements: readonly FileStatement[], path: string, catalog: Catalog): Step[] {
  const list = new StepList(catalog);
  for (const { text, line, directives, placeholder } of statements) {
    const place = `${path}:${line}`;
    const options = optionsIn(directives, place);
    if (placeholder !== undefined) {
      throw new MigrationError(
        `${place}: ${placeholder} is a placeholder of the tool that this file was written for. Write its value instead. ` +
          'For the database there is $db, for ON CLUSTER the cluster option, and for other values the params of op.sql.',
      );
    }
    if (text !== '') list.add({ kind: 'sql', sql: text, options }, place);
    else if (Object.keys(options).length > 0) {
      throw new MigrationError(`${place}: no statement follows this directive. Put it before its statement.`);
    }
  }
  return list.steps;
}

function loadSql(file: MigrationFile, catalog: Catalog): Omit<LoadedMigration, 'checksum'> {
  const { path, downPath = `${path}, down` } = file;
  const read = (text: string, from: string): Sections =>
    splitSections(text, (line) => `${from}:${line}`, isFlywayName(file.stem));
  const sections = read(sqlOf(file, 'up')!, path);
  const down = (): Step[] | undefined => {
    const text = sqlOf(file, 'down');
    if (text === undefined) return sections.down && sqlSteps(sections.down, path, catalog);
    if (sections.down?.some((statement) => statement.text !== '')) {
      throw new MigrationError(`${path} has a down section, and there is ${downPath} too. Keep one of them.`);
    }
    // All of such a file is the way down, whatever its heading says.
    const { up: before, down: after = [] } = read(text, downPath);
    const statements = [...before, ...after].sort((a, b) => a.line - b.line);
    return sqlSteps(statements, downPath, catalog);
  };
  return { up: sqlSteps(sections.up, path, catalog), down, hasDownSection: sections.down !== undefined };
}

function scriptSteps(migration: Migration, direction: 'up' | 'down', path: string, catalog: Catalog): Step[] {
  const operations: unknown = migration[direction];
  if (!Array.isArray(operations)) {
    throw new MigrationError(
      `${path}: ${direction} must be a list of steps, not ${show(operations)}. For code, write [op.run(async (db) => …)].`,
    );
  }
  const list = new StepList(catalog);
  for (const [index, operation] of operations.entries()) list.add(operation, `${path}, ${direction}[${index}]`);
  return list.steps;
}

async function importMigration(path: string, version: string): Promise<Migration> {
  const exports = await importUserModule(path, version).catch((cause: unknown) => {
    throw new MigrationError(`Cannot load ${path}: ${messageOf(cause)}`, { cause });
  });
  const migration = [exports.default, exports].find(
    (value) => typeof value === 'object' && value !== null && ('up' in value || 'format' in value),
  ) as Migration | undefined;
  if (migration !== undefined) return migration;
  throw new MigrationError(`${path} exports no migration. Write: export default defineMigration({ up: […] })`);
}

/** @param copy With another number, a script is run anew. */
export async function loadMigration(file: MigrationFile, catalog: Catalog, copy = 0): Promise<LoadedMigration> {
  const { path, name, listed } = file;
  try {
    const checksum = checksumOf(file);
    if (file.language === 'sql') return { checksum, ...loadSql(file, catalog) };
    const migration: Migration = listed ?? (await importMigration(path, `${checksum}-${copy}`));
    checkFormat(migration.format ?? FORMAT, path);
    const down = (): Step[] | undefined => (migration.down ? scriptSteps(migration, 'down', path, catalog) : undefined);
    return { checksum, up: scriptSteps(migration, 'up', path, catalog), down };
  } catch (error) {
    if (!(error instanceof MigrationError)) throw error;
    throw new MigrationError(error.message, { migration: name, cause: error.cause });
  }
}
