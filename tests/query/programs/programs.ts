import { F } from '../../../src';
import { aggregate, asKey, comparison, computed, condition, constant, inCallback, not } from './formulas';
import { ofKind, onRow, scalars, type Field } from './formulas';
import { compare, keyOf, NAMES, ONE } from './model';
import type { Builder, Building, Choices, Columns, Evaluating, Formula, Loose, Program, Row } from './model';
import { arrayJoin, fieldsOf, from, join, plainSource, type Rows, type Source } from './from';

function source(choices: Choices, depth: number): Source {
  return depth > 0 && choices.oneIn(3) ? program(choices, depth - 1) : plainSource(choices);
}

function joined(choices: Choices, depth: number): Rows {
  let rows = from(source(choices, depth));
  const names = [...NAMES];
  for (let count = choices.below(3); count > 0; count--) {
    const [name] = names.splice(choices.below(names.length), 1);
    rows = choices.oneIn(4) ? arrayJoin(choices, rows, name) : join(choices, rows, source(choices, depth), name);
  }
  return rows;
}

function filtered(rows: Rows, query: object, test: Formula<boolean>): Rows {
  return {
    paths: rows.paths,
    build: (context) => rows.build(context).where((...args: unknown[]) => test.build(inCallback(context, query, args))),
    rows: (context) => rows.rows(context).filter((row) => test.value(onRow(context, query, row))),
  };
}

function related(choices: Choices, inner: Field, outer: Field): Formula<boolean> {
  const test = comparison(choices.of(['eq', 'eq', 'lt'] as const), inner, outer);
  return choices.oneIn(4) ? not(test) : test;
}

/** A filter by a subquery, which half the time starts from the very builder that it is in. */
function filteredBySubquery(choices: Choices, outer: Rows, depth: number): Rows {
  const [outerQuery, innerQuery] = [{}, {}];
  const isReused = choices.oneIn(2);
  const other = isReused ? outer : joined(choices, depth);
  let built: Builder;
  const base: Rows = isReused ? { ...outer, build: () => built } : other;
  const [outers, inners] = [fieldsOf(outerQuery, outer), fieldsOf(innerQuery, base)];
  const key = choices.of(scalars(outers));
  const match = choices.of(ofKind(inners, key.kind));
  if (match === undefined) return outer;
  const shape = choices.feature('in', 'exists', 'scalar', 'total');
  if (shape !== 'in') choices.used.add('correlated');
  const inner = filtered(
    base,
    innerQuery,
    shape === 'in' ? condition(choices, inners, 1) : related(choices, match, key),
  );
  const items = (context: Building, make: Formula['build']) =>
    inner.build(context).select((...args: unknown[]) => ({ x: make(inCallback(context, innerQuery, args)) }));
  const innerRows = (context: Evaluating) => inner.rows(context).map((row) => onRow(context, innerQuery, row));
  const total = aggregate(choices, inners, 'number');
  const least = BigInt(1 + choices.below(2));
  const test: Formula<boolean> = {
    in: {
      build: (context: Building) =>
        asKey(key)
          .build(context)
          .isIn(items(context, asKey(match).build)),
      value: (context: Evaluating) => innerRows(context).some((row) => match.value(row) === key.value(context)),
    },
    exists: {
      build: (context: Building) => F.exists(items(context, match.build)),
      value: (context: Evaluating) => innerRows(context).length > 0,
    },
    total: {
      build: (context: Building) => F.ifNull(items(context, total.build), 0).gte(Number(least)),
      value: (context: Evaluating) => ((total.value(innerRows(context)) as bigint | null) ?? 0n) >= least * ONE,
    },
    scalar: {
      build: (context: Building) => F.toUInt8(Number(least)).lte(items(context, () => F.count())),
      value: (context: Evaluating) => BigInt(innerRows(context).length) >= least,
    },
  }[shape];
  return filtered(
    { ...outer, build: (context) => (built = outer.build(context)) },
    outerQuery,
    choices.oneIn(3) ? not(test) : test,
  );
}

function randomColumns(choices: Choices, fields: readonly Field[]): Columns {
  const names = [...NAMES];
  return Object.fromEntries(
    Array.from({ length: 1 + choices.below(3) }, (_, index) => [
      names.splice(choices.below(names.length), 1)[0],
      choices.of(index === 0 ? scalars(fields) : fields).kind,
    ]),
  );
}

function groupsOf(contexts: readonly Evaluating[], keys: readonly Formula[]): Evaluating[][] {
  const groups = new Map<string, Evaluating[]>(keys.length === 0 ? [['[]', []]] : []);
  for (const context of contexts) {
    const key = keyOf(keys.map((formula) => formula.value(context)));
    groups.set(key, [...(groups.get(key) ?? []), context]);
  }
  return [...groups.values()];
}

/** Text that is never NULL, and so is empty in a subtotal. */
function label(text: Field): Field {
  return {
    kind: 'text',
    build: (context) => F.ifNull(F.toString(text.build(context)), '-'),
    value: (context) => text.value(context) ?? '-',
  };
}

