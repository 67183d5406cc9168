import { F, sql, t } from '../../../src';
import { asKey, comparison, field, inCallback, ofKind, onRow, scalars, type Field } from './formulas';
import { exact, NAMES, ONE, ShopFrom, TABLES } from './model';
import type { Builder, Building, Choices, Columns, Evaluating, Loose, Program, Row, TableName } from './model';

/** A builder before its `select`: a source with its joins and filters. */
export interface Rows {
  /** What its callbacks can name. */
  readonly paths: Columns;
  build(context: Building): Builder;
  rows(context: Evaluating): Row[];
}

/** A program, and what `from` and the joins take for it. */
export interface Source extends Program {
  given?(context: Building): Loose;
}

export const fieldsOf = (query: object, { paths }: Pick<Rows, 'paths'>): Field[] =>
  Object.entries(paths).map(([path, kind]) => field(query, path, kind));

export function table(name: TableName): Source {
  const { entity, columns } = TABLES[name];
  return {
    columns,
    given: () => entity,
    build: ({ db }) => db.from<Loose>(entity),
    rows: ({ tables }) => tables[name],
  };
}

function handWritten(columns: Columns, given: () => Loose, rows: Program['rows']): Source {
  return { columns, given, build: ({ db }) => db.from(given()), rows };
}

/** From each shop, goes on to the shops with the next id. */
function recursion(choices: Choices): Source {
  const stride = choices.of([1, -1, 0.5]);
  const seed = { name: 'text', id: 'number', a: 'number' } as const;
  return {
    columns: seed,
    build: ({ db }) =>
      db.recursive(
        db.from(TABLES.shops.entity).select((s) => ({ name: s.name, id: s.id, a: 0 })),
        (self) =>
          self
            .innerJoin(TABLES.shops.entity, 'shop', (r, { shop }) => r.id.plus(1).eq(shop.id))
            .select((r, { shop }) => ({ id: shop.id, name: shop.name, a: r.a.plus(stride) })),
      ) as Builder,
    rows({ tables: { shops } }) {
      const all: Row[] = [];
      let round: Row[] = shops.map(({ name, id }) => ({ name, id, a: 0n }));
      while (round.length > 0) {
        all.push(...round);
        round = round.flatMap((last) =>
          shops
            .filter(({ id }) => id === (last.id as bigint) + ONE)
            .map(({ id, name }) => ({ name, id, a: (last.a as bigint) + exact(stride) })),
        );
      }
      return all;
    },
  };
}

/** The count of each id but 1, with the gaps filled in. */
function filled(choices: Choices): Source {
  const counts = choices.oneIn(2);
  return {
    columns: { id: 'number', x: 'number' },
    build: ({ db }) =>
      db
        .from(TABLES.shops.entity)
        .where((s) => s.id.ne(1))
        .select((s) => ({ id: s.id, x: F.count() }))
        .orderBy('id', { fill: true })
        .interpolate(counts ? { x: (previous) => previous.x.plus(10) } : 'x') as Builder,
    rows({ tables: { shops } }) {
      const rows: Row[] = [];
      const present = shops.map(({ id }) => Number((id as bigint) / ONE)).filter((id) => id !== 1);
      for (let id = Math.min(...present); id <= Math.max(...present); id++) {
        const count = present.filter((other) => other === id).length;
        rows.push({ id: exact(id), x: count > 0 ? exact(count) : (rows.at(-1)!.x as bigint) + exact(counts ? 10 : 0) });
      }
      return rows;
    },
  };
}

export function plainSource(choices: Choices): Source {
  switch (
    choices.feature(
      'shops',
      'sales',
      'shops',
      'sales',
      'shops',
      'numbers',
      'view',
      'fragment',
      'recursive',
      'interpolate',
    )
  ) {
    case 'shops':
      return table('shops');
    case 'sales':
      return table('sales');
    case 'numbers': {
      const rows = [0, 1, 2].map((number) => ({ number: exact(number) }));
      return handWritten(
        { number: 'number' },
        () => sql`numbers(${3})`.rows({ number: t.UInt64 }),
        () => rows,
      );
    }
    case 'fragment': {
      const { entity } = TABLES.shops;
      const text = choices.of([
        sql`SELECT name, a FROM ${entity}`,
        sql`SELECT s.name, s.a FROM ${entity} AS s WHERE s.id IN (SELECT id FROM ${entity})`,
        sql`SELECT ${entity}.name, a FROM numbers(1) n, ${entity}`,
      ]);
      const given = () => text.rows({ name: t.String, a: t.Nullable(t.Int8) });
      return handWritten({ name: 'text', a: 'number' }, given, ({ tables }) =>
        tables.shops.map(({ name, a }) => ({ name, a })),
      );
    }
    case 'view': {
      const least = choices.below(3);
      return {
        columns: { id: 'number', name: 'text' },
        build: ({ db }) => db.from(ShopFrom, { params: { least } }) as Builder,
        rows: ({ tables }) =>
          tables.shops.filter(({ id }) => (id as bigint) >= exact(least)).map(({ id, name }) => ({ id, name })),
      };
    }
    case 'recursive':
      return recursion(choices);
    case 'interpolate':
      return filled(choices);
  }
}

