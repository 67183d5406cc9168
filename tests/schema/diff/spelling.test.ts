import fc from 'fast-check';
import { Check, Engine, Index, Projection, QueryError, sql, View, type Logger } from '../../../src';
import { parseCreate } from '../../../src/schema/definition/parse';
import { Aligner } from '../../../src/schema/diff/compare/align';
import { canonical } from '../../../src/schema/diff/compare/canonical';
import { isSame } from '../../../src/schema/diff/object-changes';
import { embedded, engines } from '../../support/engines';
import { descriptions, entity, loadEntities, statementsOf, withSchema, type Columns } from '../support/schemas';

const EVERYWHERE = [
  'toString(n+1*2)',
  'toString((((n))))',
  "n == 1 or n <> 2 and not n between 3 and 4 ? 'a' : 'b'",
  "case when n > 1 then 'a' else 'b' end",
  "case n when 1 then 'a' else 'b' end",
  "s || 'it''s' || \"s\" /* why */",
  'toString(at + interval 1 day)',
  'cast(n as String)',
  'toString([1e3, 0x10, 1.50, -2][1])',
  'toString(arrayMap(x -> (x, 1).1, [n]))',
  "toString(s not like 'a%' and n not in (1, 2))",
  'toString(toNullable(n) is not null)',
];
const MODERN = [
  'n::Decimal64(2)::String',
  'LCASE(SUBSTR(s, 1, 2))',
  "trim(both 'x' from s)",
  'toString(extract(year from at))',
  "toString(at - INTERVAL '2 hours')",
  "toString(DATE '2024-01-01' + n)",
  'toString(dateDiff(day, at, dateAdd(week, 1, at)))',
  "toString(position('a' in s) + n MOD 2)",
  '$$heredoc$$',
];

describe.each(engines)('what the server respells on $name', (engine) => {
  const base: Columns = { n: 'UInt32', s: 'String', at: 'DateTime' };

  it('is no difference in a default or a view', async () => {
    const texts = engine.modern ? [...EVERYWHERE, ...MODERN] : EVERYWHERE;
    const defaults = texts.map((text, index) => [`c${index}`, ['String', { default: sql.raw(text) }]]);
    const query = sql`select ${sql.join(texts.map((text, index) => sql.raw(`${text} c${index}`)))} from $db.t order by n limit 1`;
    const entities = [
      entity(
        't',
        { ...base, ...(Object.fromEntries(defaults) as Columns) },
        Engine('MergeTree', { orderBy: sql`(n)` }),
      ),
      entity('v', Object.fromEntries(texts.map((_, index) => [`c${index}`, 'String'])), View({ query })),
    ];
    await withSchema(engine, { entities }, async (db) => expect(await descriptions(db)).toEqual([]));
  });

  if (!engine.modern) return;

  it('is no difference in types, codecs, indexes, TTLs and settings', async () => {
    const Spelled = entity(
      't',
      {
        ...base,
        price: ['Decimal64(12)', { codec: 'Delta,ZSTD', default: '1.5' }],
        ratio: ['Float32', { codec: 'CODEC(Gorilla, LZ4HC)', default: 1.61 }],
        seen: ['DateTime64', { default: new Date(0), ttl: sql`at + INTERVAL 1 DAY` }],
        state: ["Enum('b' = 2, 'a' = 1)", { default: 'b' }],
        tags: ['Map(String,Array(UInt64))', { default: { a: [1n] } }],
        doc: 'JSON(SKIP z, b Decimal32(2), a UInt8, max_dynamic_paths=1024)',
        sums: 'AggregateFunction(sumMap, Array(UInt8), Array(Decimal64(2)))',
        top: 'SimpleAggregateFunction(MAX, UInt8)',
        either: 'Variant(UInt8, String)',
        lines: 'Nested(a UInt8, b String)',
        flag: ['Boolean', { default: true }],
        input: ['String', { ephemeral: true }],
      },
      Engine('MergeTree', {
        primaryKey: ['n'],
        orderBy: sql`tuple(n)`,
        ttl: sql`at + INTERVAL 1 YEAR DELETE`,
        settings: { index_granularity: 8192, ttl_only_drop_parts: true, storage_policy: 'default' },
      }),
      Index('a', { on: 's', type: 'bloom_filter()' }),
      Index('b', { on: 's', type: "text(tokenizer='splitByNonAlpha')", granularity: 1 }),
      Index('c', { on: ['n', 'at'], type: 'MINMAX' }),
      Check('d', sql`(n>=0)`),
      Projection('e', { query: sql`select s, COUNT(*) group by s` }),
    );
    await withSchema(engine, { entities: [Spelled] }, async (db) => expect(await descriptions(db)).toEqual([]));
  });
});

