import { existsSync, readdirSync } from 'node:fs';
import { ConnectionError, DataSource } from '../../../src';
import { EmbeddedEngine, type Handle } from '../../../src/drivers/embedded/engine';
import { Event, events, storedIds } from '../../support/events';
import { temporaryFolder } from '../../support/folders';

const open = (url: string, database?: string): Promise<DataSource> =>
  new DataSource({ url, database, entities: [Event], synchronize: true }).initialize();

describe('the embedded driver', () => {
  it.each(['default', 'test-db'])('keeps the database %s in a folder from one run to the next', async (database) => {
    const url = `embedded:${temporaryFolder()}/data`;
    const first = await open(url, database);
    await first.getRepository(Event).insert(events(2));
    await first.destroy();
    const second = await open(url, database);
    expect(await storedIds(second).finally(() => second.destroy())).toEqual([0, 1]);
  });

  it('shares a temporary folder among DataSources, and removes it after the last', async () => {
    const [a, b] = await Promise.all([open('embedded:', 'a'), open('embedded:', 'b')]);
    const [{ path }] = await a.query<{ path: string }>("SELECT path FROM system.disks WHERE name = 'default'");
    await a.getRepository(Event).insert(events(1));
    expect(await storedIds(b)).toEqual([]);
    await a.destroy();
    expect(await b.query('SELECT id FROM a.events')).toEqual([{ id: 0 }]);
    expect(readdirSync(path)).not.toEqual([]);
    await b.destroy();
    expect(existsSync(path)).toBe(false);
  });

  it('refuses a second folder until the first is released', async () => {
    const first = await open('embedded:');
    const url = `embedded:${temporaryFolder()}`;
    const refused = open(url);
    await expect(refused).rejects.toBeInstanceOf(ConnectionError);
    await expect(refused).rejects.toThrow(/one folder per process/);
    await first.destroy();
    await (await open(url)).destroy();
  });

  it('stops a running query and a paused stream when it is destroyed', async () => {
    const db = await open('embedded:');
    const paused = db.stream('SELECT number FROM system.numbers', { settings: { max_block_size: 1 } });
    const rows = paused[Symbol.asyncIterator]();
    await rows.next();
    const running = expect(db.query('SELECT sum(sleep(0.01)) FROM system.numbers')).rejects.toThrow(/destroyed/);
    await db.query('SELECT 1');
    await db.destroy();
    await running;
    await expect(rows.next()).rejects.toThrow(/destroyed/);
  });

  it('leaks no handle and no query through a thousand abandoned streams', async () => {
    const db = await open('embedded:');
    const opened = jest.spyOn(EmbeddedEngine.prototype, 'openHandle');
    const openHandles = (): unknown[] =>
      opened.mock.results.filter(({ value }) => (value as Handle & { open: boolean }).open);
    for (let round = 0; round < 1000; round++) {
      for await (const _ of db.stream('SELECT number FROM system.numbers', { settings: { max_block_size: 10 } })) break;
    }
    expect(await db.query('SELECT count() AS n FROM system.processes')).toEqual([{ n: 1n }]);
    expect(openHandles().length).toBeLessThanOrEqual(4);
    await db.destroy();
    expect(openHandles()).toEqual([]);
    opened.mockRestore();
  });
});
