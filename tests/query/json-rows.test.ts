import { F, sql, t } from '../../src';
import { embedded } from '../support/engines';
import { Order, usePeople } from './people';

describe('plain rows as JSON', () => {
  const { db } = usePeople(embedded);
  const first = db.from(Order).where({ id: 10 });
  const ids = first.select((o) => ({ id: o.id }));

  it('have the form of entities, however they are read', async () => {
    const taken = async <Item>(items: AsyncIterable<Item>) => {
      for await (const item of items) return item;
    };
    const lists = [
      await ids.getMany(),
      (await ids.getMany()).map((row) => row),
      [await ids.getOne()],
      (await ids.paginate()).items,
      (await ids.orderBy('id').paginateByCursor()).items,
      [(await first.select((o) => ({ id: F.max(o.id) })).getManyWithTotals()).totals],
      await db.query('SELECT toUInt64(10) AS id'),
      [await taken(ids)],
      [await taken(db.stream('SELECT toUInt64(10) AS id'))],
      await taken(ids.streamBatches({ batchSize: 5 })),
    ];
    expect(lists.map((list) => JSON.stringify(list))).toEqual(lists.map(() => '[{"id":"10"}]'));
  });

  it('lose nothing that is nested, or that JSON has no literal for', async () => {
    const items = [sql`[(1, toInt64(2))]`, sql`map(1, 'a')`, sql`0 / 0`, sql`'hi'`.as(t.Bytes)];
    const rows = await Promise.all(items.map((v) => first.select(() => ({ v })).getOne()));
    expect(JSON.parse(JSON.stringify(rows))).toEqual([
      { v: [[1, '2']] },
      { v: { 1: 'a' } },
      { v: 'NaN' },
      { v: 'aGk=' },
    ]);
  });

  it('stay plain objects, and show later changes', async () => {
    const [row] = await ids.getMany();
    expect([Object.getPrototypeOf(row), Object.keys(row), { ...row }]).toEqual([Object.prototype, ['id'], { id: 10n }]);
    expect(JSON.stringify(Object.assign(row, { id: 11n, more: true }))).toBe('{"id":"11","more":true}');
  });

  it('keep that form in a long result, and in a long stream', async () => {
    const text = 'SELECT number FROM numbers(30000)';
    expect(JSON.parse(JSON.stringify(await db.query(text)))[29_999]).toEqual({ number: '29999' });
    let last;
    for await (last of db.stream(text));
    expect(JSON.stringify(last)).toBe('{"number":"29999"}');
  });

  it('keep a column called toJSON', async () => {
    expect(await db.query('SELECT toUInt64(1) AS toJSON')).toEqual([{ toJSON: 1n }]);
  });
});
