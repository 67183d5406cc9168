import type { DataSource, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { DefinitionError } from '../../../index';
import { locationOf } from '../../postgres/location';
import { quoteTable } from '../../postgres/quoting';
import { hasAccessor, pathGetter, propertyGetter } from '../class-property';
import { findKeysByRanges, readByKeyRanges, type KeyFinder } from '../key-ranges';
import type { SourceEntity, SourceRelation, SourceRelationOptions, SourceTable } from '../source';
import { keyColumn, type Column, type KeyColumn } from './keys';
import { ReadSessions } from './sessions';
import type { TypeOrmSourceOptions } from './options';

type Relation = EntityMetadata['relations'][number];
type Builder = SelectQueryBuilder<ObjectLiteral>;

const pathOf = (column: Column): string => `source.${column.propertyPath}`;
const isWithin = (property: string, path: string): boolean => `${property}.`.startsWith(`${path}.`);

/** A query builder does not load eager relations by itself, as `find` does. */
function join(builder: Builder, alias: string, relations: readonly Relation[], via: readonly Relation[]): void {
  for (const [at, relation] of relations.entries()) {
    if (via.includes(relation)) continue;
    builder.leftJoinAndSelect(`${alias}.${relation.propertyPath}`, `${alias}_${at}`);
    join(builder, `${alias}_${at}`, relation.inverseEntityMetadata.eagerRelations, [...via, relation]);
  }
}

/** Reads one entity through TypeORM. */
class EntityReader {
  readonly key: readonly KeyColumn[];
  readonly sessions: ReadSessions;
  /** The relations that `dependsOn` names. */
  private readonly related = new Set<Relation>();
  private used: readonly string[] | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly metadata: EntityMetadata,
    private readonly options: TypeOrmSourceOptions,
  ) {
    this.key = metadata.primaryColumns.map((column) => keyColumn(dataSource, column, options));
    this.sessions = new ReadSessions(dataSource, options, metadata.name);
  }

  readonly keyOf = (row: object): unknown[] =>
    this.metadata.primaryColumns.map((each): unknown => each.getEntityValue(row));

  /** A getter may use any column. */
  select(properties: ReadonlySet<string>): void {
    const used = [...properties];
    if (!used.some((property) => this.isComputed(property))) this.used = used;
  }

  getter(property: string): ((row: object) => unknown) | undefined {
    const { metadata } = this;
    const column = metadata.columns.find((each) => each.propertyPath === property && !each.isVirtual);
    if (column?.embeddedMetadata) return (row): unknown => column.getEntityValue(row);
    const embedded = metadata.embeddeds.some(({ propertyName }) => propertyName === property);
    if (column || embedded || this.isComputed(property)) return propertyGetter(property);

    // A relation stands for its foreign key, under its own name or with `Id` after it.
    const relation = metadata.relationsWithJoinColumns.find(
      ({ propertyPath, joinColumns }) =>
        joinColumns.length === 1 && (property === propertyPath || property === `${propertyPath}Id`),
    );
    if (relation) {
      const [joinColumn] = relation.joinColumns;
      return (row): unknown => {
        if (!this.holdsRow(relation)) return joinColumn.getEntityValue(row) ?? null;
        return (
          joinColumn.referencedColumn?.getEntityValue(Reflect.get(row, this.idProperty(relation)) as object) ?? null
        );
      };
    }
    if (metadata.relationIds.some(({ propertyName }) => propertyName === property)) return propertyGetter(property);
    const loaded = [...metadata.eagerRelations, ...this.related].find(({ propertyPath }) =>
      isWithin(property, propertyPath),
    );
    const rest = property.slice((loaded?.propertyPath.length ?? 0) + 1);
    const isThere = loaded && (rest === '' || loaded.inverseEntityMetadata.findColumnWithPropertyPath(rest));
    return isThere ? pathGetter(property) : undefined;
  }

  relate(entity: SourceEntity, { as, on }: SourceRelationOptions): SourceRelation[] {
    const { dataSource, metadata } = this;
    const target = dataSource.hasMetadata(entity as never) ? dataSource.getMetadata(entity as never) : undefined;
    const relations = metadata.relations.filter(
      ({ inverseEntityMetadata, propertyPath }) =>
        inverseEntityMetadata === target && (as ?? propertyPath) === propertyPath,
    );
    if (!target || relations.length === 0 || on) {
      throw new DefinitionError(
        `dependsOn must name an entity to which ${metadata.name} has a relation, and with an ORM it takes no on option.`,
      );
    }
    return relations.map((relation) => {
      const joinColumns = (relation.isOwning ? relation : relation.inverseRelation)?.joinColumns ?? [];
      if (relation.isManyToMany || relation.isLazy || joinColumns.length !== 1) {
        throw new DefinitionError(
          `dependsOn cannot follow ${metadata.name}.${relation.propertyPath}, which is lazy, many-to-many or on a composite key. ` +
            'Choose other relations with as, or use postgresTable.',
        );
      }
      this.related.add(relation);
      const ends = [joinColumns[0], joinColumns[0].referencedColumn as Column];
      const [own, other] = relation.isOwning ? ends : ends.toReversed();
      const part = keyColumn(dataSource, ends[1], this.options);
      const filtered = (values: readonly (readonly string[])[]): KeyFinder =>
        this.finder((builder) => {
          const related = values.map(([text]) => part.toParameter(part.parse(text)));
          builder.andWhere(`${pathOf(own)} IN (:...related)`, { related });
        });
      const { schema, tableName: table } = target;
      const findKeys = findKeysByRanges(filtered, this.keyOf);
      return { name: relation.propertyPath, schema, table, columns: [other.databaseName], findKeys };
    });
  }

  finder(filter?: (builder: Builder) => void): KeyFinder {
    const { dataSource, metadata } = this;
    const { primaryColumns } = metadata;
    const order = Object.fromEntries(primaryColumns.map((column) => [pathOf(column), 'ASC' as const]));

    return (anyOf, { limit, keysOnly, ...timed }) => {
      const parameters: Record<string, unknown> = {};
      let count = 0;
      const conditions = anyOf.map((tests) =>
        tests.map(([part, operator, value]) => {
          const [path, name, key] = [pathOf(primaryColumns[part]), `key${count++}`, this.key[part]];
          parameters[name] =
            operator === 'in' ? (value as unknown[]).map((each) => key.toParameter(each)) : key.toParameter(value);
          return operator === 'in' ? `${path} IN (:...${name})` : `${path} ${operator} :${name}`;
        }),
      );

      return this.sessions.run(timed, async (runner) => {
        const select = (): Builder =>
          dataSource.createQueryBuilder<ObjectLiteral>(metadata.target, 'source', runner).withDeleted().orderBy(order);
        let builder = select().limit(limit);
        if (count > 0) builder.where(`(${conditions.map((all) => `(${all.join(' AND ')})`).join(' OR ')})`, parameters);
        filter?.(builder);
        if (keysOnly) return builder.select(primaryColumns.map(pathOf)).callListeners(false).cache(false).getMany();

        if (this.joinedRelations().length > 0 && limit !== undefined) {
          // The limit is on entities, and a join may give several rows for one.
          const page = builder.select([]);
          for (const [part, column] of primaryColumns.entries()) page.addSelect(pathOf(column), `key${part}`);
          const isInPage = `(${primaryColumns.map(pathOf).join(', ')}) IN (SELECT * FROM (${page.getQuery()}) page)`;
          builder = select().where(isInPage, page.getParameters());
        }
        return this.load(builder);
      });
    };
  }

  private async load(builder: Builder): Promise<object[]> {
    const { columns, relationsWithJoinColumns: relations } = this.metadata;
    const isPlain = ({ isPrimary, isVirtual, relationMetadata, isDiscriminator }: Column): boolean =>
      !isPrimary && !isVirtual && !relationMetadata && !isDiscriminator;
    const isUsed = ({ propertyPath }: Column): boolean =>
      this.used?.some((property) => isWithin(propertyPath, property) || isWithin(property, propertyPath)) ?? true;
    const hasHooks = this.hasHooks();
    const wanted = columns.filter((column) => !isPlain(column) || isUsed(column) || (hasHooks && column.isSelect));
    const hidden = wanted.filter((column) => !column.isSelect).map(pathOf);
    if (columns.some((column) => column.isSelect && !wanted.includes(column))) builder.select(wanted.map(pathOf));
    else if (hidden.length > 0) builder.addSelect(hidden);

    join(builder, 'source', this.joinedRelations(), []);
    // Their ids are in the row itself, so loading them costs no further query.
    for (const relation of relations) {
      const from = `source.${relation.propertyPath}`;
      builder.loadRelationIdAndMap(`source.${this.idProperty(relation)}`, from, { disableMixedMap: true });
    }
    const rows = await builder.cache(false).getMany();
    // A map may spread the row.
    for (const name of relations.filter((each) => this.holdsRow(each)).map((each) => this.idProperty(each))) {
      for (const row of rows) Object.defineProperty(row, name, { enumerable: false });
    }
    return rows;
  }

  /** A hook may use whatever `find` loads. */
  private hasHooks(): boolean {
    const { metadata, dataSource } = this;
    const listeners = [metadata, ...metadata.childEntityMetadatas].flatMap((each) => each.afterLoadListeners);
    return listeners.length > 0 || dataSource.subscribers.some((subscriber) => 'afterLoad' in subscriber);
  }

  private joinedRelations(): Relation[] {
    const isUsed = ({ propertyPath }: Relation): boolean =>
      this.hasHooks() || (this.used?.some((property) => isWithin(property, propertyPath)) ?? true);
    return [...new Set([...this.metadata.eagerRelations, ...this.related])].filter(isUsed);
  }

  /** TypeORM gives a lazy relation an accessor, whose value is a promise. */
  private isComputed(property: string): boolean {
    return hasAccessor(this.metadata.target, property) && !this.metadata.findRelationWithPropertyPath(property)?.isLazy;
  }

  /** Whether the relation's property is for the related row itself, so that its id needs another. */
  private holdsRow(relation: Relation): boolean {
    return relation.isLazy || relation.isEager || this.related.has(relation);
  }

  private idProperty(relation: Relation): string {
    const { propertyPath } = relation;
    return this.holdsRow(relation) ? `colonnade_id_${propertyPath.replaceAll('.', '_')}` : propertyPath;
  }
}

export function typeOrmTable(
  dataSource: DataSource,
  metadata: EntityMetadata,
  options: TypeOrmSourceOptions,
): SourceTable {
  const reader = new EntityReader(dataSource, metadata, options);
  const place = { schema: metadata.schema, table: metadata.tableName };
  return {
    ...place,
    name: metadata.name,
    key: reader.key,
    softDeleteProperty: metadata.deleteDateColumn?.propertyPath,
    getter: (property) => reader.getter(property),
    select: (properties) => reader.select(properties),
    relate: (entity, choice) => reader.relate(entity, choice),
    async locate(timed = {}) {
      if (dataSource.options.type !== 'postgres') return dataSource.options.type;
      const [{ location }] = await reader.sessions.run(
        timed,
        (runner) =>
          runner.query(`SELECT ${locationOf('$1')} AS location`, [quoteTable(place)]) as Promise<
            { location: string | null }[]
          >,
      );
      return location ?? 'nowhere';
    },
    ...readByKeyRanges(reader.finder(), reader.keyOf),
  };
}
