import type { Readable } from 'node:stream';
import { ConnectionSet } from '../connection/connection-set';
import type { Logger } from '../connection/options/logger';
import { DefinitionError, ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import { exportFile, exportStatement, type StatementExportOptions } from '../files/on-demand';
import { Catalog } from '../metadata/catalog';
import type { EntityMetadata } from '../metadata/entity-metadata';
import { refuseInsideScope, withoutScope, withScope, type ScopeValues } from '../metadata/scopes';
import type { CreateMigrationOptions, GeneratedMigration, GenerateMigrationOptions } from '../migrations/options';
import type { MigrationStatus, RevertMigrationOptions, RunMigrationsOptions } from '../migrations/options';
import type { IndexMigrationsOptions, MigrationIndex } from '../migrations/options';
import type { MigrationRunner } from '../migrations/run/runner';
import type { QuerySource, United } from '../query/builder/types';
import type { FromOptions } from '../query/builder/sources';
import type { Subquery } from '../sql/expressions/operands';
import { queryFrom, recursiveQuery, type QueryBuilder } from '../query/builder/query-builder';
import type { QueryEnvironment } from '../query/builder/query-state';
import { RawQuery, type CommandOptions, type RawQueryOptions, type Sql } from '../query/raw-query';
import type { ExportingEnvironment } from '../query/run/exporter';
import { allRows, RowIterator } from '../query/run/result';
import { describeQuery, type ResultColumn } from '../query/run/describe';
import { RunnableQuery } from '../query/run/runnable-query';
import { Repository } from '../repository/repository';
import type { GeneratedEntities, GenerateEntitiesOptions } from '../schema/generate/generate-entities';
import type { TableLookupOptions } from '../schema/live/entity-for-table';
import { getParts, type PartsOptions } from '../schema/parts/get-parts';
import type { SystemPart } from '../schema/parts/system-part';
import type { Schema } from '../schema/schema';
import type { SchemaChange } from '../schema/step';
import type { EntityClass } from '../sql/expressions/nodes';
import type { Endpoint } from './endpoint';
import { EntityList } from './entity-list';
import { onDemand } from './on-demand';
import {
  OWN_KEYS,
  SessionOf,
  splitOptions,
  type DataSourceOptions,
  type InitializeOptions,
  type OwnOptions,
} from './options';

/** A ClickHouse database with its entities. Make one for the application, initialize it, and share it. */
export class DataSource implements AsyncDisposable {
  readonly #environment: ExportingEnvironment;
  readonly #options: OwnOptions;
  readonly #entities: EntityList;
  readonly #repositories = new WeakMap<EntityClass, Repository<object>>();
  #loadedSchema?: Schema;
  #loadedMigrations?: MigrationRunner;
  #initialization?: Promise<void>;
  #isInitialized = false;

  constructor(options: DataSourceOptions = {}) {
    if (typeof options !== 'object' || options === null || options instanceof URL) {
      throw new DefinitionError("A DataSource takes an object of options, as in new DataSource({ url: '…' }).");
    }
    if (options instanceof SessionOf) {
      const { parent, connections } = options as SessionOf<DataSource>;
      this.#options = parent.#options;
      this.#entities = parent.#entities;
      this.#environment = { ...parent.#environment, connections };
      this.#initialization = Promise.resolve();
      this.#isInitialized = true;
      return;
    }
    const [own, connections] = splitOptions(options);
    this.#options = own;
    this.#entities = new EntityList(own.entities);
    this.#environment = {
      connections: new ConnectionSet(connections, OWN_KEYS),
      catalog: new Catalog(own.namingStrategy),
      exporter: exportFile,
    };
    // The runner checks its options, and resolves folders from the present working directory.
    if (Object.keys(own).some((key) => key.startsWith('migrations'))) this.#loadedMigrations = this.#migrations;
  }

  /** @internal */
  get environment(): QueryEnvironment {
    return this.#environment;
  }

  /** Whether `initialize()` has finished, and `destroy()` has not been called since. */
  get isInitialized(): boolean {
    return this.#isInitialized;
  }

  /** The name of the default connection's database. */
  get database(): string {
    return this.#environment.connections.default.database;
  }

  /** Where each alias connects. It needs no connection. */
  get endpoints(): readonly Endpoint[] {
    return this.#environment.connections.all.map(({ alias, config, database, migrate, readonly }) => {
      return { alias, address: config.driver.address.label, database, takesMigrations: migrate && !readonly };
    });
  }

  /** The logger that was given, or a quiet one. */
  get logger(): Logger {
    return this.#environment.connections.logger;
  }

  /** The classes of the `entities` option. Those behind globs are there after `initialize()`. */
  get entities(): readonly EntityClass[] {
    return this.#entities.classes;
  }

  /** The metadata of each class in `entities`. */
  get entityMetadatas(): readonly EntityMetadata[] {
    return this.entities.map((entity) => this.getMetadata(entity));
  }

  /** Checks the entities, connects, then migrates and synchronizes if asked to. It is safe to repeat. */
  async initialize(options: InitializeOptions = {}): Promise<this> {
    const initialization = (this.#initialization ??= this.#open(options));
    try {
      await initialization;
    } catch (error) {
      if (this.#initialization === initialization) this.#initialization = undefined;
      throw error;
    }
    return this;
  }

  /** Flushes the open writers, waits for running writes, stops running reads and disconnects. */
  async destroy(): Promise<void> {
    const initialization = this.#initialization;
    this.#initialization = undefined;
    // Its failure is reported to whoever started it.
    if (!this.#isInitialized) await initialization?.catch(() => undefined);
    this.#isInitialized = false;
    await this.#environment.connections.close();
  }

  /** Destroys the DataSource at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }

  /** The repository of any decorated class. It needs no connection until it is used. */
  getRepository<Entity extends object>(entity: EntityClass<Entity>): Repository<Entity> {
    const repository = this.#repositories.get(entity) ?? new Repository<object>(entity, this);
    this.#repositories.set(entity, repository);
    return repository as Repository<Entity>;
  }

  /** A repository for a table that has no class, such as `'system.tables'`. Its properties are the columns' names. */
  async getRepositoryForTable<Row extends object = Record<string, unknown>>(
    table: string,
    options?: TableLookupOptions,
  ): Promise<Repository<Row>> {
    refuseInsideScope('use a table that has no entity');
    return this.getRepository(
      (await onDemand.tableLookup().entityForTable(this.#environment.connections, table, options)) as EntityClass<Row>,
    );
  }

  /** An entity's table and columns, as this DataSource names them. */
  getMetadata(entity: EntityClass): EntityMetadata {
    if (typeof entity === 'function') return this.#environment.catalog.get(entity);
    throw new DefinitionError(`An entity class was expected, not ${show(entity)}.`);
  }

  /**
   * Runs `work` with the scoped columns of every entity held to these values, and gives its result.
   * The scope follows the async context. An inner one adds its values to those of the outer.
   */
  withScope<Result>(values: ScopeValues, work: () => Result): Result {
    return withScope(values, work);
  }

  /** Runs `work` with the rows of every tenant in reach, and gives its result. */
  withoutScope<Result>(work: () => Result): Result {
    return withoutScope(work);
  }

  /** A query on an entity's table, on the rows of another query, or on a fragment's `rows()`. */
  from<Row>(source: QuerySource<Row>, options?: FromOptions): QueryBuilder<Row> {
    return queryFrom(this.#environment, source, undefined, options);
  }

  /** A query of the seed's rows, and of those that `step` finds from the rows found last, until it finds none. */
  recursive<Row, Next>(
    seed: Subquery<Row>,
    step: (self: QueryBuilder<Row>) => Subquery<Next>,
  ): QueryBuilder<United<Row, Next>> {
    return recursiveQuery(seed, step);
  }

  /** Runs a statement and gives its rows as instances of `entity`. */
  query<Entity extends object>(sql: Sql, options: RawQueryOptions & { entity: EntityClass<Entity> }): Promise<Entity[]>;
  /** Runs a statement and gives its rows, each value converted by its ClickHouse type. */
  query<Row = Record<string, unknown>>(sql: Sql, options?: RawQueryOptions): Promise<Row[]>;
  async query(sql: Sql, options?: RawQueryOptions): Promise<unknown[]> {
    return allRows(new RawQuery(this.#environment, sql, options).result());
  }

  /** Like `query`, but gives instances of `entity` as they arrive. */
  stream<Entity extends object>(
    sql: Sql,
    options: RawQueryOptions & { entity: EntityClass<Entity> },
  ): AsyncIterableIterator<Entity>;
  /** Like `query`, but gives the rows as they arrive. Leaving the loop stops the statement. */
  stream<Row = Record<string, unknown>>(sql: Sql, options?: RawQueryOptions): AsyncIterableIterator<Row>;
  stream(sql: Sql, options?: RawQueryOptions): AsyncIterableIterator<unknown> {
    return new RowIterator(new RawQuery(this.#environment, sql, options).result());
  }

  /** Runs a statement that gives no rows. */
  async command(sql: Sql, options?: CommandOptions): Promise<void> {
    await new RawQuery(this.#environment, sql, options).execute();
  }

  /** A statement's rows as the bytes of a file. Destroying the stream stops the statement. */
  export(sql: Sql, options: StatementExportOptions): Readable {
    return exportStatement(this.#environment, sql, options);
  }

  /** The names and types of the columns that a query would give, without running it. */
  async describe(query: Sql | Subquery<unknown>, options?: RawQueryOptions): Promise<ResultColumn[]> {
    const prepared =
      query instanceof RunnableQuery
        ? query.prepare(options)
        : new RawQuery(this.#environment, query as Sql, options).prepare();
    return describeQuery(this.#environment, prepared);
  }

  /** Runs `work` with a DataSource whose statements run in order in one session, so `SET` and temporary tables work. */
  session<Result>(work: (db: DataSource) => Result | Promise<Result>): Promise<Result> {
    return this.#environment.connections.session(async (connections) => {
      if (typeof work !== 'function') throw new ValidationError(`session takes a function to run, not ${show(work)}.`);
      const session = new DataSource(new SessionOf(this, connections) as DataSourceOptions);
      try {
        return await work(session);
      } finally {
        session.#initialization = undefined;
        session.#isInitialized = false;
      }
    });
  }

  /** The statement that creates an entity's table, view or dictionary. It needs no connection. */
  getCreateTableSql(entity: EntityClass): string {
    return this.#schema.createTableSql(this.getMetadata(entity));
  }

  /** Creates an entity's table, view or dictionary, unless it exists. */
  async createTable(entity: EntityClass): Promise<void> {
    await this.#schema.createTable(this.getMetadata(entity));
  }

  /** Drops an entity's table with its rows, if it exists. */
  async dropTable(entity: EntityClass): Promise<void> {
    await this.#schema.dropTable(this.getMetadata(entity));
  }

  /** Whether an entity's table exists. */
  async hasTable(entity: EntityClass): Promise<boolean> {
    return this.#schema.hasTable(this.getMetadata(entity));
  }

  /** Drops the default connection's database with all that it holds, if it exists. */
  dropDatabase(): Promise<void> {
    return this.#environment.connections.default.dropDatabase();
  }

  /** Creates and adds what `entities` declare and the database lacks. It never drops or narrows. */
  async synchronize(): Promise<void> {
    await this.#schema.synchronize();
  }

  /** The statements that would make the database match `entities`. Empty when it does. */
  diffSchema(): Promise<SchemaChange[]> {
    return this.#schema.diff();
  }

  /** What `diffSchema()` leaves alone, such as the objects that no entity declares, as sentences. */
  getSchemaNotes(): Promise<string[]> {
    return this.#schema.notes();
  }

  /** The parts of this database's MergeTree tables. */
  getParts(options?: PartsOptions): Promise<SystemPart[]> {
    return getParts(this.#environment, options);
  }

  /** The source of an entity for each table, view and dictionary of the database. It writes no file. */
  generateEntities(options?: GenerateEntitiesOptions): Promise<GeneratedEntities> {
    return onDemand.generation().generateEntities(this.#environment.connections, this.#isOwnTable, options);
  }

  /** Applies the pending migrations, and gives their names. */
  runMigrations(options?: RunMigrationsOptions): Promise<string[]> {
    return this.#migrations.run(options);
  }

  /** Reverts the last migration, and gives its name if there was one. */
  revertMigration(options?: RevertMigrationOptions): Promise<string | undefined> {
    return this.#migrations.revert(options);
  }

  /** Every migration, with its state. */
  showMigrations(): Promise<MigrationStatus[]> {
    return this.#migrations.show();
  }

  /** Writes a migration from `diffSchema()`, unless that is empty. */
  generateMigration(name: string, options?: GenerateMigrationOptions): Promise<GeneratedMigration | undefined> {
    return this.#migrations.generate(name, options);
  }

  /** Writes an empty migration. It needs no connection. */
  createMigration(name: string, options?: CreateMigrationOptions): Promise<GeneratedMigration> {
    return this.#migrations.create(name, options);
  }

  /** Writes an `index.ts` to each migrations folder, which lists its migrations for a bundler. It needs no connection. */
  async indexMigrations(options?: IndexMigrationsOptions): Promise<MigrationIndex[]> {
    return this.#migrations.index(options);
  }

  get #isOwnTable(): (name: string) => boolean {
    return onDemand.schema().ownTableTest(this.#options.migrationsTableName);
  }

  get #schema(): Schema {
    const { Schema } = onDemand.schema();
    return (this.#loadedSchema ??= new Schema(this.#environment, () => this.entityMetadatas, this.#isOwnTable));
  }

  get #migrations(): MigrationRunner {
    const { MigrationRunner } = onDemand.migrations();
    return (this.#loadedMigrations ??= new MigrationRunner(this.#environment, this.#schema, this.#options, this));
  }

  async #open(overrides: InitializeOptions): Promise<void> {
    const { synchronize = this.#options.synchronize, migrationsRun = this.#options.migrationsRun } = overrides;
    await this.#entities.load();
    // A wrong definition is reported before any server is asked.
    for (const entity of this.entities) this.getMetadata(entity);
    await this.#environment.connections.open();
    try {
      if (migrationsRun) await this.runMigrations();
      if (synchronize) await this.synchronize();
    } catch (error) {
      await this.#environment.connections.close();
      throw error;
    }
    this.#isInitialized = true;
  }
}
