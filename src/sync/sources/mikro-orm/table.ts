import { types } from 'node:util';
import type { EntityMetadata, EntityProperty, MikroORM, Platform } from '@mikro-orm/core';
import { DefinitionError } from '../../../index';
import { restoreValue } from '../../postgres/exact-values';
import { locationOf } from '../../postgres/location';
import { quoteTable } from '../../postgres/quoting';
import type { PostgresReadOptions } from '../../postgres/reading';
import { hasAccessor, pathGetter, propertyGetter } from '../class-property';
import { findKeysByRanges, readByKeyRanges, type KeyFinder } from '../key-ranges';
import { formatKeyPart, keyKindOf, parseKeyPart } from '../key-text';
import type { SourceEntity, SourceKeyPart, SourceRelation, SourceRelationOptions, SourceTable } from '../source';
import { inSession, isOnPostgres, lossyFieldOf, withTexts, type QueryHook } from './sessions';

export type Metadata = EntityMetadata<Record<string, unknown>>;
type Property = EntityProperty<Record<string, unknown>>;

const OPERATORS = { '=': '$eq', '>': '$gt', '>=': '$gte', '<': '$lt', in: '$in' } as const;
const ENDS_IN_ZONE = /(Z|:\d\d(\.\d+)?[+-]\d\d(:?\d\d)?)$/;

const kindOf = (property: Property): string => property.kind;
export const isForeignKey = (property: Property): boolean =>
  kindOf(property) === 'm:1' || (kindOf(property) === '1:1' && property.owner);

export const isVersion7 = (orm: MikroORM): boolean => types.isMap(orm.getMetadata().getAll());

export function allMetadata(orm: MikroORM): Metadata[] {
  const known: unknown = orm.getMetadata().getAll();
  return (types.isMap(known) ? [...known.values()] : Object.values(known as object)) as Metadata[];
}

export function findMetadata(orm: MikroORM, entity: SourceEntity): Metadata | undefined {
  const all = allMetadata(orm);
  // An EntitySchema has its class in `meta`. For one without, the instance has made up a class of that name.
  const { meta } = entity as { meta?: Metadata };
  const byClass = all.find((each) => each.class === (meta?.class ?? entity));
  return byClass ?? (meta && !meta.class ? all.find(({ className }) => className === meta.className) : undefined);
}

/** The property that holds the value itself, at the end of a chain of foreign keys. */
function referenced(property: Property): Property {
  return isForeignKey(property) ? referenced((property.targetMeta as Metadata).getPrimaryProps()[0]) : property;
}

function keyPart(platform: Platform, metadata: Metadata, property: Property): SourceKeyPart {
  if (property.fieldNames.length !== 1) {
    throw new DefinitionError(
      `${metadata.className}.${property.name} is a key that refers to a composite key, which the sync cannot follow. ` +
        'Give each column of the primary key a property of its own.',
    );
  }
  const { customType, columnTypes } = referenced(property);
  const kind = keyKindOf(columnTypes[0]);
  const zone = kind === 'time' ? (platform.getTimezone() ?? '').replace('local', '') : '';
  return {
    property: property.name,
    column: property.fieldNames[0],
    format: (value) => formatKeyPart(customType ? customType.convertToDatabaseValue(value, platform) : value),
    parse: (text): unknown => {
      const value = parseKeyPart(zone === '' || ENDS_IN_ZONE.test(text) ? text : text + zone, kind);
      return customType ? customType.convertToJSValue(value, platform) : value;
    },
  };
}

/** Takes a value out of a `Ref` or a `Collection`. */
function unwrap(value: unknown): unknown {
  const reference = value as { unwrap?: () => unknown; getItems?: () => unknown } | null | undefined;
  if (typeof reference?.getItems === 'function') return reference.getItems();
  return typeof reference?.unwrap === 'function' ? reference.unwrap() : value;
}

function valueGetter(property: Property): (row: object) => unknown {
  const get = propertyGetter(property.name);
  if (!isForeignKey(property) || property.mapToPk) return property.ref ? (row) => unwrap(get(row)) : get;
  const getKey = valueGetter((property.targetMeta as Metadata).getPrimaryProps()[0]);
  return (row) => {
    const related = unwrap(get(row));
    return related == null ? null : getKey(related);
  };
}

