import 'reflect-metadata';
import * as mikro from '@mikro-orm/core';
import * as typeorm from 'typeorm';
import { t } from '../../../src';
import {
  MikroOrmSource,
  PostgresOutboxStorage,
  RedisStorage,
  TypeOrmSource,
  type TypeOrmSourceOptions,
  type SyncSource,
} from '../../../src/sync';
import { BOX, follower } from '../support/follower';
import { drain } from '../support/rig';
import { inZone, Scene } from '../support/scene';
import { describeWithStorages } from '../support/servers';
import { openMikroOrm } from '../support/shop';

@typeorm.Entity('owners')
@mikro.Entity({ tableName: 'owners' })
class Owner {
  @typeorm.PrimaryColumn('int') @mikro.PrimaryKey({ type: 'integer' }) id!: number;
  @typeorm.Column('text') @mikro.Property({ type: 'text' }) name!: string;
  @typeorm.OneToMany(() => Box, (box) => box.owner) @mikro.OneToMany(() => Box, 'owner') boxes!: never;
}

@typeorm.Entity('boxes')
@mikro.Entity({ tableName: 'boxes' })
class Box {
  @typeorm.PrimaryColumn('int') @mikro.PrimaryKey({ type: 'integer' }) id!: number;
  @typeorm.Column('int') @mikro.Property({ type: 'integer' }) weight!: number;
  @typeorm.Column('text') @mikro.Property({ type: 'text' }) photo!: string;
  @typeorm.Column('text', { select: false }) @mikro.Property({ type: 'text', lazy: true }) scan!: string;
  @typeorm.Column('jsonb') @mikro.Property({ type: 'json' }) label!: { id: bigint };
  @typeorm.Column('timestamp') @mikro.Property({ type: 'Date', columnType: 'timestamp' }) sent!: Date;
  @typeorm.Column('timestamptz') @mikro.Property({ type: 'Date', columnType: 'timestamptz' }) seen!: Date;
  @typeorm.Column('numeric', { array: true })
  @mikro.Property({ type: 'array', columnType: 'numeric[]' })
  fees!: string[];

  @typeorm.ManyToOne(() => Owner)
  @typeorm.JoinColumn({ name: 'owner_id' })
  @mikro.ManyToOne(() => Owner, { nullable: true })
  owner?: Owner;
}

@typeorm.Entity('ticks')
@mikro.Entity({ tableName: 'ticks' })
class Tick {
  @typeorm.PrimaryColumn('timestamp') @mikro.PrimaryKey({ type: 'Date', columnType: 'timestamp' }) id!: Date;
  @typeorm.Column('int') @mikro.Property({ type: 'integer' }) weight!: number;
}

interface Orm {
  source: SyncSource;
  update(entity: typeof Owner | typeof Tick, where: object, values: object): Promise<unknown>;
}