export function from(source: Source): Rows {
  return {
    paths: source.columns,
    build: (context) => (source.given ? source.build(context) : context.db.from(source.build(context))),
    rows: (context) => source.rows(context),
  };
}

/** What a side has in a row that does not come from it. ClickHouse has no NULL for arrays and their elements. */
function missing(paths: Columns): Row {
  return Object.fromEntries(
    Object.entries(paths).map(([path, kind]) => [path, kind === 'list' ? [] : path.startsWith('.') ? '' : null]),
  );
}

export function join(choices: Choices, left: Rows, source: Source, name: string): Rows {
  const method = choices.feature('innerJoin', 'leftJoin', 'leftJoin', 'rightJoin', 'fullJoin', 'semiJoin', 'antiJoin');
  const prefixed = <Item>(row: Record<string, Item>) =>
    Object.fromEntries(Object.entries(row).map(([column, item]) => [`${name}.${column}`, item]));
  const paths = prefixed(source.columns);
  const query = {};
  const [lefts, rights] = [left, { paths }].map((side) => scalars(fieldsOf(query, side)));
  const key = choices.of(lefts);
  const other = choices.of(ofKind(rights, key.kind));
  if (other === undefined) return left;
  const on =
    key.kind === 'text' && choices.oneIn(2) ? comparison('eq', key, other) : comparison('eq', asKey(key), asKey(other));
  const cte = !source.given && choices.oneIn(2) ? choices.of(NAMES) : undefined;
  if (cte) choices.used.add('with');
  return {
    // A semi join's columns are those of any one match.
    paths: method === 'semiJoin' ? left.paths : { ...left.paths, ...paths },
    build(context) {
      const joined = source.given?.(context) ?? source.build(context);
      const builder = cte ? left.build(context).with(cte, joined) : left.build(context);
      return builder[method as 'innerJoin'](joined, name, (...args) => on.build(inCallback(context, query, args)));
    },
    rows(context) {
      const others = source.rows(context).map(prefixed);
      const matched = new Set<Row>();
      const rows = left.rows(context).flatMap((row) => {
        const matches = others.filter((match) => on.value(onRow(context, query, { ...row, ...match })));
        for (const match of matches) matched.add(match);
        if (matches.length === 0) return /left|full|anti/.test(method) ? [{ ...row, ...missing(paths) }] : [];
        return method === 'antiJoin'
          ? []
          : method === 'semiJoin'
            ? [row]
            : matches.map((match) => ({ ...row, ...match }));
      });
      const rest = /right|full/.test(method) ? others.filter((row) => !matched.has(row)) : [];
      return [...rows, ...rest.map((row) => ({ ...missing(left.paths), ...row }))];
    },
  };
}

export function arrayJoin(choices: Choices, left: Rows, name: string): Rows {
  const query = {};
  const list = choices.of(ofKind(fieldsOf(query, left), 'list'));
  if (list === undefined) return left;
  const method = choices.feature('arrayJoin', 'leftArrayJoin');
  return {
    paths: { ...left.paths, [`.${name}`]: 'text' },
    build(context) {
      const builder = left.build(context);
      return builder[method as 'arrayJoin']((...args: unknown[]) => list.build(inCallback(context, query, args)), name);
    },
    rows: (context) =>
      left.rows(context).flatMap((row) => {
        const items = list.value(onRow(context, query, row)) as string[];
        return (items.length === 0 && method === 'leftArrayJoin' ? [''] : items).map((item) => ({
          ...row,
          [`.${name}`]: item,
        }));
      }),
  };
}
