import fc from 'fast-check';
import { t, type FieldType } from '../../src';

/** A value, and SQL that makes it without any of the ORM's code. */
export interface Sample {
  value: unknown;
  sql: string;
}

/** A column type with a source of its values. */
export interface RandomType {
  type: FieldType;
  samples: fc.Arbitrary<Sample>;
}

const hex = (bytes: Uint8Array | string) => `unhex('${Buffer.from(bytes).toString('hex')}')`;
const plain = (value: unknown) => `'${value}'`;

function scalar<T>(type: FieldType, values: fc.Arbitrary<T>, sql: (value: T) => string = plain): RandomType {
  return { type, samples: values.map((value) => ({ value, sql: `CAST(${sql(value)} AS ${type})` })) };
}

function integer(bits: number, signed: boolean): RandomType {
  const type = t[`${signed ? '' : 'U'}Int${bits}` as 'Int8'];
  const [min, max] = signed ? [-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n] : [0n, 2n ** BigInt(bits) - 1n];
  const values = fc.oneof(fc.bigInt({ min, max }), fc.constantFrom(min, max, 0n, 1n));
  return bits > 32 ? scalar(type, values) : scalar(type, values.map(Number));
}

function withPoint(units: bigint, scale: number): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  return (units < 0n ? '-' : '') + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

const decimal = fc
  .tuple(fc.constantFrom(1, 9, 10, 18, 19, 38, 39, 76), fc.nat())
  .map(([precision, seed]): RandomType => {
    const scale = seed % (precision + 1);
    const max = 10n ** BigInt(precision) - 1n;
    const units = fc.oneof(fc.bigInt({ min: -max, max }), fc.constantFrom(max, -max, 0n, -1n));
    return scalar(
      t.Decimal(precision, scale),
      units.map((value) => withPoint(value, scale)),
    );
  });

const timestamps = (min: string, max: string) =>
  fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
const days = (min: string, max: string) => timestamps(min, max).map((date) => date.toISOString().slice(0, 10));
const digits = (length: number) => fc.stringMatching(new RegExp(`^[0-9]{${length}}$`));
const zones = fc.constantFrom(undefined, 'UTC', 'Europe/Berlin', 'Australia/Lord_Howe');
const cut = (date: Date, ms: number) => new Date(Math.floor(date.getTime() / ms) * ms);
const inUtc = (iso: string, precision: number) => `toDateTime64('${iso.slice(0, -1)}', ${precision}, 'UTC')`;

const dateTime = zones.map((zone) =>
  scalar(
    zone ? t.DateTime.in(zone) : t.DateTime,
    fc.integer({ min: 0, max: 2 ** 32 - 1 }).map((seconds) => new Date(seconds * 1000)),
    (date) => String(date.getTime() / 1000),
  ),
);

const dateTime64 = fc.tuple(fc.integer({ min: 0, max: 9 }), zones).map(([precision, zone]) => {
  const type = t.DateTime64(precision, zone);
  const dates = fc.oneof(
    timestamps('1900-01-01', '2262-04-11'),
    precision === 9
      ? timestamps('1677-09-22', '2262-04-11')
      : timestamps('0001-01-01', precision === 8 ? '4892-01-01' : '9999-12-31'),
  );
  if (precision <= 3) {
    const values = dates.map((date) => cut(date, 10 ** (3 - precision)));
    return scalar(type, values, (date) => inUtc(date.toISOString(), precision));
  }
  const texts = fc
    .tuple(dates, digits(precision - 3))
    .map(([date, more]) => date.toISOString().replace('Z', `${more}Z`));
  return scalar(type, texts, (text) => inUtc(text, precision));
});

const time = fc.constantFrom(undefined, 0, 3, 9).map((precision) => {
  const two = (value: number) => String(value).padStart(2, '0');
  const values = fc
    .tuple(fc.boolean(), fc.integer({ min: 1, max: 999 }), fc.nat(59), fc.nat(59), digits(precision ?? 0))
    .map(([minus, h, m, s, f]) => `${minus ? '-' : ''}${two(h)}:${two(m)}:${two(s)}${f && `.${f}`}`);
  return scalar(precision === undefined ? t.Time : t.Time64(precision), values);
});

/** Any well-formed text, with the characters that SQL and JavaScript treat specially made likely. */
export const texts = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 12 }),
  fc.string({ unit: fc.constantFrom(...`'"\`\\%_$?{}:;-/*#,()= \n\r\t\0aé😀`), maxLength: 8 }),
  fc.constantFrom('', '__proto__', 'constructor', '\uFEFFa', '\\N', 'NULL', '$db', '{id:UInt8}', 'x'.repeat(200)),
);

const enumeration = fc
  .tuple(fc.uniqueArray(texts, { minLength: 1, maxLength: 4 }), fc.boolean())
  .map(([labels, wide]) => {
    const codes = Object.fromEntries(
      labels.map((label, index) => [label, wide ? index * 9000 - 9001 : index * 70 - 128]),
    );
    return scalar(wide ? t.Enum16(codes) : t.Enum8(codes), fc.constantFrom(...labels), (label) => String(codes[label]));
  });

const bitsOf = (array: Float32Array | Float64Array) => hex(new Uint8Array(array.buffer));
const notNaN = { noNaN: true };

