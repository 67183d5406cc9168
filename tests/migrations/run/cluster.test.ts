import { uniqueDatabaseName } from '../../support/database';
import { startFaultProxy } from '../../support/fault-proxy';
import { describeWithCluster, useCluster } from '../../support/servers';
import { until } from '../../support/transports';
import { createTable, failureOf, useProjects } from '../project';

function createReplicated(name: string): string {
  const path = `/clickhouse/${uniqueDatabaseName()}`;
  return `CREATE TABLE ${name} (id UInt32, n UInt32) ENGINE = ReplicatedMergeTree('${path}', '{replica}') ORDER BY id;`;
}

describeWithCluster('migrations on two nodes', () => {
  const cluster = useCluster();
  const start = useProjects(() => ({ name: 'first node', url: cluster().nodes[0].url, modern: false }));
  const onEach = (sql: string): Promise<string[]> =>
    Promise.all(cluster().nodes.map(async (node) => (await node.query(sql)).trim()));

  it('reach every host once, whichever host the instances start on', async () => {
    const project = await start(
      {
        '1_log.up.sql': `${createReplicated('log')} INSERT INTO log VALUES (1, 1);
          ALTER TABLE log ADD COLUMN note String; ALTER TABLE log UPDATE n = n + 1 WHERE 1`,
        '1_log.down.sql': 'DROP TABLE log',
      },
      { cluster: 'replicas' },
    );
    const { database } = project.db;
    const instances = await Promise.all([0, 1, 0, 1].map((index) => project.open({ url: cluster().nodes[index].url })));
    expect((await Promise.all(instances.map((db) => db.runMigrations()))).flat()).toEqual(['1_log']);
    const rows = (): Promise<string[]> => onEach(`SELECT id, n, length(note) FROM ${database}.log`);
    // This server cannot be asked to finish a mutation on every replica.
    await until(async () => (await rows()).every((row) => /^1\t[^1]/.test(row)));
    expect(await rows()).toEqual(['1\t2\t0', '1\t2\t0']);
    const engines = `SELECT DISTINCT engine FROM system.tables WHERE database = '${database}' AND name LIKE 'colonnade%'`;
    expect(await onEach(engines)).toEqual(['ReplicatedMergeTree', 'ReplicatedMergeTree']);

    expect(await instances[1].revertMigration()).toBe('1_log');
    expect(await project.states()).toEqual(['1_log pending']);
    expect(await onEach(`EXISTS TABLE ${database}.log`)).toEqual(['0', '0']);
  });

  it('share one history among shards, and fail when one host does', async () => {
    const project = await start({ '1_a.sql': createTable('a') }, { cluster: 'shards' });
    const second = await project.open({ url: cluster().nodes[1].url });
    await second.command(createTable('a'));
    expect((await failureOf(project.db.runMigrations())).message).toMatch(/step 1 of 1[^]*already exists/);
    expect(await second.showMigrations()).toMatchObject([{ state: 'pending', failedStep: 1 }]);

    project.write({
      '1_a.sql': `${createTable('IF NOT EXISTS a')}\n-- colonnade: { "onCluster": false }\n${createTable('b')}`,
    });
    expect(await second.runMigrations()).toEqual(['1_a']);
    expect(await project.db.runMigrations()).toEqual([]);
    expect(await onEach(`EXISTS TABLE ${second.database}.b`)).toEqual(['0', '1']);
  });

  it('run a statement once among aliases that are replicas, and on each of those that are not', async () => {
    const sharded = createReplicated('sharded').replace("', '{replica}'", "/{replica}', 'only'");
    const changes = ['log', 'sharded'].map((name) => `ALTER TABLE ${name} ADD COLUMN note String;`).join('');
    const project = await start(
      { '1_log.sql': createReplicated('log') + sharded + changes },
      { aliases: { second: { url: cluster().nodes[1].url } } },
    );
    await project.db.runMigrations();
    const notes = `SELECT count() FROM system.columns WHERE database = '${project.db.database}' AND name = 'note'`;
    expect(await onEach(notes)).toEqual(['2', '2']);
  });

  it('refuse a history that the other hosts lack', async () => {
    const project = await start({ '1_a.sql': createTable('a') });
    await project.db.runMigrations();
    project.write({ '2_b.sql': createTable('b') });
    await expect((await project.open({ cluster: 'replicas' })).runMigrations()).rejects.toThrow(/is not replicated/);
  });

  it('run each step once when writes to the history and the lock break', async () => {
    const project = await start({ '1_log.sql': `${createTable('log')} INSERT INTO log VALUES (1)` });
    const proxy = await startFaultProxy(cluster().nodes[0].url);
    try {
      let writes = 0;
      proxy.rule = ({ sql }) =>
        /^INSERT.*colonnade_/.test(sql) ? (['drop-after', 'drop-before', undefined] as const)[writes++ % 3] : undefined;
      const db = await project.open({ url: proxy.url, retry: { minDelayMs: 1 } });
      expect(await db.runMigrations()).toEqual(['1_log']);
      expect(writes).toBeGreaterThan(9);
      expect(await project.values('SELECT id FROM log')).toEqual([1]);
      expect(await project.states()).toEqual(['1_log applied']);
    } finally {
      await proxy.stop();
    }
  });
});