describeWithStorages('an ORM source on PostgreSQL', () => {
  const scene = new Scene();
  const micros = t.DateTime64(6, 'UTC');
  const entities = [Owner, Box, Tick];
  const urlOf = (username: string): string => Object.assign(new URL(scene.servers.postgresUrl), { username }).href;

  async function openTypeOrm(options?: TypeOrmSourceOptions, user = 'postgres'): Promise<Orm> {
    const orm = await new typeorm.DataSource({ type: 'postgres', url: urlOf(user), entities }).initialize();
    scene.own(orm, () => orm.destroy());
    return { source: new TypeOrmSource(orm, options), update: (...args) => orm.manager.update<object>(...args) };
  }
  async function openMikro(options?: TypeOrmSourceOptions, user = 'postgres'): Promise<Orm> {
    const orm = scene.own(await openMikroOrm(urlOf(user), { entities }), (opened) => opened.close());
    return {
      source: new MikroOrmSource(orm, options),
      update: (...args) => orm.em.fork().nativeUpdate<object>(...args),
    };
  }

  beforeAll(() => scene.sql('CREATE ROLE clerk LOGIN'));
  beforeEach(() =>
    scene.sql(`CREATE TABLE owners (id int PRIMARY KEY, name text); CREATE TABLE ticks (id timestamp PRIMARY KEY, weight int);
      CREATE TABLE boxes (id int PRIMARY KEY, weight int, photo text, scan text, label jsonb, sent timestamp, seen timestamptz,
        fees numeric[], owner_id int REFERENCES owners);
      INSERT INTO owners VALUES (1, 'Ann'), (2, 'Bo');
      INSERT INTO boxes VALUES (1, 10, '', '', '{"id": 1234567890123456789}', '2024-03-31 02:30:00.123456',
        '2024-01-01 00:00:00.000001Z', '{90071992547409.9301,1.5}', 1)`),
  );

  describe.each([
    { name: 'TypeORM', open: openTypeOrm },
    { name: 'MikroORM', open: openMikro },
  ])('through $name', ({ open }) => {
    it('keeps digits, microseconds and UTC, in columns that are copied and in those that go through map', async () => {
      const columns = { id: t.Int32, label: t.JSON(), sent: micros, seen: micros, fees: t.Array(t.Decimal(38, 4)) };
      const mapped = follower(
        { id: t.Int32, code: t.UInt64, at: micros },
        { from: Box, table: 'mapped', map: ({ label, sent }) => ({ code: label.id, at: sent }) },
      );
      const sync = await scene.sync([follower(columns, { from: Box }), mapped], await open({ timestamps: 'utc' }));
      await inZone('Europe/Berlin', () => sync.backfill());
      expect(await scene.copied('label.id::UInt64, sent, seen, fees')).toEqual([
        '1234567890123456789 2024-03-31 02:30:00.123456 2024-01-01 00:00:00.000001 [90071992547409.9301,1.5]',
      ]);
      expect(await scene.copied('code, at', 'mapped')).toEqual(['1234567890123456789 2024-03-31 02:30:00.123456']);
    });

    it.each(['the outbox', 'Redis'])(
      "follows timestamp keys in the hour that the worker's zone skips, through %s",
      (name) =>
        inZone('Europe/Berlin', async () => {
          const { source, update } = await open({ timestamps: 'utc' });
          const storage =
            name === 'Redis' ? new RedisStorage(scene.servers.redis) : new PostgresOutboxStorage(scene.servers.pool);
          await scene.sql(
            `INSERT INTO ticks VALUES ('2024-03-31 01:30', 1), ('2024-03-31 02:30', 2), ('2024-03-31 03:30', 3)`,
          );
          const entity = follower({ ...BOX, id: t.DateTime.in('UTC') }, { from: Tick, batchSize: 2 });
          const sync = await scene.capturing([entity], { source, storage });
          await sync.backfill();
          await update(Tick, { weight: 3 }, { weight: 30 });
          await drain(sync);
          expect(await scene.copied()).toEqual(await scene.sql('SELECT * FROM ticks ORDER BY id'));
          expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 3 }]);
        }),
    );

    it('reads no column that nothing uses, and no row through row-level security', async () => {
      await scene.sql('GRANT SELECT (id, weight, label, owner_id) ON boxes TO clerk');
      const entity = follower(
        { ...BOX, code: t.UInt64 },
        { from: Box, columns: ['label'], map: { code: (box) => box.label.id } },
      );
      const sync = await scene.sync([entity], await open({}, 'clerk'));
      await sync.backfill();
      await scene.sql('ALTER TABLE boxes ENABLE ROW LEVEL SECURITY; UPDATE boxes SET weight = 11');
      await expect(sync.runOnce()).rejects.toThrow(/Row-level security applies/);
      expect(await scene.copied('weight, code')).toEqual(['10 1234567890123456789']);
    });

    it('refuses a standby', async () => {
      const standby = scene.own(await scene.servers.postgres.startStandby(), (server) => server.stop());
      const { postgresUrl } = scene.servers;
      scene.servers.postgresUrl = Object.assign(new URL(postgresUrl), { port: standby.port }).href;
      const { source } = await open().finally(() => (scene.servers.postgresUrl = postgresUrl));
      const sync = await scene.sync([follower(BOX, { from: Box })], {
        source,
        storage: new RedisStorage(scene.servers.redis),
      });
      await sync.register(Box, [1]);
      await expect(sync.runOnce()).rejects.toThrow(/is a standby/);
    });

    it.each(['the outbox', 'Redis'])(
      'renews a row when the row that it depends on changes, through %s',
      async (name) => {
        const { source, update } = await open();
        const storage =
          name === 'Redis' ? new RedisStorage(scene.servers.redis) : new PostgresOutboxStorage(scene.servers.pool);
        const entity = follower(
          { id: t.Int32, ownerId: t.Int32, name: t.String, shout: t.String },
          {
            from: Box,
            dependsOn: [() => Owner],
            map: { name: 'owner.name', shout: (box) => box.owner.name.toUpperCase() },
          },
        );
        const sync = await scene.capturing([entity], { source, storage });
        await sync.backfill();
        await update(Owner, { id: 1 }, { name: 'Anna' });
        await drain(sync);
        expect(await scene.copied('ownerId, name, shout')).toEqual(['1 Anna ANNA']);
      },
    );

    it('follows a one-to-many dependency through the outbox, and refuses it with Redis', async () => {
      const { source } = await open();
      const entity = () =>
        follower(
          { id: t.Int32, weights: t.Array(t.Int32) },
          { from: Owner, dependsOn: [() => Box], map: { weights: 'boxes.weight' } },
        );
      const sync = await scene.sync([entity()], { source });
      await sync.backfill();
      await scene.sql('UPDATE boxes SET owner_id = 2');
      await drain(sync);
      expect(await scene.copied('id, weights')).toEqual(['1 []', '2 [10]']);
      const onRedis = scene.capturing([entity()], { source, storage: new RedisStorage(scene.servers.redis) });
      await expect(onRedis).rejects.toThrow(/Use PostgresOutboxStorage for this dependsOn/);
    });
  });

  it('reads a timestamp in the zone of the process when a TypeOrmSource is told to', async () => {
    await scene.sql(`UPDATE boxes SET sent = '2024-01-01 12:00:00.000001'`);
    const sync = await scene.sync(
      [follower({ id: t.Int32, sent: micros }, { from: Box })],
      await openTypeOrm({ timestamps: 'local' }),
    );
    await inZone('Europe/Berlin', () => sync.backfill());
    expect(await scene.copied('sent')).toEqual(['2024-01-01 11:00:00.000001']);
  });

  describe("beside MikroORM's schema update", () => {
    const open = async () => {
      await scene.sql('DROP TABLE boxes, owners, ticks');
      const properties = { id: { type: 'integer', primary: true }, weight: { type: 'integer' } } as const;
      const schema = new mikro.EntitySchema<{ id: number; weight: number }>({
        name: 'Box',
        tableName: 'boxes',
        properties,
      });
      const orm = scene.own(await openMikroOrm(scene.servers.postgresUrl, { entities: [schema] }), (opened) =>
        opened.close(),
      );
      await orm.schema.updateSchema();
      return { orm, entity: follower(BOX, { from: schema }) };
    };

    it('keeps a new outbox, even when the update runs in a process without a sync', async () => {
      const { orm } = await open();
      const sync = await scene.capturing();
      await orm.schema.updateSchema();
      await scene.sql('INSERT INTO boxes VALUES (1, 10)');
      expect(await sync.status()).toMatchObject([{ pending: 1, problems: [] }]);
    });

    it("keeps an outbox among the application's tables, for an entity without a class", async () => {
      const { orm, entity } = await open();
      const storage = new PostgresOutboxStorage(scene.servers.pool, { schema: 'public' });
      const sync = await scene.capturing([entity], { source: new MikroOrmSource(orm), storage });
      await orm.schema.updateSchema();
      await scene.sql('INSERT INTO boxes VALUES (1, 10)');
      await drain(sync);
      expect([await scene.copied(), scene.errors]).toEqual([['1 10'], []]);
    });
  });
});
