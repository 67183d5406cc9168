import { plainQuery } from './plain-query';
import { describeWithServer, useCurrentServer } from './servers';

describeWithServer('a current server', () => {
  const server = useCurrentServer({
    roles: { shopper: ['SELECT ON shop.*'] },
    users: { limited: { roles: ['shopper'], settings: { max_threads: 3 } } },
  });
  beforeAll(async () => {
    await server().query('CREATE DATABASE shop');
    await server().query('CREATE TABLE shop.a ENGINE = MergeTree ORDER BY x AS SELECT 7 AS x');
  });

  it('holds its users to their grants and profiles', async () => {
    const url = server().urlOf('limited');
    expect(await plainQuery(url, "SELECT x, getSetting('max_threads') FROM shop.a")).toBe('7\t3');
    await expect(plainQuery(url, 'DROP TABLE shop.a')).rejects.toThrow('ACCESS_DENIED');
    await expect(plainQuery(server().urlOf('reader'), 'DROP TABLE shop.a')).rejects.toThrow('READONLY');
  });

  it('reaches itself as a cluster', async () => {
    const sql = 'SELECT x FROM cluster(local, shop.a) SETTINGS prefer_localhost_replica = 0';
    expect(await server().query(sql)).toBe('7');
  });

  it('keeps its data through a crash', async () => {
    await server().restart();
    expect(await server().query('SELECT x FROM shop.a')).toBe('7');
  });
});
