import { Equal, LessThan, MoreThanOrEqual, t, UUIDField, type FieldType } from '../../src';
import { parseType } from '../../src/types/names/parse-type';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { tableOf } from './table-of';

const db = useDatabase(embedded);

describe('digits', () => {
  it.each<[FieldType, string]>([
    [t.Date, '30000'],
    [t.Date32, ' 45356 '],
    [t.DateTime, '45356'],
    [t.DateTime, '4535600'],
    [t.DateTime64(6), '20240305'],
  ])('are ambiguous as text for a %s: %j', (type, text) => {
    expect(() => type.toValue(text)).toThrow(/ambiguous/);
  });

  it.each<[FieldType, unknown, unknown]>([
    [t.Date, '19787', '2024-03-05'],
    [t.Date, 45356, '2094-03-07'],
    [t.Date32, '-25567', '1900-01-01'],
    [t.DateTime, 45356, new Date(45_356_000)],
    [t.DateTime, '0', new Date(0)],
    [t.DateTime, '1709641800', new Date(1_709_641_800_000)],
  ])('count from 1970 for a %s: %j', (type, input, value) => {
    expect(type.toValue(input)).toEqual(value);
  });
});

it('takes text with an offset for the day that it names, in a bound too', async () => {
  const { read, ids } = await tableOf(db, t.Date, ['2024-03-05T00:00:00+01:00', '2024-03-04T23:30:00-08:00']);
  expect(await read()).toEqual(['2024-03-05', '2024-03-04']);
  expect(await ids(MoreThanOrEqual('2024-03-05T00:00:00+01:00'))).toEqual([0]);
  expect(await ids(LessThan('2024-03-04T23:30:00-08:00'))).toEqual([1]);
});

it.each(['Fixed/UTC+05:45:00', 'Fixed/UTC-03:30:00'])('reads text in the zone %s as the server does', async (zone) => {
  const { select, ids } = await tableOf(db, t.DateTime.in(zone), ['2024-03-05 10:00:00']);
  expect(await select('toString(value)')).toEqual(['2024-03-05 10:00:00']);
  expect(await ids(Equal('2024-03-05 10:00:00'))).toEqual([0]);
});

describe('an enum with digits for labels', () => {
  const severity = t.Enum8(['0', '1', '2', '3']);

  it.each([2, 2n, 4, '4'])('does not take %s for a position', (input) => {
    expect(() => severity.toValue(input)).toThrow(/(not one of|ambiguous among the labels) "0"/);
  });

  it('takes a number that can only be a label', () => {
    expect(t.Enum8(['200', '404']).toValue(404)).toBe('404');
    expect(t.Enum8({ 1: 1, 2: 2 }).toValue(2)).toBe('2');
    expect(() => t.Enum8(['1', '2', 'many']).toValue(3)).toThrow(/ambiguous/);
  });

  it('leaves the numbers of other enums as they are', () => {
    expect([2, '2', 2n].map((input) => t.Enum8(['a', 'b']).toValue(input))).toEqual(['b', 'b', 'b']);
  });
});

it('knows every alias of a type that the server does', async () => {
  const families = await db.query<{ name: string }>(
    "SELECT name FROM system.data_type_families WHERE alias_to != '' AND alias_to NOT IN ('Enum', 'FixedString', 'Geometry')",
  );
  const names = [
    ...families.map(({ name }) => name.toLowerCase()),
    'BINARY(3)',
    "enum('a')",
    'VARCHAR(255)',
    'INT(11)',
  ];
  names.push(
    'NUMERIC(5, 2)',
    "timestamp(3, 'UTC')",
    'DateTime(0)',
    "datetime('UTC')",
    'Array(Nullable(BIGINT UNSIGNED))',
  );
  const query = `SELECT [${names.map((_, at) => `toTypeName(defaultValueOfTypeName({p${at}:String}))`)}] AS types`;
  const [{ types }] = await db.query(query, { params: Object.fromEntries(names.map((name, at) => [`p${at}`, name])) });
  expect(names.length).toBeGreaterThan(60);
  expect(names.map((name) => parseType(name).name)).toEqual(types);
});

it.each([[[]], [{}], [[[], null]]])('updates a Dynamic to %j', async (value) => {
  const { rows, read, ids } = await tableOf(db, t.Dynamic, ['text']);
  await rows.update({ id: 0 }, { value });
  expect(await read()).toEqual([value]);
  expect(await ids(Equal(value))).toEqual([0]);
});

it.each(['UUIDNumToString(value)', 'toUUID(UUIDNumToString(value))'])(
  'reads a UUIDField from %s',
  async (expression) => {
    const token = '0a1b2c3d-0000-4000-8000-00000000abcd';
    const { Holder } = await tableOf(db, new UUIDField(), [token]);
    expect(await db.query(`SELECT ${expression} AS value FROM $table`, { entity: Holder })).toEqual([
      { id: 0, value: token },
    ]);
  },
);
