import { inspect } from 'node:util';
import { t, ValidationError, type FieldType } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { content, holderOf } from '../support/entities';

enum Level {
  Low = 1,
  High = 5,
}
enum Colour {
  Red = 'red',
  Blue = 'blue',
}

const uuid = '61f0c404-5cb3-11e7-907b-a6006ad3dba0';
const noon = new Date('2024-02-01T12:00:00Z');
const circular: Record<string, unknown> = {};
circular.self = circular;

const accepted: [type: FieldType, inputs: unknown[], value: unknown][] = [
  [t.UInt8, [7, '7', ' 7 ', '+7', '7.0', '0.7e1', 7n], 7],
  [t.Int64, [-5, '-5', -5n], -5n],
  [t.UInt64, ['18446744073709551615'], 18446744073709551615n],
  [t.Int64.asNumber(), ['9007199254740991', 9007199254740991n], 9007199254740991],
  [t.UInt256.asString(), [12, 12n, ' 012'], '12'],
  [t.Float32, [1.59, '1.59', 1.590000033], 1.59],
  [t.Float64, ['NaN', NaN], NaN],
  [t.Float64, ['-Infinity', '-inf'], -Infinity],
  [t.Float64, [5e-324], 5e-324],
  [t.Decimal(9, 2), [1.5, '1.5', ' 1.500 ', '15e-1'], '1.50'],
  [t.Decimal(38, 20), ['123456789012345678.00000000000000000001'], '123456789012345678.00000000000000000001'],
  [t.Decimal(9, 2).asNumber(), ['-0.1'], -0.1],
  [t.Bool, [true, 1, '1', 'TRUE'], true],
  [t.UUID, [uuid, uuid.toUpperCase(), uuid.replaceAll('-', ''), `{${uuid}}`, `urn:uuid:${uuid}`], uuid],
  [t.IPv4, ['10.0.0.1', ' 10.0.0.1 '], '10.0.0.1'],
  [t.IPv6, ['2001:0DB8:0:0:0:0:0:1', '2001:db8::1'], '2001:db8::1'],
  [t.IPv6, ['1.2.3.4', '::FFFF:102:304'], '::ffff:1.2.3.4'],
  [t.Date, ['2024-02-01', '2024/2/1', noon, 19754, '2024-02-01T23:30:00Z'], '2024-02-01'],
  [t.Date32, ['1900-01-01'], '1900-01-01'],
  [
    t.DateTime,
    [
      noon,
      '2024-02-01 12:00',
      '2024/02/01 12:00:00',
      '2024-02-01T13:00:00+01:00',
      '2024-02-01T12:00:00.9Z',
      1706788800,
    ],
    noon,
  ],
  [t.DateTime.in('Asia/Tokyo'), ['2024-02-01 21:00:00', '2024-02-01T12:00:00Z'], noon],
  [t.DateTime64(9), ['2024-02-01 12:00:00.123456789'], '2024-02-01T12:00:00.123456789Z'],
  [t.DateTime64(6), ['1969-12-31T23:59:59.9999999Z'], '1969-12-31T23:59:59.999999Z'],
  [t.DateTime64(6).asDate(), ['2024-02-01 12:00:00.000999'], noon],
  [t.Time, ['9:05', '09:05:00', 32700], '09:05:00'],
  [t.FixedString(4), ['é'], 'é'],
  [t.Bytes, [Uint8Array.of(255, 0), '/wA='], Uint8Array.of(255, 0)],
  [t.Enum8(['a', "it's, = (b)", '']), [2, "it's, = (b)"], "it's, = (b)"],
  [t.Enum8(Level), [Level.High, 'High'], Level.High],
  [t.Enum16(Colour), [Colour.Blue, 2], Colour.Blue],
  [t.Array(t.UInt8), [[1, '2'], new Set([1, 2]), Uint8Array.of(1, 2)], [1, 2]],
  [t.Map(t.UInt8, t.String), [new Map([[1, 'a']]), { 1: 'a' }, [[1, 'a']]], new Map([[1, 'a']])],
  [t.Map(t.String, t.UInt8), [JSON.parse('{"__proto__":1}')], JSON.parse('{"__proto__":1}')],
  [t.Nullable(t.UInt8, { nullValues: ['', 255] }), [null, '', 255, '255'], null],
  [t.Variant(t.Date, t.DateTime), ['2024-02-01 12:00', new Date(noon.getTime() + 1)], noon],
  [t.SimpleAggregateFunction('max', t.UInt32), ['3'], 3],
];

