import type { DataSource, EntityMetadata, ValueTransformer } from 'typeorm';
import { hasAccessor, propertyGetter } from './class-property';
import { intercept } from './intercept';
import { readByKeyRanges, readFailure, type KeyFinder } from './key-ranges';
import { formatKeyPart, keyKindOf, parseKeyPart } from './key-text';
import type { SourceKeyPart, SourceTable } from './source';

type ColumnMetadata = EntityMetadata['columns'][number];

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

function finder(dataSource: DataSource, metadata: EntityMetadata): KeyFinder {
  const { primaryColumns } = metadata;
  const path = (column: ColumnMetadata): string => `source.${column.propertyPath}`;
  const hidden = metadata.columns.filter((column) => !column.isSelect).map(path);
  // Their ids are in the row itself, so loading them costs no further query.
  const relations = metadata.relationsWithJoinColumns
    .filter((relation) => !relation.isLazy)
    .map((relation) => relation.propertyPath);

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
      const builder = dataSource.createQueryBuilder(metadata.target, 'source', runner).withDeleted().cache(false);
      if (keysOnly) builder.select(primaryColumns.map(path)).callListeners(false);
      if (!keysOnly && hidden.length > 0) builder.addSelect(hidden);
      if (!keysOnly && relations.length > 0) builder.loadAllRelationIds({ relations, disableMixedMap: true });
      if (count > 0) builder.where(`(${conditions.map((all) => `(${all.join(' AND ')})`).join(' OR ')})`, parameters);
      const order = Object.fromEntries(primaryColumns.map((column) => [path(column), 'ASC' as const]));
      return await builder.orderBy(order).limit(limit).getMany();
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
  if (column || embedded || hasAccessor(metadata.target, property)) return propertyGetter(property);

  // A relation stands for its foreign key, under its own name or with `Id` after it.
  const relation = metadata.relationsWithJoinColumns.find(
    ({ propertyPath, joinColumns, isLazy }) =>
      !isLazy && joinColumns.length === 1 && (property === propertyPath || property === `${propertyPath}Id`),
  );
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
