import { Column, Engine, sql, t, Table } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';

class Article {
  @Column(t.UInt32) id!: number;
  @Column(t.SimpleAggregateFunction('anyLast', t.String)) title!: string;
  @Column(t.AggregateFunction('sum', t.UInt32)) reads!: unknown;
}

@Table('replaced')
@Engine('ReplacingMergeTree', { orderBy: ['id'] })
class Replaced extends Article {}

@Table('merged')
@Engine('AggregatingMergeTree', { orderBy: ['id'] })
class Merged extends Article {}

const db = useDatabase(embedded, { entities: [Replaced, Merged] });

async function retitle(entity: typeof Article) {
  await db.command(sql`INSERT INTO ${entity} SELECT 1, 'draft', sumState(toUInt32(7))`);
  const article = await db.getRepository(entity).findOneOrFail();
  article.title = 'final';
  await db.getRepository(entity).save(article);
}

const stored = (entity: typeof Article) =>
  db.query(sql`SELECT title, finalizeAggregation(reads) AS n FROM ${entity} FINAL`);

it('refuses to save a loaded entity whose aggregate state that would empty', async () => {
  await expect(retitle(Replaced)).rejects.toThrow(/Replaced\.reads.*aggregate states/);
  expect(await stored(Replaced)).toEqual([{ title: 'draft', n: 7n }]);
});

it('saves it where the engine merges the empty state with the stored one', async () => {
  await retitle(Merged);
  expect(await stored(Merged)).toEqual([{ title: 'final', n: 7n }]);
});
