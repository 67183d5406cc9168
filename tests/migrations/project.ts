import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource, MigrationError, type DataSourceOptions } from '../../src';
import { databaseOptions } from '../support/database';
import { embedded, server, type TestEngine } from '../support/engines';
import { temporaryFolder, writeFiles } from '../support/folders';

/** For what is the same on every engine. A server runs small statements several times faster than chDB. */
export const quickest: TestEngine = server ?? embedded;

/** A folder of migrations with a new database. */
export class Project {
  readonly folder: string;
  readonly options: DataSourceOptions;
  readonly db: DataSource;
  /** What the project's DataSources have logged as warnings. */
  readonly warnings: string[] = [];
  readonly #opened: DataSource[] = [];

  constructor(engine: TestEngine, files: Record<string, string>, options: DataSourceOptions) {
    this.folder = temporaryFolder(files);
    const quiet = (): void => undefined;
    const warn = (_: object, message: string): void => void this.warnings.push(message);
    const logger = { debug: quiet, info: quiet, error: quiet, warn };
    this.options = databaseOptions(engine, { synchronize: false, migrations: this.folder, logger, ...options });
    this.db = new DataSource(this.options);
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  write(files: Record<string, string>): void {
    writeFiles(this.folder, files);
  }

  remove(name: string): void {
    rmSync(this.path(name));
  }

  /** Another instance of the application. */
  open(options: DataSourceOptions = {}): Promise<DataSource> {
    const db = new DataSource({ ...this.options, ...options });
    this.#opened.push(db);
    return db.initialize();
  }

  /** The first column of a query's rows. */
  async values(sql: string, using?: string): Promise<unknown[]> {
    const rows = await this.db.query(sql, { using, int64: 'number' });
    return rows.map((row) => Object.values(row)[0]);
  }

  /** The names of the tables, without Colonnade's own. */
  async tables(using?: string): Promise<unknown[]> {
    const names = await this.values(
      'SELECT name FROM system.tables WHERE database = currentDatabase() ORDER BY name',
      using,
    );
    return names.filter((name) => !String(name).startsWith('colonnade_'));
  }

  async states(db = this.db): Promise<string[]> {
    return (await db.showMigrations()).map(({ name, state }) => `${name} ${state}`);
  }

  async close(): Promise<void> {
    await Promise.all(this.#opened.map((db) => db.destroy()));
    await this.db.dropDatabase().finally(() => this.db.destroy());
  }
}

/** Gives the enclosing `describe` a maker of projects, which are removed after each test. */
export function useProjects(
  engine: TestEngine | (() => TestEngine),
): (files?: Record<string, string>, options?: DataSourceOptions) => Promise<Project> {
  const projects: Project[] = [];
  afterEach(async () => {
    for (const project of projects.splice(0)) await project.close();
  });
  return async (files = {}, options = {}) => {
    const project = new Project(typeof engine === 'function' ? engine() : engine, files, options);
    await project.db.initialize();
    projects.push(project);
    return project;
  };
}

export function createTable(name: string): string {
  return `CREATE TABLE ${name} (id UInt32) ENGINE = MergeTree ORDER BY id;`;
}

/** The source of a TypeScript migration. */
export function script(body: string, prelude = ''): string {
  return `import { defineMigration, op, sql } from 'colonnade-orm';\n${prelude}\nexport default defineMigration({ ${body} });\n`;
}

export async function failureOf(work: Promise<unknown>): Promise<MigrationError> {
  const outcome = await work.catch((error: unknown) => error);
  expect(outcome).toBeInstanceOf(MigrationError);
  return outcome as MigrationError;
}
