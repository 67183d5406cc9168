import { types } from 'node:util';
import { Column, Engine, F, Table, t } from '../../src';
import { useDatabase } from '../support/database';
import { engines } from '../support/engines';
import { collect } from '../support/entities';

@Table('readings')
@Engine('MergeTree', { orderBy: ['id'] })
class Reading {
  @Column(t.UInt32) id!: number;
  @Column(t.Float32) value!: number;
  @Column(t.Int64) total!: bigint;
  @Column(t.Nullable(t.UInt8)) flag!: number | null;
  @Column(t.String, { default: 'none' }) unit!: string;
}

const ROWS = 20_000;

describe.each(engines)('streams on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Reading] });
  const readings = db.getRepository(Reading);
  const query = readings.createQueryBuilder().orderBy('id').settings({ max_block_size: 3000 });
  const ids = Array.from({ length: ROWS }, (_, id) => id);
  beforeAll(() =>
    readings.insertColumns({
      id: Uint32Array.from(ids),
      value: new Float32Array(ROWS).fill(1.5),
      total: BigInt64Array.from(ids, (id) => BigInt(-id)),
      flag: ids.map((id) => (id % 2 ? 1 : null)),
    }),
  );

  it('gives each row in order to for await, each time that it is run', async () => {
    const rows = await collect(query);
    expect(rows.map(({ id }) => id)).toEqual(ids);
    expect(rows[3]).toStrictEqual(readings.create({ id: 3, value: 1.5, total: -3n, flag: 1, unit: 'none' }));
    expect(await collect(query)).toHaveLength(ROWS);
  });

  it('gives batches of the asked size', async () => {
    expect((await collect(query.streamBatches({ batchSize: 7000 }))).map(({ length }) => length)).toEqual([
      7000, 7000, 6000,
    ]);
    expect((await collect(query.streamBatches())).flat()).toHaveLength(ROWS);
  });

  it('gives a Readable that takes no more than its consumer does', async () => {
    const stream = query.stream();
    await new Promise((resolve) => stream.once('readable', resolve));
    await readings.count();
    expect(stream.readableLength).toBeLessThanOrEqual(stream.readableHighWaterMark);
    expect(await stream.toArray()).toHaveLength(ROWS);
  });

  it('gives numbers as typed arrays, and other values as arrays', async () => {
    const batches = await collect(query.streamColumns());
    const { id, value, total, flag, unit } = batches[0].columns;
    expect([types.isUint32Array(id), types.isFloat32Array(value), types.isBigInt64Array(total)]).toEqual([
      true,
      true,
      true,
    ]);
    expect([total[2], flag.slice(0, 2), unit[0]]).toEqual([-2n, [null, 1], 'none']);
    expect(batches.flatMap(({ columns }) => [...columns.id])).toEqual(ids);
    expect(batches.reduce((sum, { length }) => sum + length, 0)).toBe(ROWS);
  });

  it('gives a count as a typed array of numbers', async () => {
    const [{ columns }] = await collect(
      db
        .from(Reading)
        .select(() => ({ rows: F.count() }))
        .streamColumns(),
    );
    expect([types.isTypedArray(columns.rows), columns.rows[0]]).toEqual([true, ROWS]);
  });

  it('runs a query inside a loop, and after leaving it', async () => {
    for await (const { id } of query) {
      expect(await readings.countBy({ id })).toBe(1);
      if (id === 2) break;
    }
    expect(await readings.count()).toBe(ROWS);
  });

  it('stops at the next row once its signal has fired', async () => {
    const stop = new AbortController();
    const seen: number[] = [];
    const read = async () => {
      for await (const { id } of query.options({ signal: stop.signal })) if (seen.push(id) === 2) stop.abort();
    };
    await expect(read()).rejects.toMatchObject({ name: 'AbortError' });
    expect(seen).toEqual([0, 1]);
  });

  it.each([
    [{ id: [1, 2], value: [1] }, /value.*1.*2|2.*1/],
    [{ id: Int32Array.of(1, -1) }, /Reading\.id \(row 1\): -1 is out of range/],
    [{ value: Float64Array.of(1e300) }, /Reading\.value \(row 0\)/],
    [{ speed: [1] }, /Reading\.speed: there is no such column/],
    [{ unit: 'abc' }, /Reading\.unit/],
  ])('refuses the columns %p, and stores nothing', async (columns, message) => {
    await expect(readings.insertColumns(columns as never)).rejects.toThrow(message);
    expect(await readings.count()).toBe(ROWS);
  });
});
