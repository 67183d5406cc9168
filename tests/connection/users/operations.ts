import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import {
  Column,
  defineMigration,
  defineMigrations,
  Engine,
  F,
  In,
  NotIn,
  op,
  sql,
  t,
  Table,
  type DataSource,
} from '../../../src';

@Table('orders')
@Engine('MergeTree', { orderBy: ['id'] })
export class Order {
  @Column(t.UInt32) id!: number;
  @Column(t.LowCardinality(t.String)) city!: string;
  @Column(t.Nullable(t.UInt8)) rating!: number | null;
  @Column(t.JSON()) details!: Record<string, unknown>;
}

@Table('notes')
@Engine('MergeTree', { orderBy: ['id'], settings: { non_replicated_deduplication_window: 100 } })
export class Note {
  @Column(t.UInt32) id!: number;
  @Column(t.String, { default: sql`concat('note ', toString(id))` }) body!: string;
}

@Table('drafts')
@Engine('MergeTree', { orderBy: sql`tuple()` })
export class Draft {
  @Column(t.UInt32) id!: number;
}

const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

export const ORDERS: Order[] = range(6).map((id) => ({
  id,
  city: ['Oslo', 'Riga'][id % 2],
  rating: id % 3 === 0 ? null : id,
  details: { gift: id > 2, tags: [`tag ${id}`] },
}));

export const migrations = defineMigrations({
  '0001_drafts': defineMigration({ up: [op.createTable(Draft)], down: [op.dropTable(Draft)] }),
});

/** @param seen Runs SQL as an administrator, without the ORM. */
export type Operation = (db: DataSource, seen: (sql: string) => Promise<string>) => Promise<unknown>;

const orders = (db: DataSource) => db.getRepository(Order);
const query = (db: DataSource) => db.from(Order).orderBy('id');
const order = { id: 'ASC' } as const;

async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export const READS: Record<string, Operation> = {
  find: (db) => orders(db).find({ order }),
  findOne: (db) => orders(db).findOneBy({ id: 4 }),
  paginate: (db) => query(db).paginate({ page: 1, pageSize: 4 }),
  paginateByCursor: async (db) => (await query(db).paginateByCursor({ pageSize: 4 })).items,
  exists: (db) => orders(db).existsBy({ id: 5 }),
  'count of nothing': (db) => orders(db).countBy({ city: 'Lima' }),
  'sum of nothing': (db) => orders(db).sum('id', { city: 'Lima' }),
  NotIn: (db) => orders(db).countBy({ rating: NotIn([1, 2]) }),
  'a long list': (db) => orders(db).countBy({ id: In(range(3000).map((id) => id + 2)) }),
  subtotals: (db) =>
    db
      .from(Order)
      .select((o) => ({ city: o.city, n: F.count() }))
      .groupingSets(['city'], [])
      .orderBy('city')
      .getMany(),
  'an alias that is a column': (db) =>
    db
      .from(Order)
      .select((o) => ({ id: F.negate(o.id) }))
      .orderBy('id')
      .getMany(),
  'an outer join': (db) =>
    query(db)
      .leftJoin(query(db).where({ city: 'Oslo' }), 'other', (o, { other }) => o.city.eq(other.city))
      .select((o, { other }) => ({ id: o.id, match: other.id }))
      .orderBy('match')
      .getMany(),
  stream: (db) => collect(query(db)),
  export: (db) =>
    text(
      query(db)
        .select((o) => ({ id: o.id, city: o.city }))
        .export('csv'),
    ),
  'raw SQL': (db) => db.query('SELECT city FROM orders WHERE id = {id:UInt32}', { params: { id: 1 } }),
  describe: (db) => db.describe(query(db)),
  session: (db) => db.session((session) => orders(session).count()),
  hasTable: (db) => db.hasTable(Order),
  getRepositoryForTable: async (db) => (await db.getRepositoryForTable('orders')).findOneBy({ id: 1 }),
  getParts: async (db) => (await db.getParts({ entity: Order })).map(({ rows }) => rows),
  diffSchema: (db) => db.diffSchema(),
  generateEntities: (db) => db.generateEntities(),
};

/** Gives what a write leaves in a table that starts with the ids 0 to 2. */
const write =
  (work: (db: DataSource) => Promise<unknown>): Operation =>
  async (db, seen) => {
    await seen('TRUNCATE TABLE notes');
    await seen('INSERT INTO notes (id) VALUES (0), (1), (2)');
    await work(db);
    return seen('SELECT count(), sum(id), sum(cityHash64(id, body)) FROM notes');
  };
const notes = (db: DataSource) => db.getRepository(Note);

export const INSERTS: Record<string, Operation> = {
  'two equal inserts': write(async (db) => {
    for (const _ of range(2)) await notes(db).insert(range(600).map((id) => ({ id, body: 'the same' })));
  }),
  'an insert that leaves some values out': write((db) => notes(db).insert([{ id: 7 }, { id: 8, body: 'given' }])),
  'a named insert, twice': write(async (db) => {
    for (const id of [7, 8]) await notes(db).insert({ id }, { deduplicationToken: '42' });
  }),
  'a writer': write(async (db) => {
    await using writer = notes(db).createWriter();
    await writer.write({ id: 7 });
  }),
  import: write((db) => notes(db).import(Readable.from([Buffer.from('id,body\n7,read\n')]), { format: 'csv' })),
  'insertFrom, twice': write(async (db) => {
    for (const _ of range(2)) await notes(db).insertFrom(query(db).select((o) => ({ id: o.id })));
  }),
};

const createsDrafts =
  (work: (db: DataSource) => Promise<unknown>): Operation =>
  async (db, seen) => {
    try {
      return [
        await work(db),
        await seen("SELECT type FROM system.columns WHERE database = currentDatabase() AND table = 'drafts'"),
      ];
    } finally {
      const tables = await seen(
        "SELECT name FROM system.tables WHERE database = currentDatabase() AND name NOT IN ('orders', 'notes')",
      );
      for (const table of tables.split('\n').filter(Boolean)) await seen(`DROP TABLE ${table} SYNC`);
    }
  };

export const CHANGES: Record<string, Operation> = {
  update: write((db) => notes(db).update({ id: In([0, 1, 2]) }, { body: 'changed' })),
  delete: write((db) => notes(db).delete({ id: 1 })),
  clear: write((db) => notes(db).clear()),
  optimize: write((db) => notes(db).optimize()),
  synchronize: async (db, seen) => {
    await seen('ALTER TABLE notes DROP COLUMN body');
    try {
      await db.synchronize();
      return await seen('SHOW CREATE TABLE notes');
    } finally {
      await seen('ALTER TABLE notes DROP COLUMN IF EXISTS body');
      await seen("ALTER TABLE notes ADD COLUMN body String DEFAULT concat('note ', toString(id))");
    }
  },
  createTable: createsDrafts((db) => db.createTable(Draft)),
  migrations: createsDrafts(async (db) => [
    await db.runMigrations(),
    await db.revertMigration(),
    await db.runMigrations(),
    await db.runMigrations(),
  ]),
};
