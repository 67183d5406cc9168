import { Column, Engine, sql, t, Table, ValidationError } from '../../src';
import { useDatabase } from '../support/database';
import { engines } from '../support/engines';
import { collect } from '../support/entities';

@Table('events')
@Engine('Memory')
class Event {
  @Column(t.UInt64, { name: 'event_id' }) id!: bigint;
  @Column(t.String, { default: 'view' }) kind!: string;
  @Column(t.Date) day!: string;
}

describe.each(engines)('raw SQL on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Event] });
  beforeAll(() => db.command("INSERT INTO $table SELECT 1, 'click', toDate('2024-02-01')", { entity: Event }));

  it('converts values by their types, and 64-bit integers as asked', async () => {
    const select = 'SELECT event_id AS id, [event_id] AS ids, day FROM $db.events';
    expect(await db.query(select)).toEqual([{ id: 1n, ids: [1n], day: '2024-02-01' }]);
    expect(await db.query(select, { int64: 'number' })).toMatchObject([{ id: 1, ids: [1] }]);
    expect(await db.query(select, { int64: 'string' })).toMatchObject([{ id: '1', ids: ['1'] }]);
    await expect(db.query('SELECT 9007199254740993 AS id', { int64: 'number' })).rejects.toThrow(/beyond 2\^53/);
  });

  it('gives entities, where other columns take their defaults and other types are converted', async () => {
    const rows = await db.query("SELECT '7' AS event_id FROM $db.$table;", { entity: Event });
    expect(rows).toStrictEqual([db.getRepository(Event).create({ id: 7n, kind: 'view', day: '1970-01-01' })]);
    await expect(db.query('SELECT 1 AS stray', { entity: Event })).rejects.toThrow(/Event\.stray/);
  });

  it('leaves $db and $table alone in literals and comments', async () => {
    expect(await db.query("SELECT '$db.$table' AS `$db` /* $table */ -- {id:UInt8}")).toEqual([{ $db: '$db.$table' }]);
  });

  it('takes named parameters, each through its type', async () => {
    const select = 'SELECT kind FROM {table:Identifier} WHERE day = {day:Date} AND event_id = {id:UInt8}';
    expect(await db.query(select, { params: { table: 'events', day: new Date('2024-02-01'), id: 1 } })).toEqual([
      { kind: 'click' },
    ]);
    await expect(db.query(select, { params: { table: 'events', day: '2024-02-01', id: 257 } })).rejects.toThrow(
      /257 is out of range/,
    );
    await expect(db.query(select, { params: { table: 'events' } })).rejects.toThrow(/day/);
  });

  it('takes fragments with values, names, lists and entities', async () => {
    const kinds = sql.join(['click', "it's"]);
    const select = sql`SELECT ${sql.identifier('kind')}, 1 -${-1} AS two FROM ${Event} WHERE kind IN (${kinds})`;
    expect(await db.query(select)).toEqual([{ kind: 'click', two: 2 }]);
  });

  it('streams rows, and gives none for an empty result', async () => {
    expect(await collect(db.stream('SELECT toUInt8(number) AS n FROM system.numbers LIMIT 2'))).toEqual([
      { n: 0 },
      { n: 1 },
    ]);
    expect(await collect(db.stream('SELECT * FROM $table WHERE 0', { entity: Event }))).toEqual([]);
  });

  it('takes format as a name', async () => {
    expect(await db.query('SELECT format FROM (SELECT 1 AS format) ORDER BY format DESC')).toEqual([{ format: 1 }]);
  });

  it.each<[string, () => Promise<unknown>]>([
    ['a FORMAT clause', () => db.query('SELECT 1 format JSONEachRow;')],
    ['positional parameters', () => db.query('SELECT ?', [1] as never)],
    ['an unknown option', () => db.query('SELECT 1', { param: {} } as never)],
    ['no SQL', () => db.command(' -- nothing')],
    ['$table without an entity', () => db.query('SELECT * FROM $table')],
  ])('refuses %s', async (_, run) => {
    await expect(run()).rejects.toThrow(ValidationError);
  });
});
