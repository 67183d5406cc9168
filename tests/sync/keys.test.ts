import 'reflect-metadata';
import * as mikro from '@mikro-orm/core';
import type { MikroORM } from '@mikro-orm/postgresql';
import * as typeorm from 'typeorm';
import { Column, Engine, t, Table } from '../../src';
import { MikroOrmSource, SyncFrom, TypeOrmSource, type SyncSource } from '../../src/sync';
import { drain, Rig } from './support/rig';
import { describeWithStorages } from './support/servers';
import { Account, openMikroOrm, Reading } from './support/shop';

const parse = (text: string): unknown => JSON.parse(text);

class JsonText extends mikro.Type<unknown, string> {
  override convertToJSValue = parse;
  override convertToDatabaseValue = (value: unknown): string => JSON.stringify(value);
}

@typeorm.Entity('devices')
@mikro.Entity({ tableName: 'devices' })
class Device {
  @typeorm.PrimaryColumn('uuid') @mikro.PrimaryKey({ type: 'uuid' }) id!: string;

  @typeorm.Column('text', { transformer: { from: parse, to: JSON.stringify } })
  @mikro.Property({ type: JsonText })
  ports!: number[];
}

@Table('devices')
@Engine('ReplacingMergeTree', { orderBy: ['id'], version: 'version', isDeleted: 'isDeleted' })
@SyncFrom(() => Device)
class DeviceRow {
  @Column(t.UUID) id!: string;
  @Column(t.Array(t.UInt16)) ports!: number[];
  @Column(t.UInt64) version!: bigint;
  @Column(t.Bool) isDeleted!: boolean;
}

describeWithStorages('a sync', () => {
  let typeOrm: typeorm.DataSource;
  let mikroOrm: MikroORM;
  afterAll(() => Promise.all([typeOrm.destroy(), mikroOrm.close()]));
  const rig = new Rig();
  beforeAll(async () => {
    const url = rig.servers.postgresUrl;
    typeOrm = await new typeorm.DataSource({
      type: 'postgres',
      url,
      entities: [Device],
      synchronize: true,
    }).initialize();
    mikroOrm = await openMikroOrm(url, { entities: [Device] });
  });
  afterEach(() => jest.restoreAllMocks());
  afterEach(() => rig.sql('TRUNCATE devices'));

  describe.each([
    { name: 'TypeORM', create: (): SyncSource => new TypeOrmSource(typeOrm) },
    { name: 'MikroORM', create: (): SyncSource => new MikroOrmSource(mikroOrm) },
  ])('from $name', ({ create }) => {
    const devices = (count: number) =>
      rig.sql(`INSERT INTO devices SELECT md5(n::text)::uuid, '[' || n || ']' FROM generate_series(1, ${count}) n`);

    it('sets aside a row that the ORM cannot read, and keeps its copy', async () => {
      // MikroORM prints its hydrator with each such error.
      jest.spyOn(console, 'error').mockImplementation();
      await devices(9);
      await rig.sql(`UPDATE devices SET ports = 'broken' WHERE ports = '[1]'`);
      const sync = await rig.following([DeviceRow], { source: create(), batchSize: 4 });
      expect(await sync.backfill()).toEqual({ rows: 9, written: 8, deadLetters: 1 });

      await rig.sql(
        `UPDATE devices SET ports = CASE ports WHEN '[2]' THEN '{' ELSE '[]' END WHERE ports IN ('[2]', '[3]')`,
      );
      expect(await sync.runOnce()).toEqual({ synced: 1, pending: 0 });
      const letter = { reason: expect.stringMatching(/ORM cannot read the row: .*JSON/) };
      expect(await sync.getDeadLetters()).toMatchObject([letter, letter]);
      expect(await sync.verify(Device, { repair: true })).toMatchObject([
        { rows: 9, unconvertible: 2, extra: 0, repaired: 0 },
      ]);
      expect(await rig.db.getRepository(DeviceRow).count({ final: true })).toBe(8);
    });

    it('makes no dead letter of a failure of the database', async () => {
      const sync = await rig.following([DeviceRow], { source: create() });
      await devices(2);
      await rig.sql('ALTER TABLE devices RENAME TO away');
      const round = sync.runOnce().finally(() => rig.sql('ALTER TABLE away RENAME TO devices'));
      await expect(round).rejects.toThrow('"devices" does not exist');
      expect(await sync.runOnce()).toEqual({ synced: 2, pending: 0 });
    });
  });

  it('is not blocked by a key that the database refuses', async () => {
    const sync = await rig.capturing();
    await sync.register(Account, [3_000_000_000]);
    await rig.seed(2);
    expect(await sync.runOnce()).toEqual({ synced: 2, pending: 0 });
    expect(await sync.getDeadLetters()).toMatchObject([{ key: '["3000000000"]' }]);
  });

  it('pages through UUIDs, which the two databases sort differently', async () => {
    await rig.sql(`INSERT INTO devices SELECT md5(n::text)::uuid, '[]' FROM generate_series(1, 3000) n`);
    const sync = await rig.following([DeviceRow], {
      source: new TypeOrmSource(typeOrm),
      storage: rig.storage('Redis'),
      batchSize: 1200,
    });
    await sync.backfill();
    const gone = await rig.sql(`DELETE FROM devices WHERE id::text LIKE '_a%' RETURNING id`);
    expect(await sync.verify()).toMatchObject([{ missing: 0, different: 0, extra: gone.length }]);
  });

  it('takes more composite keys than the text of a query can hold', async () => {
    @Table('readings')
    @Engine('MergeTree', { orderBy: ['sensor', 'time'] })
    @SyncFrom(() => Reading)
    class ReadingRow {
      @Column(t.String) sensor!: string;
      @Column(t.DateTime64(3)) time!: Date;
    }
    const sync = await rig.following([ReadingRow]);
    await rig.sql(`INSERT INTO readings (time, sensor, value)
                   SELECT '2024-05-01'::timestamptz + n * interval '1 second', md5(n::text), n FROM generate_series(1, 5000) n`);
    await drain(sync);
    expect(await sync.backfill()).toEqual({ rows: 5000, written: 0, deadLetters: 0 });
  });
});
