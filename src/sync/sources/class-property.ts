/** Whether a class computes the property with a getter. */
export function hasAccessor(entity: unknown, property: string): boolean {
  let prototype = typeof entity === 'function' ? (entity.prototype as object | null) : null;
  for (; prototype && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype) as object | null) {
    if (Object.getOwnPropertyDescriptor(prototype, property)?.get) return true;
  }
  return false;
}

export function propertyGetter(property: string): (row: object) => unknown {
  return (row) => (row as Record<string, unknown>)[property];
}
