import { F, type QueryBuilder } from '../../../src';
import { aggregates } from '../../../src/sql/functions/aggregates/aggregates';
import { definitions } from '../../../src/sql/functions/functions';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { typeErrors } from '../../support/type-errors';
import { aggregateCases, mergedOtherwise, windowCases } from './aggregate-cases';
import { agreement, Declared, expressionOf, inclusion, PRELUDE, type Cases } from './cases';
import { arrayJoinCases, containerCases } from './container-cases';
import { dateCases } from './date-cases';
import { conditionalCases, conversionCases, numberCases } from './number-cases';
import { Coded, MAIN_ROW, nullRow, Plain, product, Product, ProductRow, rows } from './samples';
import { Sparse, SparseCoded, type Sample } from './samples';
import { lookupCases, searchCases, textCases } from './text-cases';
import { misuses, uses } from './type-cases';

type Samples = QueryBuilder<Sample<null>>;

const TYPE_CHECK_TIMEOUT_MS = 240_000;

const tables = [
  { columns: 'plain', entity: Plain, isNullable: false },
  { columns: 'Nullable', entity: Sparse, isNullable: true },
  { columns: 'LowCardinality', entity: Coded, isNullable: false },
  { columns: 'LowCardinality(Nullable)', entity: SparseCoded, isNullable: true },
];

const db = useDatabase(embedded, {
  entities: [...tables.map(({ entity }) => entity), ProductRow, Product],
  settings: { allow_suspicious_low_cardinality_types: 1 },
});

beforeAll(async () => {
  for (const { entity, isNullable } of tables) {
    await db.getRepository(entity).insert(isNullable ? [...rows, nullRow] : rows);
  }
  await db.getRepository(ProductRow).insert(product);
});

function selecting(query: QueryBuilder<object>, sources: readonly string[]): QueryBuilder<object, Cases> {
  return query.select((p) =>
    Object.fromEntries(sources.map((source, index) => [`c${index}`, expressionOf(source, p)])),
  );
}

/** The values of each call, row by row. One query serves them all, unless it fails: then each gets its own error. */
async function run(query: QueryBuilder<object>, sources: readonly string[]): Promise<unknown[][]> {
  try {
    const found = await selecting(query, sources).getMany();
    return sources.map((_, index) => found.map((row) => row[`c${index}`]));
  } catch (error) {
    if (sources.length === 1) return [[error]];
    const half = sources.length >> 1;
    return [...(await run(query, sources.slice(0, half))), ...(await run(query, sources.slice(half)))];
  }
}

/** The queries for a kind of function. The first row of the first has the expected value, and the rest add types. */
const inRow = (all: Samples): Samples[] => [all.where((p) => p.row.isIn([MAIN_ROW, nullRow.row])).orderBy('row')];
const inWindow = (all: Samples): Samples[] => [all.orderBy((p) => p.row.ne(MAIN_ROW))];
const inGroup = (all: Samples, isNullable: boolean): Samples[] =>
  isNullable ? [all, all.where({ row: nullRow.row })] : [all];

/** The same aggregates with a combinator, and with more arguments after their own. */
function combined(suffix: string, more: string, adapt = (expected: unknown) => expected): Cases {
  return Object.fromEntries(
    Object.entries(aggregateCases).map(([source, expected]) => [
      source.replace('(', `${suffix}(`).replace(/\)$/, `${more})`),
      adapt(expected),
    ]),
  );
}

const groups = [
  { group: 'dates', cases: dateCases, queries: inRow },
  { group: 'text and URLs', cases: textCases, queries: inRow },
  { group: 'searches and Unicode', cases: searchCases, queries: inRow },
  { group: 'JSON and dictionaries', cases: lookupCases, queries: inRow },
  { group: 'maths and hashes', cases: numberCases, queries: inRow },
  { group: 'conversions', cases: conversionCases, queries: inRow },
  { group: 'conditionals', cases: conditionalCases, queries: inRow },
  { group: 'arrays, maps and tuples', cases: containerCases, queries: inRow },
  { group: 'arrayJoin', cases: arrayJoinCases, queries: inRow },
  { group: 'windows', cases: windowCases, queries: inWindow },
  { group: 'aggregates', cases: aggregateCases, queries: inGroup },
  { group: 'aggregates with -If', cases: combined('If', ', p.row.gt(0)'), queries: inGroup },
  {
    group: 'aggregates with -OrNull',
    cases: combined('OrNull', '', (expected) =>
      expected instanceof Declared && !expected.type.endsWith('[]')
        ? new Declared(`${expected.type} | null`, expected.value)
        : expected,
    ),
    queries: (all: Samples) => [all, all.where({ row: 0 })],
  },
];

