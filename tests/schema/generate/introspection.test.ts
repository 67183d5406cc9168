import { DefinitionError, Engine, MoreThan, ReadonlyError, sql, SystemPart, ValidationError } from '../../../src';
import { useDatabase, withDatabase } from '../../support/database';
import { engines } from '../../support/engines';
import { entity, withSchema } from '../support/schemas';

const columns = { id: 'UInt32', day: 'Date' };
const Visit = entity(
  'a visit',
  columns,
  Engine('MergeTree', { orderBy: 'id', partitionBy: sql`(toYYYYMM(day), id > 9)` }),
);
const Other = entity('other', columns, Engine('MergeTree', { orderBy: 'id' }));
const ROWS = [
  { id: 1, day: '2024-01-05' },
  { id: 2, day: '2024-01-06' },
  { id: 3, day: '2024-02-05' },
];

describe.each(engines)('parts on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Visit, Other] });
  const visits = db.getRepository(Visit);

  beforeAll(async () => {
    await visits.insert(ROWS);
    await db.getRepository(Other).insert(ROWS);
  });

  it('are those of this database, by entity, state and condition', async () => {
    await withDatabase(engine, { entities: [Other] }, async (another) => {
      await another.getRepository(Other).insert(ROWS);
      const parts = await db.getParts();
      expect(parts.map(({ table, rows, active }) => [table, rows, active])).toEqual([
        ['a visit', 2, true],
        ['a visit', 1, true],
        ['other', 3, true],
      ]);
      expect(parts[0]).toBeInstanceOf(SystemPart);
    });
    expect(await db.getParts({ entity: Visit, active: true, where: { rows: MoreThan(1) } })).toHaveLength(1);
    expect(await db.getParts({ active: false })).toEqual([]);
    expect(await db.getParts({ where: [{ database: 'system' }, { rows: 0 }] })).toEqual([]);
  });

  it('detach, attach, freeze and drop their partition', async () => {
    const [january] = await db.getParts({ entity: Visit });
    await january.detach();
    expect(await visits.count()).toBe(1);
    await january.attach({ settings: { max_threads: 1 } });
    expect(await visits.count()).toBe(3);
    await january.freeze();
    await january.drop();
    expect(await visits.find()).toEqual([ROWS[2]]);
    const [unpartitioned] = await db.getParts({ entity: Other });
    await unpartitioned.drop();
    expect(await db.getRepository(Other).count()).toBe(0);
  });

  it('are read-only, and change nothing through a readonly DataSource', async () => {
    await expect(db.getRepository(SystemPart).insert({ name: 'x' })).rejects.toThrow(ReadonlyError);
    await expect(db.dropTable(SystemPart)).rejects.toThrow(ReadonlyError);
    await withSchema(engine, {}, async (_, reopen) => {
      const [part] = await (await reopen([], { database: db.database, readonly: true })).getParts();
      await expect(part.drop()).rejects.toThrow(ReadonlyError);
    });
    await expect(new SystemPart().drop()).rejects.toThrow('get the part from DataSource.getParts()');
  });
});

describe.each(engines)('a repository for a table with no class on $name', (engine) => {
  const db = useDatabase(engine, { namingStrategy: 'snake_case' });

  it('reads and writes by the names of the columns', async () => {
    await db.command(
      'CREATE TABLE `a.b` (userID UInt8, `a b` String DEFAULT toString(userID), twice UInt16 MATERIALIZED userID * 2) ' +
        'ENGINE = ReplacingMergeTree ORDER BY userID',
    );
    const rows = await db.getRepositoryForTable('a.b');
    await rows.insert({ userID: 4 });
    await rows.insert({ userID: 4 });
    expect(await rows.find({ final: true })).toEqual([{ userID: 4, 'a b': '4', twice: 8 }]);
    await expect(rows.insert({ userID: 300 })).rejects.toThrow(ValidationError);
  });

  it('reads system tables, and does not write them', async () => {
    const tables = await db.getRepositoryForTable<{ database: string; name: string; engine: string }>('system.tables');
    expect(await tables.findOneBy({ database: db.database })).toMatchObject({
      name: 'a.b',
      engine: 'ReplacingMergeTree',
    });
    await expect(tables.insert({ name: 'x' })).rejects.toThrow(ReadonlyError);
    const one = await db.getRepositoryForTable('one', { database: 'system' });
    expect(await one.find()).toEqual([{ dummy: 0 }]);
  });

  it('names a table that is missing', async () => {
    await expect(db.getRepositoryForTable("no'such")).rejects.toThrow(DefinitionError);
    await expect(db.generateEntities({ tables: ['nothing'] })).rejects.toThrow('has no table "nothing"');
  });

  it('is not generated for our own tables, or for what no entity can declare', async () => {
    await withDatabase(engine, { migrationsTableName: 'history' }, async (other) => {
      for (const name of ['history', 'history_lock', 'colonnade_old_a', 'a'])
        await other.command(`CREATE TABLE ${name} (x UInt8) ENGINE = Log`);
      if (engine.modern) await other.command('CREATE TABLE counting AS numbers(3)');
      const { files, skipped } = await other.generateEntities();
      expect(files.map(({ path }) => path)).toEqual(['a.ts', 'index.ts']);
      expect(skipped.map(({ table }) => table)).toEqual(engine.modern ? ['counting'] : []);
    });
  });
});
