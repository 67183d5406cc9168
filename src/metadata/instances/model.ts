import { locate } from '../../errors/refusal';
import type { EntityClass } from '../../sql/expressions/nodes';
import { createEntity } from './create-entity';
import { EntityShape } from './entity-shape';
import type { EntityInput } from '../entity-types';
import { uncheckedModel } from './hidden-field';

const handlers = new WeakMap<EntityClass, ProxyHandler<object>>();

function handlerFor(target: EntityClass): ProxyHandler<object> {
  const { name, byName } = EntityShape.of(target);
  const convert = (key: string | symbol, value: unknown): unknown => {
    const property = byName.get(key as string);
    try {
      return property && value !== undefined ? property.dataType.toValue(value) : value;
    } catch (error) {
      throw locate(error, { entity: name, property: key as string });
    }
  };
  return {
    // An assignment comes here too, and so does a class field, which would replace an accessor.
    defineProperty: (values, key, descriptor) =>
      Reflect.defineProperty(
        values,
        key,
        'value' in descriptor ? { ...descriptor, value: convert(key, descriptor.value) } : descriptor,
      ),
  };
}

/** A base for entities that convert and validate each value as it is assigned. */
export abstract class Model {
  constructor() {
    const handler = handlers.get(new.target) ?? handlers.set(new.target, handlerFor(new.target)).get(new.target)!;
    const checked = new Proxy(this, handler);
    uncheckedModel.attach(checked, this as Record<string, unknown>);
    return checked;
  }

  /** A new instance with its defaults filled in. An unknown property is an error. */
  static create<Entity extends Model>(this: new () => Entity, values?: NoInfer<EntityInput<Entity>>): Entity {
    return createEntity(EntityShape.of(this), values) as Entity;
  }
}
