import 'reflect-metadata';
import { setTimeout as sleep } from 'node:timers/promises';
import * as typeorm from 'typeorm';
import { t } from '../../../src';
import { RedisStorage, TypeOrmSource } from '../../../src/sync';
import { BOX, follower, type AnyRow } from '../support/follower';
import { drain } from '../support/rig';
import { Scene } from '../support/scene';
import { describeWithStorages } from '../support/servers';

describeWithStorages('a TypeOrmSource on SQLite', () => {
  const scene = new Scene();

  async function open(generated: 'uuid' | 'increment' = 'increment') {
    const Box = new typeorm.EntitySchema<AnyRow>({
      name: 'Box',
      columns: {
        id: { type: generated === 'uuid' ? 'varchar' : 'integer', primary: true, generated },
        code: { type: 'text', unique: true, nullable: true },
        weight: { type: 'int' },
      },
    });
    const orm = await new typeorm.DataSource({ type: 'sqljs', entities: [Box], synchronize: true }).initialize();
    scene.own(orm, () => orm.destroy());
    const source = new TypeOrmSource(orm);
    const entity = follower({ ...BOX, id: generated === 'uuid' ? t.UUID : t.Int32 }, { from: Box });
    const sync = await scene.capturing([entity], { source, storage: new RedisStorage(scene.servers.redis) });
    const weights = () => drain(sync).then(() => scene.copied('weight'));
    return { orm, Box, source, sync, weights, boxes: orm.getRepository(Box) };
  }

  it.each(['uuid', 'increment'] as const)(
    'records the rows that an upsert really hit, with %s keys',
    async (generated) => {
      const { boxes, weights } = await open(generated);
      await boxes.insert(['a', 'b', 'c'].map((code) => ({ code, weight: 1 })));
      await weights();
      await boxes.upsert({ code: 'a', weight: 2 }, ['code']);
      await boxes.upsert(
        [
          { code: 'd', weight: 4 },
          { code: 'b', weight: 3 },
        ],
        ['code'],
      );
      await boxes
        .createQueryBuilder()
        .insert()
        .values([
          { code: 'e', weight: 5 },
          { code: 'c', weight: 9 },
        ])
        .orIgnore()
        .execute();
      expect([await weights(), scene.errors]).toEqual([['1', '2', '3', '4', '5'], []]);
    },
  );

  it('records ids that were given out of order, and notes a gap when it cannot tell them', async () => {
    const { boxes, sync, weights } = await open();
    await boxes.insert([
      { id: 50, weight: 1 },
      { id: 7, weight: 2 },
    ]);
    expect([await weights(), scene.errors]).toEqual([['1', '2'], []]);

    await boxes.insert([{ weight: 3 }, { id: 90, weight: 4 }]);
    await drain(sync);
    expect(await sync.status()).toMatchObject([{ problems: [expect.stringMatching(/no keys that can be trusted/)] }]);
    await sync.verify(undefined, { repair: true });
    expect([await weights(), await sync.status()]).toMatchObject([['1', '2', '3', '4'], [{ problems: [] }]]);
  });

  it('copies nothing of a transaction that is then rolled back', async () => {
    const { orm, Box, boxes, weights } = await open();
    await boxes.insert({ id: 1, weight: 1 });
    let copied: Promise<string[]> | undefined;
    const rolledBack = orm.transaction(async (manager) => {
      await manager.update(Box, 1, { weight: 999 });
      await Promise.race([(copied = weights()), sleep(500)]);
      throw new Error('roll back');
    });
    await expect(rolledBack).rejects.toThrow('roll back');
    expect(await copied).toEqual(['1']);
  });

  it("leaves the application's one query runner as it is from read to read", async () => {
    const { orm, Box, source } = await open();
    const table = source.getTable(Box)!;
    await table.read([[1]]);
    const { query } = orm.createQueryRunner();
    await source.getTable(Box)!.read([[1]]);
    expect(orm.createQueryRunner().query).toBe(query);
  });
});
