import { DataSource, F, In, NotIn, ReadonlyError, type QueryBuilder, type Repository } from '../../src';
import { databaseOptions } from '../support/database';
import { engines } from '../support/engines';
import { Event, events, idsOf, storedIds } from '../support/events';
import { describeWithServer, useCurrentServer } from '../support/servers';

describe.each(engines)('a readonly connection on $name', (engine) => {
  const options = databaseOptions(engine, { entities: [Event] });
  const owner = new DataSource(options);
  const db = new DataSource({ ...options, synchronize: false, readonly: true });
  const repository = db.getRepository(Event);
  beforeAll(async () => {
    await (await owner.initialize()).getRepository(Event).insert(events(2));
    await db.initialize();
  });
  afterEach(async () => expect(await storedIds(owner)).toEqual([0, 1]));
  afterAll(async () => {
    await db.destroy();
    await owner.dropDatabase();
    await owner.destroy();
  });

  it('reads, with settings too', async () => {
    expect(await repository.find({ where: { id: 1 }, settings: { max_threads: 1 } })).toEqual(events(1, 1));
    expect(await db.query("/* INSERT INTO */ WITH 'insert into;' AS x SELECT x")).toEqual([{ x: 'insert into;' }]);
    expect(await db.query('SHOW CREATE TABLE events')).toHaveLength(1);
  });

  it('has the server refuse writes as well', async () => {
    expect(await db.query("SELECT value FROM system.settings WHERE name = 'readonly'")).toEqual([{ value: '2' }]);
    expect(await owner.query("SELECT value FROM system.settings WHERE name = 'readonly'")).toEqual([{ value: '0' }]);
  });

  it('cannot be made writable through settings', async () => {
    await expect(db.query('SELECT 1', { settings: { readonly: 0 } })).rejects.toThrow(/readonly option/);
    await expect(db.query('SELECT 1 SETTINGS readonly = 0')).rejects.toMatchObject({ code: 164 });
  });

  it('filters by a long list', async () => {
    expect(await repository.countBy({ id: In(idsOf(events(200_000, 1))) })).toBe(1);
  });

  it.each<[string, () => Promise<unknown>]>([
    ['insert', () => repository.insert(events(1))],
    ['write', () => repository.createWriter().write(events(1)[0])],
    ['save', () => repository.save(events(1))],
    ['insertColumns', () => repository.insertColumns({ id: [1] })],
    ['insertFrom', () => repository.insertFrom(repository.createQueryBuilder())],
    ['optimize', () => repository.optimize()],
    ['createTable', () => db.createTable(Event)],
    ['update', () => repository.update({ id: 1 }, { name: 'x' })],
    ['delete', () => repository.delete({ id: 1 })],
    ['clear', () => repository.clear()],
    ['dropTable', () => db.dropTable(Event)],
    ['dropDatabase', () => db.dropDatabase()],
  ])('refuses %s', async (_, write) => {
    await expect(write()).rejects.toBeInstanceOf(ReadonlyError);
  });

  it.each([
    "INSERT INTO events VALUES (5, 'x')",
    '/* SELECT */ truncate table events',
    'SELECT 1; DROP TABLE events',
    'WITH 5 AS x INSERT INTO events (id) SELECT x',
    "SELECT 1 INTO OUTFILE 'result.tsv'",
    'SET readonly = DEFAULT',
    'CREATE TEMPORARY TABLE scratch (x UInt8)',
  ])('refuses the raw statement %s', async (sql) => {
    await expect(db.command(sql)).rejects.toBeInstanceOf(ReadonlyError);
    await expect(db.query(sql)).rejects.toBeInstanceOf(ReadonlyError);
  });
});

async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

interface Access {
  readonly db: DataSource;
  readonly repository: Repository<Event>;
  readonly query: QueryBuilder<Event>;
}

type Read = (access: Access) => Promise<unknown>;

const MANY_IDS = idsOf(events(200_000, 2));
const order = { id: 'ASC' } as const;

const READS: Record<string, Read> = {
  find: ({ repository }) => repository.find({ order, skip: 1, take: 2 }),
  findAndCount: ({ repository }) => repository.findAndCount({ order, take: 1 }),
  paginate: ({ query }) => query.paginate({ page: -1, pageSize: 3 }),
  exists: ({ repository }) => repository.existsBy({ id: 1 }),
  aggregates: ({ repository }) => Promise.all([repository.sum('id'), repository.maximum('name')]),
  'In with 200,000 ids': ({ repository }) => repository.find({ where: { id: In(MANY_IDS) }, order }),
  'NotIn with 50,000 names': ({ repository }) =>
    repository.countBy({ name: NotIn(events(50_000, 1).map(({ name }) => name)) }),
  'a subquery': ({ query }) => query.where((e) => e.id.isIn(query.limit(2).select('id'))).getMany(),
  totals: ({ query }) => query.select((e) => ({ id: e.id, n: F.count() })).getManyWithTotals(),
  'a stream': ({ query }) => collect(query),
  'a stream of columns': async ({ query }) => (await collect(query.streamColumns())).map(({ length }) => length),
  'raw SQL with parameters': ({ db }) =>
    db.query('SELECT name FROM events WHERE id = {id:UInt32}', { params: { id: 1 } }),
  hasTable: ({ db }) => db.hasTable(Event),
  getParts: async ({ db }) => (await db.getParts({ entity: Event })).map(({ name }) => name),
  getRepositoryForTable: async ({ db }) => (await db.getRepositoryForTable('events')).count(),
  diffSchema: ({ db }) => db.diffSchema(),
  generateEntities: ({ db }) => db.generateEntities(),
  'an outer join': ({ query }) =>
    query
      .leftJoin(query.where({ id: 1 }), 'other', (e, { other }) => e.id.eq(other.id))
      .select((e, { other }) => ({ id: e.id, name: other.name }))
      .getMany(),
  unionAll: ({ query }) => query.unionAll(query).getCount(),
  explain: ({ query }) => query.explain(),
};

/** Each read must give the user `reader` what it gives the owner of the table. */
function testReader(server: () => { url: string }): void {
  let owner: DataSource;
  let reader: DataSource;
  const access = (db: DataSource): Access => {
    const repository = db.getRepository(Event);
    return { db, repository, query: repository.createQueryBuilder().orderBy('id') };
  };
  beforeAll(async () => {
    const options = { url: server().url, database: 'readable', entities: [Event] };
    owner = await new DataSource({ ...options, synchronize: true }).initialize();
    await owner.getRepository(Event).insert(events(4));
    reader = await new DataSource({ ...options, username: 'reader' }).initialize();
  });
  afterAll(() => Promise.all([owner.destroy(), reader.destroy()]));

  it('is refused a setting and an insert', async () => {
    await expect(reader.query('SELECT 1', { settings: { max_block_size: 7 } })).rejects.toMatchObject({ code: 164 });
    await expect(reader.getRepository(Event).insert(events(1))).rejects.toMatchObject({ code: 164 });
  });

  it('is told when the database is missing', async () => {
    const opening = new DataSource({ url: server().url, username: 'reader', database: 'misspelt' }).initialize();
    await expect(opening).rejects.toThrow(/database misspelt does not exist/);
  });

  it.each(Object.entries(READS))('can use %s', async (_, read) => {
    expect(await read(access(reader))).toEqual(await read(access(owner)));
  });
}

describeWithServer('a user with readonly=1', () => testReader(useCurrentServer()));
