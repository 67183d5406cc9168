import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { t, type FieldType, type ImportOptions } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { temporaryFolder } from '../support/folders';
import { streamOf, tableOf } from './support';

const db = useDatabase(embedded);

/** The path of a file that ClickHouse has written. */
async function written(format: string, select: string, settings = {}): Promise<string> {
  const path = join(temporaryFolder(), 'file');
  await db.command(`INSERT INTO FUNCTION file('${path}', '${format}') ${select}`, { settings });
  return path;
}

describe.each(['Parquet', 'Arrow', 'ArrowStream'])('a file in %s', (format) => {
  async function imported(value: string, type: FieldType, options?: ImportOptions): Promise<unknown> {
    const rows = await tableOf(db, { value: type });
    await rows.import(await written(format, `SELECT ${value} AS VALUE`), options);
    return (await rows.findOneOrFail()).value;
  }

  it.each<[string, FieldType, unknown]>([
    ['toInt64(200)', t.UInt8, 200],
    ['toFloat64(3)', t.Int8, 3],
    ['toFloat64(1.59)', t.Float32, 1.59],
    ["toDecimal128('12345678901234567890.1230', 4)", t.Decimal(38, 3), '12345678901234567890.123'],
    ["toDecimal32('-0.10', 2)", t.Float64, -0.1],
    ["toDateTime('2024-03-04 08:15:00', 'UTC')", t.DateTime64(3), new Date('2024-03-04T08:15Z')],
    ["toDateTime64('2024-03-04 08:15:00', 6, 'Asia/Tokyo')", t.DateTime, new Date('2024-03-03T23:15Z')],
    ["toDate('2024-03-04')", t.Date32, '2024-03-04'],
    ["toUUID('00112233-4455-6677-8899-aabbccddeeff')", t.UUID, '00112233-4455-6677-8899-aabbccddeeff'],
    ["toIPv4('1.2.3.4')", t.IPv4, '1.2.3.4'],
    ["toIPv6('2001:db8::1')", t.IPv6, '2001:db8::1'],
    ['toInt128(-5)', t.Int128, -5n],
    ["CAST('b' AS Enum8('a' = 1, 'b' = 2))", t.Enum8(['a', 'b']), 'b'],
    ["toFixedString('ab', 4)", t.FixedString(4), 'ab'],
    ["'007'", t.String, '007'],
  ])('has %s stored as it is', async (value, type, expected) => {
    expect(await imported(value, type)).toEqual(expected);
  });

  it.each<[string, FieldType, RegExp]>([
    ['300', t.UInt8, /value \(row 0\).*"VALUE".*300 is out of range/],
    ['-1', t.UInt64, /out of range/],
    ['1.5', t.Int32, /not an integer/],
    ['0.123456789012', t.Float32, /finer than Float32/],
    ['9007199254740993', t.Float64, /finer than Float64/],
    ['16777217', t.Float32, /finer than Float32/],
    ["toDecimal64('1.005', 3)", t.Decimal(9, 2), /more than the 2 decimal places/],
    ["toDateTime64('2024-03-04 08:15:00.000001', 6, 'UTC')", t.DateTime64(3), /finer than DateTime64\(3\)/],
    ["toDateTime64('2024-03-04 08:15:00', 3, 'UTC')", t.Date, /finer than Date/],
    ["toDate32('1960-01-01')", t.Date, /out of range/],
    ['CAST(NULL AS Nullable(UInt8))', t.UInt8, /null/],
    ['CAST(NULL AS Nullable(String))', t.String, /null/],
    ['[1, NULL]', t.Array(t.UInt8), /value\[1\].*null/],
    ["map('a', (1, 0.123456789012))", t.Map(t.String, t.Tuple([t.UInt8, t.Float32])), /value\.a\[1\].*finer/],
    ["unhex('ff')", t.String, /not UTF-8/],
    ['45355', t.DateTime64(3), /serial number/],
  ])('is refused when %s would change', async (value, type, message) => {
    await expect(imported(value, type)).rejects.toThrow(message);
  });

  it('is rounded when asked', async () => {
    expect(await imported('0.123456789012', t.Float32, { round: true })).toBe(0.12345679);
  });

  it.each(format === 'Parquet' ? ['none', 'snappy', 'gzip', 'lz4', 'zstd', 'brotli'] : ['none', 'lz4_frame', 'zstd'])(
    'is read in several parts with the compression %s',
    async (method) => {
      const select =
        "SELECT number AS id, if(number % 3 = 0, NULL, toLowCardinality(repeat('ab', number % 200))) AS text FROM numbers(2500)";
      const path = await written(format, select, {
        [`output_format_${format === 'Parquet' ? 'parquet' : 'arrow'}_compression_method`]: method,
        output_format_parquet_row_group_size: 1100,
        max_block_size: 1100,
        min_insert_block_size_rows: 1100,
      });
      const rows = await tableOf(db, { id: t.UInt32, text: t.Nullable(t.String) });
      await rows.import(streamOf(gzipSync(readFileSync(path)), 999));
      const expected = Array.from({ length: 2500 }, (_, id) => ({
        id,
        text: id % 3 === 0 ? null : 'ab'.repeat(id % 200),
      }));
      expect(JSON.stringify(await rows.find())).toBe(JSON.stringify(expected));
    },
  );

  it('is refused wherever it is cut short', async () => {
    const bytes = readFileSync(await written(format, 'SELECT number AS id FROM numbers(100)'));
    const rows = await tableOf(db, { id: t.UInt32 });
    for (const length of [8, 40, bytes.length >> 1, bytes.length - 8, bytes.length - 1]) {
      await expect(rows.import(bytes.subarray(0, length))).rejects.toThrow(/damaged, cut short/);
    }
    expect(await rows.count()).toBe(0);
  });
});