/** Code that must compile, and the call that each piece is about. The tests of values fill it. */
const snippets = new Map<string, string>();

describe.each(tables)('on $columns columns', ({ columns, entity, isNullable }) => {
  const samples = (): Samples => db.from(entity);

  /** Compares each case's first value with what was expected, and keeps the code that checks its type. */
  function check(cases: Cases, results: unknown[][][], codeFor: (source: string, values: unknown[]) => string): void {
    const [found, expected]: Cases[] = [{}, {}];
    Object.entries(cases).forEach(([source, wanted], index) => {
      const values = results.flatMap((result) => result[index]);
      const failure = values.find((value) => value instanceof Error);
      found[source] = failure ? `${failure}` : values[0];
      expected[source] = wanted instanceof Declared ? wanted.value : wanted;
      if (!failure) snippets.set(codeFor(source, values), `${source} on ${columns} columns`);
    });
    expect(found).toEqual(expected);
  }

  it.each(groups)('$group give the expected values', async ({ cases, queries }) => {
    const results = [];
    for (const query of queries(samples(), isNullable)) results.push(await run(query, Object.keys(cases)));
    check(cases, results, (source, values) => agreement(source, cases[source], values, isNullable));
  });

  it('aggregates give the same values through -State and -Merge', async () => {
    const pairs = Object.entries({ ...aggregateCases, ...mergedOtherwise }).filter(([, value]) => value !== undefined);
    const states = pairs.map(([source]) => source.replace('(', 'State('));
    const merges = pairs.map(([source], index) => {
      const [, name, parameters = ''] = /^(F\.\w+)(\(.*?\)(?=\(p\.))?/.exec(source)!;
      return `${name}Merge${parameters}(p.c${index})`;
    });
    const results = [];
    for (const query of inGroup(samples(), isNullable)) {
      results.push(await run(selecting(query, states).asSubquery(), merges));
    }
    const cases = Object.fromEntries(merges.map((source, index) => [source, pairs[index][1]]));
    check(cases, results, (source, values) => inclusion(source.replace(/p\.c\d+/, 'sql`state`'), values, false));
  });
});

describe('the compiler', () => {
  let errors: Record<string, string[]>;

  beforeAll(() => {
    const calls = [...snippets.keys()].map((code) => `{ ${code} }`).join('\n');
    const pieces = [...misuses, ...uses].map((source) => [source, `const p = plainColumns; ${source};`]);
    errors = typeErrors({ calls, ...Object.fromEntries(pieces) }, { prelude: PRELUDE });
  }, TYPE_CHECK_TIMEOUT_MS);

  it(
    'gives each call above exactly the type of the values that came back',
    () => {
      expect(snippets.size).toBeGreaterThan(0);
      // One module is quicker to check, but only a module for each call says which is wrong.
      const modules = Object.fromEntries([...snippets].map(([code, name]) => [name, code]));
      const each = errors.calls.length > 0 ? typeErrors(modules, { prelude: PRELUDE }) : {};
      expect(Object.entries(each).filter(([, found]) => found.length > 0)).toEqual([]);
      expect(errors.calls).toEqual([]);
    },
    TYPE_CHECK_TIMEOUT_MS,
  );

  it.each(uses)('takes %s', (source) => {
    expect(errors[source]).toEqual([]);
  });

  it.each(misuses)('refuses %s', (source) => {
    expect(errors[source]).toEqual([expect.stringMatching(/not assignable|does not exist|No overload|Expected \d/)]);
  });
});

it('marks the totals of a ROLLUP with grouping', async () => {
  const query = db.from(Plain).select((p) => ({ isTotal: F.grouping(p.text), rows: F.count() }));
  expect(await query.rollup('text').orderBy('rows').getMany()).toEqual([
    { isTotal: 0, rows: 1 },
    { isTotal: 0, rows: 2 },
    { isTotal: 1, rows: 3 },
  ]);
});

it('has a case for every typed function', () => {
  const text = [...groups.flatMap(({ cases }) => Object.keys(cases)), ...uses].join(' ');
  const names = [...definitions.keys(), ...Object.keys(aggregates)];
  expect(names.length).toBeGreaterThan(150);
  expect(names.filter((name) => !text.includes(`F.${name}(`))).toEqual([]);
});
