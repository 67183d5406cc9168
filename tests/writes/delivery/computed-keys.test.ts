import { Column, Engine, InsertError, sql, t, Table, type DataSource } from '../../../src';
import { Event, events } from '../../support/events';
import { INSERT } from '../../support/fault-proxy';
import { describeWithServer } from '../../support/servers';
import { failureOf, useProxiedServer } from '../../support/transports';

const ENGINE = (partition: string): string =>
  `ENGINE = MergeTree PARTITION BY ${partition} ORDER BY tuple() SETTINGS non_replicated_deduplication_window = 100`;
const table = (name: string, more: string, partition: string): string =>
  `TABLE ${name} (id UInt32, name String${more && `, ${more}`}) ${ENGINE(partition)}`;
const SOURCE = table('events', 'salt UInt32 DEFAULT rand()', 'tuple()');
const TARGET = table('copy', 'bucket UInt32 DEFAULT rand()', 'bucket % 8');
const view = (select: string): string[] => [SOURCE, TARGET, `MATERIALIZED VIEW v TO copy AS ${select}`];
const sharded = (more: string, key: string): string[] => [
  table('copy', more, 'tuple()'),
  `TABLE events AS copy ENGINE = Distributed('local', currentDatabase(), copy, ${key})`,
];

@Table('events')
@Engine('MergeTree', { orderBy: ['id'] })
class Salted extends Event {
  @Column(t.UInt32) salt!: number;
}

describeWithServer('a retry after a lost answer', () => {
  const { server, proxy, withDb } = useProxiedServer();
  const withTables = (statements: string[], work: (db: DataSource) => Promise<void>): Promise<void> =>
    withDb({}, async (db) => {
      for (const statement of statements) await db.command(`CREATE ${statement}`);
      proxy().breakNext(INSERT, 'drop-after');
      await work(db);
    });
  const stored = (db: DataSource, statements: string[]): Promise<string> =>
    server().query(`SELECT count() FROM ${db.database}.${statements.length > 1 ? 'copy' : 'events'}`);

  it.each<[string, string[], string]>([
    ['a default', [table('events', 'at DateTime DEFAULT now()', 'toDate(at)')], 'at'],
    [
      'a chain of defaults',
      [table('events', 'b UInt8 MATERIALIZED a % 8, a UInt64 DEFAULT sipHash64(generateUUIDv4())', 'b')],
      'b',
    ],
    ["the default of a view's target", view('SELECT id, name FROM events'), 'bucket'],
    ["a view's own function", view('SELECT id, name, rand() AS bucket FROM events'), 'bucket'],
    ["a default of a view's source", view('SELECT id, name, salt + 1 AS bucket FROM events'), 'bucket'],
    ["a view's WITH clause", view('WITH rand() AS r SELECT id, name, r AS bucket FROM events'), 'bucket'],
    ["a view's subquery", view('SELECT * FROM (SELECT id, name, salt AS bucket FROM events)'), 'bucket'],
    ['a default in the sharding key', sharded('uid UUID DEFAULT generateUUIDv4()', 'sipHash64(uid)'), 'uid'],
  ])('is not made when the partition or shard comes from %s', (_, statements, column) =>
    withTables(statements, async (db) => {
      const error = await failureOf(db.getRepository(Event).insert(events(6)));
      expect(error).toBeInstanceOf(InsertError);
      expect(error.message).toContain(`the server computes ${column} anew`);
      expect(await stored(db, statements)).toBe('6');
    }),
  );

  it.each<[string, string[]]>([
    ['a default that depends on the row', [table('events', 'b UInt8 DEFAULT id % 4, at DateTime DEFAULT now()', 'b')]],
    [
      'a view that is volatile elsewhere',
      view('SELECT id, toString(now()) AS name, id AS bucket FROM events WHERE now() > 0'),
    ],
    ['a sharding key that is sent', sharded('uid UUID DEFAULT generateUUIDv4()', 'id')],
  ])('is made with %s', (_, statements) =>
    withTables(statements, async (db) => {
      await db.getRepository(Event).insert(events(6));
      expect([proxy().inserts.length, await stored(db, statements)]).toEqual([2, '6']);
    }),
  );

  it('is made when the rows bring the value themselves', () =>
    withTables([table('events', 'salt UInt32 DEFAULT rand()', 'salt % 8')], async (db) => {
      await db.getRepository(Salted).insert(events(6).map((row) => ({ ...row, salt: row.id })));
      expect([proxy().inserts.length, await stored(db, [''])]).toEqual([2, '6']);
    }));

  it('sees a view that another process has added since the last one', () =>
    withTables([SOURCE], async (db) => {
      await db.getRepository(Event).insert(events(1));
      await server().query(
        `CREATE MATERIALIZED VIEW ${db.database}.v ENGINE = Memory AS SELECT id FROM ${db.database}.events`,
      );
      proxy().breakNext(INSERT, 'drop-after');
      await expect(db.getRepository(Event).insert(events(1))).rejects.toThrow(/would get them twice/);
    }));

  describe('and an insert through a Distributed or Buffer table', () => {
    const fronts = {
      Distributed: "Distributed('local', currentDatabase(), behind, id)",
      Buffer: 'Buffer(currentDatabase(), behind, 1, 10, 100, 10000, 1000000, 10000000, 100000000)',
    };
    const tables = (columns: string, engine: string): string[] => [
      `TABLE behind (${columns}) ENGINE = MergeTree ORDER BY tuple()`,
      `TABLE events (id UInt32, name String) ENGINE = ${engine}`,
    ];

    it.each(
      Object.entries(fronts).flatMap(([name, engine]) => [
        [name, 'id UInt8, name String', engine, /id is UInt8 in \w+\.behind/],
        [name, 'id UInt32', engine, /behind has no column name/],
      ]) as [string, string, string, RegExp][],
    )('%s is refused when the table behind has %s', (_, columns, engine, message) =>
      withTables(tables(columns, engine), async (db) => {
        const repository = db.getRepository(Event);
        await expect(repository.insert(events(1, 300))).rejects.toThrow(message);
        await expect(
          repository.insertFrom(
            db.from(sql`SELECT toUInt32(300) AS id, 'a' AS name`.rows({ id: t.UInt32, name: t.String })),
          ),
        ).rejects.toThrow(message);
        expect(proxy().inserts).toEqual([]);
      }),
    );

    it('is checked through a Buffer in front of a Distributed table', () =>
      withTables(
        [
          tables('id UInt8, name String', '')[0],
          `TABLE middle (id UInt32, name String) ENGINE = ${fronts.Distributed}`,
          tables('', fronts.Buffer.replace('behind', 'middle'))[1],
        ],
        (db) => expect(db.getRepository(Event).insert(events(1))).rejects.toThrow(/id is UInt8/),
      ));

    it.each(Object.values(fronts))('goes into a wider table behind %s', (engine) =>
      withTables(tables('id UInt64, name String, more UInt8', engine), async (db) => {
        proxy().reset();
        await db.getRepository(Event).insert(events(1, 300));
        await db.command('DROP TABLE events SYNC');
        expect(await db.query('SELECT id FROM behind')).toEqual([{ id: 300n }]);
      }),
    );
  });
});
