import { Column, Engine, Table, t, type DataSourceOptions } from '../../src';
import { useDatabase } from '../support/database';
import type { TestEngine } from '../support/engines';

@Table('people')
@Engine('MergeTree', { orderBy: ['id'] })
export class Person {
  @Column(t.UInt8) id!: number;
  @Column(t.String, { name: 'first name' }) name!: string;
  @Column(t.String) city!: string;
  @Column(t.Float32) height!: number;
  @Column(t.Date) born!: string;
  @Column(t.DateTime) seen!: Date;
  @Column(t.Nullable(t.UInt32)) passport!: number | null;
  @Column(t.Array(t.String)) tags!: string[];
}

@Table('orders')
@Engine('ReplacingMergeTree', { orderBy: ['id'] })
export class Order {
  @Column(t.UInt64) id!: bigint;
  @Column(t.UInt8) personId!: number;
  @Column(t.Decimal(9, 2)) total!: string;
  @Column(t.DateTime) at!: Date;
  @Column(t.Array(t.String)) tags!: string[];
}

export const at = (time: string) => new Date(`2024-05-01T${time}Z`);

export const PEOPLE = [
  {
    id: 1,
    name: 'Ada',
    city: 'Cork',
    height: 1.61,
    born: '1990-01-07',
    seen: at('10:00:00'),
    passport: 5,
    tags: ['a', 'b'],
  },
  {
    id: 2,
    name: 'Émile',
    city: 'Cork',
    height: 1.8,
    born: '1985-06-15',
    seen: at('10:00:01'),
    passport: null,
    tags: ['b'],
  },
  {
    id: 3,
    name: "O'Neil",
    city: 'Oslo',
    height: 1.75,
    born: '1990-03-01',
    seen: at('11:00:00'),
    passport: 7,
    tags: [],
  },
  {
    id: 4,
    name: '50%_a\\b',
    city: 'Oslo',
    height: 1.9,
    born: '2001-12-31',
    seen: at('12:00:00'),
    passport: null,
    tags: ['c'],
  },
  {
    id: 5,
    name: 'adam',
    city: 'Rome',
    height: 1.5,
    born: '1970-01-02',
    seen: at('13:00:00'),
    passport: 0,
    tags: ['a'],
  },
];

/** Ada has two orders, O'Neil has one of zero, and the last belongs to nobody. */
export const ORDERS = [
  { id: 10n, personId: 1, total: '10.50', at: at('09:00:00'), tags: ['gift'] },
  { id: 11n, personId: 1, total: '0.25', at: at('09:30:00'), tags: [] },
  { id: 12n, personId: 3, total: '0.00', at: at('11:30:00'), tags: [] },
  { id: 13n, personId: 9, total: '99.00', at: at('08:00:00'), tags: [] },
];

/** A database with those rows, for the enclosing `describe`. */
export function usePeople(engine: TestEngine, options?: DataSourceOptions) {
  const db = useDatabase(engine, { entities: [Person, Order], ...options });
  const [people, orders] = [db.getRepository(Person), db.getRepository(Order)];
  beforeAll(() => Promise.all([people.insert(PEOPLE), orders.insert(ORDERS)]));
  return { db, people, orders, query: people.createQueryBuilder() };
}

export const idsOf = (rows: { id: unknown }[]) => rows.map(({ id }) => id);
