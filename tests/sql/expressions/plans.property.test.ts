import fc from 'fast-check';
import { F, sql, type Expression, type QueryBuilder } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { isDeep, runs } from '../../support/run-mode';
import { columnKinds, word, type ColumnKind, type TestFamily } from './column-kinds';

/** A condition in the builder, and as an expert would write it and its opposite. */
interface Check {
  readonly sql: string;
  readonly opposite: string;
  build(value: Expression): Expression;
}

type Rows = QueryBuilder<{ id: number; v: unknown }>;
type MakeCheck = (kind: ColumnKind, column: string, first: number, second: number) => Check;

// Indexes are consulted while the query is planned, which is when EXPLAIN counts the rows.
const db = useDatabase(embedded, {
  settings: {
    use_query_condition_cache: 0,
    use_skip_indexes_on_data_read: 0,
    allow_suspicious_low_cardinality_types: 1,
  },
});

function leaf(kind: ColumnKind, column: string, test: string, opposite: string, build: Check['build']): Check {
  return { sql: test, opposite: kind.tests.includes('null') ? `(${opposite} OR ${column} IS NULL)` : opposite, build };
}

function comparison(method: 'eq' | 'gt' | 'gte' | 'lt' | 'lte', operator: string, opposite: string): MakeCheck {
  return (kind, column, step) => {
    const [test, other] = [operator, opposite].map((one) => `${column} ${one} ${kind.literal(step)}`);
    return leaf(kind, column, test, other, (value) => value[method](kind.value(step) as never));
  };
}

function list(steps: (first: number, second: number) => number[]): MakeCheck {
  return (kind, column, first, second) => {
    const items = steps(first, second).map(kind.literal).join(', ');
    const build: Check['build'] = (value) => value.isIn(steps(first, second).map(kind.value));
    return leaf(kind, column, `${column} IN (${items})`, `${column} NOT IN (${items})`, build);
  };
}

function match(
  method: 'contains' | 'startsWith' | 'endsWith' | 'like' | 'iContains' | 'iExact',
  part: (text: string) => string,
  pattern: string,
): MakeCheck {
  const operator = method[0] === 'i' ? 'ILIKE' : 'LIKE';
  return (kind, column, step) => {
    const sought = part(word(step));
    const test = `${operator} '${pattern.replace('?', sought)}'`;
    return leaf(kind, column, `${column} ${test}`, `${column} NOT ${test}`, (value) => value[method](sought));
  };
}

function items(method: 'hasAll' | 'hasAny'): MakeCheck {
  return (kind, column, ...steps) => {
    const test = `${method}(${column}, [${steps.map(kind.literal).join(', ')}])`;
    return leaf(kind, column, test, `NOT ${test}`, (value) =>
      (value as Expression<unknown[]>)[method](steps.map(kind.value)),
    );
  };
}

const FAMILIES: Record<TestFamily, MakeCheck[]> = {
  equality: [comparison('eq', '=', '!='), list((first, second) => [first, second, 7]), list((first) => [first, first])],
  order: [
    comparison('gt', '>', '<='),
    comparison('gte', '>=', '<'),
    comparison('lt', '<', '>='),
    comparison('lte', '<=', '>'),
    (kind, column, low, high) => {
      const range = `BETWEEN ${kind.literal(low)} AND ${kind.literal(high)}`;
      const build: Check['build'] = (value) => value.between(kind.value(low) as never, kind.value(high) as never);
      return leaf(kind, column, `${column} ${range}`, `${column} NOT ${range}`, build);
    },
  ],
  null: [
    (_, column) => ({ sql: `${column} IS NULL`, opposite: `${column} IS NOT NULL`, build: (value) => value.isNull() }),
    (kind, column, step) => ({
      sql: `(${column} IN (${kind.literal(step)}) OR ${column} IS NULL)`,
      opposite: `(${column} NOT IN (${kind.literal(step)}) AND ${column} IS NOT NULL)`,
      build: (value) => value.isIn([kind.value(step), null]),
    }),
  ],
  text: [
    match('contains', (text) => text.slice(1), '%?%'),
    match('startsWith', (text) => text.slice(0, 3), '?%'),
    match('endsWith', (text) => text.slice(1), '%?'),
    match('like', (text) => `${text.slice(0, 4)}_`, '?'),
    match('like', (text) => text, '?'),
    match('iContains', (text) => text.toUpperCase(), '%?%'),
    match('iExact', (text) => text.toUpperCase(), '?'),
  ],
  functions: [
    (kind, column, step) => {
      const test = `match(${column}, '${word(step)}')`;
      return leaf(kind, column, test, `NOT ${test}`, (value) => F.match(value, word(step)));
    },
    (kind, column, step) => {
      const test = `startsWith(${column}, '${word(step).slice(0, 3)}')`;
      return leaf(kind, column, test, `NOT ${test}`, (value) => F.startsWith(value, word(step).slice(0, 3)));
    },
  ],
  items: [
    items('hasAll'),
    items('hasAny'),
    (kind, column, step) => {
      const test = `has(${column}, ${kind.literal(step)})`;
      return leaf(kind, column, test, `NOT ${test}`, (value) => (value as Expression<unknown[]>).has(kind.value(step)));
    },
  ],
};

