import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Column, DataSource, Table, type ColumnOptions, type DataSourceOptions, type EntityClass } from '../../../src';
import type { EntityDecorator, GeneratedFile } from '../../../src';
import { Schema } from '../../../src/schema/schema';
import { runStatement } from '../../../src/schema/apply/run-statement';
import type { SchemaPlan, SchemaStep } from '../../../src/schema/step';
import { databaseOptions, withDatabase } from '../../support/database';
import type { TestEngine } from '../../support/engines';
import { temporaryFolder } from '../../support/folders';

export type Row = Record<string, unknown>;
export type Columns = Record<string, string | [type: string, options: ColumnOptions]>;

/** An entity made at run time, so that a test can have many versions of one table. */
export function entity(
  names: string | [name: string, renamedFrom?: string],
  columns: Columns,
  ...decorators: EntityDecorator<Row>[]
): EntityClass<Row> {
  const [name, renamedFrom] = typeof names === 'string' ? [names] : names;
  const target = Object.defineProperty(class {} as EntityClass, 'name', { value: name }) as EntityClass<Row>;
  for (const [property, given] of Object.entries(columns)) {
    const [type, options] = typeof given === 'string' ? [given] : given;
    Column(type, options)(target.prototype as object, property);
  }
  for (const decorate of [Table(name, { renamedFrom }), ...decorators].reverse()) decorate(target);
  return target;
}

/** Opens the same database with other entities, and without synchronizing. */
export type Reopen = (entities: EntityClass[], options?: DataSourceOptions) => Promise<DataSource>;

/** Runs a test on a new database that has the tables of `entities`. */
export function withSchema(
  engine: TestEngine,
  options: DataSourceOptions,
  work: (db: DataSource, reopen: Reopen) => Promise<void>,
): Promise<void> {
  return withDatabase(engine, options, async (db) => {
    const opened: DataSource[] = [];
    try {
      await work(db, (entities, more) => {
        const same = { ...options, database: db.database, entities, synchronize: false, ...more };
        opened.push(new DataSource(databaseOptions(engine, same)));
        return opened[opened.length - 1].initialize();
      });
    } finally {
      for (const other of opened) await other.destroy();
    }
  });
}

export function planOf(db: DataSource, options?: { drop?: string[] }): Promise<SchemaPlan> {
  return new Schema(db.environment, () => db.entityMetadatas).plan(options);
}

export async function apply(db: DataSource, steps: readonly SchemaStep[]): Promise<void> {
  for (const { sql } of steps) await runStatement(sql, db.environment.connections.default);
}

export async function descriptions(db: DataSource): Promise<string[]> {
  return (await db.diffSchema()).map(({ description, destructive }) =>
    destructive ? `! ${description}` : description,
  );
}

export async function runFile(db: DataSource, name: string): Promise<void> {
  for (const statement of readFileSync(join(__dirname, name), 'utf8').split(/;\n(?:\n|$)/)) {
    if (statement !== '') await db.command(statement.replaceAll('$db', db.database));
  }
}

/** SHOW CREATE of each object, without the database's name. */
export async function statementsOf(db: DataSource): Promise<Record<string, string>> {
  const tables = await db.query<{ name: string }>(
    "SELECT name FROM system.tables WHERE database = currentDatabase() AND name NOT LIKE '.%inner%'",
  );
  const statements: Record<string, string> = {};
  for (const { name } of tables) {
    const [row] = await db.query<{ statement: string }>('SHOW CREATE TABLE $db.{name:Identifier}', {
      params: { name },
    });
    statements[name] = row.statement.replaceAll(db.database, 'DB');
  }
  return statements;
}

export async function loadEntities(files: readonly GeneratedFile[]): Promise<EntityClass<Row>[]> {
  const folder = temporaryFolder(Object.fromEntries(files.map(({ path, source }) => [path, source])));
  return ((await import(join(folder, 'index.ts'))) as { entities: EntityClass<Row>[] }).entities;
}
