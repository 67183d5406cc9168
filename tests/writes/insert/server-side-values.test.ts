import { Column, Engine, F, FieldType, StartsWith, t, UUIDField, type Columns } from '../../../src';
import { useDatabase } from '../../support/database';
import { modernEngines } from '../../support/engines';

class CentsField extends FieldType<number, number> {
  readonly storage = t.Int32;
  readonly defaultValue = 0;
  toValue = (input: unknown) => t.Decimal(9, 2).asNumber().toValue(input);
  toDb = (value: number) => Math.round(value * 100);
  override fromDb = (cents: number) => cents / 100;
}

@Engine('MergeTree', { orderBy: ['id'] })
class Account {
  @Column(t.UInt8) id!: number;
  @Column(t.Int64) signed!: bigint;
  @Column(t.UInt64) unsigned!: bigint;
  @Column(t.Decimal(4, 2)) rate!: string;
  @Column(new CentsField()) balance!: number;
  @Column(t.Date) day!: string;
  @Column(t.UUID) uuid!: string;
  @Column(new UUIDField()) packed!: string;
  @Column(t.String, { select: false }) secret!: string;
  @Column(t.AggregateFunction('sum', t.UInt8)) state!: unknown;
}

class Copy extends Account {}

describe.each(modernEngines)('values that stay on the server on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Account, Copy] });
  const [accounts, copies] = [db.getRepository(Account), db.getRepository(Copy)];
  const row = { id: 1, signed: 2n ** 62n, unsigned: 2n ** 64n - 1n, rate: '99.99', balance: 1.5, secret: 's' };
  beforeAll(() => accounts.insertFrom(db.from(Copy).select(() => ({ ...row, state: F.sumState(F.toUInt8(1)) }))));
  beforeEach(() => copies.clear());

  it.each<[string, (a: Columns<Account>) => object, RegExp]>([
    ['a product beyond Int64', (a) => ({ signed: a.signed.times(2) }), /Int64 cannot hold/],
    ['a sum beyond UInt64', (a) => ({ unsigned: a.unsigned.plus(1) }), /UInt64 cannot hold/],
    ['a decimal beyond its precision', (a) => ({ rate: a.rate.times(100) }), /Decimal\(4, 2\) cannot hold/],
    ['packed bytes as a UUID', (a) => ({ uuid: a.packed }), /reorder the bytes/],
    ['a UUID as packed bytes', (a) => ({ packed: a.uuid }), /reorder the bytes/],
  ])('refuses %s in update and in insertFrom', async (_, values, message) => {
    await expect(accounts.update({ id: 1 }, values)).rejects.toThrow(message);
    await expect(copies.insertFrom(db.from(Account).select(values as never))).rejects.toThrow(message);
  });

  it('takes a difference that only the unsigned type holds', async () => {
    await copies.insertFrom(db.from(Account).select((a) => ({ unsigned: a.unsigned.minus(1) })));
    await copies.update({ id: 0 }, (a) => ({ unsigned: a.unsigned.minus(1) }));
    expect(await copies.maximum('unsigned')).toBe(2n ** 64n - 3n);
  });

  it("puts a selected plain value through its column's type", async () => {
    await copies.insertFrom(db.from(Account).select(() => ({ balance: 5, day: '2024/01/31' })));
    expect(await copies.find()).toMatchObject([{ balance: 5, day: '2024-01-31' }]);
    await expect(copies.insertFrom(db.from(Account).select(() => ({ id: 300 })))).rejects.toThrow(/Copy\.id: 300/);
  });

  it('copies the columns that reads leave out', async () => {
    await db.command("ALTER TABLE $table UPDATE state = arrayReduce('sumState', [toUInt8(7)]) WHERE 1", {
      entity: Account,
      settings: { mutations_sync: 2 },
    });
    await copies.insertFrom(db.from(Account));
    expect(
      await db
        .from(Copy)
        .select((c) => ({ secret: c.secret, sum: F.sumMerge(c.state).as(t.UInt8) }))
        .getMany(),
    ).toEqual([{ secret: 's', sum: 7 }]);
  });

  it('puts a plain value in a union through the type opposite it', async () => {
    const stored = db.from(Account).select((a) => ({ balance: a.balance, day: a.day }));
    const given = db.from(Account).select(() => ({ balance: 2, day: '2024-01-31' }));
    const none = db.from(Account).select(() => ({ balance: null, day: null }));
    const expected = [
      { balance: 1.5, day: '1970-01-01' },
      { balance: 2, day: '2024-01-31' },
      { balance: null, day: null },
    ];
    expect(await stored.unionAll(given).unionAll(none).orderBy('day').getMany()).toEqual(expected);
    expect(await given.unionAll(stored).orderBy('day').getMany()).toEqual(expected.slice(0, 2));
  });

  it('refuses to match text in a custom type that is not stored as text', async () => {
    await expect(accounts.findBy({ packed: StartsWith('00') })).rejects.toThrow(/UUIDField is not stored as text/);
  });
});
