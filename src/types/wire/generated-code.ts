// Generated code keeps property accesses monomorphic. All of it is here and in native/generated-code.ts.
// Names enter it only through JSON.stringify, and each function has a twin for when generating is forbidden.
import { setOwn } from '../plain-values';

/** Makes an object from the values that lie side by side from `start` on. */
export type ObjectBuilder = (values: ArrayLike<unknown>, start: number) => Record<string, unknown>;

const CACHE_SIZE = 500;
const builders = new Map<string, ObjectBuilder>();

/** A function from its source, or undefined under `--disallow-code-generation-from-strings`. */
export function generate<Result>(
  parameters: readonly string[],
  body: string,
): ((...args: never[]) => Result) | undefined {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the top of this file
    return new Function(...parameters, `'use strict';\n${body}`) as (...args: never[]) => Result;
  } catch (error) {
    if ((error as Error).name === 'EvalError') return undefined;
    throw error;
  }
}

/** A key of an object literal. A computed key is the one way to give a literal an own `__proto__`. */
export function literalKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

export function interpretedBuilder(keys: readonly string[]): ObjectBuilder {
  return (values, start) => {
    const object = {};
    for (let index = 0; index < keys.length; index++) setOwn(object, keys[index], values[start + index]);
    return object;
  };
}

/** The builder of objects with these keys. Results repeat their keys, so the recent ones are kept. */
export function objectBuilder(keys: readonly string[]): ObjectBuilder {
  const source = `return { ${keys.map((key, index) => `${literalKey(key)}: values[start + ${index}]`).join()} };`;
  let builder = builders.get(source);
  if (builder === undefined) {
    builder = (generate(['values', 'start'], source) as ObjectBuilder | undefined) ?? interpretedBuilder(keys);
    if (builders.size >= CACHE_SIZE) builders.clear();
    builders.set(source, builder);
  }
  return builder;
}
