import { Expression } from '../expression';
import { callNode } from '../nodes';
import { toTerm } from '../term';

/** ClickHouse's functions. */
export const F = new Proxy({} as Record<string, (...args: unknown[]) => Expression<never>>, {
  get:
    (_, name: string) =>
    (...args: unknown[]) =>
      new Expression({ node: callNode(name, ...args.map((arg) => toTerm(arg).node)) }),
});
