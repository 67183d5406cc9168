import type { DataSource, EntityMetadata, ObjectLiteral, SelectQueryBuilder, ValueTransformer } from 'typeorm';
import { hasAccessor, propertyGetter } from '../class-property';
import { intercept } from '../intercept';
import { readByKeyRanges, readFailure, type KeyFinder } from '../key-ranges';
import { formatKeyPart, keyKindOf, parseKeyPart } from '../key-text';
import type { SourceKeyPart, SourceTable } from '../source';

type ColumnMetadata = EntityMetadata['columns'][number];
type Relation = EntityMetadata['relations'][number];

const transformersOf = (column: ColumnMetadata): ValueTransformer[] => [column.transformer ?? []].flat();

function toDriver(column: ColumnMetadata, value: unknown): unknown {
  return column.transformer ? transformersOf(column).reduce((each, step): unknown => step.to(each), value) : value;
}

function keyPart(dataSource: DataSource, column: ColumnMetadata): SourceKeyPart {
  const kind = keyKindOf(dataSource.driver.normalizeType(column));
  const transformers = transformersOf(column);
  return {
    property: column.propertyPath,
    column: column.databaseName,
    format: (value) => formatKeyPart(toDriver(column, value)),
    parse: (text) => transformers.reduceRight((each, step): unknown => step.from(each), parseKeyPart(text, kind)),
  };
}

/** Where a row keeps a relation's id. The property of a lazy or an eager relation is for the related row itself. */
function idProperty({ isLazy, isEager, propertyPath }: Relation): string {
  return isLazy || isEager ? `colonnade_id_${propertyPath.replaceAll('.', '_')}` : propertyPath;
}

/** A query builder does not load eager relations by itself, as `find` does. */
function joinEager(builder: SelectQueryBuilder<ObjectLiteral>, alias: string, from: EntityMetadata, via: Relation[]) {
  for (const [at, relation] of from.eagerRelations.entries()) {
    if (via.includes(relation)) continue;
    builder.leftJoinAndSelect(`${alias}.${relation.propertyPath}`, `${alias}_${at}`);
    joinEager(builder, `${alias}_${at}`, relation.inverseEntityMetadata, [...via, relation]);
  }
}

function finder(dataSource: DataSource, metadata: EntityMetadata): KeyFinder {
  const { primaryColumns } = metadata;
  const path = (column: ColumnMetadata): string => `source.${column.propertyPath}`;
  const hidden = metadata.columns.filter((column) => !column.isSelect).map(path);
  // Their ids are in the row itself, so loading them costs no further query.
  const relations = metadata.relationsWithJoinColumns;
  const unlisted = relations.filter(({ isLazy, isEager }) => isLazy || isEager).map(idProperty);
  const order = Object.fromEntries(primaryColumns.map((column) => [path(column), 'ASC' as const]));

  return async (anyOf, { limit, keysOnly }) => {
    const parameters: Record<string, unknown> = {};
    let count = 0;
    const conditions = anyOf.map((tests) =>
      tests.map(([part, operator, value]) => {
        const column = primaryColumns[part];
        const name = `key${count++}`;
        parameters[name] =
          operator === 'in' ? (value as unknown[]).map((each) => toDriver(column, each)) : toDriver(column, value);
        return operator === 'in' ? `${path(column)} IN (:...${name})` : `${path(column)} ${operator} :${name}`;
      }),
    );

    // A replica may not have the change yet.
    const runner = dataSource.createQueryRunner('master');
    let isFromDatabase = false;
    const queries: { query(): Promise<unknown> } = runner as never;
    intercept(queries, 'query', (proceed, ...args) =>
      proceed(...args).catch((error: unknown) => {
        isFromDatabase = true;
        throw error;
      }),
    );
    try {
      const select = () =>
        dataSource.createQueryBuilder(metadata.target, 'source', runner).withDeleted().orderBy(order);
      let builder = select().limit(limit);
      if (count > 0) builder.where(`(${conditions.map((all) => `(${all.join(' AND ')})`).join(' OR ')})`, parameters);
      if (keysOnly) return await builder.select(primaryColumns.map(path)).callListeners(false).cache(false).getMany();

      if (metadata.eagerRelations.length > 0 && limit !== undefined) {
        // The limit is on entities, and a join may give several rows for one.
        const page = builder.select([]);
        for (const [part, column] of primaryColumns.entries()) page.addSelect(path(column), `key${part}`);
        const isInPage = `(${primaryColumns.map(path).join(', ')}) IN (SELECT * FROM (${page.getQuery()}) page)`;
        builder = select().where(isInPage, page.getParameters());
      }
      if (hidden.length > 0) builder.addSelect(hidden);
      joinEager(builder, 'source', metadata, []);
      for (const relation of relations) {
        const from = `source.${relation.propertyPath}`;
        builder.loadRelationIdAndMap(`source.${idProperty(relation)}`, from, { disableMixedMap: true });
      }
      const rows = await builder.cache(false).getMany();
      // A map may spread the row.
      for (const name of unlisted) for (const row of rows) Object.defineProperty(row, name, { enumerable: false });
      return rows;
    } catch (error) {
      throw readFailure(error, isFromDatabase || !dataSource.isInitialized);
    } finally {
      await runner.release();
    }
  };
}

function getter(metadata: EntityMetadata, property: string): ((row: object) => unknown) | undefined {
  const column = metadata.columns.find((each) => each.propertyPath === property && !each.isVirtual);
  if (column?.embeddedMetadata) return (row): unknown => column.getEntityValue(row);
  const embedded = metadata.embeddeds.some(({ propertyName }) => propertyName === property);
  // TypeORM gives a lazy relation an accessor, whose value is a promise.
  const isComputed = hasAccessor(metadata.target, property) && !metadata.findRelationWithPropertyPath(property)?.isLazy;
  if (column || embedded || isComputed) return propertyGetter(property);

  // A relation stands for its foreign key, under its own name or with `Id` after it.
  const relation = metadata.relationsWithJoinColumns.find(
    ({ propertyPath, joinColumns }) =>
      joinColumns.length === 1 && (property === propertyPath || property === `${propertyPath}Id`),
  );
  if (relation?.isLazy || relation?.isEager) {
    const getId = propertyGetter(idProperty(relation));
    return (row): unknown => relation.joinColumns[0].referencedColumn?.getEntityValue(getId(row) as object) ?? null;
  }
  if (relation) return (row): unknown => relation.joinColumns[0].getEntityValue(row) ?? null;
  const isRelationId = metadata.relationIds.some(({ propertyName }) => propertyName === property);
  return isRelationId ? propertyGetter(property) : undefined;
}

export function typeOrmTable(dataSource: DataSource, metadata: EntityMetadata): SourceTable {
  const keyOf = (row: object): unknown[] => metadata.primaryColumns.map((each): unknown => each.getEntityValue(row));
  return {
    name: metadata.name,
    schema: metadata.schema,
    table: metadata.tableName,
    key: metadata.primaryColumns.map((column) => keyPart(dataSource, column)),
    softDeleteProperty: metadata.deleteDateColumn?.propertyPath,
    getter: (property) => getter(metadata, property),
    ...readByKeyRanges(finder(dataSource, metadata), keyOf),
  };
}
