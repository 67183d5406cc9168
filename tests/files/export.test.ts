import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { tableFromIPC } from 'apache-arrow';
import { Exclude, Expose, Transform } from 'class-transformer';
import { parse } from 'csv-parse/sync';
import {
  Column,
  Engine,
  F,
  FieldType,
  sql,
  Table,
  t,
  type FileFormat,
  type Int64Mode,
  type QueryBuilder,
} from '../../src';
import { useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';
import { until } from '../support/transports';
import { fileOf, streamOf, tableOf } from './support';

const FORMATS: FileFormat[] = ['csv', 'tsv', 'ndjson', 'json', 'parquet', 'arrow'];

/** Its stored form is also a valid input, with another meaning. */
class Euros extends FieldType<number, number> {
  readonly storage = t.Int32;
  readonly defaultValue = 0;
  toValue(input: unknown): number {
    if (typeof input === 'number') return input;
    throw new TypeError('expected a number');
  }
  toDb = (value: number): number => Math.round(value * 100);
  override fromDb = (cents: number): number => cents / 100;
}

@Table('accounts')
@Engine('MergeTree', { orderBy: ['id'] })
class Account {
  @Column(t.UInt32, { name: 'account_id' }) id!: number;
  @Exclude() @Column(t.String) password!: string;
  @Expose({ name: 'mail' }) @Column(t.String) email!: string;
  @Column(t.UInt32, { materialized: (account) => account.id.plus(1) }) next!: number;
}

@Table('cards')
@Engine('MergeTree', { orderBy: ['id'] })
class Card {
  @Column(t.UInt32) id!: number;
  @Column(new Euros()) limit!: number;
  @Transform(({ value }) => `…${value.slice(-2)}`, { toPlainOnly: true }) @Column(t.String) number!: string;
  @Expose({ groups: ['admin'] }) @Column(t.String) pin!: string;
  @Expose() get label(): string {
    return `card ${this.id}`;
  }
}

@Table('tenant_rows')
@Engine('MergeTree', { orderBy: ['tenant'] })
class TenantRow {
  @Column(t.UInt32, { scope: 'tenant' }) tenant!: number;
}

/** Each column's type, and its values in two rows. */
const COLUMNS: Record<string, [FieldType, unknown, unknown]> = {
  id: [t.UInt64, 1n, 18446744073709551615n],
  small: [t.Int8, -128, 127],
  unsigned: [t.UInt32, 0, 4294967295],
  wide: [t.Int256, -(2n ** 255n), 5n],
  text: [t.String, ' a,"b"\r\n\t\\N ', '=1+1'],
  maybe: [t.LowCardinality(t.Nullable(t.String)), null, ''],
  fixed: [t.FixedString(4), 'ab', 'NULL'],
  bytes: [t.Bytes, Uint8Array.of(0xf8, 0), Uint8Array.of(97)],
  single: [t.Float32, 1.59, -Infinity],
  double: [t.Nullable(t.Float64), 1.234, NaN],
  exact: [t.Decimal(38, 10), '-1234567890123456789012345678.0123456789', '0.0010000000'],
  flag: [t.Bool, true, false],
  day: [t.Date, '2149-06-06', '1970-01-01'],
  early: [t.Nullable(t.Date32), '1900-01-01', null],
  at: [t.DateTime.in('Asia/Tokyo'), new Date('2106-02-07T06:28:15Z'), new Date(0)],
  fine: [t.DateTime64(9), '1969-12-31T23:59:59.999999999Z', '2024-03-04T00:05:00.123456789Z'],
  clock: [t.Time64(3), '-01:00:00.500', '100:00:00.000'],
  uuid: [t.UUID, '00112233-4455-6677-8899-aabbccddeeff', '00000000-0000-0000-0000-000000000000'],
  ip: [t.IPv4, '1.2.3.4', '255.0.0.1'],
  ip6: [t.IPv6, '2001:db8::1', '::'],
  state: [t.Enum8(['open', 'n/a']), 'n/a', 'open'],
  list: [t.Array(t.Nullable(t.Date)), ['2024-03-04', null], []],
  lists: [t.Array(t.Array(t.Int64)), [[-9007199254740993n], []], []],
  map: [t.Map(t.String, t.Decimal(9, 2)), JSON.parse('{"__proto__":"1.50"}'), {}],
  byNumber: [t.Map(t.UInt8, t.String), new Map([[1, 'a']]), new Map()],
  pair: [t.Tuple([t.String, t.UInt8]), ['a', 1], ['', 0]],
  lines: [t.Nested({ sku: t.UUID, n: t.UInt8 }), [{ sku: '00112233-4455-6677-8899-aabbccddeeff', n: 1 }], []],
  place: [t.Point, [1.5, -2], [0, 0]],
  vector: [t.QBit(t.Float32, 2), [1.5, 2], [0, 0]],
  digest: [t.FixedBytes(2), Uint8Array.of(1, 0), Uint8Array.of(0, 0)],
  doc: [t.JSON(), { a: { b: 9007199254740993n }, c: ['x'] }, {}],
};
const CLIENT_COLUMNS: typeof COLUMNS = {
  price: [new Euros(), 12.34, -1.5],
  prices: [t.Array(new Euros()), [0.01], []],
  any: [t.Dynamic, '5', 5],
  either: [t.Variant(t.String, t.UInt8), null, 'true'],
};

describe.each(engines)('an export on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Account, Card, TenantRow] });
  const reader = useDatabase(embedded);
  const NAMES = {
    csv: 'CSVWithNames',
    tsv: 'TSVWithNames',
    ndjson: 'JSONEachRow',
    json: 'JSONEachRow',
    parquet: 'Parquet',
    arrow: 'Arrow',
  };
  /** The rows of a file as ClickHouse reads them. */
  const judged = async (
    bytes: NodeJS.ReadableStream,
    format: FileFormat,
    int64: Int64Mode = 'number',
  ): Promise<unknown[]> =>
    reader.query(sql`SELECT * FROM file(${fileOf('file', await buffer(bytes))}, ${NAMES[format]})`, {
      int64,
      settings: { input_format_parquet_enable_json_parsing: 0 },
    });

  beforeAll(async () => {
    await db.getRepository(Account).insert({ id: 1, password: 'secret', email: 'a@b.c' });
    await db.getRepository(Card).insert({ id: 1, limit: 12.5, number: '4242', pin: 'secret' });
  });

  describe.each([
    ['built-in types', COLUMNS],
    ['custom and mixed types too', { ...COLUMNS, ...CLIENT_COLUMNS }],
  ])('of %s', (_, columns) => {
    const each = (at: number) =>
      Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column[at]]));
    let source: Awaited<ReturnType<typeof tableOf>>;
    let target: typeof source;
    beforeAll(async () => {
      [source, target] = [await tableOf(db, each(0) as never), await tableOf(db, each(0) as never)];
      await source.insert([each(1), each(2)]);
    });

    it.each(FORMATS)('imports back from %s to equal rows', async (format) => {
      await target.clear();
      const query = source.createQueryBuilder();
      expect(await target.import(query.where({ id: 0n }).export(format), { format })).toEqual({ rows: 0, skipped: 0 });
      await target.import(query.export(format));
      expect((await target.find()).map((row) => ({ ...row }))).toEqual([each(1), each(2)]);
    });

    it.each(['parquet', 'arrow'] as const)('imports back from %s without its containers', async (format) => {
      const names = Object.keys(COLUMNS).slice(0, Object.keys(COLUMNS).indexOf('list'));
      const scalars = (at: number) => Object.fromEntries(names.map((name) => [name, each(at)[name]]));
      const rows = await tableOf(db, scalars(0) as never);
      await rows.insert([scalars(1), scalars(2)]);
      const bytes = await buffer(rows.createQueryBuilder().export(format));
      await rows.clear();
      await rows.import(bytes);
      expect(await rows.find()).toEqual([scalars(1), scalars(2)]);
    });

    it.each(['parquet', 'arrow'] as const)('has in %s the types that other programs expect', async (format) => {
      const [row] = await judged(source.createQueryBuilder().export(format), format, 'bigint');
      const { id, unsigned, exact, day, at, fine, uuid, ip, state, list, byNumber } = each(1);
      expect(row).toMatchObject({ id, unsigned, exact, day, at, fine, uuid, ip, state, list, byNumber });
    });
  });

  describe.each(FORMATS)('to %s', (format) => {
    it('has what the JSON of an entity has', async () => {
      expect(await judged(db.from(Account).export(format), format)).toEqual([{ id: 1, mail: 'a@b.c', next: 2 }]);
      expect(await judged(db.from(Card).export(format), format)).toEqual([
        { id: 1, limit: 12.5, number: '…42', label: 'card 1' },
      ]);
    });

    it('has the values of expressions', async () => {
      const rows = await tableOf(db, { id: t.UInt8, doc: t.JSON() });
      await rows.insert({ id: 1, doc: { a: 'x', b: { c: 'y' } } });
      const query = rows.createQueryBuilder() as unknown as QueryBuilder<{ id: number; doc: Record<string, unknown> }>;
      const plain = query.select((row) => ({ next: row.id.plus(1), isOdd: row.id.eq(1), n: F.count() }));
      expect(await judged(plain.export(format), format)).toEqual([{ next: 2, isOdd: true, n: 1 }]);
      const paths = await tableOf(db, { a: t.String, b: t.JSON() });
      await paths.import(query.select((row) => ({ a: row.doc.get('a'), b: row.doc.get('b') })).export(format));
      expect(await paths.find()).toEqual([{ a: 'x', b: { c: 'y' } }]);
    });

    it('writes a statement of many blocks as one file', async () => {
      const rows = await tableOf(db, { n: t.UInt32 });
      const statement = 'SELECT number AS n FROM numbers({count:UInt32})';
      await rows.import(db.export(statement, { format, params: { count: 3000 }, settings: { max_block_size: 1000 } }));
      expect([await rows.count(), await rows.sum('n')]).toEqual([3000, 4498500]);
    });

    it("fails with the server's error after some rows", async () => {
      const statement = "SELECT number, throwIf(number = 40000, 'spoiled') AS x FROM numbers(50000)";
      const bytes = db.export(statement, { format, settings: { max_block_size: 5000, max_threads: 1 } });
      await expect(buffer(bytes)).rejects.toMatchObject({
        name: 'QueryError',
        message: expect.stringContaining('spoiled'),
      });
    });
  });

  it.each(['csv', 'parquet'] as const)('stops its %s query when it is destroyed', async (format) => {
    const mark = `endless_${format}_${Date.now()}`;
    const running = async () =>
      (
        await db.query(
          sql`SELECT 1 FROM system.processes WHERE query LIKE ${`%AS ${mark}%`} AND query NOT LIKE '%processes%'`,
        )
      ).length;
    const bytes = db
      .export(`SELECT sleepEachRow(0.01) AS ${mark} FROM system.numbers`, { format, settings: { max_block_size: 5 } })
      .resume();
    await until(async () => (await running()) === 1);
    await once(bytes.destroy(), 'close');
    await until(async () => (await running()) === 0);
    expect(bytes.errored).toBeNull();
  });

  it.each(['csv', 'parquet'] as const)('keeps to the scope in which %s was asked for', async (format) => {
    await db.withoutScope(async () => {
      await db.getRepository(TenantRow).clear();
      await db.getRepository(TenantRow).insert([{ tenant: 1 }, { tenant: 2 }]);
    });
    const bytes = db.withScope({ tenant: 2 }, () => db.from(TenantRow).export(format));
    expect(await db.withScope({ tenant: 1 }, () => judged(bytes, format))).toEqual([{ tenant: 2 }]);
  });

  it('keeps the order and the names of selected items', async () => {
    const query = db
      .from(sql`numbers(${200_000})`.rows({ number: t.UInt64 }))
      .select((row) => ({ 'the id': row.number, day: F.toDate(row.number.modulo(9)) }));
    const table = tableFromIPC(
      await buffer(
        query
          .orderBy('the id', 'DESC')
          .export('arrow', { settings: { output_format_arrow_compression_method: 'none' } }),
      ),
    );
    expect(table.schema.fields.map(({ name }) => name)).toEqual(['the id', 'day']);
    expect([...table.getChild('the id')!.toArray()].every((id, index) => id === BigInt(199_999 - index))).toBe(true);
  });
});

