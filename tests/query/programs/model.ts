import { types } from 'node:util';
import fc from 'fast-check';
import { Column, Engine, sql, Table, t, View, type DataSource, type Expression, type QueryBuilder } from '../../../src';

// Columns, joins, elements, items and WITH queries all draw on the same few names, so that they collide.
export const NAMES = ['a', 'id', 'name', 'x', 'shop'];

@Table('shops')
@Engine('MergeTree', { orderBy: ['tenant', 'id'] })
export class Shop {
  @Column(t.UInt8, { scope: 'tenant' }) tenant!: number;
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
  @Column(t.Nullable(t.Int8)) a!: number | null;
  @Column(t.Decimal(9, 2)) price!: string;
  @Column(t.DateTime.in('UTC')) at!: Date;
  @Column(t.Array(t.String)) tags!: string[];
}

@Table('sales')
@Engine('MergeTree', { orderBy: ['tenant', 'id'] })
export class Sale {
  @Column(t.UInt8, { scope: 'tenant', name: 'owner' }) tenant!: number;
  @Column(t.UInt64) id!: bigint;
  @Column(t.LowCardinality(t.Nullable(t.String))) name!: string | null;
  @Column(t.Enum8(['p', 'q'])) shop!: 'p' | 'q';
  @Column(t.Float64) x!: number;
  @Column(t.Nullable(t.Decimal(18, 4))) price!: string | null;
  @Column(t.DateTime64(3, 'UTC')) at!: Date;
  @Column(t.Array(t.String)) tags!: string[];
}

@Table('shops_from')
@View({ params: { least: t.UInt32 }, query: sql`SELECT tenant, id, name FROM ${Shop} WHERE id >= {least:UInt32}` })
export class ShopFrom {
  @Column(t.UInt8, { scope: 'tenant' }) tenant!: number;
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
}

export const ENTITIES = [Shop, Sale, ShopFrom];

export type Kind = 'number' | 'text' | 'time' | 'list';
export type Columns = Record<string, Kind>;

/** Numbers and times are bigints: of 10^-40, and of milliseconds. */
export type Value = bigint | string | readonly string[] | null;
export type Row = Record<string, Value>;
export const ONE = 10n ** 40n;

export const TABLES = {
  shops: {
    entity: Shop,
    columns: { id: 'number', name: 'text', a: 'number', price: 'number', at: 'time', tags: 'list' },
  },
  sales: {
    entity: Sale,
    columns: { id: 'number', name: 'text', shop: 'text', x: 'number', price: 'number', at: 'time', tags: 'list' },
  },
} as const;
export type TableName = keyof typeof TABLES;
export type Tables = Record<TableName, Row[]>;

export const WORDS = ['p', 'q', '', 'r'];
export const TIMES = [0, 250, 1000, 1750].map((ms) => new Date(1_700_000_000_000 + ms));
const words = fc.constantFrom(...WORDS);
const ids = fc.integer({ min: 0, max: 3 });
// Quarters are exact in floats too, so that no answer depends on the order of a sum.
const quarters = fc.integer({ min: -6, max: 10 }).map((count) => count / 4);
const tags = fc.array(words, { maxLength: 2 });

export const INPUTS: Record<TableName, fc.Arbitrary<Record<string, unknown>>> = {
  shops: fc.record({
    id: ids,
    name: words,
    a: fc.constantFrom(null, -1, 0, 1, 2, 127),
    price: quarters,
    at: fc.constantFrom(TIMES[0], TIMES[2]),
    tags,
  }),
  sales: fc.record({
    id: ids,
    name: fc.option(words),
    shop: fc.constantFrom('p', 'q'),
    x: quarters,
    price: fc.option(quarters),
    at: fc.constantFrom(...TIMES),
    tags,
  }),
};

export function exact(value: unknown): bigint {
  const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(String(value))!;
  return BigInt(sign + whole + fraction.padEnd(40, '0'));
}

export function toRow(columns: Columns, object: object): Row {
  const toValue = (kind: Kind, value: unknown): Value => {
    if (value === null || kind === 'text' || kind === 'list') return value as Value;
    return types.isDate(value) ? BigInt(value.getTime()) : exact(value);
  };
  return Object.fromEntries(
    Object.entries(columns).map(([name, kind]) => [name, toValue(kind, object[name as never])]),
  );
}

export const keyOf = (values: readonly Value[]): string =>
  JSON.stringify(values, (_, value) =>
    typeof value === 'bigint' ? `${value}`.replace(/0{20,}$/, (zeros) => `e${zeros.length - 40}`) : value,
  );

export const textOf = (rows: readonly Row[]): string[] =>
  rows.map((row) =>
    keyOf(
      Object.entries(row)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .flat(),
    ),
  );

/** NULL is last. */
export function compare(left: Value, right: Value): number {
  if (left === null || right === null) return Number(left === null) - Number(right === null);
  return left < right ? -1 : Number(left > right);
}

/** The programs are made at run time, so their builders have no static types. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Loose = any;
export type Builder = QueryBuilder<Loose, Loose, Loose, Loose>;

/** The arguments of the callbacks that are running, by their query. */
export interface Building {
  readonly db: DataSource;
  readonly callbacks: ReadonlyMap<object, Loose[]>;
}

/** The current row of each query that is being evaluated. A joined column is `join.column`. */
export interface Evaluating {
  readonly tables: Tables;
  readonly rows: ReadonlyMap<object, Row>;
}

/** Each piece of a program can be built, and can be worked out in plain JavaScript. */
export interface Formula<Result = Value> {
  build(context: Building): Expression<Loose>;
  value(context: Evaluating): Result;
}

export interface Program {
  readonly columns: Columns;
  build(context: Building): Builder;
  rows(context: Evaluating): Row[];
}

/** A program is a function of a list of numbers, so that fast-check can shrink it. 0 is the plainest choice. */
export class Choices {
  /** What the program turned out to use. */
  readonly used = new Set<string>();
  #next = 0;

  constructor(private readonly numbers: readonly number[]) {}

  below(end: number): number {
    return (this.numbers[this.#next++] ?? 0) % end;
  }

  oneIn(count: number): boolean {
    return this.below(count) === count - 1;
  }

  of<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  feature<const Name extends string>(...names: Name[]): Name {
    const name = this.of(names);
    this.used.add(name);
    return name;
  }
}

export const choiceLists = fc.array(fc.noBias(fc.nat(5039)), { minLength: 240, maxLength: 240 });
