import { ANY_CASE_AGGREGATES, COMBINATORS, EXACT_CASE_AGGREGATES } from '../generated/aggregate-names';

/** An aggregate's name taken apart: `sumIfState` is `sum` with `If` and `State`. */
export interface AggregateName {
  readonly base: string;
  readonly combinators: readonly string[];
}

const exactCase = new Set(EXACT_CASE_AGGREGATES);
const anyCase = new Set(ANY_CASE_AGGREGATES.map((name) => name.toLowerCase()));
// The longest first, so that SimpleState is not taken for State.
const suffixes = COMBINATORS.toSorted((first, second) => second.length - first.length);

/** Takes an aggregate's name apart as the server does. Undefined for any other name. */
export function parseAggregateName(name: string): AggregateName | undefined {
  const combinators: string[] = [];
  let base = name;
  while (!exactCase.has(base) && !anyCase.has(base.toLowerCase())) {
    const suffix = suffixes.find((candidate) => base.endsWith(candidate));
    if (suffix === undefined) return undefined;
    combinators.unshift(suffix);
    base = base.slice(0, -suffix.length);
  }
  return { base, combinators };
}

/** Whether a function's name is that of an aggregate, with any combinators. */
export function isAggregateFunction(name: string): boolean {
  return parseAggregateName(name) !== undefined;
}