describe('an exported CSV', () => {
  const db = useDatabase(embedded);
  const TEXTS = ['=1+1', '+1', '-2+3', '@a', '\t=1', ' =1', "'=1", '-5', 'a=b'];
  const statement = sql`SELECT arrayJoin(${TEXTS}) AS "=text", -1.5 AS number`;

  it('keeps text from running as a formula, and leaves numbers alone', async () => {
    const [header, ...rows] = parse(await text(db.export(statement, { format: 'csv' })));
    expect(header).toEqual(["'=text", 'number']);
    expect(rows).toEqual(TEXTS.map((cell, index) => [index < 7 ? `'${cell}` : cell, '-1.5']));
  });

  it('has text as it is when asked', async () => {
    const [, ...rows] = parse(await text(db.export(statement, { format: 'csv', escapeFormulas: false })));
    expect(rows.map(([cell]) => cell)).toEqual(TEXTS);
  });

  it('has a header without rows', async () => {
    expect(await text(db.export('SELECT 1 AS a, 2 AS b WHERE 0', { format: 'csv' }))).toBe('a,b\n');
  });

  it('keeps a row that is all NULL', async () => {
    const rows = await tableOf(db, { a: t.Nullable(t.String), b: t.Nullable(t.UInt8) });
    await rows.import(streamOf(await buffer(db.export('SELECT NULL AS a, NULL AS b', { format: 'csv' }))));
    expect(await rows.find()).toEqual([{ a: null, b: null }]);
  });

  it('reads no further than its reader', async () => {
    const bytes = db.export('SELECT number FROM system.numbers', { format: 'csv' });
    await once(bytes, 'readable');
    await db.query('SELECT sleep(0.2)');
    expect(bytes.readableLength).toBeLessThan(200_000);
    await once(bytes.destroy(), 'close');
  });

  it('is refused at once for an unknown format', () => {
    expect(() => db.export('SELECT 1', { format: 'xlsx' as never })).toThrow(/format is one of csv/);
  });
});
