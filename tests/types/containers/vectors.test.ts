import { Equal, sql, t, type FieldType, type ValueOf } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { tableOf } from '../table-of';

const db = useDatabase(embedded);
const listOf = <T>(length: number, item: (index: number) => T) => Array.from({ length }, (_, index) => item(index));

describe('a QBit', () => {
  it.each<[FieldType | string, number]>([
    [t.QBit(t.Float32, 3), 3],
    [t.QBit(t.Float64, 17), 17],
    [t.QBit(t.BFloat16, 8), 8],
    [t.QBit(t.Int8, 20), 20],
    ['QBit(Float32, 32, 16)', 32],
    [t.Nullable(t.QBit(t.Float32, 9)), 9],
  ])('of %s is written and read as the server does', async (type, length) => {
    const vectors = [listOf(length, (index) => index * 3 - 7), listOf(length, (index) => 100 - index)];
    const { read, select, addSql, ids } = await tableOf(db, type, vectors);
    await addSql(`VALUES (2, [${vectors[0]}])`);
    expect(await select('toString(value)')).toEqual([...vectors, vectors[0]].map((vector) => `[${vector}]`));
    expect(await read()).toEqual([...vectors, vectors[0]]);
    expect(await ids(Equal(vectors[0]))).toEqual([0, 2]);
  });

  it('survives loading and saving', async () => {
    const { rows, read } = await tableOf(db, t.QBit(t.Float32, 2), [Float32Array.of(0.1, -2.5)]);
    await rows.save(await rows.findOneOrFail());
    expect(await read()).toEqual(Array(2).fill([0.1, -2.5]));
  });

  it('refuses another length and another element type', async () => {
    await expect(tableOf(db, t.QBit(t.Float32, 2), [[1]])).rejects.toThrow(/exactly 2 numbers/);
    expect(() => t.QBit(t.UInt8, 2)).toThrow(/ClickHouse has no QBit\(UInt8, 2\)/);
  });
});

describe('asTypedArray', () => {
  const typed = <Field extends FieldType>(type: Field, value: NoInfer<ValueOf<Field>>) =>
    [type, value] as [FieldType, ArrayLike<unknown> & object];

  it.each([
    typed(t.Array(t.Int8).asTypedArray(), Int8Array.of(-128, 127)),
    typed(t.Array(t.Int16).asTypedArray(), Int16Array.of(-32768, 1)),
    typed(t.Array(t.Int32).asTypedArray(), Int32Array.of(-(2 ** 31), 1)),
    typed(t.Array(t.Int64).asTypedArray(), BigInt64Array.of(-(2n ** 63n), 1n)),
    typed(t.Array(t.UInt8).asTypedArray(), Uint8Array.of(255, 1)),
    typed(t.Array(t.UInt16).asTypedArray(), Uint16Array.from(listOf(40, (index) => 65535 - index))),
    typed(t.Array(t.UInt32).asTypedArray(), Uint32Array.of(2 ** 32 - 1, 1)),
    typed(t.Array(t.UInt64).asTypedArray(), BigUint64Array.of(2n ** 64n - 1n, 1n)),
    typed(t.Array(t.BFloat16).asTypedArray(), Float32Array.of(0.10009765625, -2.5)),
    typed(t.Array(t.Float32).asTypedArray(), Float32Array.from(listOf(41, (index) => index / 7)).subarray(1)),
    typed(t.Array(t.Float64).asTypedArray(), Float64Array.of(0.1, Infinity)),
  ])('holds an %s', async (type, value) => {
    const { rows, read, ids, select } = await tableOf(db, type, [value, Array.from(value), []]);
    const [first, second, empty] = (await read()) as Float32Array[];
    for (const array of [first, second]) {
      expect([array[Symbol.toStringTag], ...array]).toEqual([value.constructor.name, ...Array.from(value)]);
      expect(array.buffer.byteLength).toBe(array.byteLength);
    }
    expect(empty).toHaveLength(0);
    expect(await select('length(value)')).toEqual([value.length, value.length, 0].map(BigInt));
    expect(await ids(Equal(value))).toEqual([0, 1]);
    const json = JSON.parse(JSON.stringify(await rows.findOneByOrFail({ id: 0 })));
    expect(rows.create(json as object).value).toEqual(first);
  });

  it('checks the items of another kind of array', async () => {
    const bytes = t.Array(t.UInt8).asTypedArray();
    await expect(tableOf(db, bytes, [Int32Array.from(listOf(300, Number))])).rejects.toMatchObject({ path: '[256]' });
  });

  it('converts the result of an expression', async () => {
    const { rows } = await tableOf(db, t.UInt8, [1]);
    const query = rows.createQueryBuilder().select(() => ({ it: sql`[1, 2.5]`.as(t.Array(t.Float32).asTypedArray()) }));
    expect((await query.getOneOrFail()).it).toEqual(Float32Array.of(1, 2.5));
  });

  it('exists only for numbers that have a typed array', () => {
    // @ts-expect-error -- no typed array holds it
    expect(() => t.Array(t.Int128).asTypedArray()).toThrow(/has no typed array/);
    // @ts-expect-error -- no typed array holds it
    expect(() => t.Array(t.String).asTypedArray()).toThrow(/has no typed array/);
    // @ts-expect-error -- no typed array holds it
    expect(() => t.Array(t.Int64.asNumber()).asTypedArray()).toThrow(/has no typed array/);
  });
});

describe('long arrays as parameters', () => {
  it.each<[string, unknown]>([
    ['Array(Array(Float32))', listOf(20, () => listOf(768, (index) => (index % 100) / 10))],
    [
      'Array(Tuple(UInt32, String, Nullable(Date)))',
      listOf(8000, (index) => [index, `'${index}`, index % 2 ? null : '2024-02-29']),
    ],
    ['Map(UInt16, Float32)', new Map(listOf(20_000, (index) => [index, 0.1]))],
  ])('takes a long %s exactly', async (type, it) => {
    expect(await db.query(`SELECT {it:${type}} AS it`, { params: { it } })).toEqual([{ it }]);
  });

  it('takes a long list of tuples on the right of IN', async () => {
    const pairs = listOf(8000, (index) => [index * 2, 0.5]);
    const query = 'SELECT count() AS n FROM numbers(100) WHERE (number, 0.5) IN {pairs:Array(Tuple(UInt64, Float64))}';
    expect(await db.query(query, { params: { pairs } })).toEqual([{ n: 50n }]);
  });
});
