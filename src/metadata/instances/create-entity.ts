import { ValidationError } from '../../errors/errors';
import { locate } from '../../errors/refusal';
import type { EntityShape, Instance } from './entity-shape';
import { uncheckedModel } from './hidden-field';
import { exposedProperties } from './json';
import type { Property } from '../property';
import { givenValue } from '../scopes';
import { assertLoaded, isInstance } from './row-check';

export function missingValue(): ValidationError {
  return new ValidationError('a value is required.');
}

/** A row's value, without what every object inherits. */
export function valueIn(row: Instance, property: string): unknown {
  return property in Object.prototype && !Object.hasOwn(row, property) ? undefined : row[property];
}

/** The given value, else the default, converted. Undefined where the server makes it. */
function settle({ dataType, fill, required, scope }: Property, given: unknown, mayLack: boolean): unknown {
  if (given !== undefined) return dataType.toValue(given);
  // An entity may be made before its scope is entered. The insert then fills the column.
  if (scope !== undefined && givenValue(scope) === undefined) return undefined;
  if (required && !mayLack) throw missingValue();
  return required || fill === undefined ? undefined : dataType.toValue(fill());
}

/**
 * Converts an entity's values and fills in its defaults, in place.
 * @param mayLack Whether a required value may still be missing.
 */
export function completeEntity(shape: EntityShape, entity: Instance, mayLack = false): Instance {
  const values = uncheckedModel.of(entity) ?? entity;
  for (const property of shape.properties) {
    if (!property.insertable) continue;
    try {
      const value = settle(property, valueIn(values, property.property), mayLack);
      if (value !== undefined) values[property.property] = value;
    } catch (error) {
      throw locate(error, { entity: shape.name, property: property.property });
    }
  }
  return entity;
}

/** A new entity from values, or from the JSON form of another. Getters and computed columns in them are ignored. */
export function createEntity(shape: EntityShape, input: unknown = {}): Instance {
  if (isInstance(shape, input)) assertLoaded(shape, input);
  const given = input as Instance;
  const entity = shape.instantiate();
  const values = uncheckedModel.of(entity) ?? entity;
  const exposed = exposedProperties(shape.target);
  // A DTO may give its values through getters.
  const inherited = shape.properties.map(({ property }) => property).filter((name) => !Object.hasOwn(given, name));
  for (const key of [...inherited, ...Object.keys(given)]) {
    const value = valueIn(given, key);
    const name = Object.hasOwn(given, key) ? (exposed.get(key) ?? key) : key;
    const property = shape.byName.get(name);
    if (value === undefined) continue;
    if (property?.dataType.opaque) locateRefusal(shape, property, value);
    else if (property?.insertable) values[name] = value;
    else if (!property && !exposed.has(key) && !shape.hasOtherMember(name)) throw shape.unknownProperty(key);
  }
  return completeEntity(shape, entity, shape.beforeInsert.length > 0);
}

function locateRefusal({ name }: EntityShape, { dataType, property }: Property, value: unknown): void {
  try {
    dataType.toValue(value);
  } catch (error) {
    throw locate(error, { entity: name, property });
  }
}

/**
 * The instance that a checked row's hooks run on. It has the declared defaults, and each value converted if it can be.
 * Nothing is refused yet and natural defaults are left out, so that a hook can fix a value or supply one.
 */
export function draftEntity(shape: EntityShape, row: Instance, isEntity: boolean): Instance {
  const entity = isEntity ? row : shape.instantiate();
  const values = uncheckedModel.of(entity) ?? entity;
  for (const { property, dataType, insertable, default: declared, fill, scope } of shape.properties) {
    if (!insertable) continue;
    let value = valueIn(row, property);
    if (value === undefined) value = valueIn(values, property);
    try {
      const hasDefault = scope === undefined ? declared : givenValue(scope) !== undefined;
      if (value === undefined && hasDefault) value = fill?.();
    } catch (error) {
      throw locate(error, { entity: shape.name, property });
    }
    if (value === undefined) continue;
    try {
      value = dataType.toValue(value);
    } catch {
      // It is refused when the row is encoded.
    }
    values[property] = value;
  }
  return entity;
}