function selected(choices: Choices, rows: Rows, wanted?: Columns): Program {
  const query = {};
  const fields = fieldsOf(query, rows);
  const columns = wanted ?? randomColumns(choices, fields);
  const mode = choices.feature('plain', 'plain', 'grouped', 'groupingSets');
  const items = Object.entries(columns).map(([name, kind], index) => {
    const candidates = ofKind(fields, kind);
    if (candidates.length === 0 || choices.oneIn(8)) return { name, item: constant(choices, kind) };
    const isKey = mode === 'groupingSets' ? kind === 'text' : kind === 'list' || (index === 0 && !choices.oneIn(3));
    if (mode === 'groupingSets' && kind === 'list') return { name, item: constant(choices, kind) };
    if (mode !== 'plain' && !isKey) return { name, total: aggregate(choices, fields, kind) };
    const key = choices.of(candidates);
    const item = mode === 'groupingSets' ? label(key) : computed(choices, fields, key);
    return { name, item, key };
  });
  const keys = items.filter(({ key }) => key);
  // Two keys of one expression are one key to the server.
  const hasTotal = items.some(({ total }) => total);
  const usesSets =
    mode === 'groupingSets' && hasTotal && keys.length > 0 && new Set(keys.map(({ key }) => key)).size === keys.length;
  const sets = usesSets ? [keys, keys.slice(1), ...(keys.length > 1 ? [[]] : [])] : [keys];
  return {
    columns,
    build(context) {
      const builder = rows.build(context).select((...args: unknown[]) => {
        const inside = inCallback(context, query, args);
        return Object.fromEntries(items.map(({ name, item, total }) => [name, (item ?? total).build(inside)]));
      });
      return usesSets ? builder.groupingSets(...sets.map((set) => set.map(({ name }) => name))) : builder;
    },
    rows(context) {
      const contexts = rows.rows(context).map((row) => onRow(context, query, row));
      return sets.flatMap((set) =>
        (hasTotal
          ? groupsOf(
              contexts,
              set.map(({ item }) => item!),
            )
          : contexts.map((one) => [one])
        ).map((group) =>
          Object.fromEntries(
            items.map((entry) => [
              entry.name,
              entry.total
                ? entry.total.value(group)
                : entry.key && !set.includes(entry)
                  ? ''
                  : entry.item.value(group[0]),
            ]),
          ),
        ),
      );
    },
  };
}

const rowKey = ({ columns }: Program, row: Row): string => keyOf(Object.keys(columns).map((name) => row[name]));

function distinct(of: Program, rows: readonly Row[]): Row[] {
  return [...new Map(rows.map((row) => [rowKey(of, row), row])).values()];
}

function combined(choices: Choices, left: Program, depth: number): Program {
  const method = choices.feature('unionAll', 'unionAll', 'union', 'intersect', 'except');
  const right = program(choices, depth, Object.fromEntries(Object.entries(left.columns).reverse()));
  return {
    columns: left.columns,
    build: (context) => left.build(context)[method as 'union'](right.build(context)) as Builder,
    rows(context) {
      const [lefts, rights] = [left.rows(context), right.rows(context)];
      if (method === 'unionAll') return [...lefts, ...rights];
      if (method === 'union') return distinct(left, [...lefts, ...rights]);
      const keys = new Set(rights.map((row) => rowKey(left, row)));
      return distinct(left, lefts).filter((row) => keys.has(rowKey(left, row)) === (method === 'intersect'));
    },
  };
}

/** The first rows in the order of all items, so that ties do not matter. */
function limited(choices: Choices, inner: Program): Program {
  const names = Object.keys(inner.columns);
  if (Object.values(inner.columns).includes('list')) return inner;
  choices.used.add('limit');
  const count = 1 + choices.below(4);
  return {
    columns: inner.columns,
    build: (context) =>
      names.reduce((builder, name) => builder.orderBy(name), inner.build(context).asSubquery() as Builder).limit(count),
    rows: (context) =>
      inner
        .rows(context)
        .toSorted((a, b) => names.map((name) => compare(a[name], b[name])).find(Boolean) ?? 0)
        .slice(0, count),
  };
}

/** Keeps the rows that are among those of another program, which a WITH names for a subquery that has a WITH too. */
function throughWith(choices: Choices, inner: Program, depth: number): Program {
  const [name, kind] = Object.entries(inner.columns)[0];
  if (kind === 'list') return inner;
  const [named, other] = [0, 1].map(() => program(choices, depth, { [name]: kind }));
  const [outerName, innerName] = [0, 1].map(() => choices.of(NAMES.slice(0, 2)));
  const key = (columns: Loose) =>
    asKey({ kind, build: () => columns[name], value: () => null }).build(undefined as never);
  choices.used.add('nested with');
  return {
    columns: inner.columns,
    build(context) {
      const [first, second] = [named, other].map((one) => one.build(context));
      const [left, right] = [first, second].map((one) => context.db.from(one).select((row) => ({ key: key(row) })));
      const keys = right.with(innerName, second).unionAll(left);
      return inner
        .build(context)
        .asSubquery()
        .with(outerName, first)
        .where((row) => key(row).isIn(keys)) as Builder;
    },
    rows(context) {
      const keys = [...named.rows(context), ...other.rows(context)].map((row) => row[name]);
      return inner.rows(context).filter((row) => keys.includes(row[name]));
    },
  };
}

/** @param wanted The items that it must give, as the other side of a union. */
export function program(choices: Choices, depth: number, wanted?: Columns): Program {
  let rows = joined(choices, depth);
  const query = {};
  if (choices.oneIn(2)) rows = filtered(rows, query, condition(choices, fieldsOf(query, rows)));
  if (depth > 0 && choices.oneIn(3)) rows = filteredBySubquery(choices, rows, depth - 1);
  let result = selected(choices, rows, wanted);
  while (depth > 0 && choices.oneIn(3)) result = combined(choices, result, depth - 1);
  if (depth > 0 && choices.oneIn(10)) result = throughWith(choices, result, depth - 1);
  return choices.oneIn(6) ? limited(choices, result) : result;
}
