import { join } from 'node:path';
import { inspect } from 'node:util';
import { Column, DataSource, Engine, t, Table } from '../../src';
import { databaseOptions, withDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';

@Table('notes')
@Engine('Memory')
class Note {
  @Column(t.String) text!: string;
}

describe.each(engines)('a DataSource on $name', (engine) => {
  it('creates, finds and drops a table, each as often as asked', async () => {
    await withDatabase(engine, {}, async (db) => {
      const seen = [await db.hasTable(Note)];
      for (const step of ['createTable', 'createTable', 'dropTable', 'dropTable'] as const) {
        await db[step](Note);
        seen.push(await db.hasTable(Note));
      }
      expect(seen).toEqual([false, true, true, false, false]);
      await db.dropDatabase();
    });
  });

  it('initializes once for concurrent callers, and again after destroy', async () => {
    const db = new DataSource(databaseOptions(engine, { entities: [Note] }));
    expect(await Promise.all([db.initialize(), db.initialize()])).toEqual([db, db]);
    await Promise.all([db.destroy(), db.destroy()]);
    expect(db.isInitialized).toBe(false);
    await expect(db.query('SELECT 1')).rejects.toThrow(/initialize/);
    await db.initialize();
    expect([db.isInitialized, await db.getRepository(Note).count()]).toEqual([true, 0]);
    await db.dropDatabase();
    await db[Symbol.asyncDispose]();
    expect(db.isInitialized).toBe(false);
  });
});

describe('a DataSource', () => {
  it('ends up destroyed when destroy comes during initialize', async () => {
    const db = new DataSource(databaseOptions(embedded, { entities: [Note] }));
    await Promise.all([db.initialize(), db.destroy()]);
    expect(db.isInitialized).toBe(false);
    await expect(db.query('SELECT 1')).rejects.toThrow(/initialize/);
  });

  it('is closed again when synchronizing fails', async () => {
    class NoEngine {
      @Column(t.UInt8) id!: number;
    }
    const db = new DataSource(databaseOptions(embedded, { entities: [NoEngine] }));
    await expect(db.initialize()).rejects.toThrow(/NoEngine has no engine/);
    await expect(db.query('SELECT 1')).rejects.toThrow(/initialize/);
    await db.initialize({ synchronize: false });
    await db.destroy();
  });

  it('finds entities behind globs, but not their bases or excluded files', async () => {
    const folder = join(__dirname, 'fixtures');
    await withDatabase(embedded, { entities: [Note, `${folder}/*.entity.ts`, `!${folder}/draft.*`] }, async (db) => {
      expect(db.entities.map(({ name }) => name)).toEqual(['Note', 'Tag']);
      expect(await db.hasTable(db.entities[1])).toBe(true);
    });
  });

  it('says which entry of entities is wrong', async () => {
    expect(() => new DataSource({ url: 'embedded:', entities: [Note, undefined as never] })).toThrow(
      /entities\[1\].*circular import/,
    );
    await expect(new DataSource({ url: 'embedded:', entities: ['nowhere/*.ts'] }).initialize()).rejects.toThrow(
      /No file that matches "nowhere/,
    );
  });

  it('prints without its password', () => {
    const db = new DataSource({ url: 'http://app:hunter2@127.0.0.1:1', aliases: { eu: { password: 'hunter3' } } });
    expect(inspect([db, db.getRepository(Note)], { depth: 12, showHidden: true }) + JSON.stringify(db)).not.toContain(
      'hunter',
    );
  });
});
