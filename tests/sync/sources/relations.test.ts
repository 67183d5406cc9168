import 'reflect-metadata';
import * as mikro from '@mikro-orm/core';
import { MikroORM, type EntityManager } from '@mikro-orm/postgresql';
import * as typeorm from 'typeorm';
import { MikroOrmSource } from '../../../src/sync/sources/mikro-orm/source';
import type { SyncSource } from '../../../src/sync/sources/source';
import { TypeOrmSource } from '../../../src/sync/sources/typeorm/source';
import { describeWithStorages, useServers } from '../support/servers';

@typeorm.Entity('authors')
@mikro.Entity({ tableName: 'authors' })
class Author {
  @typeorm.PrimaryColumn('int') @mikro.PrimaryKey({ type: 'integer' }) id!: number;
  @typeorm.Column('text') @mikro.Property({ type: 'text' }) email!: string;
  @mikro.OneToMany(() => Post, 'author') posts?: mikro.Collection<Post>;
}

@typeorm.Entity('posts')
@mikro.Entity({ tableName: 'posts' })
class Post {
  @typeorm.PrimaryColumn('int', { name: 'post_id' })
  @mikro.PrimaryKey({ type: 'integer', name: 'post_id' })
  id!: number;
  @typeorm.Column('text') @mikro.Property({ type: 'text' }) title!: string;

  @typeorm.ManyToOne(() => Author, { eager: true })
  @typeorm.JoinColumn({ name: 'author_id' })
  @mikro.ManyToOne(() => Author, { nullable: true, eager: true })
  author?: Author | null;

  @typeorm.OneToMany(() => Reply, 'post', { eager: true })
  @mikro.OneToMany(() => Reply, 'post', { eager: true, orphanRemoval: true })
  replies?: mikro.Collection<Reply>;

  /** Its table is never created, so writing a link fails. */
  @mikro.ManyToMany(() => Author) readers?: mikro.Collection<Author>;
}

@typeorm.Entity('replies')
@mikro.Entity({ tableName: 'replies' })
class Reply {
  @typeorm.PrimaryColumn('int') @mikro.PrimaryKey({ type: 'integer' }) id!: number;

  @typeorm.ManyToOne(() => Post, { lazy: true })
  @typeorm.JoinColumn({ name: 'parent' })
  @mikro.ManyToOne(() => Post, { nullable: true, name: 'parent' })
  post?: Post | null;
}

