import { Column, Engine, F, Table, t, ValidationError } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded, engines } from '../../support/engines';

@Table('sales')
@Engine('MergeTree', { orderBy: ['id'] })
class Sale {
  @Column(t.UInt8) id!: number;
  @Column(t.LowCardinality(t.String)) shop!: string;
  @Column(t.UInt32) units!: number;
  @Column(t.UInt64) bytes!: bigint;
  @Column(t.UInt64.asNumber()) views!: number;
  @Column(t.Int64.asString()) serial!: string;
  @Column(t.Decimal(18, 2)) price!: string;
  @Column(t.Decimal(9, 2).asNumber()) tax!: number;
  @Column(t.Float32) weight!: number;
  @Column(t.Nullable(t.Int16)) discount!: number | null;
  @Column(t.Date) day!: string;
}

const common = { units: 2 ** 32 - 1, bytes: 2n ** 60n + 1n, views: 2 ** 52 + 1, serial: '9007199254740993' };
const sales = [
  { ...common, id: 1, shop: 'north', price: '0.10', tax: 0.1, weight: 1.61, discount: 5, day: '2024-01-31' },
  { ...common, id: 2, shop: 'north', price: '0.20', tax: 0.2, weight: 0.5, discount: null, day: '2024-02-01' },
  { ...common, id: 3, shop: 'south', price: '7.00', tax: 0, weight: 1, discount: null, day: '2024-02-02' },
];

describe.each(engines)('results on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Sale] });
  beforeAll(() => db.getRepository(Sale).insert(sales));

  it('gives counts as numbers', async () => {
    const query = db.from(Sale).select((p) => ({
      rows: F.count(),
      discounts: F.count(p.discount),
      dear: F.countIf(p.price.gt('0.10')),
      undiscounted: F.countIf(p.discount.ne(5)),
      shops: F.uniq(p.shop),
      days: F.uniqExact(p.day),
    }));
    expect(await query.getOne()).toEqual({ rows: 3, discounts: 1, dear: 2, undiscounted: 2, shops: 2, days: 3 });
  });

  it('gives a sum in the form of its input', async () => {
    const query = db.from(Sale).where({ shop: 'north' });
    const sums = query.select((p) => ({
      units: F.sum(p.units),
      bytes: F.sum(p.bytes),
      serial: F.sum(p.serial),
      price: F.sum(p.price),
      tax: F.sum(p.tax),
      discount: F.sum(p.discount),
      firstUnits: F.sumIf(p.units, p.id.eq(1)),
    }));
    expect(await sums.getOne()).toEqual({
      ...{ units: 2 ** 33 - 2, bytes: 2n ** 61n + 2n, serial: '18014398509481986' },
      ...{ price: '0.30', tax: 0.3, discount: 5, firstUnits: 2 ** 32 - 1 },
    });
  });

  it('throws for a sum that a number cannot hold, until as() says bigint', async () => {
    const asNumber = db.from(Sale).select((p) => ({ views: F.sum(p.views) }));
    await expect(asNumber.getOne()).rejects.toThrow(ValidationError);
    await expect(asNumber.getOne()).rejects.toThrow(/views.*2\^53/);
    const asBigInt = db.from(Sale).select((p) => ({ views: F.sum(p.views).as(t.UInt64) }));
    expect(await asBigInt.getOne()).toEqual({ views: 3n * (2n ** 52n + 1n) });
  });

  it('throws for a result that does not fit its declared type', async () => {
    const query = db.from(Sale).orderBy('id');
    await expect(query.select((p) => ({ n: F.toUInt64(p.units).as(t.UInt8) })).getMany()).rejects.toThrow(/range/);
    await expect(query.select((p) => ({ n: F.abs(p.discount).as(t.Int16) })).getMany()).rejects.toThrow(/null/);
  });

  it('gives zero and NaN over no rows', async () => {
    const query = db.from(Sale).where({ id: 9 });
    const totals = query.select((p) => ({ n: F.count(), bytes: F.sum(p.bytes), mean: F.avg(p.units) }));
    expect(await totals.getOne()).toEqual({ n: 0, bytes: 0n, mean: NaN });
  });

  it('compares a result with values of its own type', async () => {
    const shops = await db
      .from(Sale)
      .where((p) => F.toStartOfMonth(p.day).lte('2024-02-01'))
      .select((p) => ({ shop: p.shop, median: F.quantile(0.5)(p.id) }))
      .having((p) => F.max(p.weight).eq(1.61).and(F.sum(p.price).eq('0.30'), F.count().gt(1)))
      .getMany();
    expect(shops).toEqual([{ shop: 'north', median: 1.5 }]);
  });
});

@Table('shop_totals')
@Engine('AggregatingMergeTree', { orderBy: ['shop'] })
class ShopTotal {
  @Column(t.String) shop!: string;
  @Column(t.AggregateFunction('uniq', t.Date)) days!: unknown;
  @Column(t.AggregateFunction('sum', t.UInt32)) units!: unknown;
  @Column(t.AggregateFunction('sum', t.Decimal(18, 2))) price!: unknown;
  @Column(t.AggregateFunction('sum', t.Nullable(t.Int16))) discount!: unknown;
  @Column(t.AggregateFunction('quantile(0.5)', t.Date)) middleDay!: unknown;
}

describe('stored states', () => {
  const db = useDatabase(embedded, { entities: [Sale, ShopTotal] });

  beforeAll(async () => {
    await db.getRepository(Sale).insert(sales);
    const states = db.from(Sale).select((p) => ({
      shop: p.shop,
      days: F.uniqState(p.day),
      units: F.sumState(p.units),
      price: F.sumState(p.price),
      discount: F.sumState(p.discount),
      middleDay: F.quantileState(0.5)(p.day),
    }));
    await db.getRepository(ShopTotal).insertFrom(states);
  });

  it('merge into the form of what went into them', async () => {
    const query = db.from(ShopTotal).select((p) => ({
      shop: p.shop,
      days: F.uniqMerge(p.days),
      units: F.sumMerge(p.units),
      price: F.sumMerge(p.price),
      discount: F.sumMerge(p.discount),
    }));
    expect(await query.orderBy('shop').getMany()).toEqual([
      { shop: 'north', days: 2, units: 2 ** 33 - 2, price: '0.30', discount: 5 },
      { shop: 'south', days: 1, units: 2 ** 32 - 1, price: '7.00', discount: 0 },
    ]);
  });

  it('merge over a window', async () => {
    const query = db
      .from(ShopTotal)
      .select((p) => ({ sum: F.sumMerge(p.discount).over({ orderBy: [p.shop, 'DESC'] }) }));
    expect(await query.orderBy('shop', 'DESC').getMany()).toEqual([{ sum: 0 }, { sum: 5 }]);
  });

  it('need as() for a quantile that is not a number', async () => {
    const totals = db.from(ShopTotal);
    const asNumber = totals.select((p) => ({ day: F.quantileMerge(0.5)(p.middleDay) }));
    await expect(asNumber.getOne()).rejects.toThrow(ValidationError);
    const asDay = totals.select((p) => ({ day: F.quantileMerge(0.5)(p.middleDay).as(t.Date) }));
    expect(await asDay.getOne()).toEqual({ day: '2024-02-01' });
  });

  it('cannot be read as they are', async () => {
    const query = db.from(Sale).select((p) => ({ days: F.uniqState(p.day) }));
    await expect(query.getOne()).rejects.toThrow(/-Merge/);
  });
});