function getter(metadata: Metadata, name: string): ((row: object) => unknown) | undefined {
  const own = metadata.props.find((property) => property.name === name);
  if (own && ['scalar', 'embedded'].includes(kindOf(own))) return valueGetter(own);
  if (!own && hasAccessor(metadata.class, name)) return propertyGetter(name);
  // A relation stands for its foreign key, under its own name or with `Id` after it.
  const relation = own ?? metadata.props.find((property) => `${property.name}Id` === name);
  return relation && isForeignKey(relation) && relation.fieldNames.length === 1 ? valueGetter(relation) : undefined;
}

/** Reads one entity through MikroORM. */
class EntityReader {
  readonly key: readonly SourceKeyPart[];
  readonly keyOf: (row: object) => unknown[];
  /** The relations that `dependsOn` names. */
  private readonly related = new Set<Property>();
  private used: ReadonlySet<string> | undefined;

  constructor(
    private readonly orm: MikroORM,
    private readonly metadata: Metadata,
    private readonly options: PostgresReadOptions,
  ) {
    const getters = metadata.getPrimaryProps().map(valueGetter);
    this.keyOf = (row) => getters.map((get) => get(row));
    this.key = metadata.getPrimaryProps().map((property) => this.keyPart(property));
  }

  /** A getter may use any property. */
  select(properties: ReadonlySet<string>): void {
    const roots = [...properties].map((path) => path.split('.')[0]);
    if (!roots.some((name) => hasAccessor(this.metadata.class, name) && !this.metadata.properties[name]))
      this.used = new Set(roots);
  }

  getter(path: string): ((row: object) => unknown) | undefined {
    const [name, rest] = path.split(/\.(.*)/s) as [string, string?];
    const relation = this.metadata.relations.find(
      (each) => each.name === name && (each.eager || this.related.has(each)),
    );
    const isThere = relation && (rest === undefined || rest in (relation.targetMeta as Metadata).properties);
    return getter(this.metadata, path) ?? (isThere ? pathGetter(path, unwrap) : undefined);
  }

  relate(entity: SourceEntity, { as, on }: SourceRelationOptions): SourceRelation[] {
    const { orm, metadata } = this;
    const target = findMetadata(orm, entity);
    const relations = metadata.relations.filter(
      ({ targetMeta, name }) => targetMeta?.className === target?.className && (as ?? name) === name,
    );
    if (!target || relations.length === 0 || on) {
      throw new DefinitionError(
        `dependsOn must name an entity to which ${metadata.className} has a relation, and with an ORM it takes no on option.`,
      );
    }
    return relations.map((relation) => {
      const isOwner = isForeignKey(relation);
      const foreignKey = isOwner ? relation : target.properties[relation.mappedBy];
      if (kindOf(relation) === 'm:n' || relation.mapToPk || foreignKey?.fieldNames.length !== 1) {
        throw new DefinitionError(
          `dependsOn cannot follow ${metadata.className}.${relation.name}, which is many-to-many, mapToPk or on a composite key. ` +
            'Choose other relations with as, or use postgresTable.',
        );
      }
      this.related.add(relation);
      const own = isOwner ? relation : metadata.getPrimaryProps()[0];
      const part = this.keyPart(own);
      const filtered = (values: readonly (readonly string[])[]): KeyFinder =>
        this.finder({ [own.name]: { $in: values.map(([text]) => part.parse(text)) } });
      const columns = isOwner ? relation.referencedColumnNames : foreignKey.fieldNames;
      return {
        name: relation.name,
        ...placeOf(orm, target),
        columns,
        findKeys: findKeysByRanges(filtered, this.keyOf),
      };
    });
  }

