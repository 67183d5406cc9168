import { DataSource, Engine, QueryError, ReadonlyError, sql, Table, type DataSourceOptions } from '../../../src';
import { uniqueDatabaseName } from '../../support/database';
import { describeWithCluster, useCluster } from '../../support/servers';
import { apply, descriptions, entity, loadEntities, planOf, type Columns } from '../support/schemas';

const COLUMNS: Columns = { id: 'UInt32', day: 'Date' };
const replicated = (columns = COLUMNS, orderBy = 'id') =>
  entity('t', columns, Engine('MergeTree', { orderBy, partitionBy: sql`toYYYYMM(day)`, replicated: true }));

describeWithCluster('schemas on two servers', () => {
  const cluster = useCluster();
  let database: string;
  let opened: DataSource[];

  beforeEach(() => {
    database = uniqueDatabaseName();
    opened = [];
  });
  afterEach(() => Promise.all(opened.map((db) => db.destroy())));

  function open(options: DataSourceOptions): Promise<DataSource> {
    opened.push(new DataSource({ url: cluster().nodes[0].url, database, synchronize: true, ...options }));
    return opened[opened.length - 1].initialize();
  }

  const onBoth = (query: string): Promise<string[]> =>
    Promise.all(cluster().nodes.map(async (node) => (await node.query(query.replaceAll('$db', database))).trim()));
  const columnsOnBoth = (table = 't'): Promise<string[]> =>
    onBoth(`SELECT count() FROM system.columns WHERE database = '$db' AND table = '${table}'`);

  it('creates, alters, swaps and drops a replicated table on every host', async () => {
    const first = await open({ cluster: 'replicas', entities: [replicated()] });
    expect(await first.diffSchema()).toEqual([]);
    await first.command("INSERT INTO t VALUES (1, '2024-01-01')");

    const wider = { ...COLUMNS, more: 'UInt8' };
    const second = await open({ cluster: 'replicas', entities: [replicated(wider)], synchronize: false });
    expect((await second.diffSchema())[0].sql).toContain('ON CLUSTER `replicas` ADD COLUMN');
    await second.synchronize();
    expect(await columnsOnBoth()).toEqual(['3', '3']);

    const Sorted = replicated(wider, 'day');
    const third = await open({ cluster: 'replicas', entities: [Sorted] });
    await apply(third, (await planOf(third)).up);
    expect(await third.diffSchema()).toEqual([]);
    await onBoth('SYSTEM SYNC REPLICA $db.t');
    expect(await onBoth('SELECT count() FROM $db.t')).toEqual(['1', '1']);

    await third.dropTable(Sorted);
    expect(await columnsOnBoth()).toEqual(['0', '0']);
  });

  it('spreads rows through a Distributed table, and stops a swap that would leave a shard behind', async () => {
    const local = (orderBy: string) => entity('t', COLUMNS, Engine('MergeTree', { orderBy }));
    const All = entity('everywhere', COLUMNS, Engine('Distributed', { table: 't', shardingKey: 'id' }));
    const db = await open({
      cluster: 'shards',
      entities: [All, local('id')],
      settings: { insert_distributed_sync: 1 },
    });
    await db.getRepository(All).insert([{ id: 1 }, { id: 2 }, { id: 4 }]);
    expect(await onBoth('SELECT count() FROM $db.t')).toEqual(['2', '1']);
    expect(await db.diffSchema()).toEqual([]);
    const generated = await loadEntities((await db.generateEntities()).files);
    expect(await (await open({ entities: generated, synchronize: false })).diffSchema()).toEqual([]);

    const changed = await open({ cluster: 'shards', entities: [All, local('day')] });
    await expect(apply(changed, (await planOf(changed)).up)).rejects.toThrow('throwIf');
    expect(await db.getRepository(All).count()).toBe(3);

    const [part] = await db.getParts({ entity: local('id') });
    await part.drop();
    expect(await db.getRepository(All).count()).toBe(0);
  });

  it('names the host that refuses a statement, and creates there what it lacks', async () => {
    await open({ cluster: 'shards', entities: [entity('t', COLUMNS, Engine('MergeTree', { orderBy: 'id' }))] });
    await cluster().nodes[1].query(`DROP TABLE ${database}.t`);
    const Wider = entity('t', { ...COLUMNS, more: 'UInt8' }, Engine('MergeTree', { orderBy: 'id' }));
    const failure: unknown = await open({ cluster: 'shards', entities: [Wider] }).catch((error: unknown) => error);
    expect(failure).toBeInstanceOf(QueryError);
    expect((failure as QueryError).message).toMatch(/127\.0\.0\.1:\d+.*doesn't exist/s);

    const db = await open({ cluster: 'shards', entities: [Wider] });
    expect(await columnsOnBoth()).toEqual(['3', '3']);

    await cluster().nodes[1].query(`ALTER TABLE ${database}.t DROP COLUMN more`);
    const warn = jest.spyOn(db.environment.connections.default.logger, 'warn');
    await db.synchronize();
    expect(warn.mock.calls).toEqual([[expect.objectContaining({ table: 't' }), expect.stringContaining('differs')]]);
    await open({ url: cluster().nodes[1].url, entities: [Wider] });
    await db.synchronize();
    expect(warn).toHaveBeenCalledTimes(1);
  });

  it('fetches a partition from another replicated table', async () => {
    const at = (name: string) => {
      const path = `/tables/${database}/${name}`;
      return entity(name, COLUMNS, Engine('MergeTree', { orderBy: 'id', replicated: { path, replica: '{replica}' } }));
    };
    const [Source, Target] = [at('source'), at('target')];
    const db = await open({ cluster: 'replicas', entities: [Source, Target] });
    await db.getRepository(Source).insert([{ id: 1 }, { id: 2 }]);
    await db.getRepository(Target).insert({ id: 3 });
    const [part] = await db.getParts({ entity: Target });
    await part.fetch(`/tables/${database}/source`);
    await part.attach();
    expect(await db.getRepository(Target).count()).toBe(3);
  });

  it('sends a replicated statement to one alias, and the others to all that migrate', async () => {
    const routed = (columns: Columns) => {
      const Routed = class extends replicated(columns) {};
      Table('t', { routing: { write: ['default', 'second'], read: ['frozen', 'reader'] } })(Routed);
      const Local = class extends entity('local', columns, Engine('MergeTree', { orderBy: 'id' })) {};
      Table('local', { routing: { write: ['default', 'second'] } })(Local);
      return [Routed, Local];
    };
    const { url } = cluster().nodes[1];
    const aliases = {
      second: { url },
      frozen: { url, database: 'default', migrate: false },
      reader: { url, database: 'default', readonly: true },
    };
    await open({ aliases, entities: routed(COLUMNS) });
    expect(await columnsOnBoth()).toEqual(['2', '2']);
    expect(await cluster().nodes[1].query('SHOW TABLES FROM default')).toBe('');

    const db = await open({ aliases, entities: routed({ ...COLUMNS, more: 'UInt8' }), synchronize: false });
    expect((await db.diffSchema()).map((change) => [change.table, change.aliases.length])).toEqual([
      ['t', 1],
      ['local', 2],
    ]);
    await db.synchronize();
    expect([await columnsOnBoth(), await columnsOnBoth('local')]).toEqual([
      ['3', '3'],
      ['3', '3'],
    ]);

    await cluster().nodes[1].query(`DROP TABLE ${database}.local`);
    expect((await planOf(db)).up).toMatchObject([{ operation: 'createTable', aliases: ['second'], isPartial: true }]);
  });

  it('alters the replica that there is before it creates the next', async () => {
    await open({ entities: [replicated()] });
    const Routed = class extends replicated({ ...COLUMNS, more: 'UInt8' }) {};
    Table('t', { routing: { write: 'second', read: 'default' } })(Routed);
    await open({ aliases: { second: { url: cluster().nodes[1].url } }, entities: [Routed] });
    expect(await columnsOnBoth()).toEqual(['3', '3']);
  });

  it('asks the router which aliases get a table', async () => {
    const router = { allowMigrate: (alias: string) => alias === 'second' };
    await open({
      aliases: { second: { url: cluster().nodes[1].url } },
      router,
      entities: [entity('t', COLUMNS, Engine('Log'))],
    });
    expect(await columnsOnBoth()).toEqual(['0', '2']);
  });

  it('shows drift to a read-only user, and refuses to fix it', async () => {
    await open({ entities: [replicated()] });
    const Wider = replicated({ ...COLUMNS, more: 'UInt8' });
    const db = await open({ username: 'reader', readonly: true, entities: [Wider], synchronize: false });
    expect(await descriptions(db)).toEqual(['Add the column t.more']);
    expect((await db.generateEntities()).files[0].source).toContain('replicated: true');
    for (const change of [() => db.synchronize(), () => db.createTable(Wider), () => db.dropTable(Wider)]) {
      await expect(change()).rejects.toThrow(ReadonlyError);
    }
  });
});
