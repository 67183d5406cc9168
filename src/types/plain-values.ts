import { types } from 'node:util';

/** Whether a value is an object literal or parsed JSON, from this realm or another. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether a value is a plain object or an instance of an ordinary class: not an array, Map, Date or Promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Whether a value can be iterated as a list of items. Text is not such a list. */
export function isList(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

/** Sets an own property, even one called `__proto__`. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Whether two column values are the same, at any depth. */
export function sameValue(left: unknown, right: unknown): boolean {
  if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return Object.is(left, right);
  if (Object.prototype.toString.call(left) !== Object.prototype.toString.call(right)) return false;
  if (types.isDate(left)) return Number(left) === Number(right);
  if (isList(left) && isList(right)) {
    const [lefts, rights] = [[...left], [...right]];
    return lefts.length === rights.length && lefts.every((item, index) => sameValue(item, rights[index]));
  }
  const [entries, others] = [Object.entries(left), new Map(Object.entries(right))];
  return entries.length === others.size && entries.every(([key, item]) => sameValue(item, others.get(key)));
}

/** A value in a form that JSON carries whole, and that its type takes back. */
export function jsonForm(value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value !== 'object' || value === null || types.isDate(value)) return value;
  if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
  if (types.isMap(value)) {
    const entries = Array.from(value, ([key, item]) => [
      types.isDate(key) ? key.toISOString() : jsonForm(key),
      jsonForm(item),
    ]);
    return entries.some(([key]) => typeof key === 'object') ? entries : Object.fromEntries(entries);
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return (value.toJSON as () => unknown)();
  if (isList(value)) return Array.from(value, jsonForm);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, jsonForm(item)]));
}
