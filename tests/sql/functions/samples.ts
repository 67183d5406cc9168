import { Column, Dictionary, Engine, Table, t, type EntityClass, type FieldType, type ValueOf } from '../../../src';

/** Columns that each table wraps in its own way. */
const scalarTypes = {
  n: t.Int32,
  big: t.UInt64,
  bigNumber: t.Int64.asNumber(),
  float: t.Float64,
  float32: t.Float32,
  price: t.Decimal(10, 2),
  flag: t.Bool,
  text: t.String,
  url: t.String,
  json: t.String,
  digits: t.String,
  uuid: t.UUID,
  level: t.Enum8(['low', 'high']),
  day: t.Date,
  oldDay: t.Date32,
  at: t.DateTime.in('UTC'),
  atMs: t.DateTime64(3, 'UTC'),
  atMicros: t.DateTime64(6, 'UTC'),
};

const containerTypes = {
  row: t.UInt8,
  ns: t.Array(t.Int32),
  bigs: t.Array(t.UInt64),
  prices: t.Array(t.Decimal(10, 2)),
  floats32: t.Array(t.Float32),
  vector: t.Array(t.Float32).asTypedArray(),
  bits: t.QBit(t.Float32, 2),
  words: t.Array(t.LowCardinality(t.String)),
  days: t.Array(t.Date),
  gaps: t.Array(t.Nullable(t.Int32)),
  grid: t.Array(t.Array(t.Int32)),
  stock: t.Map(t.String, t.UInt16),
  names: t.Map(t.UInt8, t.String),
  pair: t.Tuple([t.Int32, t.String]),
};

type Values<Types, Extra = never> = { [Name in keyof Types]: ValueOf<Types[Name]> | Extra };

export type Sample<Null = never> = Values<typeof scalarTypes, Null> & Values<typeof containerTypes>;

function sampleTable(name: string, wrap: (type: FieldType) => FieldType): EntityClass<Sample<null>> {
  @Table(name)
  @Engine('Memory')
  class Row {}
  const declare = (property: string, type: FieldType): void => Column(type)(Row.prototype as never, property as never);
  for (const [property, type] of Object.entries<FieldType>(scalarTypes)) declare(property, wrap(type));
  for (const [property, type] of Object.entries<FieldType>(containerTypes)) declare(property, type);
  return Row as unknown as EntityClass<Sample<null>>;
}

const lowCardinality = (type: FieldType): FieldType =>
  /Decimal|Enum|DateTime64/.test(String(type)) ? type : t.LowCardinality(type);

export const Plain = sampleTable('plain', (type) => type);
export const Sparse = sampleTable('sparse', (type) => t.Nullable(type));
export const Coded = sampleTable('coded', lowCardinality);
export const SparseCoded = sampleTable('sparse_coded', (type) => lowCardinality(t.Nullable(type)));

/** The row on which functions of one row are checked. Its day is a Friday. */
const main: Sample = {
  row: 2,
  n: 7,
  big: 9007199254740993n,
  bigNumber: 40,
  float: -2.25,
  float32: 1.61,
  price: '19.99',
  flag: true,
  text: 'Héllo, wörld',
  url: 'https://www.shop.example.com:8443/a/b?q=red%20hat&page=2#top',
  json: '{"id":7,"name":"Ada","score":1.5,"ok":true,"tags":["a","b"]}',
  digits: '42',
  uuid: '0190a8c0-1111-7222-8333-444455556666',
  level: 'high',
  day: '2024-03-15',
  oldDay: '1969-07-20',
  at: new Date('2024-03-15T22:47:31Z'),
  atMs: new Date('2024-03-15T22:47:31.250Z'),
  atMicros: '2024-03-15T22:47:31.250001Z',
  ns: [3, 1, 1, 2],
  bigs: [9007199254740993n, 2n],
  prices: ['0.10', '0.20'],
  floats32: [1.61, 0.5],
  vector: Float32Array.of(3, 4),
  bits: [3, 4],
  words: ['pear', 'fig'],
  days: ['2024-03-15', '2024-01-01'],
  gaps: [1, null, 3],
  grid: [[1, 2], [3]],
  stock: { pear: 4, fig: 0 },
  names: new Map([[1, 'one']]),
  pair: [5, 'five'],
};

export const MAIN_ROW = main.row;

export const rows: Sample[] = [
  {
    ...main,
    ...{ row: 1, n: 1, big: 1n, bigNumber: 10, float: 1, float32: 0.5, price: '0.01', flag: false, text: 'a' },
    ...{ level: 'low', day: '2024-03-13', at: new Date('2024-03-15T22:47:01Z'), ns: [9] },
  },
  main,
  {
    ...main,
    ...{ row: 3, n: 10, big: 3n, bigNumber: 70, float: 4.25, float32: 1.25, price: '5.00', text: 'a' },
    ...{ day: '2024-03-17', at: new Date('2024-03-15T22:48:01Z'), ns: [] },
  },
];

/** NULL in every column that can be. */
export const nullRow = {
  ...main,
  ...Object.fromEntries(Object.keys(scalarTypes).map((name) => [name, null])),
  row: 4,
  ns: [],
} as Sample<null>;

class ProductColumns {
  @Column(t.UInt64) id!: bigint;
  @Column(t.String) name!: string;
  @Column(t.UUID) code!: string;
  @Column(t.Date) since!: string;
  @Column(t.DateTime) seen!: Date;
  @Column(t.Int32) delta!: number;
  @Column(t.UInt32) units!: number;
  @Column(t.Int64) balance!: bigint;
  @Column(t.UInt64) views!: bigint;
  @Column(t.Float64, { name: 'weight_kg' }) weight!: number;
  @Column(t.UInt64.asNumber()) likes!: number;
  @Column(t.Array(t.String)) tags!: string[];
}

@Table('product_rows')
@Engine('Memory')
export class ProductRow extends ProductColumns {}

@Table('products')
@Dictionary({ primaryKey: 'id', source: ProductRow, layout: 'DIRECT' })
export class Product extends ProductColumns {}

export const product: ProductRow = {
  ...{ id: main.big, name: 'Hat', code: main.uuid, since: main.day, seen: main.at },
  ...{ delta: -1, units: 2, balance: -3n, views: 4n, weight: 0.5, likes: 6, tags: ['felt'] },
};