describeWithStorages('a source with relations', () => {
  let typeOrm: typeorm.DataSource;
  let mikroOrm: MikroORM;
  afterAll(() => Promise.all([typeOrm.destroy(), mikroOrm.close()]));
  const servers = useServers();
  const reported: string[] = [];
  let stop = (): void => undefined;

  beforeAll(async () => {
    const [url, entities] = [servers().postgresUrl, [Author, Post, Reply]];
    typeOrm = await new typeorm.DataSource({ type: 'postgres', url, entities, synchronize: true }).initialize();
    mikroOrm = await MikroORM.init({ clientUrl: url, entities, ensureDatabase: false });
  });
  beforeEach(() =>
    servers().pool.query(`TRUNCATE authors CASCADE;
      INSERT INTO authors (id, email) VALUES (1, 'ann'), (2, 'bob');
      INSERT INTO posts (post_id, title, author_id) VALUES (11, '', 1), (12, '', 1), (13, '', 2), (14, '', NULL);
      INSERT INTO replies (id, parent) VALUES (21, 11), (22, 11), (23, 11), (24, NULL)`),
  );
  afterEach(() => stop());

  /** Authors are not watched. */
  function capture(source: SyncSource): void {
    reported.length = 0;
    stop = source.capture([Post, Reply], {
      async committed(changes) {
        await new Promise(setImmediate);
        for (const { kind, keys } of changes) reported.push(...keys.map((key) => `${kind} ${key.join()}`));
      },
      missed: (_, reason) => reported.push(reason),
    });
  }

  const news = (): string => reported.splice(0).sort().join(', ');
  const everyRow = [11, 12, 13, 14, 21, 22, 23, 24].map((id) => `delete ${id}`).join(', ');
  const failure = new Error('mail is down');

  describe.each([
    { name: 'TypeORM', create: (): SyncSource => new TypeOrmSource(typeOrm) },
    { name: 'MikroORM', create: (): SyncSource => new MikroOrmSource(mikroOrm) },
  ])('reading through $name', ({ create }) => {
    it('loads eager relations, and counts a page in entities', async () => {
      const table = create().getTable(Post)!;
      const rows = [...(await table.scan(undefined, 2)), ...(await table.scan([12], 1)), ...(await table.read([[14]]))];
      const authorId = table.getter('authorId')!;
      expect((rows as Post[]).map((row) => [row.id, authorId(row), row.author?.email, row.replies?.length])).toEqual([
        [11, 1, 'ann', 3],
        [12, 1, 'ann', 0],
        [13, 2, 'bob', 0],
        [14, null, undefined, 0],
      ]);
    });

    it('gives the foreign key of a relation that is not loaded', async () => {
      const table = create().getTable(Reply)!;
      const rows = await table.read([[21], [24]]);
      expect(['post', 'postId'].flatMap((name) => rows.map(table.getter(name)!))).toEqual([11, null, 11, null]);
    });
  });

  describe('capturing TypeORM', () => {
    beforeEach(() => capture(new TypeOrmSource(typeOrm)));

    it.each(['afterInsert', 'afterUpdate', 'afterRemove', 'afterQuery'])(
      'sees a write whose %s throws',
      async (hook) => {
        typeOrm.subscribers.push({ [hook]: () => Promise.reject(failure) });
        const writes = [
          typeOrm.manager.insert(Reply, { id: 25 }),
          typeOrm.manager.update(Post, 11, { title: 'new' }),
          typeOrm.manager.delete(Reply, 21),
          typeOrm.manager.insert(Reply, { id: 22 }),
        ];
        const errors = await Promise.all(writes.map((write) => write.catch((error: unknown) => error)));
        typeOrm.subscribers.pop();
        expect([errors.includes(failure), news()]).toEqual([true, 'delete 21, insert 25, update 11']);
      },
    );

    it('sees a table named with its schema, and a key changed by its column', async () => {
      await typeOrm.createQueryBuilder().update('public.posts').set({ post_id: 15 }).where('post_id = 14').execute();
      expect(news()).toBe('delete 14, update 15');
    });

    it('says that it cannot see a write inside a common table expression', async () => {
      const write = typeOrm.createQueryBuilder().update(Post).set({ title: 'new' }).returning('title');
      const query = typeOrm.createQueryBuilder().addCommonTableExpression(write, 'x').select('*').from('x', 'x');
      expect(await query.getRawMany()).toHaveLength(4);
      expect(news()).toBe('a write inside a common table expression gives no keys');
    });

    it('sees the tables that clear cascades to', async () => {
      await typeOrm.manager.clear(Author, { cascade: true });
      expect(news()).toBe(everyRow);
    });
  });

  describe('capturing MikroORM', () => {
    let em: EntityManager;
    beforeEach(() => {
      capture(new MikroOrmSource(mikroOrm));
      em = mikroOrm.em.fork();
    });
    const retitle = () => em.createQueryBuilder(Post).update({ title: 'new' });

    it('sees criteria through a relation', async () => {
      expect(await em.nativeUpdate(Post, { author: { email: 'ann' } }, { title: 'new' })).toBe(2);
      expect(await em.nativeDelete(Reply, { id: 21, post: { author: { email: 'ann' } } })).toBe(1);
      expect(news()).toBe('delete 21, update 11, update 12');
      await em.nativeUpdate(Post, { author: { email: 'bob' } }, { id: 15 });
      expect(news()).toBe('delete 13, update 15');
      await retitle().where({ author: { email: 'bob' } });
      expect(news()).toBe('update 15');
    });

    it('sees changes to a collection that was not loaded', async () => {
      const [ann, bob] = await em.find(Author, {}, { orderBy: { id: 'asc' } });
      ann.posts!.removeAll();
      await em.flush();
      expect(news()).toBe('update 11, update 12');
      bob.posts!.set([em.getReference(Post, 14)]);
      await em.flush();
      expect(news()).toMatch(/^update 13(, update 14)+$/);
      (await em.findOneOrFail(Post, 11, { populate: false })).replies!.removeAll();
      await em.flush();
      expect(news()).toBe('delete 21, delete 22, delete 23');
    });

    it('sees a Knex query that MikroORM runs, and says that it cannot see one that Knex runs', async () => {
      expect(await em.execute(retitle().getKnexQuery().where('post_id', 11))).toEqual([]);
      await em.execute(em.createQueryBuilder(Post).update({ id: 15 }).getKnexQuery().where('post_id', 14));
      expect(news()).toBe('delete 14, update 11, update 15');
      expect(await retitle().getKnexQuery()).toBe(4);
      expect(news()).toMatch(/^Knex ran the query of getKnexQuery\(\) by itself/);
    });

    it('says that it cannot see the rows of an insertMany whose links fail', async () => {
      await expect(em.insertMany(Post, [{ id: 11, title: '' }])).rejects.toThrow('duplicate key');
      expect(news()).toBe('');
      await expect(em.insertMany(Post, [{ id: 15, title: '', readers: [1] }])).rejects.toThrow('posts_readers');
      expect(news()).toMatch(/^insertMany wrote its rows/);
    });

    it('reports when a Knex transaction commits, without what it rolled back', async () => {
      const remove = (context: unknown, id: number): Promise<number> => {
        const fork = em.fork();
        fork.setTransactionContext(context);
        return fork.nativeDelete(Reply, id);
      };
      await em.getKnex().transaction(async (outer) => {
        await remove(outer, 21);
        await outer.transaction((inner) => remove(inner, 22));
        const undone = outer.transaction((inner) => remove(inner, 23).then(() => Promise.reject(failure)));
        await expect(undone).rejects.toBe(failure);
        expect(news()).toBe('');
      });
      expect(news()).toBe('delete 21, delete 22');
      const undone = await em.getKnex().transaction();
      await remove(undone, 24);
      await undone.rollback();
      expect(news()).toBe('');
    });

    it("sees a table named with its schema, and leaves a builder's result as it was", async () => {
      await em.nativeUpdate<object>('public.posts', { post_id: 14 }, { post_id: 15 });
      expect(news()).toBe('delete 14, update 15');
      const captured = await retitle().execute();
      stop();
      expect(captured).toStrictEqual(await retitle().execute());
    });

    it('sees the tables that TRUNCATE cascades to', async () => {
      await em.createQueryBuilder(Author).truncate().execute();
      expect(news()).toBe(everyRow);
    });
  });
});