const negated = ({ sql: test, opposite, build }: Check): Check => ({
  sql: opposite,
  opposite: test,
  build: (value) => build(value).not(),
});

function joined(first: Check, second: Check, method: 'and' | 'or'): Check {
  return {
    sql: `(${first.sql} ${method} ${second.sql})`,
    opposite: `(${first.opposite} ${method === 'and' ? 'or' : 'and'} ${second.opposite})`,
    build: (value) => first.build(value)[method](second.build(value)),
  };
}

const columnOf = (kind: ColumnKind): string => kind.part?.sql ?? 'v';
const makersOf = (kind: ColumnKind): MakeCheck[] => kind.tests.flatMap((family) => FAMILIES[family]);

function checksOf(kind: ColumnKind): fc.Arbitrary<Check> {
  const leaves = fc
    .tuple(fc.constantFrom(...makersOf(kind)), fc.nat(99), fc.nat(99))
    .map(([make, first, second]) => make(kind, columnOf(kind), first, second));
  return fc.letrec<{ check: Check }>((tie) => ({
    check: fc.oneof(
      { maxDepth: 2 },
      leaves,
      tie('check').map(negated),
      fc.tuple(tie('check'), tie('check'), fc.constantFrom('and', 'or')).map((parts) => joined(...parts)),
    ),
  })).check;
}

const GRANULE = 10;
let tableCount = 0;

async function createTable(kind: ColumnKind, key: string, element: string): Promise<[string, Rows]> {
  const name = `steps_${++tableCount}`;
  await db.command(`CREATE TABLE ${name} (id UInt32, v ${kind.type}${element && `, ${element}`}) ENGINE = MergeTree
    ORDER BY ${key} SETTINGS index_granularity = ${GRANULE}, allow_nullable_key = 1`);
  await db.command(
    `INSERT INTO ${name} SELECT number, ${kind.fill} FROM (SELECT number, intDiv(number, 5) AS n FROM numbers(500))`,
  );
  return [name, (await db.getRepositoryForTable(name)).createQueryBuilder() as unknown as Rows];
}

const tables = new Map<string, Promise<[string, Rows]>>();

function tableFor(kind: ColumnKind, access: string): Promise<[string, Rows]> {
  const column = columnOf(kind);
  const index = `INDEX i ${kind.part?.indexed ?? column} TYPE ${access} GRANULARITY 1`;
  const element =
    access === 'key' ? '' : access === 'projection' ? `PROJECTION p (SELECT * ORDER BY ${column})` : index;
  const id = `${columnKinds.indexOf(kind)} ${access}`;
  if (!tables.has(id)) tables.set(id, createTable(kind, access === 'key' ? column : 'id', element));
  return tables.get(id)!;
}

async function rowsRead(query: string): Promise<number> {
  const parts = await db.query<{ rows: number }>(`EXPLAIN ESTIMATE ${query}`, { int64: 'number' });
  return parts.reduce((sum, { rows }) => sum + rows, 0);
}

