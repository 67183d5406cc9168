type Method = (...args: never[]) => unknown;

/**
 * Puts `around` in front of a method of one object, and returns what undoes that. Interceptions of the same
 * method stack, and can be undone in any order.
 */
export function intercept<Name extends string, Target extends Record<Name, Method>>(
  target: Target,
  name: Name,
  around: (
    proceed: (...args: Parameters<Target[Name]>) => ReturnType<Target[Name]>,
    ...args: Parameters<Target[Name]>
  ) => ReturnType<Target[Name]>,
): () => void {
  const original = target[name];
  const proceed = original.bind(target) as Parameters<typeof around>[0];
  let active = true;
  const wrapper = (...args: Parameters<Target[Name]>): unknown =>
    active ? around(proceed, ...args) : proceed(...args);
  // Not enumerable, because MikroORM copies a builder's own properties to its clones.
  const install = (value: unknown): void => {
    Object.defineProperty(target, name, { value, configurable: true, writable: true, enumerable: false });
  };
  install(wrapper);
  return () => {
    active = false;
    if (target[name] === wrapper) install(original);
  };
}

/** Runs `callback` after each successful call of an asynchronous method, before its caller goes on. */
export function runAfter<Name extends string>(
  target: Record<Name, () => Promise<unknown>>,
  name: Name,
  callback: () => Promise<void>,
): () => void {
  const methods: Record<string, () => Promise<unknown>> = target;
  return intercept<string, typeof methods>(methods, name, async (proceed, ...args) => {
    const result = await proceed(...args);
    await callback();
    return result;
  });
}
