import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { Catalog } from '../../metadata/catalog';
import { checksumOf, readText } from './text';
import type { MigrationFile } from './folders';
import { checkFormat, FORMAT } from '../history/format';
import type { SqlStepOptions } from '../operations';
import { splitStatements } from './statements';
import { StepList, type Step } from '../steps';
import { importUserModule } from '../../loader/user-module';

export interface LoadedMigration extends MigrationFile {
  readonly checksum: string;
  readonly up: readonly Step[];
  /** Made on demand, so that a fault in it does not stop the way up. */
  down(): readonly Step[] | undefined;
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

function sqlSteps(path: string, catalog: Catalog): Step[] {
  const list = new StepList(catalog);
  for (const { text, line, directives } of splitStatements(readText(path), (at) => `${path}:${at}`)) {
    const place = `${path}:${line}`;
    const options = optionsIn(directives, place);
    if (text !== '') list.add({ kind: 'sql', sql: text, options }, place);
    else if (Object.keys(options).length > 0) {
      throw new MigrationError(`${place}: no statement follows this directive. Put it before its statement.`);
    }
  }
  return list.steps;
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

async function importMigration(path: string, checksum: string): Promise<Migration> {
  const exports = await importUserModule(path, checksum).catch((cause: unknown) => {
    throw new MigrationError(`Cannot load ${path}: ${messageOf(cause)}`, { cause });
  });
  const migration = [exports.default, exports].find(
    (value) => typeof value === 'object' && value !== null && ('up' in value || 'format' in value),
  ) as Migration | undefined;
  if (migration === undefined) {
    throw new MigrationError(`${path} exports no migration. Write: export default defineMigration({ up: […] })`);
  }
  checkFormat(migration.format ?? FORMAT, path);
  return migration;
}

export async function loadMigration(file: MigrationFile, catalog: Catalog): Promise<LoadedMigration> {
  const { path, downPath, name } = file;
  try {
    const checksum = checksumOf(file);
    if (file.language === 'sql') {
      const down = (): Step[] | undefined => (downPath === undefined ? undefined : sqlSteps(downPath, catalog));
      return { ...file, checksum, up: sqlSteps(path, catalog), down };
    }
    const migration = await importMigration(path, checksum);
    const down = (): Step[] | undefined => (migration.down ? scriptSteps(migration, 'down', path, catalog) : undefined);
    return { ...file, checksum, up: scriptSteps(migration, 'up', path, catalog), down };
  } catch (error) {
    if (!(error instanceof MigrationError)) throw error;
    throw new MigrationError(error.message, { migration: name, cause: error.cause });
  }
}
