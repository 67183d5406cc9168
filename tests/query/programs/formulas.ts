import { F, t } from '../../../src';
import { compare, exact, ONE, TIMES, WORDS } from './model';
import type { Building, Choices, Evaluating, Formula, Kind, Row, Value } from './model';

/** Something that a callback can name: `name`, `.element`, `.item` or `join.name`. */
export interface Field extends Formula {
  readonly kind: Kind;
}

export function field(query: object, path: string, kind: Kind): Field {
  const [first, second] = path.split('.');
  return {
    kind,
    build({ callbacks }) {
      const [columns, names] = callbacks.get(query)!;
      return second === undefined ? columns[first] : first === '' ? names[second] : names[first][second];
    },
    value: ({ rows }) => rows.get(query)![path],
  };
}

export const inCallback = (context: Building, query: object, args: unknown[]): Building => ({
  ...context,
  callbacks: new Map(context.callbacks).set(query, args),
});

export const onRow = (context: Evaluating, query: object, row: Row): Evaluating => ({
  ...context,
  rows: new Map(context.rows).set(query, row),
});

const NUMBERS = [1, 0, 2, -1, 0.5, 300];
const ARITHMETIC = {
  plus: (a: bigint, b: bigint) => a + b,
  minus: (a: bigint, b: bigint) => a - b,
  times: (a: bigint, b: bigint) => (a * b) / ONE,
};
const COMPARISONS = {
  eq: (order: number) => order === 0,
  lt: (order: number) => order < 0,
  gte: (order: number) => order >= 0,
};

export const ofKind = (fields: readonly Field[], ...kinds: Kind[]): Field[] =>
  fields.filter(({ kind }) => kinds.includes(kind));
export const scalars = (fields: readonly Field[]): Field[] => ofKind(fields, 'number', 'text', 'time');

export function constant(choices: Choices, kind: Kind): Field {
  const given = choices.of<unknown>({ number: NUMBERS, text: WORDS, time: TIMES, list: [['p']] }[kind]);
  const value = kind === 'number' ? exact(given) : kind === 'time' ? BigInt(Number(given)) : (given as Value);
  return { kind, build: () => given as never, value: () => value };
}

/** A field, or arithmetic on it. */
export function computed(choices: Choices, fields: readonly Field[], left: Field): Field {
  if (left.kind !== 'number' || !choices.oneIn(3)) return left;
  const method = choices.feature('plus', 'minus', 'times');
  const right = choices.oneIn(2) ? choices.of(ofKind(fields, 'number')) : constant(choices, 'number');
  return {
    kind: 'number',
    build: (context) => left.build(context)[method as 'plus'](right.build(context)),
    value(context) {
      const [a, b] = [left.value(context), right.value(context)] as (bigint | null)[];
      return a === null || b === null ? null : ARITHMETIC[method](a, b);
    },
  };
}

/** The server joins, and looks values up, only within one family of types. */
export function asKey(key: Field): Field {
  const type = { number: t.Float64, text: t.String, time: t.DateTime64(3, 'UTC'), list: t.String }[key.kind];
  return { ...key, build: (context) => key.build(context).cast(t.Nullable(type as never)) };
}

export function comparison(method: keyof typeof COMPARISONS, left: Field, right: Field): Formula<boolean> {
  return {
    build: (context) => left.build(context)[method as 'eq'](right.build(context)),
    value(context) {
      const [a, b] = [left.value(context), right.value(context)];
      return a !== null && b !== null && COMPARISONS[method](compare(a, b));
    },
  };
}

export function not(test: Formula<boolean>): Formula<boolean> {
  return { build: (context) => test.build(context).not(), value: (context) => !test.value(context) };
}

export function condition(choices: Choices, fields: readonly Field[], depth = 2): Formula<boolean> {
  const shape = choices.below(depth === 0 ? 4 : 7);
  const left = choices.of(scalars(fields));
  if (shape === 0)
    return comparison(
      choices.of(['gte', 'lt'] as const),
      computed(choices, fields, left),
      constant(choices, left.kind),
    );
  if (shape === 1)
    return comparison(choices.of(['eq', 'lt', 'gte'] as const), left, choices.of(ofKind(fields, left.kind)));
  if (shape === 2)
    return { build: (context) => left.build(context).isNull(), value: (context) => left.value(context) === null };
  if (shape === 3) {
    const list = { number: [1, 2, null], text: ['p', 'q'], time: [TIMES[0]], list: [] }[left.kind];
    const values: Value[] = list.map((item) =>
      typeof item === 'number' ? exact(item) : item instanceof Date ? BigInt(+item) : item,
    );
    return {
      build: (context) => left.build(context).isIn(list),
      value: (context) => values.includes(left.value(context)),
    };
  }
  const first = condition(choices, fields, depth - 1);
  if (shape === 4) return not(first);
  const second = condition(choices, fields, depth - 1);
  return {
    build: (context) => first.build(context)[shape === 5 ? 'and' : 'or'](second.build(context)),
    value: (context) =>
      shape === 5 ? first.value(context) && second.value(context) : first.value(context) || second.value(context),
  };
}

export interface Aggregate {
  readonly kind: Kind;
  build: Formula['build'];
  value(group: readonly Evaluating[]): Value;
}

export function aggregate(choices: Choices, fields: readonly Field[], kind: Kind): Aggregate {
  const candidates = ofKind(fields, kind);
  const isCount = kind === 'number' && (candidates.length === 0 || !choices.oneIn(2));
  const argument = isCount ? choices.of(scalars(fields)) : computed(choices, fields, choices.of(candidates));
  const name = isCount
    ? 'count'
    : choices.of(['minOrNull', 'maxOrNull', kind === 'number' ? 'sumOrNull' : 'maxOrNull'] as const);
  return {
    kind,
    build: (context) => F[name as 'minOrNull'](argument.build(context)),
    value(group) {
      const values = group.map((context) => argument.value(context)).filter((value) => value !== null);
      if (isCount) return BigInt(values.length) * ONE;
      if (values.length === 0) return null;
      if (name === 'sumOrNull') return (values as bigint[]).reduce((sum, value) => sum + value);
      return values.sort(compare).at(name === 'minOrNull' ? 0 : -1)!;
    },
  };
}
