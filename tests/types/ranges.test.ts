import { Equal, LessThan, MoreThan, t } from '../../src';
import { dataTypeOf } from '../../src/types/custom/custom';
import { dialectOf } from '../../src/types/dialect';
import { ServerFeatures } from '../../src/drivers/features';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { tableOf } from './table-of';

const db = useDatabase(embedded);

describe('a DateTime64', () => {
  const days = ['0000-01-01', '1890-06-01', '2025-01-01', '2450-01-01', '9999-12-31'];

  it.each([0, 3, 7])('with %i digits holds and finds the years 0 to 9999', async (digits) => {
    const { select, ids, read, rows } = await tableOf(db, t.DateTime64(digits, 'UTC'), days);
    expect(await select('left(toString(value), 10)')).toEqual(days);
    for (const [id, value] of (await read()).entries()) expect(await ids(Equal(value))).toEqual([id]);
    expect(await ids(MoreThan(new Date('1880-01-01')))).toEqual([1, 2, 3, 4]);
    expect(await ids(LessThan(new Date(8.64e15)))).toEqual([0, 1, 2, 3, 4]);
    await rows.delete({ value: MoreThan('9000-01-01') });
    expect(await read()).toHaveLength(4);
  });

  it('with nine digits holds what 64 bits do', async () => {
    const edges = [
      '1677-09-21T00:12:43.145224193Z',
      '1969-12-31T23:59:59.999999999Z',
      '2262-04-11T23:47:16.854775807Z',
    ];
    const { read, ids, rows } = await tableOf(db, t.DateTime64(9), edges);
    expect(await read()).toEqual(edges);
    expect(await ids(LessThan('9999-12-31'))).toEqual([0, 1, 2]);
    await expect(rows.insert({ value: '2262-04-12' })).rejects.toThrow(/out of range/);
  });

  it('refuses milliseconds, even those that would be a second of some year', () => {
    for (const input of [1e11, '100000000000']) expect(() => t.DateTime64().toValue(input)).toThrow(/new Date\(ms\)/);
  });

  it('is written only from 1900 to 2299 to a server that would clamp other years', () => {
    const [type, dialect] = [dataTypeOf(t.DateTime64()), dialectOf(new ServerFeatures('25.8.1'), {})];
    const problem = /out of range .*1900.*2299.*26\.7/;
    expect(() => type.encoder(dialect).add('2300-01-01')).toThrow(problem);
    expect(() => type.literal(new Date('1899-12-31'), dialect)).toThrow(problem);
    expect(() => type.encoder(dialect).add('2299-12-31 23:59:59.999')).not.toThrow();
  });
});

describe('a bound beyond the declared range', () => {
  it('is exact for a Date32 that the server computed', async () => {
    const { addSql, ids } = await tableOf(db, t.Date32);
    await addSql(
      "SELECT number, toDate32(toDateTime64(['2450-01-01', '9999-12-31'][number + 1], 0, 'UTC')) FROM numbers(2)",
    );
    expect([await ids(MoreThan('9000-01-01')), await ids(LessThan('9000-01-01'))]).toEqual([[1], [0]]);
  });

  it('is exact for a Decimal that has outgrown its precision', async () => {
    const { addSql, ids } = await tableOf(db, t.Decimal(5, 2));
    await addSql('SELECT number, CAST(999 AS Decimal(5, 2)) * (number + 2) FROM numbers(2)');
    expect([await ids(MoreThan(2500)), await ids(LessThan(2500)), await ids(LessThan('1e40'))]).toEqual([
      [1],
      [0],
      [0, 1],
    ]);
  });
});
