import {
  BooleanField,
  Column,
  Engine,
  FieldType,
  In,
  MoreThan,
  t,
  Table,
  UUIDField,
  ValidationError,
} from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded, engines } from '../../support/engines';
import { holderOf } from '../../support/entities';

class Money {
  constructor(readonly cents: number) {}
}

class MoneyField extends FieldType<Money, number> {
  readonly storage = t.UInt16;
  readonly defaultValue = new Money(0);

  toValue(input: unknown): Money {
    if (input instanceof Money) return input;
    if (typeof input === 'string' && /^\d+\.\d\d$/.test(input)) return new Money(Number(input.replace('.', '')));
    throw new TypeError('expected an amount such as 1.50');
  }

  toDb(value: Money): number {
    return value.cents;
  }

  override fromDb(cents: number): Money {
    return new Money(cents);
  }
}

const uuid = '61f0c404-5cb3-11e7-907b-a6006ad3dba0';

@Table('orders')
@Engine('MergeTree', { orderBy: ['id'] })
class Order {
  @Column(new UUIDField()) id!: string;
  @Column(new BooleanField(), { default: true }) open!: boolean;
  @Column(new MoneyField()) total!: Money;
  @Column(t.Array(new MoneyField())) parts!: Money[];
  @Column(t.Nullable(new BooleanField())) gift!: boolean | null;
}

describe.each(engines)('custom types on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Order] });
  const orders = db.getRepository(Order);
  beforeAll(() =>
    orders.insert([{ id: uuid, total: new Money(150), parts: [new Money(1)], gift: false }, { open: false }]),
  );

  it('declares the storage type, with the stored form of its default', () => {
    expect(db.getCreateTableSql(Order)).toMatch(/`id` FixedString\(16\),\s+`open` UInt8 DEFAULT 1,\s+`total` UInt16/);
  });

  it('stores the stored form, and reads the value', async () => {
    const stored = await db.query(
      `SELECT open, total, parts, gift FROM $db.orders WHERE id = UUIDStringToNum('${uuid}')`,
    );
    expect(stored).toEqual([{ open: 1, total: 150, parts: [1], gift: 0 }]);
    const { total, ...rest } = await orders.findOneByOrFail({ id: uuid });
    expect(total).toStrictEqual(new Money(150));
    expect(rest).toEqual({ id: uuid, open: true, parts: [{ cents: 1 }], gift: false });
  });

  it('filters through the type', async () => {
    expect(await orders.countBy({ id: In([uuid.toUpperCase()]), open: true, gift: false })).toBe(1);
    expect(await orders.countBy({ total: MoreThan(new Money(149)) })).toBe(1);
    expect(await orders.countBy((p) => p.total.lt(new Money(1e6)))).toBe(2);
    expect(await orders.countBy((p) => p.parts.has(new Money(1)))).toBe(1);
  });

  it('updates through the type', async () => {
    await orders.update({ open: false }, { total: new Money(7) });
    expect((await orders.findOneByOrFail({ open: false })).total).toStrictEqual(new Money(7));
  });
});

describe('custom types', () => {
  const db = useDatabase(embedded);
  const orders = db.getRepository(Order);

  it('works as the key and the value of a Map', async () => {
    const Holder = holderOf(t.Map(new UUIDField(), new BooleanField()));
    await db.createTable(Holder);
    await db.getRepository(Holder).insert({ value: { [uuid]: true } });
    expect(await db.getRepository(Holder).findBy({ value: { [uuid]: true } })).toEqual([
      { id: 0, value: { [uuid]: true } },
    ]);
  });

  it('turns an error of toValue into a ValidationError with its cause', async () => {
    const error = await orders.insert({ parts: ['1.5' as never] }).catch((caught) => caught);
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toBe(
      'Order.parts[0] (row 0): "1.5" is refused by MoneyField: expected an amount such as 1.50',
    );
    expect(error.cause).toBeInstanceOf(TypeError);
  });

  it('refuses a result of toDb that the storage type cannot hold', () => {
    expect(() => orders.create({ total: new Money(70_000) })).toThrow(/Order\.total.*70000 is out of range for UInt16/);
  });

  it('turns an error of toDb into a ValidationError', async () => {
    class Broken extends BooleanField {
      override toDb(): never {
        throw new RangeError('no room');
      }
    }
    const insert = db.getRepository(holderOf(new Broken())).insert({ value: true });
    await expect(insert).rejects.toMatchObject({
      name: 'ValidationError',
      message: expect.stringContaining('no room'),
    });
  });

  it('keeps a result of toDb out of the SQL', async () => {
    class Quoted extends FieldType<string, string> {
      readonly storage = t.String;
      readonly defaultValue = '';
      toValue = String;
      toDb = (value: string) => `${value}' OR '1' = '1`;
    }
    const Holder = holderOf(new Quoted());
    await db.createTable(Holder);
    await db.getRepository(Holder).insert({ value: 'a' });
    expect(await db.getRepository(Holder).countBy({ value: 'b' })).toBe(0);
  });

  it('takes the spellings of BooleanField, and no others', () => {
    const field = new BooleanField();
    expect([true, 1, '1', false, 0, '0'].map((input) => field.toValue(input))).toEqual([
      true,
      true,
      true,
      false,
      false,
      false,
    ]);
    for (const input of [2, 'yes', '', null]) expect(() => field.toValue(input)).toThrow();
  });

  it('takes the spellings of UUIDField, and no others', () => {
    const field = new UUIDField();
    const digits = uuid.replaceAll('-', '');
    for (const input of [
      uuid,
      digits,
      `{${uuid}}`,
      `urn:uuid:${uuid}`,
      Buffer.from(digits, 'hex'),
      BigInt(`0x${digits}`),
    ]) {
      expect(field.toValue(input)).toBe(uuid);
    }
    for (const input of [digits.slice(1), Buffer.alloc(15), -1n, 2n ** 128n, 5])
      expect(() => field.toValue(input)).toThrow();
  });
});
