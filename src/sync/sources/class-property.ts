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

/** Reads a dotted path. Past a missing relation it gives `null`, and past a list it gives a list. */
export function pathGetter(path: string, unwrap = (value: unknown): unknown => value): (row: object) => unknown {
  const step = (value: unknown, name: string): unknown => {
    if (Array.isArray(value)) return value.map((item) => step(item, name));
    return value == null ? null : unwrap((value as Record<string, unknown>)[name]);
  };
  const names = path.split('.');
  return (row) => names.reduce(step, row);
}