  finder(filter: object = {}): KeyFinder {
    const { orm, metadata } = this;
    const { primaryKeys } = metadata;
    return async (anyOf, { limit, keysOnly, timeoutMs }) => {
      const $or = anyOf
        .filter((tests) => tests.length > 0)
        .map((tests) => ({
          $and: tests.map(([part, operator, value]) => ({ [primaryKeys[part]]: { [OPERATORS[operator]]: value } })),
        }));
      const scalars = metadata.props.filter((each) => kindOf(each) === 'scalar');
      const loaded = scalars.filter((each) => each.primary || (!keysOnly && this.isLoaded(each)));
      const populate = [...loaded.filter(({ lazy }) => lazy), ...this.related].map(({ name }) => name);
      const exclude = scalars.filter((each) => !loaded.includes(each) && !each.lazy).map(({ name }) => name);
      const { hook, restore } = this.restorer(loaded);

      const rows = await inSession(orm, { ...this.options, timeoutMs, name: metadata.className, hook }, (em) =>
        em.find<object>(
          isVersion7(orm) ? metadata.class : metadata.className,
          $or.length ? { ...filter, $or } : filter,
          {
            orderBy: primaryKeys.map((name) => ({ [name]: 'asc' })),
            limit,
            ...(keysOnly ? { fields: primaryKeys as never[] } : { populate: populate as never[] }),
            ...(keysOnly || exclude.length === 0 ? {} : { exclude: exclude as never[] }),
            filters: false,
            cache: false,
            connectionType: 'write',
          },
        ),
      );
      for (const row of rows) restore(row);
      return rows;
    };
  }

  /** A hook may use whatever `find` loads. */
  private isLoaded({ name, lazy, embedded, persist }: Property): boolean {
    const { metadata, used } = this;
    if (!used || used.has(name) || embedded || persist === false || name === metadata.root.discriminatorColumn)
      return true;
    const events = this.orm.em.getEventManager();
    return !lazy && ['onInit', 'onLoad'].some((event) => events.hasListeners(event as never, metadata));
  }

  /** `hook` notes PostgreSQL's own text of the values that may lose something, and `restore` gives that back to an entity. */
  private restorer(loaded: readonly Property[]): { hook: QueryHook; restore: (row: Record<string, unknown>) => void } {
    const lossy = loaded.flatMap(({ name, fieldNames, columnTypes, formula, persist, embedded }) => {
      const field =
        formula || persist === false || embedded ? undefined : lossyFieldOf(fieldNames[0], columnTypes[0] ?? '');
      return field ? [{ ...field, name }] : [];
    });
    const texts = new Map<string, unknown[]>();
    const textOf = (key: readonly unknown[]): string =>
      JSON.stringify(this.key.map((part, at) => part.format(key[at])));
    return {
      hook: async (sql, run) => {
        if (lossy.length === 0) return run(sql);
        return (await withTexts(lossy, sql, run)).map(({ row, texts: own }) => {
          texts.set(textOf(this.key.map((part) => part.parse(formatKeyPart(row[part.column])))), own);
          return row;
        });
      },
      restore: (row) => {
        const own = texts.size === 0 ? undefined : texts.get(textOf(this.keyOf(row)));
        own?.forEach((text, at) => {
          const { name, type } = lossy[at];
          const exact = restoreValue(type, row[name], text);
          if (exact !== row[name]) row[name] = exact;
        });
      },
    };
  }

  private keyPart(property: Property): SourceKeyPart {
    return keyPart(this.orm.em.getPlatform(), this.metadata, property);
  }
}

function placeOf(orm: MikroORM, { schema, root }: Metadata): { schema?: string; table: string } {
  return { schema: (schema === '*' ? undefined : schema) ?? orm.config.get('schema'), table: root.tableName };
}

export function mikroOrmTable(orm: MikroORM, metadata: Metadata, options: PostgresReadOptions): SourceTable {
  const reader = new EntityReader(orm, metadata, options);
  const [name, place] = [metadata.className, placeOf(orm, metadata)];
  return {
    ...place,
    name,
    key: reader.key,
    getter: (property) => reader.getter(property),
    select: (properties) => reader.select(properties),
    relate: (entity, choice) => reader.relate(entity, choice),
    async locate(timed) {
      if (!isOnPostgres(orm)) return 'not PostgreSQL';
      const [{ location }] = await inSession(orm, { ...options, ...timed, name }, (_, execute) =>
        execute(`SELECT ${locationOf('?')} AS location`, [quoteTable(place)]),
      );
      return typeof location === 'string' ? location : 'nowhere';
    },
    ...readByKeyRanges(reader.finder(), reader.keyOf),
  };
}
