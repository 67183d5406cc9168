import type { EntityMetadata, EntityProperty, MikroORM, Platform } from '@mikro-orm/core';
import { DefinitionError } from '../../../index';
import { hasAccessor, propertyGetter } from '../class-property';
import { readByKeyRanges, readFailure, type KeyFinder } from '../key-ranges';
import { formatKeyPart, keyKindOf, parseKeyPart } from '../key-text';
import type { SourceKeyPart, SourceTable } from '../source';

export type Metadata = EntityMetadata<Record<string, unknown>>;
type Property = EntityProperty<Record<string, unknown>>;

const OPERATORS = { '=': '$eq', '>': '$gt', '>=': '$gte', '<': '$lt', in: '$in' } as const;
const ENDS_IN_ZONE = /(Z|:\d\d(\.\d+)?[+-]\d\d(:?\d\d)?)$/;

const kindOf = (property: Property): string => property.kind;
export const isForeignKey = (property: Property): boolean =>
  kindOf(property) === 'm:1' || (kindOf(property) === '1:1' && property.owner);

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
  const zone = kind === 'time' ? (platform.getTimezone() ?? '') : '';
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

/** Takes a value out of a `Ref`. */
function unwrap(value: unknown): unknown {
  const reference = value as { unwrap?: () => unknown } | null | undefined;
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

function finder(orm: MikroORM, metadata: Metadata): KeyFinder {
  const { primaryKeys } = metadata;
  const populate = metadata.props.filter((each) => each.lazy && kindOf(each) === 'scalar').map((each) => each.name);
  return (anyOf, { limit, keysOnly }) => {
    const $or = anyOf
      .filter((tests) => tests.length > 0)
      .map((tests) => ({
        $and: tests.map(([part, operator, value]) => ({ [primaryKeys[part]]: { [OPERATORS[operator]]: value } })),
      }));
    // A fork of its own keeps the read out of the application's identity map and transaction.
    const em = orm.em.fork({ disableContextResolution: true });
    return em
      .find<object>(metadata.className, $or.length ? { $or } : {}, {
        orderBy: primaryKeys.map((name) => ({ [name]: 'asc' })),
        limit,
        ...(keysOnly ? { fields: primaryKeys as never[] } : { populate: populate as never[] }),
        filters: false,
        cache: false,
        connectionType: 'write',
      })
      .catch((error: unknown) => {
        // MikroORM turns every failure of a query into a DriverException, whose kinds are all named alike.
        throw readFailure(error, /Exception$/.test(String((error as Error | undefined)?.name)));
      });
  };
}

export function mikroOrmTable(orm: MikroORM, metadata: Metadata): SourceTable {
  const properties = metadata.getPrimaryProps();
  const getters = properties.map(valueGetter);
  const schema = metadata.schema === '*' ? undefined : metadata.schema;
  return {
    name: metadata.className,
    schema: schema ?? orm.config.get('schema'),
    table: metadata.root.tableName,
    key: properties.map((property) => keyPart(orm.em.getPlatform(), metadata, property)),
    getter: (property) => getter(metadata, property),
    ...readByKeyRanges(finder(orm, metadata), (row) => getters.map((get) => get(row))),
  };
}