const refused: [type: FieldType, input: unknown, message: RegExp][] = [
  [t.UInt8, 300, /300 is out of range for UInt8 \(0 to 255\)\. Use t\.UInt16/],
  [t.UInt32, -1, /Use t\.Int32 for negative/],
  [t.Int32, 1.5, /not an integer/],
  [t.Int32, '', /not a number/],
  [t.Int32, '0x10', /not a number/],
  [t.Int32, '1,000', /not a number/],
  [t.Int32, true, /not a number/],
  [t.Int32, NaN, /not a number/],
  [t.Int32, null, /t\.Nullable/],
  [t.Int64, 2 ** 53, /beyond 2\^53/],
  [t.Int64, 2n ** 63n, /out of range/],
  [t.Int64.asNumber(), 2n ** 53n, /beyond 2\^53/],
  [t.UInt256, 2n ** 256n, /out of range/],
  [t.Int256, '9'.repeat(5000), /not a number/],
  [t.Float64, ' ', /not a number/],
  [t.Float32, 1e39, /out of range/],
  [t.Decimal(9, 2), '1.234', /more than the 2 decimal places/],
  [t.Decimal(9, 2), 0.1 + 0.2, /more than the 2 decimal places/],
  [t.Decimal(4, 2), 100, /out of range/],
  [t.Decimal(38, 20).asNumber(), '0.12345678901234567891', /more digits than a number holds/],
  [t.Bool, 2, /not a boolean/],
  [t.String, 5, /not a string/],
  [t.String, 'a\ud800', /surrogate/],
  [t.FixedString(3), 'éé', /takes 4 bytes/],
  [t.FixedString(3), 'a\0', /padding/],
  [t.FixedBytes(3), Uint8Array.of(1), /3/],
  [t.UUID, uuid.slice(1), /UUID/],
  [t.IPv4, '256.0.0.1', /IPv4/],
  [t.IPv6, '1::2::3', /IPv6/],
  [t.Date, '1922-05-31', /1970-01-01 to 2149-06-06/],
  [t.Date, '2023-02-30', /not a day of the calendar/],
  [t.Date, '01/02/2024', /ambiguous/],
  [t.Date32, '2300-01-01', /out of range/],
  [t.DateTime, new Date(NaN), /invalid Date/],
  [t.DateTime, '2106-02-07 06:28:16', /out of range/],
  [t.DateTime, noon.getTime(), /counts seconds/],
  [t.DateTime, '2024-02-01 24:00', /not a time of day/],
  [t.DateTime64(9), '2263-01-01', /out of range/],
  [t.Time, '1000:00:00', /out of range/],
  [t.Enum8(['a', 'b']), 'c', /is not one of "a", "b"/],
  [t.Array(t.String), 'abc', /array|list/],
  [t.Array(t.Array(t.UInt8)), [[1], [2, 300]], /value\[1\]\[1\] \(row 1\): 300/],
  [t.Array(t.Tuple({ price: t.UInt8 })), [{ price: -1 }], /value\[0\]\.price \(row 1\)/],
  [t.Tuple({ a: t.UInt8 }), { a: 1, b: 2 }, /"b" is not in the tuple/],
  [t.Tuple([t.UInt8, t.UInt8]), [1], /not a tuple of 2/],
  [t.Map(t.String, t.Date), { due: 'soon' }, /value\["due"\] \(row 1\)/],
  [t.Map(t.UInt8, t.UInt8), { '1': 1, '01': 2 }, /key twice/],
  [t.Nested({ id: t.UInt8 }), [{ id: 256 }], /value\[0\]\.id/],
  [t.Variant(t.UInt8, t.Date), 'neither', /fits no member/],
  [t.JSON(), { a: { b: NaN } }, /value\.a\.b \(row 1\): NaN has no JSON form/],
  [t.JSON('id UInt8'), { id: 300 }, /value\.id \(row 1\): 300/],
  [t.JSON(), circular, /deeper than 64 levels/],
  [t.Dynamic, circular, /deeper than 64 levels/],
];

describe('values', () => {
  const db = useDatabase(embedded);

  it.each(accepted)('%s takes each spelling of a value, and gives the value back', async (type, inputs, value) => {
    const Holder = holderOf(type);
    const holders = db.getRepository(Holder);
    await db.createTable(Holder);
    await holders.insert(inputs.map((input) => ({ value: input })));
    const expected = content(inputs.map(() => value));
    expect(content(inputs.map((input) => holders.create({ value: input }).value))).toEqual(expected);
    expect(content((await holders.find()).map((row) => row.value))).toEqual(expected);
    expect(await holders.countBy((p) => p.value.eq(value))).toBe(inputs.length);
  });

  it.each(refused.map(([type, input, message]) => ({ type, input, message, shown: inspect(input).slice(0, 40) })))(
    '$type.name refuses $shown',
    async ({ type, input, message }) => {
      const holders = db.getRepository(holderOf(type));
      const error = await holders.insert([{ id: 0 }, { value: input }]).catch((caught) => caught);
      expect(error).toBeInstanceOf(ValidationError);
      expect(error).toMatchObject({
        entity: 'Holder',
        property: 'value',
        row: 1,
        message: expect.stringMatching(message),
      });
      expect(() => holders.create({ value: input })).toThrow(ValidationError);
    },
  );

  it('reads bytes that are not UTF-8 as U+FFFD from String, and whole from Bytes', async () => {
    const select = "SELECT unhex('61FF62') AS value";
    expect(await db.query(select)).toEqual([{ value: 'a\uFFFDb' }]);
    const [row] = await db.query(select, { entity: holderOf(t.Bytes) });
    expect([...row.value]).toEqual([0x61, 0xff, 0x62]);
  });

  it('refuses to read a stored integer that a number cannot hold', async () => {
    const read = db.query('SELECT toInt64(9007199254740993) AS value', { entity: holderOf(t.Int64.asNumber()) });
    await expect(read).rejects.toThrow(/Holder\.value: 9007199254740993 is beyond 2\^53/);
  });

  it('refuses a string past the size limit', () => {
    expect(() => t.String.toValue('x'.repeat(256 * 1024 * 1024 + 1))).toThrow(/longer than the limit/);
  });
});
