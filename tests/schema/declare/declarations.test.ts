import { Check, DataSource, DefinitionError, Dictionary, Engine, F, Index, MaterializedView } from '../../../src';
import { Projection, sql, Table, View, type EntityDecorator, type Logger } from '../../../src';
import { uniqueDatabaseName, useDatabase, withDatabase } from '../../support/database';
import { embedded, engines, modernEngines, server } from '../../support/engines';
import { entity, withSchema, type Columns, type Row } from '../support/schemas';

const COLUMNS: Columns = { id: 'UInt64', sign: 'Int8', version: 'UInt32', deleted: 'UInt8', at: 'DateTime' };
const tree = (options: object = {}): EntityDecorator<Row> => Engine('MergeTree', { orderBy: 'id', ...options });
const offline = new DataSource({ url: 'embedded:', database: 'test-db' });
const ddlOf = (...decorators: EntityDecorator<Row>[]): string =>
  offline.getCreateTableSql(entity('t', COLUMNS, ...decorators));

describe('the statement of an entity', () => {
  it('quotes every name, and needs no connection', () => {
    const Odd = entity(
      'my `table`',
      { id: ['UInt8', { name: 'a b', comment: "it's", codec: 'ZSTD(3)', default: 7 }] },
      tree(),
    );
    expect(offline.getCreateTableSql(Odd)).toBe(
      'CREATE TABLE IF NOT EXISTS `test-db`.`my \\`table\\`` (\n' +
        "  `a b` UInt8 DEFAULT 7 COMMENT 'it\\'s' CODEC(ZSTD(3))\n" +
        ')\nENGINE = MergeTree\nORDER BY `a b`',
    );
  });

  it.each<[string, EntityDecorator<Row>]>([
    ["ReplicatedMergeTree('/clickhouse/tables/{shard}/{database}/{table}', '{replica}')", tree({ replicated: true })],
    [
      "ReplicatedReplacingMergeTree('/p', 'r', `version`, `deleted`)",
      Engine('ReplacingMergeTree', {
        orderBy: 'id',
        version: 'version',
        isDeleted: 'deleted',
        replicated: { path: '/p', replica: 'r' },
      }),
    ],
    [
      "Distributed('eu', `test-db`, 'local', rand())",
      Engine('Distributed', { cluster: 'eu', table: 'local', shardingKey: F.rand() }),
    ],
    ["Merge('other', '(?i)^t\\\\d')", Engine('Merge', { database: 'other', tables: /^t\d/i })],
    ["Kafka('broker:9092', 'it\\'s', 3)", Engine('Kafka', { args: ['broker:9092', "it's", 3] })],
  ])('has the engine %s', (text, engine) => {
    expect(ddlOf(engine)).toContain(`ENGINE = ${text}`);
  });

  it('has ON CLUSTER where the DataSource has a cluster', () => {
    const db = new DataSource({ url: 'embedded:', database: 'a', cluster: 'main' });
    expect(db.getCreateTableSql(entity('t', COLUMNS, tree()))).toMatch(
      /^CREATE TABLE IF NOT EXISTS `a`.`t` ON CLUSTER `main` \(/,
    );
  });

  const query = sql`SELECT 1 AS id`;
  it.each<[string, ...EntityDecorator<Row>[]]>([
    ["t has no engine. Add @Engine('MergeTree'"],
    ['MergeTree needs a sorting key', Engine('MergeTree')],
    ['there is no engine mergetree. Write MergeTree', Engine('mergetree')],
    ['is not the name of an engine', Engine('Memory() AS SELECT 1')],
    ['has no option "order_by"', tree({ order_by: 'id' })],
    ['orderBy is wrong', tree({ orderBy: 'missing' })],
    ['its engine needs the option version', Engine('ReplacingMergeTree', { orderBy: 'id', isDeleted: 'deleted' })],
    ['is not the name of a setting', tree({ settings: { 'a = 1, b': 2 } })],
    ['the type of the index i cannot be', tree(), Index('i', { on: 'id', type: 'minmax, x UInt8' })],
    ['@Index i needs a table of the MergeTree family', Engine('Memory'), Index('i', { on: 'id', type: 'minmax' })],
    ['the constraint c is empty', tree(), Check('c', sql``)],
    ['needs one of orderBy, groupBy, query and index', tree(), Projection('p', {})],
    ['Distributed needs a cluster', Engine('Distributed', { table: 'local' })],
    ['needs a place for its rows', MaterializedView({ query })],
    ['has no use for an @Engine', tree(), View({ query })],
    ['query must be a sql fragment', View({ query: 'SELECT 1' as never })],
    ['its query does not select sign', View({ query: (from) => from(entity('s', COLUMNS)).select('id') })],
    ['selects "x", which is none of its properties', View({ query: (from) => from(entity('s', { x: 'UInt8' })) })],
    ['refresh needs either every or after', MaterializedView({ query, to: 'other', refresh: {} })],
    ['every cannot be', MaterializedView({ query, to: 'other', refresh: { every: '1 HOUR AS SELECT 2' } })],
    ['primaryKey must name a property', Dictionary({ primaryKey: 'missing', source: 'other' })],
  ])('is refused with "%s"', (message, ...decorators) => {
    expect(() => ddlOf(...decorators)).toThrow(DefinitionError);
    expect(() => ddlOf(...decorators)).toThrow(message);
  });

  it('takes no SQL in a codec', () => {
    const Sly = entity('t', { id: ['UInt8', { codec: 'ZSTD), x UInt8 CODEC(LZ4' }] }, tree());
    expect(() => offline.getCreateTableSql(Sly)).toThrow('codec of id cannot be');
  });
});

describe.each(engines)('creating tables on $name', (engine) => {
  const Odd = entity('a table', { id: ['UInt8', { name: 'a b' }] }, tree());
  const db = useDatabase(engine, { database: `${uniqueDatabaseName()}-db` });

  it('is safe to repeat, as is dropping them', async () => {
    expect(await db.hasTable(Odd)).toBe(false);
    await db.createTable(Odd);
    await db.getRepository(Odd).insert({ id: 1 });
    await db.createTable(Odd);
    expect([await db.hasTable(Odd), await db.getRepository(Odd).count()]).toEqual([true, 1]);
    await db.dropTable(Odd);
    await db.dropTable(Odd);
    expect(await db.hasTable(Odd)).toBe(false);
  });

  it('works for every engine, and leaves no difference', async () => {
    const all: EntityDecorator<Row>[] = [
      tree({ orderBy: [], partitionBy: (p: Record<string, never>) => F.toYYYYMM(p.at) }),
      Engine('ReplacingMergeTree', { orderBy: 'id', version: 'version' }),
      Engine('SummingMergeTree', { orderBy: 'id', sum: ['version', 'deleted'] }),
      Engine('AggregatingMergeTree', { orderBy: ['id', 'at'], primaryKey: 'id' }),
      Engine('CollapsingMergeTree', { orderBy: 'id', sign: 'sign' }),
      Engine('VersionedCollapsingMergeTree', { orderBy: 'id', sign: 'sign', version: 'version' }),
      ...['Memory', 'Null', 'Log', 'TinyLog', 'StripeLog', 'Set'].map((name) => Engine<Row>(name)),
      Engine('Join', { keys: 'id' }),
      Engine('Buffer', { table: 't0' }),
      Engine('Merge', { tables: /^t[01]$/ }),
      Engine('File', { args: [sql`CSV`] }),
    ];
    const entities = all.map((decorator, index) => entity(`t${index}`, COLUMNS, decorator)).reverse();
    await withDatabase(engine, { entities }, async (other) => {
      expect(await other.query('SHOW TABLES')).toHaveLength(all.length);
      expect(await other.diffSchema()).toEqual([]);
    });
  });

  it('creates nothing when two entities disagree about one table', async () => {
    await withSchema(engine, {}, async (empty, reopen) => {
      const other = await reopen([Odd, entity('t', COLUMNS, tree()), entity('t', COLUMNS, Engine('Log'))]);
      await expect(other.synchronize()).rejects.toThrow('declare t differently');
      expect(await empty.hasTable(Odd)).toBe(false);
    });
  });

  it('warns of the steps that synchronize leaves', async () => {
    await withSchema(engine, { entities: [entity('t', { id: 'UInt8', old: 'UInt8' }, tree())] }, async (_, reopen) => {
      const warn = jest.fn();
      const logger: Logger = { debug: jest.fn(), info: jest.fn(), warn, error: jest.fn() };
      await reopen([entity('t', { id: 'UInt8', new: 'UInt8' }, tree())], { logger, synchronize: true });
      expect(warn).toHaveBeenCalledWith(
        { steps: ['Drop the column t.old'], reasons: [expect.stringContaining('renamedFrom')] },
        expect.stringContaining('never drops'),
      );
    });
  });
});

describe.each(modernEngines)('what a table declares on $name', (engine) => {
  const Order = entity(
    'orders',
    {
      id: 'UInt8',
      raw: ['String', { ephemeral: true }],
      size: ['UInt64', { defaultFrom: (p) => F.length(p.raw as never) }],
    },
    tree(),
    Check('positive', (p) => p.id.gt(0)),
  );
  const db = useDatabase(engine, { entities: [Order] });

  it('checks rows, and computes columns from ephemeral ones', async () => {
    await db.getRepository(Order).insert({ id: 1, raw: 'four' });
    expect(await db.query('SELECT * FROM orders')).toEqual([{ id: 1, size: 4n }]);
    await expect(db.getRepository(Order).insert({ id: 0 })).rejects.toThrow('positive');
  });

  it('changes its comment in place, whatever its engine', async () => {
    const commented = (comment?: string) => {
      const Commented = class extends entity('notes', COLUMNS, Engine('Log')) {};
      Table('notes', { comment })(Commented);
      return Commented;
    };
    await withSchema(embedded, { entities: [commented('old')] }, async (_, reopen) => {
      for (const comment of ["it's new", undefined]) {
        const other = await reopen([commented(comment)], { synchronize: true });
        expect(await other.diffSchema()).toEqual([]);
      }
    });
  });
});

(server && !server.modern ? describe : describe.skip)('a server older than 21.6', () => {
  it('goes without codecs and indexes, which change no row', async () => {
    const Fast = entity(
      't',
      { id: ['UInt8', { codec: 'ZSTD' }], name: 'LowCardinality(String)' },
      tree(),
      Index('i', { on: 'id', type: 'minmax' }),
    );
    await withDatabase(server!, { entities: [Fast] }, async (db) => expect(await db.diffSchema()).toEqual([]));
  });

  it('refuses a TTL, which does', async () => {
    await withSchema(server!, {}, async (db) => {
      await expect(db.createTable(entity('t', COLUMNS, tree({ ttl: sql`at` })))).rejects.toThrow(
        'has no TTL. Upgrade the server',
      );
    });
  });
});
