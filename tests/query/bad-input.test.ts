import fc from 'fast-check';
import * as typeorm from 'typeorm';
import {
  Column,
  Contains,
  DataSource,
  Engine,
  F,
  In,
  Not,
  QueryError,
  sql,
  t,
  Table,
  ValidationError,
} from '../../src';
import { engines, modernEngines } from '../support/engines';
import { texts } from '../types/random-types';
import { Person, usePeople } from './people';

describe('a query from a request', () => {
  // It is never initialized, so anything that got as far as sending would be a ConnectionError.
  const people = new DataSource({ url: 'embedded:' }).getRepository(Person);
  const query = people.createQueryBuilder();
  const given = (json: string) => JSON.parse(json) as never;

  it.each<[string, () => unknown, RegExp]>([
    [
      'an unknown property in a filter',
      () => people.findBy(given('{"nmae":1}')),
      /Person\.nmae: there is no such column/,
    ],
    [
      "TypeORM's operator",
      () => people.findBy({ id: typeorm.MoreThan(1) as never }),
      /Person\.id: .*TypeORM.*from 'colonnade-orm'/,
    ],
    ["TypeORM's operator inside ours", () => people.findBy({ id: Not(typeorm.In([1])) as never }), /TypeORM/],
    ["TypeORM's Equal", () => people.findBy({ id: typeorm.Equal(1) as never }), /TypeORM/],
    ['an inherited name', () => people.findBy(given('{"__proto__":1}')), /no such column/],
    ['an unknown sort key', () => query.orderBy(given('"id; DROP TABLE people"')), /no such column/],
    ['an unknown selected property', () => query.select(given('"constructor"')), /no such column/],
    ['an unknown property in a callback', () => query.where((p) => (p as never as { age: never }).age), /Person\.age/],
    ['a direction that is SQL', () => people.find({ order: given('{"id":"ASC, sleep(3)"}') }), /ASC or DESC/],
    [
      'a fill in find options',
      () => people.find({ order: given('{"id":{"fill":{"to":1e9}}}') }),
      /"fill" is not one of/,
    ],
    ['undefined', () => people.findBy({ id: undefined }), /Person\.id: undefined is not a value/],
    ['undefined as the filter', () => people.findOneBy(undefined as never), /undefined is not a condition/],
    ['undefined in a list', () => people.findBy({ id: In([1, undefined as never]) }), /id\[1\]: undefined/],
    [
      'JSON posing as an operator',
      () => people.findBy(given('{"name":{"_type":"not","_value":"x"}}')),
      /an object is not a string/,
    ],
    [
      'JSON posing as an expression',
      () => people.findBy(given('{"id":{"node":{"kind":"literal","sql":"1"}}}')),
      /an object/,
    ],
    ['a copy of an operator', () => people.findBy({ id: given(JSON.stringify(In([1]))) }), /an object/],
    ['a string as a filter', () => query.where(given('"id = 1"')), /A string is never SQL/],
    ['a bare string as a list', () => In('abc' as never), /Put a single value in an array/],
    ['a value outside the type', () => people.findBy({ id: 300 }), /out of range/],
    ['a negative limit', () => query.limit(-1), /whole number from 0/],
    ['a fractional limit', () => people.find({ take: 1.5 }), /take must be a whole number/],
    ['a limit that is SQL', () => query.limit(given('"1 UNION ALL SELECT 1"')), /whole number/],
    ['NaN as an offset', () => people.find({ skip: NaN }), /skip must be/],
    ['page 0', () => people.paginate({ page: 0 }), /page/],
    ['a page size of 0', () => query.paginate({ pageSize: 0 }), /pageSize/],
    ['hours added to a day', () => query.select((p) => ({ at: p.born.plus(F.toIntervalHour(1)) })), /F\.toDateTime/],
    ['FINAL on a plain MergeTree', () => query.final(), /MergeTree, has no FINAL/],
    [
      'properties in place of find options',
      () => people.find(given('{"id":1}')),
      /"id" is not one of the find options/,
    ],
    ['a setting whose name is SQL', () => query.settings({ 'a = 1, b': 1 }), /setting/],
    ['an expression in a template string', () => query.where((p) => sql.raw(`${p.id} = 1`)), /no value in JavaScript/],
    ['a value inside quotes', () => sql`name = '${'x'}'`, /inside quotes/],
    ['an empty filter in delete', () => people.delete({}), /every row/],
    ['an empty alternative in update', () => people.update([{ id: 1 }, {}], { name: 'x' }), /every row/],
  ])('is refused for %s', async (_, run, message) => {
    const error = await (async () => run())().catch((caught) => caught);
    expect(error).toBeInstanceOf(ValidationError);
    expect(error).toMatchObject({ message: expect.stringMatching(message) });
  });
});

