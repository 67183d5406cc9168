import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { t } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded, engines } from '../../support/engines';
import { holderOf } from '../../support/entities';

// The engine takes its zone from the process when it starts, so it starts first.
const db = useDatabase(embedded);
// Jest gives tests a copy of process.env.
const { env } = runInThisContext('process') as NodeJS.Process;
const { TZ } = env;
beforeAll(() => void (env.TZ = 'America/New_York'));
afterAll(() => void (TZ === undefined ? delete env.TZ : (env.TZ = TZ)));

it('runs in a process zone that has daylight saving', () => {
  expect(new Date('2024-01-15').getTimezoneOffset()).not.toBe(new Date('2024-07-15').getTimezoneOffset());
});

describe.each(engines)('dates on $name', (engine) => {
  const db = useDatabase(engine);

  it("reads text without a zone in UTC, or in the column's zone", async () => {
    const text = '2024-03-10 02:30:00';
    const seconds: number[] = [];
    for (const Holder of [holderOf(t.DateTime), holderOf(t.DateTime.in('Asia/Kolkata'))]) {
      await db.createTable(Holder);
      await db.getRepository(Holder).insert({ value: text });
      const [row] = await db.query<{ at: number }>(
        'SELECT toUInt32(value) AS at FROM $db.' + db.getMetadata(Holder).tableName,
      );
      seconds.push(row.at);
      expect(await db.getRepository(Holder).countBy((p) => p.value.eq(text))).toBe(1);
    }
    expect(seconds).toEqual([
      Date.parse('2024-03-10T02:30:00Z') / 1000,
      Date.parse('2024-03-10T02:30:00+05:30') / 1000,
    ]);
  });

  it('stores the UTC day of a Date', async () => {
    const Holder = holderOf(t.Date);
    await db.createTable(Holder);
    await db.getRepository(Holder).insert({ value: new Date('2024-11-03T00:30:00Z') });
    expect(await db.getRepository(Holder).find()).toEqual([{ id: 0, value: '2024-11-03' }]);
  });

  it('tells apart the two instants of an hour that happens twice', async () => {
    const Holder = holderOf(t.DateTime.in('Europe/Berlin'));
    const instants = [new Date('2024-10-27T02:30:00+02:00'), new Date('2024-10-27T02:30:00+01:00')];
    await db.createTable(Holder);
    await db.getRepository(Holder).insert(instants.map((value, id) => ({ id, value })));
    expect(await db.getRepository(Holder).findBy({ value: instants[1] })).toEqual([{ id: 1, value: instants[1] }]);
  });
});

describe('zones', () => {
  it('refuses text that a change of the clocks skips or repeats', () => {
    const berlin = t.DateTime.in('Europe/Berlin');
    expect(() => berlin.toValue('2024-03-31 02:30')).toThrow(/does not exist in Europe\/Berlin/);
    expect(() => berlin.toValue('2024-10-27 02:30')).toThrow(/happens twice in Europe\/Berlin/);
  });

  it('refuses a zone that does not exist', () => {
    expect(() => t.DateTime.in('Mars/Olympus')).toThrow(/Mars\/Olympus/);
  });

  it.each(['America/New_York', 'Australia/Lord_Howe', 'Asia/Kathmandu'])(
    'reads %s as the engine prints it',
    async (zone) => {
      const seconds = fc.sample(fc.integer({ min: 86_400, max: 2_000_000_000 }), 300);
      const rows = await db.query<{ at: Date; text: string }>(
        'SELECT toDateTime(arrayJoin({seconds:Array(UInt32)})) AS at, toString(at, {zone:String}) AS text',
        { params: { seconds, zone } },
      );
      expect(rows).toHaveLength(300);
      for (const { at, text } of rows) expect(t.DateTime.in(zone).toValue(text)).toEqual(at);
    },
  );
});
