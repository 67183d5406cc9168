import type { ValidationError } from '../errors/errors';
import { traced } from '../sql/callbacks/trace';
import { Expression } from '../sql/expressions/expression';
import type { Term } from '../sql/expressions/term';

/** Named expressions: the columns of an entity, a subquery or a join. */
export interface ColumnSet {
  /** What errors call it. */
  readonly label: string;
  names(): readonly string[];
  term(name: string): Term | undefined;
  unknown(name: string): ValidationError;
}

/** What tools ask of any object that they print, await or compare. */
const PROBES = new Set(['then', 'toJSON', 'constructor', 'asymmetricMatch', '$$typeof', 'nodeType']);

/** The expression of a name that may have come from a request. */
export function expressionIn(set: ColumnSet, name: string): Expression {
  const term = set.term(name);
  if (term === undefined) throw set.unknown(name);
  return new Expression(term, { entity: set.label, property: name });
}

/** An object whose properties are made on demand, and which throws for a name that it lacks. */
export function lookupObject(names: () => readonly string[], get: (name: string) => unknown): Record<string, unknown> {
  const has = (name: string | symbol): name is string => typeof name === 'string' && names().includes(name);
  return new Proxy<Record<string, unknown>>(
    {},
    {
      get: (_, name) => (typeof name === 'symbol' || (PROBES.has(name) && !has(name)) ? undefined : traced(get(name))),
      has: (_, name) => has(name),
      ownKeys: () => [...names()],
      getOwnPropertyDescriptor: (_, name) =>
        has(name) ? { value: get(name), enumerable: true, configurable: true } : undefined,
    },
  );
}

/** The object that a callback is given. */
export function columnsObject(set: ColumnSet): Record<string, unknown> {
  return lookupObject(
    () => set.names(),
    (name) => expressionIn(set, name),
  );
}
