import { describeWithCluster, useCluster } from './servers';

describeWithCluster('a test cluster', () => {
  const cluster = useCluster();

  it('runs ON CLUSTER statements on both nodes', async () => {
    const [first, second] = cluster().nodes;
    await first.query('CREATE DATABASE everywhere ON CLUSTER replicas');
    expect(await second.query('SHOW DATABASES')).toContain('everywhere');
  });
});