it('does without system.merge_tree_settings for a user who may not read it', async () => {
  const entities = [entity('t', { id: 'UInt8' }, Engine('MergeTree', { orderBy: 'id' }))];
  await withSchema(embedded, { entities }, async (db) => {
    // Neither engine of the tests has grants.
    const connection = db.environment.connections.default;
    const rows = connection.rows.bind(connection);
    jest
      .spyOn(connection, 'rows')
      .mockImplementation((text, options) =>
        typeof text === 'string' && text.includes('merge_tree_settings')
          ? Promise.reject(new QueryError('Not enough privileges', { code: 497 }))
          : rows(text, options),
      );
    expect(await db.diffSchema()).toEqual([]);
  });
});

describe('comparing SQL', () => {
  it.each([
    ['(a + b) * c', 'a + b * c'],
    ['a - (b - c)', 'a - b - c'],
    ['NOT (a AND b)', 'NOT a AND b'],
    ['(a OR b) AND c', 'a OR b AND c'],
    ["'a'", "'A'"],
    ['a', 'A'],
    ["'a'", 'a'],
    ['1', '1.0'],
    ['9007199254740993', '9007199254740992'],
    ['SELECT a FROM t ORDER BY a', 'SELECT a FROM t ORDER BY a DESC'],
    ['SELECT a FROM t LEFT JOIN u USING a', 'SELECT a FROM t JOIN u USING a'],
    ['SELECT a FROM other.t', 'SELECT a FROM $db.t'],
    ['SELECT a AS b', 'SELECT a, b'],
    ['quantile(0.5)(a)', 'quantile(0.9)(a)'],
  ])('tells %s from %s', (one, other) => {
    expect(canonical(one)).not.toBe(canonical(other));
  });

  it('ends without an error on any run of tokens', () => {
    const words =
      "( ) [ ] , . - > = ? : ' ` a 1 0x_ 1_ CASE WHEN END NOT IN BETWEEN AND INTERVAL cast AS SELECT $db".split(' ');
    const text = fc.array(fc.constantFrom(...words), { maxLength: 12 }).map((tokens) => tokens.join(' '));
    fc.assert(
      fc.property(text, (given) => typeof canonical(given) === 'string'),
      { numRuns: 2000 },
    );
  });

  it('takes the SharedMergeTree of ClickHouse Cloud for the engine that was declared', () => {
    const table = (engine: string) => parseCreate(`CREATE TABLE t (\`v\` UInt8) ENGINE = ${engine} ORDER BY v`)!;
    const live = table("SharedReplacingMergeTree('/clickhouse/tables/{uuid}/{shard}', '{replica}', v)");
    const aligner = new Aligner(
      { database: 'db', tables: new Set() },
      { functions: new Map(), tableSettings: new Map() },
    );
    const matches = (engine: string): boolean => isSame(live, aligner.align(table(engine), live));
    expect(['ReplacingMergeTree(v)', "ReplicatedReplacingMergeTree('/a', 'b', v)", 'MergeTree'].map(matches)).toEqual([
      true,
      true,
      false,
    ]);
  });
});

describe('a large or strange schema', () => {
  it('keeps any name and comment as text, through DDL and generated code', async () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...'`\'"\\$\n{}*/;.\u2028 '), fc.string({ unit: 'grapheme', maxLength: 1 })),
    });
    const samples = fc.sample(text, 40);
    const columns = samples.map((name, index) => [
      `c${index}`,
      ['String', { name: `${index}${name}`, comment: name, default: name }],
    ]);
    const Strange = entity('a `b` $db', Object.fromEntries(columns) as Columns, Engine('Memory'));
    await withSchema(embedded, { entities: [Strange] }, async (db) => {
      expect(await db.diffSchema()).toEqual([]);
      const entities = await loadEntities((await db.generateEntities()).files);
      await withSchema(embedded, { entities }, async (copy) =>
        expect(await statementsOf(copy)).toEqual(await statementsOf(db)),
      );
    });
  });

  it('is compared in five queries, for 200 tables', async () => {
    const tables = (step: number) =>
      Array.from({ length: 200 }, (_, index) =>
        entity(`t${index}`, { id: 'UInt32', next: ['UInt64', { default: sql`id + ${step}` }] }, Engine('Null')),
      );
    await withSchema(embedded, { entities: tables(1) }, async (_, reopen) => {
      const debug = jest.fn();
      const logger: Logger = { debug, info: jest.fn(), warn: jest.fn(), error: jest.fn() };
      const db = await reopen(tables(2), { logger });
      debug.mockClear();
      expect(await db.diffSchema()).toHaveLength(200);
      expect(debug).toHaveBeenCalledTimes(5);
    });
  });
});
