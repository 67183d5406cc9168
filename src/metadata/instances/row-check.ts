import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { EntityClass } from '../../sql/expressions/nodes';
import { isRecord } from '../../types/plain-values';
import type { EntityShape, Instance } from './entity-shape';
import { unloadedProperties } from './hidden-field';
import { declarationsOf, ownDeclarations } from '../decorators/registry';

/** Whether an object of this class is the entity: the class itself, or a subclass that declares nothing more. */
function isSameEntity(given: unknown, target: EntityClass): boolean {
  if (given === target) return true;
  if (typeof given !== 'function' || ownDeclarations(given as EntityClass).length > 0) return false;
  return isSameEntity(Object.getPrototypeOf(given), target);
}

/** Whether a row is an instance of the entity. Throws for what is no row, and for another entity's instance. */
export function isInstance({ target, name }: EntityShape, row: unknown): row is Instance {
  if (!isRecord(row)) throw new ValidationError(`a row must be an object, not ${show(row)}.`, { entity: name });
  const given: unknown = (Object.getPrototypeOf(row) as object | null)?.constructor;
  if (isSameEntity(given, target)) return true;
  if (typeof given !== 'function' || declarationsOf(given as EntityClass, 'Column').length === 0) return false;
  throw new ValidationError(`the row is a ${given.name}. To copy its values, pass { ...row }.`, { entity: name });
}

/** Refuses an entity whose unread columns would be stored as their defaults. */
export function assertLoaded({ name, byName }: EntityShape, row: Instance): void {
  const property = unloadedProperties.of(row)?.find((unloaded) => row[unloaded] === undefined);
  if (property === undefined) return;
  const reason = byName.get(property)?.dataType.opaque
    ? 'an entity is loaded without its aggregate states, so saving it would store an empty one. Use update() for the other columns, or insertFrom().'
    : 'the entity was loaded without it. Select every column, or set it first.';
  throw new ValidationError(reason, { entity: name, property });
}

/** Refuses rows that would lose a value. Rows tend to be alike, so it remembers the last one that passed. */
export class RowCheck {
  /** Whether the last row was an instance of the entity. */
  sawInstance = false;
  #prototype: unknown;
  #names: string[] = [];

  constructor(private readonly shape: EntityShape) {}

  check(row: unknown): Instance {
    if (typeof row !== 'object' || row === null || Object.getPrototypeOf(row) !== this.#prototype) this.#admit(row);
    const names = this.#names;
    let index = 0;
    for (const name in row as Instance) {
      // Comparing only with names, never with undefined, lets V8 compare addresses.
      if (index >= names.length || name !== names[index]) names[index] = this.#checkName(row as Instance, name);
      index++;
    }
    if (this.sawInstance) assertLoaded(this.shape, row as Instance);
    return row as Instance;
  }

  #admit(row: unknown): void {
    this.sawInstance = isInstance(this.shape, row);
    this.#prototype = Object.getPrototypeOf(row);
    this.#names = [];
  }

  /** Gives the name if it is fine whatever its value. */
  #checkName(row: Instance, name: string): string {
    const { shape } = this;
    const property = shape.byName.get(name);
    if (property ? !property.dataType.opaque : this.sawInstance && shape.hasOtherMember(name)) return name;
    if (row[name] === undefined) return '\0';
    if (property === undefined) throw shape.unknownProperty(name);
    throw new ValidationError(
      'an aggregate state cannot be given as a value. Write it with insertFrom() and a -State function.',
      {
        entity: shape.name,
        property: name,
      },
    );
  }
}
