import type { ImportOptions, ImportResult, ImportSource } from '../files';
import { importFile } from '../files/on-demand';
import { createEntity } from '../metadata/instances/create-entity';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { Columns, EntityInput, PropertyOf } from '../metadata/entity-types';
import { applyFindOptions, type FindOptions } from '../query/find/options';
import { queryFrom, type QueryBuilder } from '../query/builder/query-builder';
import type { QueryEnvironment, QueryOptions } from '../query/builder/query-state';
import type { Page, PageOptions } from '../query/run/runnable-query';
import type { CursorPage, CursorPageOptions } from '../query/cursor/paginate';
import type { Where } from '../query/find/where';
import type { Expression } from '../sql/expressions/expression';
import { F } from '../sql/functions';
import type { EntityClass } from '../sql/expressions/nodes';
import type { Input, Subquery } from '../sql/expressions/operands';
import { RowSource } from '../sql/statements/row-source';
import { insertRows } from '../writes/insert/insert';
import type { InsertOptions, InsertResult } from '../writes/insert/options';
import { aggregate, orNothing, wholeSum } from './aggregates';
import type { RepositoryContext } from '../writes/target';
import { insertColumns, mapRows, saveRows } from '../writes/insert/entities';
import { insertFrom } from '../writes/insert/insert-from';
import { clearTable, deleteRows, optimizeTable, updateRows, type OptimizeOptions } from '../writes/mutations/mutations';
import { Writer } from '../writes/writer/writer';
import type { WriterOptions } from '../writes/writer/options';

/** What a Repository is made from. A DataSource is one. */
export interface RepositorySource {
  getMetadata(entity: EntityClass): EntityMetadata;
  /** @internal */
  readonly environment: QueryEnvironment;
}

/** New values by property. Each is a value, an expression, or a callback that makes one from the row's columns. */
export type UpdateValues<Entity> = {
  readonly [Key in PropertyOf<Entity>]?: Input<Entity[Key]> | Expression | ((columns: Columns<Entity>) => Expression);
};

/** Lists of values of one length, by property. */
export type ColumnLists<Entity> = {
  readonly [Key in PropertyOf<Entity>]?: ArrayLike<Input<Entity[Key]> | undefined> & object;
};

/** The sum of a property's values: a number, a bigint or a decimal string, as they are. */
export type SumOf<Value> = Value extends bigint
  ? bigint
  : Value extends string
    ? string
    : Value extends null | undefined
      ? never
      : number;

/** Reads and writes one entity's table. Get one from `DataSource.getRepository`, or extend the class. */
export class Repository<Entity extends object> {
  /** @internal Not `#private`, because `using` and `extend` derive objects from this one. */
  protected readonly context: RepositoryContext;

  constructor(target: EntityClass<Entity>, dataSource: RepositorySource) {
    this.context = { ...dataSource.environment, metadata: dataSource.getMetadata(target) };
  }

  /** The entity's class. */
  get target(): EntityClass<Entity> {
    return this.context.metadata.target as EntityClass<Entity>;
  }

  /** The entity's table and columns. */
  get metadata(): EntityMetadata {
    return this.context.metadata;
  }

  /** New entities, each converted, validated and with its defaults. Nothing is stored. */
  create(values: readonly EntityInput<Entity>[]): Entity[];
  /** A new entity, converted, validated and with its defaults. It takes an entity's JSON form too. */
  create(values?: EntityInput<Entity>): Entity;
  create(values?: unknown): unknown {
    const { shape } = this.metadata;
    return Array.isArray(values)
      ? mapRows(values, (row) => createEntity(shape, row ?? null))
      : createEntity(shape, values);
  }

  /** Stores a row, an array (validated whole before anything is sent), or any iterable (batch by batch). */
  insert(
    rows:
      | Entity
      | EntityInput<Entity>
      | Iterable<Entity | EntityInput<Entity>>
      | AsyncIterable<Entity | EntityInput<Entity>>,
    options?: InsertOptions,
  ): Promise<InsertResult> {
    return insertRows(this.context, rows, options);
  }

  /** Inserts whole rows and gives them as entities. It never updates in place. */
  save(rows: readonly (Entity | EntityInput<Entity>)[], options?: InsertOptions): Promise<Entity[]>;
  /** Inserts a whole row and gives it as an entity. It never updates in place. */
  save(row: Entity | EntityInput<Entity>, options?: InsertOptions): Promise<Entity>;
  async save(rows: unknown, options?: InsertOptions): Promise<unknown> {
    return Array.isArray(rows)
      ? saveRows(this.context, rows, options)
      : (await saveRows(this.context, [rows], options))[0];
  }

  /** Stores rows that are given column by column. A typed array of the column's own type needs no conversion. */
  insertColumns(columns: ColumnLists<Entity>, options?: InsertOptions): Promise<InsertResult> {
    return insertColumns(this.context, columns, options);
  }

  /** Stores a query's rows without their leaving the server. Its items are matched to properties by name. */
  async insertFrom(
    query:
      | Subquery<{ readonly [Key in PropertyOf<Entity>]?: unknown }>
      | RowSource<{ readonly [Key in PropertyOf<Entity>]?: unknown }>,
    options?: QueryOptions,
  ): Promise<void> {
    return insertFrom(this.context, query instanceof RowSource ? queryFrom(this.context, query) : query, options);
  }

  /** Stores the rows of a CSV, TSV, JSON, NDJSON, Parquet or Arrow file. A path is checked whole before anything is stored. */
  import(source: ImportSource, options?: ImportOptions<Entity>): Promise<ImportResult> {
    return importFile(this.context, source, options);
  }

  /** A writer that gathers single rows into batches. */
  createWriter(options?: WriterOptions<Entity>): Writer<Entity> {
    return new Writer(this.context, options);
  }