const hostile = fc.oneof(
  texts,
  fc.constantFrom(
    "' OR 1=1 --",
    '\\',
    "\\'",
    '`, 1 AS `x',
    '*/ 1 /*',
    '$table',
    '$db.$table',
    '{x:String}',
    '?',
    '$&',
    '_t',
    '_x1',
    'id',
    'a.b',
    '*',
  ),
);
const names = hostile.filter((name) => name !== '' && !name.includes('\0'));

describe.each(engines)('hostile text on $name', (engine) => {
  const { db, query } = usePeople(engine);

  it('stays a value', async () => {
    await fc.assert(
      fc.asyncProperty(hostile, async (text) => {
        const row = query.where({ id: 1 }).select(() => ({ plain: text, tagged: sql`${text}`, bytes: F.hex(text) }));
        expect(await row.getMany()).toEqual([
          { plain: text, tagged: text, bytes: Buffer.from(text).toString('hex').toUpperCase() },
        ]);
        expect(
          await query
            .where([{ name: `!${text}` }, { city: Contains(`!${text}`) }, { name: In([`!${text}`]) }])
            .getCount(),
        ).toBe(0);
        expect(await db.query('SELECT {text:String} AS text', { params: { text } })).toEqual([{ text }]);
      }),
      { numRuns: 60 },
    );
  });

  it("stays an item's name", async () => {
    await fc.assert(
      fc.asyncProperty(names, async (name) => {
        const rows = await query
          .select((p) => ({ [name]: p.id.plus(1) }))
          .where({ id: 1 })
          .orderBy(name)
          .getMany();
        expect(rows.map(Object.entries)).toEqual([[[name, 2]]]);
      }),
      { numRuns: 60 },
    );
  });
});

describe.each(modernEngines)('hostile text on $name', (engine) => {
  const { db, query } = usePeople(engine);

  it('stays the name of a table, a column, a join and an item of a subquery', async () => {
    await fc.assert(
      fc.asyncProperty(
        names.filter((name) => name.length < 50 && name !== '_t'),
        async (name) => {
          @Table(name)
          @Engine('MergeTree', { orderBy: ['value'] })
          class Named {
            @Column(t.UInt8, { name }) value!: number;
          }
          await db.createTable(Named);
          await db.getRepository(Named).insert({ value: 3 });
          const inner = db.from(Named).select((n) => ({ [name]: n.value.plus(1) }));
          const joined = query.leftJoin(inner, name, (p, tables) => p.id.eq(tables[name][name]));
          const found = joined.where((_, tables) => tables[name][name].isNotNull());
          expect((await found.getMany()).map(({ id }) => id)).toEqual([4]);
          await db.dropTable(Named);
        },
      ),
      { numRuns: 50 },
    );
  });

  it("stays a setting's value, in a query and in a subquery", async () => {
    await fc.assert(
      fc.asyncProperty(hostile, async (text) => {
        const comment = query
          .limit(1)
          .select(() => ({ text: sql`getSetting('log_comment')` }))
          .settings({ log_comment: `!${text}` });
        expect(await comment.getMany()).toEqual([{ text: `!${text}` }]);
        expect(await db.query(sql`SELECT * FROM ${comment}`)).toEqual([{ text: `!${text}` }]);
      }),
      { numRuns: 40 },
    );
  });

  it("stays out of a QueryError's SQL", async () => {
    const error = await query
      .where({ name: 'secret' })
      .where(sql`nothing = ${4242}`)
      .getMany()
      .catch((caught) => caught);
    expect(error).toBeInstanceOf(QueryError);
    expect(error.sql).toMatch(/nothing = \?/);
    expect(error.sql).not.toMatch(/secret|4242/);
  });
});
