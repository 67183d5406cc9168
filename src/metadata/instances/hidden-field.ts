/** A base whose constructor gives back its argument, so that a subclass puts its private fields on that object. */
class Adopting {
  constructor(target: object) {
    return target;
  }
}

/** A value on any object that no copy, comparison or serializer sees. It is much faster than a WeakMap. */
export interface HiddenField<Value> {
  attach(target: object, value: Value): void;
  of(target: object): Value | undefined;
}

export function hiddenField<Value>(): HiddenField<Value> {
  return class Field extends Adopting {
    readonly #value: Value;

    constructor(target: object, value: Value) {
      super(target);
      this.#value = value;
    }

    static attach(target: object, value: Value): void {
      new Field(target, value);
    }

    static of(target: object): Value | undefined {
      return #value in target ? target.#value : undefined;
    }
  };
}

/** On a partly loaded entity, the properties that were not read and that an insert would send. */
export const unloadedProperties = hiddenField<readonly string[]>();

/** On a Model, the object behind its checks. */
export const uncheckedModel = hiddenField<Record<string, unknown>>();