const keyTypes = fc.oneof(
  fc.constantFrom(
    ...[8, 16, 32, 64, 128, 256].flatMap((bits) => [integer(bits, true), integer(bits, false)]),
    scalar(t.UUID, fc.uuid()),
    scalar(t.IPv4, fc.ipV4()),
    scalar(t.Date, days('1970-01-01', '2149-06-06')),
    scalar(t.Date32, days('1900-01-01', '2299-12-31')),
  ),
  fc.constantFrom(
    scalar(t.String, texts, hex),
    scalar(
      t.FixedString(12),
      texts.filter((text) => Buffer.byteLength(text) <= 12 && !text.endsWith('\0')),
      hex,
    ),
  ),
);

const otherScalars = fc.constantFrom(
  scalar(t.Bool, fc.boolean(), String),
  scalar(t.Float64, fc.double(notNaN), (value) => `reinterpretAsFloat64(${bitsOf(Float64Array.of(value))})`),
  scalar(
    t.Float32,
    fc.float(notNaN).map(shortestFloat32),
    (value) => `reinterpretAsFloat32(${bitsOf(Float32Array.of(value))})`,
  ),
  scalar(t.BFloat16, fc.constantFrom(0, 1, -2.5, 0.375, 128), String),
  scalar(t.Bytes, fc.uint8Array({ maxLength: 200 }), hex),
  scalar(t.FixedBytes(3), fc.uint8Array({ minLength: 3, maxLength: 3 }), hex),
  scalar(t.IPv6, fc.constantFrom('::', '::1', '2001:db8::8:800:200c:417a', '::ffff:1.2.3.4', '1:0:0:2::3', 'fe80::')),
  scalar(t.Int64.asNumber(), fc.maxSafeInteger()),
  scalar(t.UInt128.asString(), fc.bigInt({ min: 0n, max: 2n ** 128n - 1n }).map(String)),
  scalar(
    t.Decimal(15, 3).asNumber(),
    fc.bigInt({ min: 1n - 10n ** 15n, max: 10n ** 15n - 1n }).map((units) => Number(withPoint(units, 3))),
    (value) => `'${value.toFixed(3)}'`,
  ),
);

export function shortestFloat32(value: number): number {
  const lengths = [1, 2, 3, 4, 5, 6, 7, 8, 9];
  return (
    value && lengths.map((length) => Number(value.toPrecision(length))).find((near) => Math.fround(near) === value)!
  );
}

/** Types without parts. */
export const scalarTypes = fc.oneof(keyTypes, otherScalars, decimal, dateTime, dateTime64, time, enumeration);

function compose(type: FieldType, samples: fc.Arbitrary<Sample>): RandomType {
  return { type, samples: samples.map(({ value, sql }) => ({ value, sql: `CAST(${sql} AS ${castName(type)})` })) };
}

const castName = (type: FieldType) => (type as FieldType & { castName: string }).castName;
const sqlOf = (samples: Sample[]) => samples.map(({ sql }) => sql).join(', ');
const valuesOf = (samples: Sample[]) => samples.map(({ value }) => value);

function nullable({ type, samples }: RandomType): RandomType {
  return compose(t.Nullable(type), fc.oneof(samples, fc.constant({ value: null, sql: 'NULL' })));
}

function array({ type, samples }: RandomType): RandomType {
  const lists = fc.array(samples, { maxLength: 3 });
  return compose(
    t.Array(type),
    lists.map((items) => ({ value: valuesOf(items), sql: `[${sqlOf(items)}]` })),
  );
}

function tuple(elements: RandomType[], named: boolean): RandomType {
  const shape = <T>(parts: T[]) =>
    named ? Object.fromEntries(parts.map((part, at) => [['a', 'b c', 'Z'][at], part])) : parts;
  return compose(
    t.Tuple(shape(elements.map(({ type }) => type))),
    fc
      .tuple(...elements.map(({ samples }) => samples))
      .map((parts) => ({ value: shape(valuesOf(parts)), sql: `tuple(${sqlOf(parts)})` })),
  );
}

function map(key: RandomType, item: RandomType): RandomType {
  const entries = fc.uniqueArray(fc.tuple(key.samples, item.samples), { maxLength: 3, selector: ([{ sql }]) => sql });
  const samples = entries.map((given) => {
    const pairs = given.map(valuesOf) as [string, unknown][];
    if (typeof key.type.defaultValue !== 'string') return { value: new Map(pairs), sql: `map(${sqlOf(given.flat())})` };
    // An object puts keys that look like integers first.
    const value = Object.fromEntries(pairs);
    const ordered = Object.keys(value).flatMap((name) => given.find(([entry]) => entry.value === name)!);
    return { value, sql: `map(${sqlOf(ordered)})` };
  });
  return compose(t.Map(key.type, item.type), samples);
}

const lowCardinality = fc
  .tuple(keyTypes, fc.boolean())
  .map(([inner, holdsNull]) => (holdsNull ? nullable(inner) : inner))
  .map(({ type, samples }): RandomType => ({ type: t.LowCardinality(type), samples }));

/** Types nested up to four deep. */
export const randomTypes = fc.letrec<{ any: RandomType }>((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: fc.oneof(scalarTypes, scalarTypes, scalarTypes.map(nullable), lowCardinality), weight: 3 },
    tie('any').map(array),
    fc.tuple(fc.array(tie('any'), { minLength: 1, maxLength: 3 }), fc.boolean()).map((args) => tuple(...args)),
    fc.tuple(keyTypes, tie('any')).map((args) => map(...args)),
  ),
})).any;

/** A type and some of its values. */
export const randomColumns = randomTypes.chain(({ type, samples }) =>
  fc.array(samples, { minLength: 1, maxLength: 4 }).map((drawn) => ({ type, samples: drawn })),
);