  /** A query for all the rows, to be narrowed step by step. */
  createQueryBuilder(): QueryBuilder<Entity> {
    return queryFrom<Entity>(this.context, this.target, { using: this.context.using });
  }

  /** The entities that the options describe. */
  async find(options?: FindOptions<Entity>): Promise<Entity[]> {
    return applyFindOptions(this.createQueryBuilder(), options).getMany();
  }

  /** The entities that match. */
  async findBy(where: Where<Entity>): Promise<Entity[]> {
    return this.createQueryBuilder().where(where).getMany();
  }

  /** The first entity that the options describe, or null. */
  async findOne(options?: FindOptions<Entity>): Promise<Entity | null> {
    return applyFindOptions(this.createQueryBuilder(), options).getOne();
  }

  /** The first entity that matches, or null. */
  async findOneBy(where: Where<Entity>): Promise<Entity | null> {
    return this.createQueryBuilder().where(where).getOne();
  }

  /** Like `findOne`, but throws an EntityNotFoundError. */
  async findOneOrFail(options?: FindOptions<Entity>): Promise<Entity> {
    return applyFindOptions(this.createQueryBuilder(), options).getOneOrFail();
  }

  /** Like `findOneBy`, but throws an EntityNotFoundError. */
  async findOneByOrFail(where: Where<Entity>): Promise<Entity> {
    return this.createQueryBuilder().where(where).getOneOrFail();
  }

  /** The entities, and their count without `skip` and `take`. */
  async findAndCount(options?: FindOptions<Entity>): Promise<[Entity[], number]> {
    return [await this.find(options), await this.count(options)];
  }

  /** One page of the entities that the options describe. */
  async paginate({
    page,
    pageSize,
    ...options
  }: PageOptions & Omit<FindOptions<Entity>, 'skip' | 'take'> = {}): Promise<Page<Entity>> {
    return applyFindOptions(this.createQueryBuilder(), options).paginate({ page, pageSize });
  }

  /** The entities that sort after a cursor. `order` must end in a unique key, and is the sorting key by default. */
  async paginateByCursor({
    pageSize,
    after,
    ...options
  }: CursorPageOptions & Omit<FindOptions<Entity>, 'skip' | 'take'> = {}): Promise<CursorPage<Entity>> {
    return applyFindOptions(this.createQueryBuilder(), options).paginateByCursor({ pageSize, after });
  }

  /** The number of rows, whatever `skip` and `take` are. */
  async count(options?: FindOptions<Entity>): Promise<number> {
    return applyFindOptions(this.createQueryBuilder(), options, false).getCount();
  }

  /** The number of rows that match. */
  async countBy(where: Where<Entity>): Promise<number> {
    return this.createQueryBuilder().where(where).getCount();
  }

  /** Whether `find` would give any entity. */
  async exists(options?: FindOptions<Entity>): Promise<boolean> {
    return applyFindOptions(this.createQueryBuilder(), options).getExists();
  }

  /** Whether any row matches. */
  async existsBy(where: Where<Entity>): Promise<boolean> {
    return this.createQueryBuilder().where(where).getExists();
  }

  /** The sum of a property. It is zero for no rows. */
  async sum<Name extends PropertyOf<Entity>>(property: Name, where?: Where<Entity>): Promise<SumOf<Entity[Name]>> {
    const query = matching(this, where).where((p) => p[property].isNotNull());
    return (await aggregate(query, property, wholeSum).getOneOrFail()).value as SumOf<Entity[Name]>;
  }

  /** The mean of a property, or null for no rows. */
  async average(property: PropertyOf<Entity>, where?: Where<Entity>): Promise<number | null> {
    return orNothing(matching(this, where), property, (column) => F.avg(column));
  }

  /** The least value of a property, or null for no rows. */
  async minimum<Name extends PropertyOf<Entity>>(property: Name, where?: Where<Entity>): Promise<Entity[Name] | null> {
    return orNothing(matching(this, where), property, (column) => F.min(column));
  }

  /** The greatest value of a property, or null for no rows. */
  async maximum<Name extends PropertyOf<Entity>>(property: Name, where?: Where<Entity>): Promise<Entity[Name] | null> {
    return orNothing(matching(this, where), property, (column) => F.max(column));
  }

  /** Changes the rows that match, and resolves when reads see that. It rewrites their parts, so keep it rare. */
  update(
    where: Where<Entity>,
    values: UpdateValues<Entity> | ((columns: Columns<Entity>) => UpdateValues<Entity>),
    options?: QueryOptions,
  ): Promise<void> {
    return updateRows(this.context, where, values, options);
  }

  /** Deletes the rows that match, and resolves when reads see that. */
  delete(where: Where<Entity>, options?: QueryOptions): Promise<void> {
    return deleteRows(this.context, where, options);
  }

  /** Deletes every row. */
  clear(options?: QueryOptions): Promise<void> {
    return clearTable(this.context, options);
  }

  /** Merges the table's parts now. */
  optimize(options: OptimizeOptions = {}): Promise<void> {
    return optimizeTable(this.context, options);
  }

  /** The same repository on this alias, whatever the router would choose. */
  using(alias: string): this {
    this.context.connections.get(alias);
    return Object.assign(Object.create(this) as this, { context: { ...this.context, using: alias } });
  }

  /** The same repository with methods of your own. */
  extend<Methods extends object>(methods: Methods & ThisType<this & Methods>): this & Methods {
    return Object.create(this, Object.getOwnPropertyDescriptors(methods)) as this & Methods;
  }
}

function matching<Entity extends object>(repository: Repository<Entity>, where?: Where<Entity>): QueryBuilder<Entity> {
  return applyFindOptions(repository.createQueryBuilder(), { where });
}
