import type { DataType } from '../../types/data-type';
import type { EntityClass } from '../expressions/nodes';

type PropertyTypes = (entity: EntityClass, property: string) => DataType;

let provider: PropertyTypes | undefined;

/** Lets the metadata layer, which this one cannot import, answer `propertyType`. */
export function providePropertyTypes(given: PropertyTypes): void {
  provider = given;
}

/** The type of an entity's property. Throws if the class has no such column. */
export function propertyType(entity: EntityClass, property: string): DataType | undefined {
  return provider?.(entity, property);
}
