import { plainQuery } from './plain-query';
import { describeWithCluster, describeWithNode, useCluster, useNode } from './servers';

describeWithNode('a test node', () => {
  const node = useNode();

  it('keeps its address and its data over a crash', async () => {
    await node().query('CREATE TABLE kept ENGINE = MergeTree ORDER BY n AS SELECT 7 AS n');
    await node().kill();
    await expect(node().query('SELECT 1')).rejects.toThrow();
    await node().restart();
    expect(await node().query('SELECT n FROM kept')).toBe('7');
  });

  it('has a user with a password and one who may only read', async () => {
    const as = (login: string): string => node().url.replace('//', `//${login}@`);
    expect(await plainQuery(as('app:secret'), 'SELECT 1')).toBe('1');
    await expect(plainQuery(as('reader'), 'CREATE DATABASE refused')).rejects.toThrow(/readonly/);
  });
});

describeWithCluster('a test cluster', () => {
  const cluster = useCluster();

  it('runs ON CLUSTER statements on both nodes', async () => {
    const [first, second] = cluster().nodes;
    await first.query('CREATE DATABASE everywhere ON CLUSTER replicas');
    expect(await second.query('SHOW DATABASES')).toContain('everywhere');
  });
});