/** Gives how the builder falls short of the SQL, if it does. */
async function shortfall(kind: ColumnKind, access: string, check: Check, slack = 0): Promise<string | undefined> {
  const [table, rows] = await tableFor(kind, access);
  const builder = rows.where(({ v }) => check.build(kind.part?.get(v) ?? v)).select(({ id }) => ({ sum: F.sum(id) }));
  const plain = `SELECT sum(id) AS sum FROM ${table} WHERE ${check.sql}`;
  const [found, expected] = [
    await builder.getOneOrFail(),
    (await db.query<{ sum: number }>(plain, { int64: 'number' }))[0],
  ];
  const [read, needed] = [await rowsRead(builder.getSql()), await rowsRead(plain)];
  // Bounds that contradict one another are merged into no range at all.
  const isContradiction = slack > 0 && needed === 0;
  if (found.sum === expected.sum && (read <= needed + slack || isContradiction)) return undefined;
  const where = builder.getSql().split(' WHERE ')[1];
  return `${kind.type.slice(0, 40)} by ${access}: ${where} gives ${found.sum} from ${read} rows, and ${check.sql} gives ${expected.sum} from ${needed}`;
}

const kinds = fc.constantFrom(...columnKinds);

describe('a filter reads no more rows than the SQL by hand', () => {
  it('is measured in a way that shows a lost index', async () => {
    const hidden: Check = { sql: 'v = 5', opposite: '', build: (value) => sql`intHash32(${value}) = intHash32(5)` };
    expect(await shortfall(columnKinds[0], 'minmax', hidden)).toMatch(/from 500 rows, and v = 5 gives \d+ from 10$/);
  });

  it('for random conditions on every kind of column and index', async () => {
    const cases = kinds.chain((kind) => fc.tuple(fc.constant(kind), fc.constantFrom(...kind.accesses), checksOf(kind)));
    await fc.assert(
      fc.asyncProperty(cases, async ([kind, access, check]) => {
        // The server makes one range of several bounds only if none is under NOT, which can save the granule at its edge.
        const mayMerge = / and /.test(check.sql);
        expect(await shortfall(kind, access, check, mayMerge ? GRANULE : 0)).toBeUndefined();
      }),
      { numRuns: runs(60) },
    );
  });

  (isDeep ? it : it.skip).each(columnKinds)('for each operator and its opposite on $type', async (kind) => {
    const checks = makersOf(kind).map((make) => make(kind, columnOf(kind), 20, 40));
    const found = [];
    for (const access of kind.accesses) {
      for (const check of [...checks, ...checks.map(negated)]) found.push(await shortfall(kind, access, check));
    }
    expect(found.filter(Boolean)).toEqual([]);
  });
});

it('a conditional aggregate uses the projection that is written by hand', async () => {
  const plainKinds = columnKinds.filter(({ type }) =>
    /^(LowCardinality\()?(Nullable\()?(UInt32|String)\)*$/.test(type),
  );
  // A projection matches by spelling, and there are several for a list, a range and most negations.
  const cases = fc.constantFrom(...plainKinds).chain((kind) => {
    const makers = [
      FAMILIES.equality[0],
      (...given: Parameters<MakeCheck>) => negated(FAMILIES.equality[0](...given)),
      ...FAMILIES.order.slice(0, 4),
      ...(kind.tests.includes('text') ? [...FAMILIES.text, ...FAMILIES.functions] : []),
    ];
    const leaves = fc.tuple(fc.constantFrom(...makers), fc.nat(99)).map(([make, step]) => make(kind, 'v', step, step));
    const pairs = fc.tuple(leaves, leaves, fc.constantFrom('and', 'or')).map((parts) => joined(...parts));
    return fc.tuple(fc.constant(kind), fc.oneof(leaves, pairs));
  });
  await fc.assert(
    fc.asyncProperty(cases, async ([kind, { sql: test, build }]) => {
      const items = `countIf(${test}) AS count, sumIf(id, ${test}) AS sum, sum(if(${test}, id, 0)) AS chosen`;
      const [table, rows] = await createTable(kind, 'id', `PROJECTION p (SELECT ${items})`);
      const builder = rows.select(({ id, v }) => ({
        count: F.countIf(build(v)),
        sum: F.sumIf(id, build(v)),
        chosen: F.sum(F.if(build(v), id, 0)),
      }));
      const settings = { force_optimize_projection: 1 };
      const expected = await db
        .query(`SELECT ${items} FROM ${table}`, { int64: 'number', settings })
        .catch(() => undefined);
      // The server simplifies some conditions, and then misses its own projection.
      fc.pre(expected !== undefined);
      expect(await builder.getMany({ settings })).toEqual(expected);
    }),
    { numRuns: runs(10) },
  );
});
